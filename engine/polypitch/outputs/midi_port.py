"""Sends live notes to a MIDI port, and reconnects if the port or its server goes away."""

import math
import re
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from polypitch_native.midi import MidiEncoder, MidiMode, MidiNote

from ..devices.driver import Driver
from ..errors import PolypitchError
from ..frame import Note
from ..music.tuning import Tuning
from ..pipeline import Result
from .base import Output
from .events import identity

NOTE_OFF, NOTE_ON, RELEASE_VELOCITY = 0x80, 0x90, 64
CHECK_S, RETRY_S = 0.2, 0.5  # the intervals between checks of the port, and attempts to reopen it
LOST_NOTE_OFF_S = 3.0  # a note-off sent this shortly before a fault is noticed may have been lost
REJOIN_S = 5.0  # the time that receivers get to connect to a virtual port that has returned

NO_VIRTUAL_PORTS = "Windows has no virtual MIDI ports. Make a port with loopMIDI, and choose that."
_REMEDIES = {
    "linux": "Start JACK, or run: sudo modprobe snd-seq",
    "darwin": "Open Audio MIDI Setup, and rescan in its MIDI Studio.",
    "win32": "Connect a MIDI device, or make a port with loopMIDI.",
}


def encode_live(encoder: MidiEncoder, sounding: Sequence[Note], tuning: Tuning) -> list[list[int]]:
    """Return the messages that make exactly these notes sound, from now on."""
    notes = [
        MidiNote(
            hash(identity(note)), tuning.read(note.hz).key, note.voice or 0, tuning.height(note.hz),
            tuning.height(note.latest.hz), note.level_db, note.glided,
        )
        for note in sounding
    ]  # fmt: skip
    return encoder.encode(notes, time.monotonic())


class MidiPort(Output):
    """Sends notes to the port whose name contains `port`, or to a new virtual port if it is empty.

    A reconnection thread watches the port. While it is disconnected, results are discarded. When it
    returns, the notes that may be stuck are ended, and the sounding notes start again.
    """

    def __init__(self, port: str, tuning: Tuning, mode: MidiMode) -> None:
        super().__init__(tuning)
        self._mode, self._driver = mode, Driver()
        try:
            self._system, self._name = _choose_port(self._driver.ask("midi.systems"), port)
            self._driver.ask("midi.open_port", self._system, self._name)
        except BaseException:
            self._driver.close()
            raise
        self._encoder: MidiEncoder | None = MidiEncoder(mode)  # None while the port is disconnected
        # By channel and key, when the last note ended. The time is infinite while it sounds.
        self._ended_s: dict[tuple[int, int], float] = {}
        self._maybe_stuck: set[tuple[int, int]] = set()
        self._rejoined_s = math.inf  # when receivers should have connected to the returned port
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._watch, name="polypitch-midi-reconnect", daemon=True).start()

    @property
    def is_disconnected(self) -> bool:
        return self._encoder is None

    def write(self, result: Result) -> None:
        with self._lock:
            if self._encoder:
                self._send(encode_live(self._encoder, result.sounding, self.tuning))

    def close(self) -> None:
        self._closed.set()
        if self._lock.acquire(timeout=CHECK_S):  # a timeout means that the driver hangs
            if self._encoder:
                self._send(self._encoder.encode(()))
            self._lock.release()
        self._driver.close()

    def _send(self, messages: list[list[int]]) -> None:
        for status, key, _ in messages:
            kind, channel = status & 0xF0, status & 0x0F
            if kind in (NOTE_ON, NOTE_OFF):
                self._ended_s[channel, key] = math.inf if kind == NOTE_ON else time.monotonic()
        try:
            if messages:
                self._driver.ask("midi.send", messages)
        except PolypitchError:
            self._mark_disconnected()

    def _mark_disconnected(self) -> None:
        """Stop sending, and remember the notes whose note-off may not have arrived."""
        self._encoder = None
        since_s = time.monotonic() - LOST_NOTE_OFF_S
        self._maybe_stuck |= {note for note, at_s in self._ended_s.items() if at_s > since_s}
        self._ended_s.clear()

    def _watch(self) -> None:
        """Check the port until this output closes, and replace the driver whenever it fails."""
        while not self._closed.wait(CHECK_S):
            try:
                with self._lock:
                    self._check_port()
            except PolypitchError:
                self._reconnect()
        self._driver.close()  # in case a driver was started while this output was closing

    def _check_port(self) -> None:
        """Stop or resume sending. Raise PolypitchError if the driver must be replaced.

        A frozen JACK server keeps its connections, so its driver is kept until it runs again.
        """
        if not self._driver.ask("midi.is_responsive"):
            self._mark_disconnected()
        elif not self._encoder:
            self._encoder = MidiEncoder(self._mode)
            self._end_stuck_notes(self._encoder)
            self._rejoined_s = time.monotonic() + REJOIN_S
        elif time.monotonic() > self._rejoined_s:
            if self._name is None:  # a virtual port's receivers may have connected too late
                encoder = self._encoder  # a failed send drops `_encoder`
                self._send(encoder.configure())
                self._end_stuck_notes(encoder)
            self._maybe_stuck, self._rejoined_s = set(), math.inf

    def _end_stuck_notes(self, encoder: MidiEncoder) -> None:
        """Send a note-off for each note that may be stuck."""
        stuck = sorted(self._maybe_stuck - encoder.held)
        note_offs = [[NOTE_OFF | channel, key, RELEASE_VELOCITY] for channel, key in stuck]
        self._send(note_offs)

    def _reconnect(self) -> None:
        """Start one driver after another, until one opens the port or this output closes."""
        with self._lock:
            self._mark_disconnected()
        self._driver.close()
        while not self._closed.wait(RETRY_S):
            with suppress(PolypitchError):
                self._driver = Driver()
                names = self._driver.ask("midi.systems").get(self._system)
                if names is not None and (same := _same_port(self._name, names)):
                    self._driver.ask("midi.open_port", self._system, same[0])
                    return
            self._driver.close()


def port_names() -> list[str]:
    with Driver() as driver:
        return [name for names in driver.ask("midi.systems").values() for name in names]


def has_virtual_ports() -> bool:
    return sys.platform != "win32"


def _same_port(name: str | None, names: list[str]) -> list[str | None]:
    """Return a list that holds the port's current name, or is empty if that is not certain.

    ALSA and Windows end a name with numbers, which change when the port returns. None stands for a
    virtual port, which can always be opened.
    """
    if name is None or name in names:
        return [name]
    numbers = re.compile(r" \d+(:\d+)?$")
    alike = [other for other in names if numbers.sub("", other) == numbers.sub("", name)]
    return [alike[0]] if len(alike) == 1 else []


def _choose_port(systems: dict[str, list[str]], wanted: str) -> tuple[str, str | None]:
    """Return the MIDI system, and the full name of the wanted port or None for a virtual port.

    `systems` lists the ports of each MIDI system that runs. An exact match beats a partial one.
    """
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
        choices = f"{names}or {other}" if names else other
        raise PolypitchError(f'{problem} "{wanted}". Use {choices}.')
    return matches[0]
