"""Builds the window's `State`, including the footer's texts, from the parts of the model."""

import time
from dataclasses import dataclass, field

from polypitch.config.preferences import Preferences
from polypitch.live.outputs import FILE, MIDI, OSC, RECORDING
from polypitch.live.updates import MAIN
from polypitch.methods.table import METHODS
from polypitch.monitor.run import MonitoredRun
from polypitch.music.tuning import Tuning
from polypitch.readouts.level import describe_lost_audio

from .histories import Histories
from .source_selector import SourceSelector
from .state import Phase, State, Task, clock_time

NOTICE_S = 10.0  # how long a notice stays in the footer
NO_SOURCE_ADVICE = "Choose an input above, press O to open a file, or D for the demo."
TRACK_ADVICE = "For another, use Menu › Listen › Audio track."
_DEFAULT_TUNING = str(Tuning())


def describe_if_unusual(tuning: Tuning, names: str) -> str | None:
    """Describe the tuning and the style of note names, or return None if both are the default."""
    text = str(tuning) if names == Preferences.names else f"{tuning} · {names} names"
    return None if text == _DEFAULT_TUNING else text


@dataclass(frozen=True)
class Notice:
    """A message about one event, which the footer shows for a limited time."""

    text: str = ""
    is_fault: bool = True
    posted_s: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Status:
    """Reads the run, the source and the histories, and summarizes them as a `State`."""

    run: MonitoredRun
    selector: SourceSelector
    histories: Histories

    def state(
        self, paused: bool, tuning: str | None, badges: list[str | None], notice: Notice
    ) -> State:
        """Return the current state. The arguments are the facts that only the controller has."""
        session, phase = self.run.session, self.selector.phase
        waiting: set[str] = set()
        if phase is Phase.RUNNING:
            waiting = session.configs.keys() - session.latency_s.keys() - session.failures.keys()
            waiting |= {name for name, each in self.histories.analyses.items() if not each.progress}
        configs = {name: each.config for name, each in self.histories.analyses.items()}
        configs |= session.configs
        compiling = {name for name in waiting if METHODS[configs[name].method].needs_numba}
        # The monitor's report is stale while no audio arrives.
        has_audio = phase is Phase.RUNNING and not self.selector.source.is_paused
        notice_text = notice.text if time.monotonic() < notice.posted_s + NOTICE_S else None
        return State(
            phase=phase,
            source=self.selector.source.name,
            is_file=self.selector.decoded_file is not None,
            paused=paused,
            waiting=frozenset(waiting),
            compiling=frozenset(compiling),
            latency_s=session.latency_s,
            badges=tuple(filter(None, [*self._badges(), *badges])),
            tuning=tuning,
            messages=self._messages(notice_text),
            warnings=self.run.monitor.report.warnings if has_audio else (),
            remarks=self._remarks(),
            task=self._task(is_compiling=MAIN in compiling),
            info_message=None if notice.is_fault else notice_text,
        )

    def _badges(self) -> list[str]:
        """Return a label for each working output, and one for any audio that was lost."""
        outputs, session = self.run.outputs, self.run.session
        working = {name for name, thread in outputs.threads.items() if not thread.error}
        badges = [
            name for name in (MIDI, OSC) if name in working - outputs.disconnection_messages.keys()
        ]
        if RECORDING in working and outputs.recorder:
            seconds = outputs.recorder.seconds
            is_active = seconds and self.selector.is_running and not self.selector.source.is_paused
            badges.append(
                f"● REC {clock_time(seconds // 1)}" if is_active else "REC: waiting for audio"
            )
        if FILE in working and outputs.file:
            badges.append(f"Saving {outputs.file.path.name}")
        if lost := describe_lost_audio(session):
            badges.append(lost)
        return badges

    def _messages(self, notice: str | None) -> tuple[str, ...]:
        """Return the current problems and the notice, without duplicates."""
        selector, session, outputs = self.selector, self.run.session, self.run.outputs
        texts = [session.message if selector.phase is Phase.LOST else None]
        if not (selector.error and notice == str(selector.error)):
            texts.append(notice)
        if selector.error:
            texts.append(f"{selector.error} {NO_SOURCE_ADVICE}")
        errors = [*session.failures.values(), *(a.error for a in self.histories.analyses.values())]
        texts += map(str, filter(None, errors))
        texts += self.run.headphones.problem, *outputs.problems
        texts += outputs.disconnection_messages.values()
        return tuple(dict.fromkeys(filter(None, texts)))

    def _remarks(self) -> tuple[str, ...]:
        selector, file = self.selector, self.selector.decoded_file
        texts = (
            selector.fallback_reason,
            self.run.session.message if selector.is_running else None,
            file.warning if file else None,
            file.tracks.remark(file.path.name, TRACK_ADVICE) if file else None,
            selector.player.speaker_problem if selector.player else None,
        )
        return tuple(filter(None, texts))

    def _task(self, is_compiling: bool) -> Task | None:
        """Return the most important background work, or None if there is none."""
        if exports := self.histories.exports:
            return Task(f"Exporting {exports[0].target.name}", round(exports[0].progress, 2))
        if self.selector.opening:
            return Task(f"Opening {self.selector.opening.path.name}", progress=None)
        if busy := [each for each in self.histories.analyses.values() if not each.done.is_set()]:
            return Task("Analysing", next((round(a.progress, 2) for a in busy if a.progress), None))
        # An empty view says this itself, but one that still shows the last method's notes does not.
        return Task("Compiling", progress=None) if is_compiling and self.histories.marks else None
