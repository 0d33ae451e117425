"""What is listened to: an input, a file or the demo."""

import contextlib
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from polypitch.config.options import SourceOptions
from polypitch.devices.inputs import NO_MICROPHONE, Device, list_inputs
from polypitch.devices.microphone import Microphone
from polypitch.devices.player import Player, demo_player
from polypitch.devices.source import NoSource, Source
from polypitch.files.decoded_file import DecodedFile
from polypitch.live import session
from polypitch.live.background import in_background
from polypitch.live.pipelines import PipelineConfigs
from polypitch.live.updates import Inbox
from polypitch.monitor.run import MonitoredRun
from polypitch.pipeline import pick_channel

from .state import Phase

_PHASES = {
    session.SessionState.OPENING: Phase.OPENING,
    session.SessionState.LIVE: Phase.RUNNING,
    session.SessionState.LOST: Phase.LOST,
    session.SessionState.ENDED: Phase.RUNNING,  # as its time is up
}


def _close_unwanted(opened: Future[DecodedFile]) -> None:
    if not opened.exception():
        opened.result().close()


class SourceSelector:
    """A file takes the place of what plays only once it has opened."""

    def __init__(
        self,
        run: MonitoredRun,
        configs: Callable[[], PipelineConfigs],
        inbox: Inbox,
        options: SourceOptions,
        complain: Callable[[str], None],
    ) -> None:
        self._run, self._configs, self._inbox = run, configs, inbox
        self._options, self._complain = options, complain
        self.channel: int | None = None
        self.decoded_file: DecodedFile | None = None
        self.devices: list[Device] = []
        self.stand_in: str | None = None  # why this is not the source that was wanted
        self.opening: tuple[Path, int | None, Future[DecodedFile]] | None = None
        self._listing: Future[list[Device]] | None = None
        self._first_error: BaseException | None = None  # of a file, with nothing before it
        self._reported: Exception | None = None
        self._fall_back: Callable[[Exception], None] | None = None

    @property
    def source(self) -> Source:
        return self._run.session.source

    @property
    def player(self) -> Player | None:
        return self.source if isinstance(self.source, Player) else None

    @property
    def error(self) -> BaseException | None:
        return self._run.session.error or self._first_error

    @property
    def phase(self) -> Phase:
        return Phase.FAILED if self.error else _PHASES[self._run.session.state]

    def listen(self, device: str | None, channel: int | None, or_else: bool = False) -> None:
        """With `or_else`, the default input stands in for this one, and the demo for none."""

        def fall_back(error: Exception) -> None:
            if str(error) == NO_MICROPHONE:
                self.play_demo(aloud=False)
                self.stand_in = "No microphone was found. Plug one in and press R."
            elif (device, channel) != (None, None):
                self.listen(None, None)
                self.stand_in = "The last input is not available, so this is the default one."

        self._switch(
            Microphone(device, channel, self._options.rate, self._options.backend or "auto"),
            channel,
        )
        self._fall_back = fall_back if or_else else None

    def play_demo(self, aloud: bool = True) -> None:
        self._switch(demo_player(aloud), None)

    def open_file(self, path: Path, channel: int | None = None) -> None:
        def opened() -> DecodedFile:
            decoded_file = DecodedFile(path)
            with contextlib.ExitStack() as on_failure:
                on_failure.callback(decoded_file.close)
                pick_channel(
                    channel, decoded_file.stream_format.channels, decoded_file.stream_format.name
                )
                on_failure.pop_all()
            return decoded_file

        self._give_up_opening()
        self.opening = path, channel, in_background(opened)

    def poll(self) -> None:
        """Take in what the other threads have finished."""
        if self.opening and self.opening[2].done():
            (path, channel, opened), self.opening = self.opening, None
            if error := opened.exception():
                self._complain(str(error))
                self._first_error = error if isinstance(self.source, NoSource) else None
            else:
                self._switch(Player(path.name, opened.result(), True), channel, opened.result())
        if (error := self._run.session.error) and error is not self._reported:
            self._reported = error
            self._complain(str(error))
            if self._fall_back:
                self._fall_back(error)
        elif self._listing is None and self.phase is not Phase.OPENING:
            self._listing = in_background(list_inputs)
        if self._listing and self._listing.done():
            self.devices = [] if self._listing.exception() else self._listing.result()

    def _give_up_opening(self) -> None:
        if self.opening:
            self.opening[2].add_done_callback(_close_unwanted)
        self.opening = None

    def _switch(
        self, source: Source, channel: int | None, decoded_file: DecodedFile | None = None
    ) -> None:
        self._give_up_opening()
        self.channel, self.decoded_file = channel, decoded_file
        self._listing = self._first_error = self._fall_back = self.stand_in = None
        self._run.listen(source, self._configs(), self._inbox).start()
