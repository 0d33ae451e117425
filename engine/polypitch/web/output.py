"""The page as one more output of a run."""

import io
import sys
from dataclasses import replace

import segno

from ..config.preferences import Preferences
from ..live.output_thread import OutputThread
from ..live.outputs import Outputs
from ..live.pipelines import PipelineConfigs
from ..live.updates import MAIN, Update
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig
from ..readouts.tuner import TunerReadout
from ..system.process import say
from ..system.win32 import is_terminal
from .access_token import AccessToken
from .address import EVERYWHERE, hosts_for, open_socket
from .page_model import PageModel
from .server import Server

WEB = "web"


class Web:
    """It serves until `outputs` stops it. Raises PolypitchError if it cannot listen."""

    def __init__(
        self,
        address: str,
        outputs: Outputs,
        preferences: Preferences,
        tuning: Tuning,
        new_token: bool = False,
        locked: int | None = None,
    ) -> None:
        listener = open_socket(address)
        self._bound, self.port = listener.getsockname()[:2]
        self.keys = AccessToken()
        self.keys.keep(renew=new_token)
        self.retune(preferences, tuning, locked)
        self.server = Server(
            listener, self.keys.token, lambda viewer_options: self._model.message(viewer_options)
        )
        outputs.add(OutputThread(WEB, self._feed, self.server.close))

    @property
    def is_private(self) -> bool:
        """Whether only this computer can reach it."""
        return bool(self._bound.startswith("127.") or self._bound == "::1")

    def addresses(self) -> list[str]:
        return [f"http://{host}:{self.port}/{self.keys.token}/" for host in hosts_for(self._bound)]

    def configs(self, configs: PipelineConfigs, channel: int | None) -> PipelineConfigs:
        """With the lanes that the page needs too. Nothing waits for these."""
        gate_db = next((each.settings.get("gate_db") for each in configs.values()), None)
        needed = {MAIN: {"gate_db": gate_db}} | self._model.tuner.pipelines(gate_db=gate_db)
        extras = {name: AnalysisConfig(settings, channel) for name, settings in needed.items()}
        return configs | {
            n: replace(each, is_extra=True) for n, each in extras.items() if n not in configs
        }

    def retune(self, preferences: Preferences, tuning: Tuning, locked: int | None) -> None:
        self._model = PageModel(preferences, tuning, TunerReadout(preferences, tuning, locked, WEB))

    def replace_token(self) -> None:
        self.keys.keep(renew=True)
        self.server.change_token(self.keys.token)

    def print_address(self) -> None:
        first, *others = self.addresses()
        if self.keys.message:
            say(self.keys.message)
        hint = f" (this computer only; for phones, serve at {EVERYWHERE}:{self.port})"
        say(
            f"The page is at {first}" + hint * self.is_private + "".join(f" or {a}" for a in others)
        )
        if sys.stderr and is_terminal(sys.stderr):
            code = io.StringIO()
            segno.make_qr(first).terminal(code, border=2, compact=True)
            # In set colours, as a code that is inverted by a light terminal may not scan.
            lines = (f"\x1b[97;40m{line}\x1b[0m" for line in code.getvalue().splitlines())
            print(*lines, sep="\n", file=sys.stderr, flush=True)

    def _feed(self, update: Update) -> None:
        self.server.announce(self._model.feed(update))
