"""The page as one more output of a run."""

import io
import sys

import segno

from ..config.preferences import Preferences
from ..live.output_thread import OutputThread
from ..live.run import Run
from ..live.updates import MAIN, Update
from ..readouts.tuner import TunerReadout
from ..system.process import say
from ..system.win32 import is_terminal
from .access_token import AccessToken
from .address import EVERYWHERE, hosts_for, open_socket
from .page_model import TUNER, PageModel
from .server import Server

WEB = "web"


class Web:
    """Serves the page until the run's outputs stop it. Raises PolypitchError if it cannot listen."""

    def __init__(
        self,
        address: str,
        run: Run,
        preferences: Preferences,
        new_token: bool = False,
        locked: int | None = None,
    ) -> None:
        listener = open_socket(address)
        self._bound, self.port = listener.getsockname()[:2]
        self._run, self.keys = run, AccessToken()
        self.keys.keep(renew=new_token)
        self.retune(preferences, locked)
        self.server = Server(listener, self.keys.token, lambda viewer: self._model.message(viewer))
        self._request_pipelines()
        run.outputs.add(OutputThread(WEB, self._feed, self._close))

    @property
    def is_private(self) -> bool:
        """Whether only this computer can reach it."""
        return bool(self._bound.startswith("127.") or self._bound == "::1")

    def addresses(self) -> list[str]:
        return [f"http://{host}:{self.port}/{self.keys.token}/" for host in hosts_for(self._bound)]

    def retune(self, preferences: Preferences, locked: int | None) -> None:
        """Follow new preferences, and the run's tuning."""
        tuning = self._run.tuning
        self._model = PageModel(preferences, tuning, TunerReadout(preferences, tuning, locked))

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

    def _request_pipelines(self) -> None:
        """The tuner runs only while a viewer shows it, and is shared with the window's own."""
        tuner = self._model.tuner.pipelines() if TUNER in self.server.views else {}
        self._run.request({MAIN: {}} | tuner)

    def _feed(self, update: Update) -> None:
        self._request_pipelines()
        self.server.announce(self._model.feed(update))

    def _close(self) -> None:
        self._run.request({})
        self.server.close()
