"""Joins the window's parts, and says on each tick what their state is."""

import dataclasses
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polypitch.config.options import LOCKABLE_KEYS
from polypitch.config.preferences import Preferences, Store
from polypitch.errors import PolypitchError
from polypitch.live.background import in_background, precompile
from polypitch.live.pipelines import PipelineConfigs
from polypitch.live.session import Session
from polypitch.live.updates import MAIN, Mailbox, Update
from polypitch.methods.table import DEFAULT_METHOD, METHODS
from polypitch.monitor.run import MonitoredRun
from polypitch.parsing.quantities import match_name
from polypitch.system.process import say

from ..views import VIEWS
from .choices import Choices
from .histories import Histories
from .metering import Metering
from .request import Request
from .source_selector import SourceSelector
from .state import Phase, State
from .status import Status, unusual
from .transport import Transport

if TYPE_CHECKING:
    from polypitch.web.output import Web

NOTICE_S = 10.0
KEPT_SPECTRA = 512
PipelineSettings = dict[str, dict[str, Any]]


class _Doorbell(Mailbox):
    """Rings when a pitch arrives or a quiet ends, so that a resting window need not look."""

    is_quiet = True
    ring: Callable[[], None] | None = None

    def put(self, update: Update) -> None:
        super().put(update)
        was_quiet, self.is_quiet = self.is_quiet, update.is_quiet
        if (ring := self.ring) and not self.is_quiet and (was_quiet or update.has_pitches):
            self.ring = None
            ring()


class Controller:
    def __init__(self, request: Request) -> None:
        """Wrong settings raise before a window opens."""
        self.request, self._store = request, Store()
        self._notice, self._complaint, self._notice_until_s = "", "", 0.0
        self._is_fault = True
        self.preferences = self._first_preferences()
        self._tune(self.preferences)
        self.locked = request.tuner_options.locked_key(self.preferences)  # the tuner's one key
        self.choices = Choices.of(request.analysis_options, self.preferences)
        request.style.format_of(Path("any.mid"))  # a wrong tempo is refused now
        wait_for_pipelines = bool(request.screenshot)  # a picture must show every lane
        self.run = MonitoredRun(self.tuning, request.limit_s, wait_for_pipelines, KEPT_SPECTRA)
        self.outputs, self.monitor, self.mailbox = self.run.outputs, self.run.monitor, _Doorbell()
        self.selector = SourceSelector(
            self.run, self._live_configs, self.mailbox, request.source, self._tell
        )
        self.metering = Metering(self.run, self.selector)
        self.histories = Histories()
        self.web: Web | None = None
        self.transport = Transport(self.selector, self.histories)
        self._status, self.state = Status(self.run, self.selector, self.histories), State()
        self.colour_by_pan = True
        self._view_pipelines: PipelineSettings = {}
        self._known = self.session  # the last that has been taken in
        self._greeted: Session | None = None  # the last that was seen to run
        self._is_warm = request.is_unattended
        if self._store.message:
            self.notify(self._store.message)
        elif self.metering.file.message:
            self.notify(self.metering.file.message)

    @property
    def session(self) -> Session:
        return self.run.session

    @property
    def failure(self) -> BaseException | None:
        """Why the main lane gives nothing, if it never will."""
        analysis = self.histories.analyses.get(MAIN)
        return (
            self.selector.error
            or self.session.failures.get(MAIN)
            or (analysis.error if analysis else None)
        )

    def start(self) -> None:
        request = self.request
        request.output_options.start(self.outputs, request.style.mpe)
        if request.web_options.web is not None:
            self.serve(request.web_options.web, request.web_options.new_token)
        if request.file:
            self.selector.open_file(request.file, request.analysis_options.channel)
        elif request.source.demo:
            self.selector.play_demo(aloud=False)
        else:
            named = request.source.device, request.analysis_options.channel
            self._listen(or_else=named == (None, None))

    def close(self) -> None:
        self.run.close()
        self.histories.close(self.tuning)

    def restart(self) -> None:
        """Play a file from its start, or look for the input again."""
        if self.selector.decoded_file:
            self.transport.seek(0)
            self.transport.pause(False)
        elif not self.selector.opening:
            self._listen(or_else=self.preferences.device is None)

    def choose_device(self, name: str | None) -> None:
        self.preferences = dataclasses.replace(self.preferences, device=name, channel=None)
        self._listen(or_else=False)

    def choose_channel(self, channel: int | None) -> None:
        if channel != self.selector.channel:
            self.run.headphones.stop()
        self.selector.channel = self.monitor.channel = channel
        if self.selector.source.is_device and not self.selector.stand_in:
            self.remember(channel=channel)
        self._replan()

    def choose(self, **changes: Any) -> None:
        """Change the `Choices`."""
        before, self.choices = self.choices.method, dataclasses.replace(self.choices, **changes)
        if self.choices.method != before and not self.selector.decoded_file:
            self.histories.mark(self.session.time_s, METHODS[before].purpose)
        if "method" in changes:
            self.remember(method=None if changes["method"] == DEFAULT_METHOD else changes["method"])
        self._replan()

    def lock(self, key: int | None) -> None:
        self.locked = key if key in LOCKABLE_KEYS else None
        if self.web:
            self.web.retune(self.preferences, self.locked)

    def serve(self, address: str | None, new_token: bool = False) -> None:
        """Start the page for phones, or with None stop it."""
        from polypitch.web.output import WEB, Web

        self.outputs.stop(WEB)
        self.web = None
        if address is not None:
            self.web = Web(address, self.run, self.preferences, new_token, self.locked)
            self.web.print_address()

    def set_view_pipelines(self, pipelines: PipelineSettings) -> None:
        self._view_pipelines = pipelines
        self._replan()

    def remember(self, **changes: Any) -> None:
        """Raises PolypitchError, and changes nothing, if they are no valid tuning."""
        preferences = dataclasses.replace(self.preferences, **changes)
        if changes.keys() - {"view", "device", "channel", "method"}:
            self._tune(preferences)
            self.run.retune(self.tuning)
            if self.web:
                self.web.retune(preferences, self.locked)
        self.preferences = preferences
        if VIEWS[preferences.view].full_screen:  # nobody wants to start into a black screen
            preferences = preferences.changed(view=self._store.preferences.view)
        if not self.request.screenshot:
            try:
                self._store.save(preferences)
            except PolypitchError as error:
                self.notify(str(error))

    def notify(self, text: str, is_fault: bool = True) -> None:
        self._is_fault = is_fault
        self._notice, self._notice_until_s = text, time.monotonic() + NOTICE_S
        say(text)

    def poll(self, elapsed_s: float) -> list[Update]:
        """Take in what the other threads have done, and return the new results."""
        self.selector.poll()
        self.metering.poll()
        # Without the end of a timed run, which would put out the keys for its screenshot.
        updates = [each for each in self.mailbox.drain() if each.time_s < self.request.limit_s]
        if updates and not self.histories.decoded_file:
            self.histories.write(updates, self.tuning)
        if self.session is not self._known:
            self._take_in_source()
        if self.selector.phase is Phase.RUNNING and self.session is not self._greeted:
            self._greeted = self.session
            named = (
                self.selector.source.is_device
                and self.preferences.device
                and not self.selector.stand_in
            )
            self.remember(**({"device": self.selector.source.name} if named else {}))
        for export in self.histories.finished_exports():
            self.notify(str(export.error or f'Saved "{export.target}".'), bool(export.error))
        session = self.session
        self.transport.advance(session.time_s, session.latency_s.get(MAIN, 0), elapsed_s)
        self.state = self._present_state()
        if not self._is_warm and self.state.phase is Phase.RUNNING and not self.state.task:
            self._is_warm = True
            in_background(lambda: precompile("tuner"))
        return updates

    def _first_preferences(self) -> Preferences:
        request = self.request
        chosen = request.tuner_options.over(request.tuning_options.over(self._store.preferences))
        if request.source.device is not None:
            chosen = dataclasses.replace(chosen, device=request.source.device, channel=None)
        if not (request.file or request.source.demo):
            chosen = chosen.changed(channel=request.analysis_options.channel)
        view = request.view or match_name(chosen.view, VIEWS) or Preferences.view
        return chosen.changed(view=view)

    def _tune(self, preferences: Preferences) -> None:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
            self.tuning, self.strings = preferences.tuning(), preferences.strings()
        for doubt in doubts or ():
            self.notify(str(doubt.message))

    def _tell(self, problem: str) -> None:
        if not self.request.is_unattended:  # else its end says it
            self._complaint = problem
            self.notify(problem)

    def _listen(self, or_else: bool) -> None:
        self.selector.listen(self.preferences.device, self.preferences.channel, or_else)

    def _configs(self) -> PipelineConfigs:
        channel, choices = self.selector.channel, self.choices
        others = {
            name: choices.config(each, channel) for name, each in self._view_pipelines.items()
        }
        return {MAIN: choices.main(channel), **others}

    def _live_configs(self) -> PipelineConfigs:
        """A file's plots come from its studies, so only the main one of their lanes runs live."""
        studied = self.histories.pipelines if self.selector.decoded_file else ()
        return {
            name: each
            for name, each in self._configs().items()
            if name == MAIN or name not in studied
        }

    def _replan(self) -> None:
        self.run.configure(self._live_configs())
        self.histories.analyze(self.histories.decoded_file, self._configs(), self.tuning)

    def _take_in_source(self) -> None:
        before, self._known = self._known.source, self.session
        if (
            before.name != self.selector.source.name
            and before.is_device != self.selector.source.is_device
        ):
            self.histories.mark(self.session.time_s, before.name)
        if self._notice == self._complaint:  # which was about the source before
            self._notice_until_s = 0
        self.histories.analyze(self.selector.decoded_file, self._configs(), self.tuning)
        self.transport.restart()

    def _present_state(self) -> State:
        gate_db, web = self.choices.gate_db, self.web
        reach = "this computer" if web and web.is_private else "network"
        badges = [
            f"Web ({reach}): {web.server.viewers} watching" if web else None,
            self.metering.badge,
            None
            if gate_db is None
            else f"Gate {gate_db:g} dB".replace("-", "−"),  # why notes are few
        ]
        notice = self._notice if time.monotonic() < self._notice_until_s else None
        tuning = unusual(self.tuning, self.preferences.names)
        return self._status.state(self.transport.paused, tuning, badges, notice, self._is_fault)
