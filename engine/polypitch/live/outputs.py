"""The outputs of a live run, each behind a relay. They outlast a change of source."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from ..files.safe_write import atomic_write, check_writable
from ..music.tuning import Tuning
from ..outputs.base import Output
from ..outputs.formats import Format
from ..pipeline import Result
from .output_thread import OutputThread
from .recorder import Recorder
from .updates import MAIN, Update

MIDI, OSC, RECORDING, FILE = "MIDI", "OSC", "recording", "file"
TOGETHER_S = 60.0  # a recording and a file that begin within this share their time zero


class LiveFile(Output):
    """Opens at the first result, so that a run that fails to start replaces nothing.

    Text is written as it comes and so survives a crash; other formats appear whole at the end.
    """

    def __init__(self, path: Path, form: Format, tuning: Tuning, origin_s: float) -> None:
        super().__init__(tuning)
        check_writable(path)
        form.load()  # now, or on a busy machine its relay would seem stuck
        self.path, self._form, self._origin_s = path, form, origin_s
        self._resources = contextlib.ExitStack()
        self._output: Output | None = None
        self._latest = Result([], [], (), last=True)

    @property
    def has_begun(self) -> bool:
        return self._output is not None

    def write(self, result: Result) -> None:
        if self._output is None:
            path = self.path
            file = open(path, "wb") if self._form.text else atomic_write(path)  # noqa: SIM115
            self._output = self._form.open(self._resources.enter_context(file), self.tuning)
        self._output.tuning = self.tuning
        self._latest = result.since(self._origin_s)
        self._output.write(self._latest)

    def close(self) -> None:
        with self._resources:
            if self._output:
                if not self._latest.last:  # it is stopped while the music goes on
                    self._output.write(Result([], list(self._latest.sounding), (), last=True))
                self._output.close()


class Outputs:
    """`put` is for the analysis thread; one other thread may call the rest."""

    def __init__(self, tuning: Tuning) -> None:
        self.threads: dict[str, OutputThread] = {}  # replaced whole, never changed in place
        self.recorder: Recorder | None = None  # the latest
        self.file: LiveFile | None = None  # the latest
        self._tuning = tuning
        self._time_s = 0.0
        self._origins_s: dict[str, float] = {}

    def put(self, update: Update) -> None:
        self._time_s = update.time_s + len(update.samples) / update.sample_rate
        for output_thread in self.threads.values():
            output_thread.mailbox.put(update)

    def retune(self, tuning: Tuning) -> None:
        self._tuning = tuning

    def start(self, name: str, output: Output, is_away: Callable[[], bool] = bool) -> None:
        def deliver(update: Update) -> None:
            if MAIN in update.results:
                output.tuning = self._tuning
                output.write(update.results[MAIN])

        self.add(OutputThread(name, deliver, output.close, is_away))

    def start_midi(self, port: str, mpe: bool) -> None:
        from ..outputs.midi_port import MidiPort

        self.stop(MIDI)
        output = MidiPort(port, self._tuning, mpe)
        self.start(MIDI, output, lambda: output.is_away)

    def start_osc(self, address: str) -> None:
        from ..outputs.osc import Osc

        self.start(OSC, Osc(address, self._tuning))

    def start_file(self, path: Path, form: Format) -> None:
        self.file = LiveFile(path, form, self._tuning, self._origin_s(FILE, RECORDING))
        self.start(FILE, self.file)

    def start_recording(self, path: Path) -> None:
        self.recorder = recorder = Recorder(path, self._origin_s(RECORDING, FILE))
        self.add(OutputThread(RECORDING, recorder.write, recorder.close))

    def _origin_s(self, name: str, partner: str) -> float:
        """The time zero of an output that begins now."""
        shared = partner in self.threads and self._time_s - self._origins_s[partner] < TOGETHER_S
        self._origins_s[name] = self._origins_s[partner] if shared else self._time_s
        return self._origins_s[name]

    def add(self, output_thread: OutputThread) -> None:
        self.stop(output_thread.name)
        self.threads = {**self.threads, output_thread.name: output_thread}

    def stop(self, name: str) -> None:
        if output_thread := self.threads.get(name):
            self.threads = {key: other for key, other in self.threads.items() if key != name}
            output_thread.close()

    @property
    def problems(self) -> list[str]:
        return [
            problem for output_thread in self.threads.values() if (problem := output_thread.problem)
        ]

    @property
    def absences(self) -> dict[str, str]:
        """A sentence for each output that waits for its port or server."""
        return {
            name: f"The {name} output has stopped. Waiting for it to come back."
            for name, output_thread in self.threads.items()
            if output_thread.is_away()
        }

    @property
    def dropped_frames(self) -> int:
        return sum(output_thread.dropped_frames for output_thread in self.threads.values())

    def close(self) -> None:
        """All are told first, so that a stuck one cannot keep another's notes sounding."""
        for output_thread in self.threads.values():
            output_thread.mailbox.close()
        for output_thread in self.threads.values():
            output_thread.close()
