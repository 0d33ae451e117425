"""The controller, which connects the parts of the model and carries out the user's commands."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polypitch.config.preferences import Preferences, Store
from polypitch.devices.source import Source
from polypitch.errors import PolypitchError
from polypitch.live.pipelines import PipelineConfigs
from polypitch.live.session import Session
from polypitch.live.updates import MAIN, Update
from polypitch.methods.table import DEFAULT_METHOD, METHODS
from polypitch.monitor.run import MonitoredRun
from polypitch.parsing.quantities import match_name
from polypitch.readouts.duet import DUET
from polypitch.system.process import print_message

from ..views import VIEWS
from .choices import Choices
from .histories import Histories
from .mailbox import WakingMailbox
from .metering import Metering
from .reference import Reference
from .request import Request
from .source_selector import SourceSelector
from .state import State
from .status import Notice, Status, describe_if_unusual
from .transport import Transport

if TYPE_CHECKING:
    from polypitch.web.output import WebOutput

MAX_SPECTRA = 512  # how many spectra may wait for the monitor view to read them
# Every preference but these concerns the tuning or the tuner.
_NOT_TUNING = {"view", "device", "channel", "method", "stage_layout", "backdrop", "window_size"}
PipelineSettings = dict[str, dict[str, Any]]  # the engine settings of each pipeline, by its name


def _initial_preferences(request: Request, stored: Preferences) -> Preferences:
    """Return the stored preferences, overridden by the command line."""
    chosen = request.tuner_options.applied_to(request.tuning_options.applied_to(stored))
    if request.source.device is not None:
        chosen = replace(chosen, device=request.source.device, channel=None)
    if not (request.file or request.source.demo):
        chosen = chosen.changed(channel=request.analysis_options.channel)
    return chosen.changed(view=request.view or match_name(chosen.view, VIEWS) or Preferences.view)


class Controller:
    """The root of the window's model. All its methods run on the GUI thread.

    It owns these parts, which the widgets also use directly:

    - `run` analyses the audio and feeds the outputs, on other threads.
    - `mailbox` brings the results of `run` to the GUI thread.
    - `selector` opens the source: an input, a file or the demo.
    - `choices` holds the analysis settings.
    - `histories` keeps the results that are plotted and exported.
    - `transport` pauses, seeks and loops, and keeps the displayed time.
    - `metering` holds the settings of the monitor view.
    - `reference` holds the tuner's locked note and the reference tone.
    - `state` summarizes all of these parts, as of the latest `poll`.

    The controller itself keeps the preferences and the tuning, and handles each change that
    concerns several parts. The constructor raises for an invalid setting, before a window opens.
    """

    def __init__(self, request: Request) -> None:
        self.request, self._store = request, Store()
        self._notice, self._source_problem = Notice(), ""

        self.preferences = _initial_preferences(request, self._store.preferences)
        self._load_tuning(self.preferences)
        self.reference = Reference(request.tuner_options.locked_key(self.preferences))
        self.choices = Choices.of(request.analysis_options, self.preferences)
        request.midi_options.format_of(Path("any.mid"))  # raises now if the tempo is invalid
        self.colour_by_pan = True  # whether the plots colour notes by their stereo position

        wait_for_pipelines = bool(request.screenshot)  # a screenshot must show every plot
        self.run = MonitoredRun(self.tuning, request.limit_s, wait_for_pipelines, MAX_SPECTRA)
        self.outputs, self.monitor = self.run.outputs, self.run.monitor
        self.mailbox, self.histories = WakingMailbox(), Histories()
        self.selector = SourceSelector(self.run, request.source, self._start_session)
        self.metering = Metering(self.run, self.selector)
        self.transport = Transport(self.selector, self.histories)
        self._status, self.state = Status(self.run, self.selector, self.histories), State()
        self.web: WebOutput | None = None

        self._view_pipelines: PipelineSettings = {}
        # The latest sessions that `_on_new_session` and `_on_source_running` have handled.
        self._known_session = self.session
        self._running_session: Session | None = None
        if message := self._store.message or self.metering.file.message:
            self.notify(message)

    @property
    def session(self) -> Session:
        return self.run.session

    @property
    def locked_key(self) -> int | None:
        return self.reference.locked_key

    @property
    def failure(self) -> BaseException | None:
        """The error that has stopped the main pipeline for good, or None."""
        analysis = self.histories.analyses.get(MAIN)
        analysis_error = analysis.error if analysis else None
        return self.selector.error or self.session.failures.get(MAIN) or analysis_error

    # Starting, polling and closing

    def start(self) -> None:
        """Start the outputs and the source that the command line asks for."""
        request, channel = self.request, self.request.analysis_options.channel
        request.output_options.start(self.outputs, request.midi_options.mode)
        if request.web_options.web is not None:
            self.serve(request.web_options.web, request.web_options.new_token)
        if request.file:
            self.selector.open_file(request.file, channel, request.audio_track)
        elif request.source.demo:
            self.selector.play_demo(audible=False)
        else:
            self._listen(may_fall_back=request.source.device is None and channel is None)

    def poll(self, elapsed_s: float) -> list[Update]:
        """Collect the work of the other threads, refresh `state`, and return the new results."""
        for problem in self.selector.poll():
            if not self.request.is_unattended:  # an unattended run reports it on exit
                self._source_problem = problem
                self.notify(problem)
        self.metering.poll()
        if tone := self.reference.tone:
            tone.tuning = self.tuning
            if self.web:
                self.web.tuner.suspend_results(self.session.time_s)
        # Drop the last update of a timed run. It ends every note, so a screenshot would show none.
        updates = [each for each in self.mailbox.drain() if each.time_s < self.request.limit_s]
        if updates and not self.histories.decoded_file:
            self.histories.write(updates, self.tuning)
        session = self.session
        if session is not self._known_session:
            self._on_new_session()
        if self.selector.is_running and session is not self._running_session:
            self._on_source_running()
        for export in self.histories.pop_finished_exports():
            self.notify(str(export.error or f'Saved "{export.target}".'), bool(export.error))
        self.transport.advance(session.time_s, session.latency_s.get(MAIN, 0), elapsed_s)
        self.state = self._current_state()
        return updates

    def close(self) -> None:
        self.reference.stop_tone()
        self.run.close()
        self.histories.close(self.tuning)

    # The source

    def restart(self) -> None:
        """Play a file from its start, or look for the input again."""
        if self.selector.decoded_file:
            self.transport.seek(0)
            self.transport.pause(False)
        elif not self.selector.opening:
            self._listen(may_fall_back=self.preferences.device is None)

    def choose_device(self, name: str | None) -> None:
        """Switch to all channels of an input. None is the default input."""
        self.preferences = replace(self.preferences, device=name, channel=None)
        self._listen(may_fall_back=False)

    def choose_channel(self, channel: int | None) -> None:
        """Analyse one channel, counted from 1, or all channels with None."""
        if channel != self.selector.channel:
            self.run.headphones.stop()
        self.selector.channel = self.monitor.channel = channel
        if self.selector.is_requested_input:
            self.set_preferences(channel=channel)
        self._reconfigure()

    def _listen(self, may_fall_back: bool) -> None:
        self.selector.listen(self.preferences.device, self.preferences.channel, may_fall_back)

    def _start_session(self, source: Source) -> None:
        self.run.listen(source, self._live_configs(), self.mailbox).start()

    def _on_new_session(self) -> None:
        """Bring the other parts up to date after the selector has switched the source."""
        old, new = self._known_session.source, self.session.source
        self._known_session = self.session
        if old.name != new.name and old.is_device != new.is_device:
            self.histories.mark(self.session.time_s, old.name)
        if self._notice.text == self._source_problem:  # the notice is about the old source
            self._notice = Notice()
        self.histories.analyze(self.selector.decoded_file, self._configs(), self.tuning)
        self.transport.restart()

    def _on_source_running(self) -> None:
        """Save the preferences now that the source works, with a chosen input's full name."""
        self._running_session = self.session
        if self.selector.is_requested_input and self.preferences.device:
            self.preferences = replace(self.preferences, device=self.selector.source.name)
        self.set_preferences()

    # The analysis pipelines

    def choose(self, **changes: Any) -> None:
        """Change fields of `choices`, and apply them to the running analysis."""
        old_method, self.choices = self.choices.method, replace(self.choices, **changes)
        if self.choices.method != old_method and not self.selector.decoded_file:
            self.histories.mark(self.session.time_s, METHODS[old_method].label)
        if method := changes.get("method"):
            self.set_preferences(method=None if method == DEFAULT_METHOD else method)
        self._reconfigure()

    def set_view_pipelines(self, pipelines: PipelineSettings) -> None:
        """Set the pipelines that the visible view needs besides the main one."""
        self._view_pipelines = pipelines
        self._reconfigure()

    def _configs(self) -> PipelineConfigs:
        channel, choices, views = self.selector.channel, self.choices, self._view_pipelines
        view_configs = {name: choices.config(settings, channel) for name, settings in views.items()}
        return {MAIN: choices.main_config(channel), **view_configs}

    def _live_configs(self) -> PipelineConfigs:
        """Return the pipelines to run in real time. A file's duet plot has its own analysis."""
        is_live = not self.selector.decoded_file
        return {name: config for name, config in self._configs().items() if is_live or name != DUET}

    def _reconfigure(self) -> None:
        self.run.configure(self._live_configs())
        self.histories.analyze(self.histories.decoded_file, self._configs(), self.tuning)

    # The preferences and the tuning

    def set_preferences(self, **changes: Any) -> None:
        """Change fields of `preferences`, apply them, and save them.

        If the result is not a valid tuning, raise PolypitchError and change nothing.
        """
        preferences = replace(self.preferences, **changes)
        if changes.keys() - _NOT_TUNING:
            self._load_tuning(preferences)
            self.run.retune(self.tuning)
            if self.web:
                self.web.retune(preferences, self.locked_key)
        self.preferences = preferences
        if VIEWS[preferences.view].full_screen:  # the next start must not open on a black screen
            preferences = preferences.changed(view=self._store.preferences.view)
        if not self.request.screenshot:
            try:
                self._store.save(preferences)
            except PolypitchError as error:
                self.notify(str(error))

    def lock(self, key: int | None) -> None:
        """Lock the tuner to one MIDI key, or unlock it with None."""
        self.reference.lock(key)
        if self.web:
            self.web.retune(self.preferences, self.locked_key)

    def _load_tuning(self, preferences: Preferences) -> None:
        """Set `tuning` and `strings`, and show any warning about them as a notice."""
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            self.tuning, self.strings = preferences.tuning(), preferences.strings()
        for warning in caught or ():
            self.notify(str(warning.message))

    # The web page

    def serve(self, address: str | None, new_token: bool = False) -> None:
        """Serve the page for phones at `address`, or stop serving it with None."""
        from polypitch.web.output import WEB, WebOutput

        self.outputs.stop(WEB)
        self.web = None
        if address is not None:
            self.web = WebOutput(address, self.run, self.preferences, new_token, self.locked_key)
            self.web.print_address()

    # The footer

    def notify(self, text: str, is_fault: bool = True) -> None:
        """Show a message in the footer for a while, and print it to the terminal."""
        self._notice = Notice(text, is_fault)
        print_message(text)

    def _current_state(self) -> State:
        badges = [self.metering.badge, *self.choices.badges]
        if web := self.web:
            reach = "this computer" if web.is_private else "network"
            badges.insert(0, f"Web ({reach}): {web.server.viewers} watching")
        tuning = describe_if_unusual(self.tuning, self.preferences.names)
        badges.append(f"Tone {self.reference.tone}" if self.reference.tone else None)
        state = self._status.state(self.transport.paused, tuning, badges, self._notice)
        if self.preferences.view == "both" and not len(self.histories.of(MAIN).pitches.all):
            return replace(state, unhinted=frozenset({DUET}))
        return state
