"""Notes to a MIDI port as they sound, through whatever befalls the port or its server."""

import contextlib
import math
import re
import sys
import threading
import time
from collections.abc import Sequence

from polypitch_native.midi import MidiEncoder, MidiNote

from ..devices.driver import Driver
from ..errors import PolypitchError
from ..frame import Note
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import Output
from .events import identity

NOTE_OFF, NOTE_ON = 0x80, 0x90
RECONFIGURE_S = 5.0  # after such a silence, in case a receiver has connected meanwhile
CHECK_S, RETRY_S = 0.2, 0.5
DOUBT_S = 3.0  # a note-off this recent may not have arrived when a fault is noticed
REJOIN_S = 5.0  # the time that receivers get to connect to a virtual port that has returned

NO_VIRTUAL_PORTS = "Windows has no virtual MIDI ports. Make a port with loopMIDI, and choose that."
_REMEDIES = {
    "linux": "Start JACK, or run: sudo modprobe snd-seq",
    "darwin": "Open Audio MIDI Setup, and rescan in its MIDI Studio.",
    "win32": "Connect a MIDI device, or make a port with loopMIDI.",
}

Place = tuple[int, int]  # a channel and a key


class MidiNotes:
    """Turns the sounding notes of each live result into MIDI messages."""

    def __init__(self, mpe: bool) -> None:
        self.encoder = MidiEncoder(mpe)
        self._sounded_s = -math.inf  # by the wall clock, when a note last sounded

    def encode(self, sounding: Sequence[Note], tuning: Tuning) -> list[list[int]]:
        if sounding:
            # A receiver drops its notes when it is configured, so that is only done after silence.
            if time.monotonic() - self._sounded_s > RECONFIGURE_S and not self.encoder.held:
                self.encoder.queue_configuration()
            self._sounded_s = time.monotonic()
        return self.encoder.encode([_midi_note(note, tuning) for note in sounding])


def _midi_note(note: Note, tuning: Tuning) -> MidiNote:
    key, pitch = tuning.read(note.hz).key, tuning.height(note.latest.hz)
    return MidiNote(hash(identity(note)), key, note.voice or 0, pitch, note.level_db)


class MidiPort(Output):
    """`port` is part of a port's name. With none, it makes a virtual port.

    While the port is away, results are passed over. When it returns, the notes that may have stuck
    are ended, and those that sound begin again.
    """

    def __init__(self, port: str, tuning: Tuning, mpe: bool) -> None:
        super().__init__(tuning)
        self._mpe, self._driver = mpe, Driver()
        try:
            self._system, self._name = _choose(self._driver.ask("midi.systems"), port)
            self._driver.ask("midi.open_port", self._system, self._name)
        except BaseException:
            self._driver.close()
            raise
        self._notes: MidiNotes | None = MidiNotes(mpe)
        self._ended_s: dict[
            Place, float
        ] = {}  # when each note last ended: infinity while it sounds
        self._doubtful: set[Place] = set()
        self._rejoined_s = math.inf
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._keep, name="polypitch-midi-keeper", daemon=True).start()

    @property
    def is_away(self) -> bool:
        return self._notes is None

    def write(self, result: Result) -> None:
        with self._lock:
            if self._notes:
                self._send(self._notes.encode(result.sounding, self.tuning))

    def close(self) -> None:
        self._closed.set()
        if self._lock.acquire(timeout=CHECK_S):  # else the driver hangs
            if self._notes:
                self._send(self._notes.encode((), self.tuning))
            self._lock.release()
        self._driver.close()

    def _send(self, messages: list[list[int]]) -> None:
        for status, key, _ in messages:
            if (kind := status & 0xF0) in (NOTE_ON, NOTE_OFF):
                self._ended_s[status & 0x0F, key] = (
                    math.inf if kind == NOTE_ON else time.monotonic()
                )
        try:
            if messages:
                self._driver.ask("midi.send", messages)
        except PolypitchError:
            self._lose()

    def _lose(self) -> None:
        if self._notes:
            self._notes, since_s = None, time.monotonic() - DOUBT_S
            self._doubtful |= {place for place, at_s in self._ended_s.items() if at_s > since_s}
            self._ended_s.clear()

    def _keep(self) -> None:
        while not self._closed.wait(CHECK_S):
            if not self._check():
                self._driver.close()
                while not self._closed.wait(RETRY_S) and not self._reopen():
                    pass
        self._driver.close()  # it may have been opened as the end came

    def _check(self) -> bool:
        """Whether the driver is worth keeping. A frozen JACK keeps its connections, so it waits."""
        with self._lock:
            try:
                moving = self._driver.ask("midi.is_moving")
            except PolypitchError:
                self._lose()
                return False
            if not moving:
                self._lose()
            elif not self._notes:
                self._notes = MidiNotes(self._mpe)
                self._end_doubtful_notes(self._notes)
                self._rejoined_s = time.monotonic() + REJOIN_S
            elif time.monotonic() > self._rejoined_s:
                if self._name is None:
                    self._notes.encoder.queue_configuration()
                    self._end_doubtful_notes(self._notes)
                self._doubtful, self._rejoined_s = set(), math.inf
            return True

    def _end_doubtful_notes(self, notes: MidiNotes) -> None:
        stuck = sorted(self._doubtful - notes.encoder.held)
        self._send(
            notes.encoder.flush() + [[NOTE_OFF | channel, key, 64] for channel, key in stuck]
        )

    def _reopen(self) -> bool:
        with contextlib.suppress(PolypitchError):
            self._driver = Driver()
            names = self._driver.ask("midi.systems").get(self._system)
            if names is not None and (same := _same_port(self._name, names)):
                self._driver.ask("midi.open_port", self._system, same[0])
                return True
        self._driver.close()
        return False


def port_names() -> list[str]:
    with Driver() as driver:
        return [name for names in driver.ask("midi.systems").values() for name in names]


def has_virtual_ports() -> bool:
    return sys.platform != "win32"


def _same_port(name: str | None, names: list[str]) -> list[str | None]:
    """ALSA and Windows end a name with numbers, which change when the port returns."""
    if name is None or name in names:
        return [name]
    stems = [re.sub(r" \d+(:\d+)?$", "", each) for each in (name, *names)]
    alike = [each for each, stem in zip(names, stems[1:], strict=True) if stem == stems[0]]
    return [alike[0]] if len(alike) == 1 else []


def _choose(systems: dict[str, list[str]], wanted: str) -> tuple[str, str | None]:
    """The system, and the port's whole name or None for a virtual one."""
    if not systems:
        raise PolypitchError(f"No MIDI system runs. {_REMEDIES.get(sys.platform, 'Start JACK.')}")
    if not wanted:
        if not has_virtual_ports():
            raise PolypitchError(NO_VIRTUAL_PORTS)
        return next(iter(systems)), None
    ports = [(system, name) for system, names in systems.items() for name in names]
    matches = [port for port in ports if wanted == port[1]]
    matches = matches or [port for port in ports if wanted.casefold() in port[1].casefold()]
    if len(matches) != 1:
        problem = "Several MIDI ports match" if matches else "There is no MIDI port"
        names = "".join(f'"{name}", ' for _, name in matches or ports)
        other = "--midi alone" if has_virtual_ports() else "a port made with loopMIDI"
        raise PolypitchError(f'{problem} "{wanted}". Use {names}{"or " * bool(names)}{other}.')
    return matches[0]
