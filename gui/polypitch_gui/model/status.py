"""Words the window's `State` from what its parts report."""

from dataclasses import dataclass

from polypitch.config.preferences import Preferences
from polypitch.live.outputs import FILE, MIDI, OSC, RECORDING
from polypitch.monitor.run import MonitoredRun
from polypitch.music.tuning import Tuning

from .histories import Histories
from .source_selector import SourceSelector
from .state import Phase, State, Task, clock_time

_DEFAULT_TUNING = str(Tuning())


def unusual(tuning: Tuning, names: str) -> str | None:
    text = str(tuning) + f" · {names} names" * (names != Preferences.names)
    return None if text == _DEFAULT_TUNING else text


@dataclass(frozen=True)
class Status:
    run: MonitoredRun
    selector: SourceSelector
    histories: Histories

    def state(
        self,
        paused: bool,
        tuning: str | None,
        badges: list[str | None],
        notice: str | None,
        is_fault: bool,
    ) -> State:
        """The arguments are what the controller itself has to say."""
        session, phase = self.run.session, self.selector.phase
        waiting = session.configs.keys() - session.latency_s.keys() - session.failures.keys()
        waiting |= {
            pipeline_name
            for pipeline_name, analysis in self.histories.analyses.items()
            if not analysis.share
        }
        waiting = waiting if phase is Phase.RUNNING else set()
        return State(
            phase,
            self.selector.source.name,
            self.selector.decoded_file is not None,
            paused,
            frozenset(waiting),
            session.latency_s,
            tuple(filter(None, [*self._badges(), *badges])),
            tuning,
            tuple(dict.fromkeys(filter(None, self._messages(notice)))),
            self._task(waiting),
            None if is_fault else notice,
        )

    def _badges(self) -> list[str]:
        outputs, session = self.run.outputs, self.run.session
        working = {
            name for name, output_thread in outputs.threads.items() if not output_thread.error
        }
        badges = [name for name in (MIDI, OSC) if name in working - outputs.absences.keys()]
        if RECORDING in working and outputs.recorder:
            flowing = self.selector.phase is Phase.RUNNING and not self.selector.source.is_resting
            seconds = outputs.recorder.seconds
            badges.append(
                f"● REC {clock_time(seconds // 1)}" if flowing and seconds else "REC waits"
            )
        if FILE in working and outputs.file:
            badges.append(f"Saving {outputs.file.path.name}")
        if session.stats.lost_samples and session.stream:
            lost_s = session.stats.lost_samples / session.stream.sample_rate
            badges.append(f"{max(lost_s, 0.01):.2f} s of audio lost")
        return badges

    def _messages(self, notice: str | None) -> list[str | None]:
        selector, session, outputs = self.selector, self.run.session, self.run.outputs
        errors = [selector.error, *session.failures.values()]
        errors += [analysis.error for analysis in self.histories.analyses.values()]
        found = [session.message, *(str(error) for error in errors if error), selector.stand_in]
        found.append(selector.decoded_file.warning if selector.decoded_file else None)
        found.append(selector.player.speaker_problem if selector.player else None)
        found += [
            self.run.headphones.problem,
            *outputs.problems,
            *outputs.absences.values(),
            notice,
        ]
        if selector.error:
            found.append("Choose an input above, press O to open a file, or D for the demo.")
        return found

    def _task(self, waiting: set[str]) -> Task | None:
        for export in self.histories.exports:
            return Task(f"Exporting {export.target.name}", round(export.share, 2))
        if self.selector.opening:
            return Task(f"Opening {self.selector.opening[0].name}", None)
        if shares := [s.share for s in self.histories.analyses.values() if not s.done.is_set()]:
            share = next((share for share in shares if share), None)
            return Task("Analysing", share and round(share, 2))
        return Task("Getting ready", None) if waiting else None
