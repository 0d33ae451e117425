"""The C note tracker, which joins the pitches of successive frames into notes."""

from collections.abc import Sequence

from .binding import ffi, lib

NOTE_VALUES: int = ffi.sizeof("pp_tracker_note") // ffi.sizeof("double")
Pitches = Sequence[tuple[float, ...]]  # each tuple has the fields of a `pp_tracker_pitch`


class Tracker:
    """The tracker of native/core/tracker.h. It can be copied and pickled.

    Notes are returned as one flat list. Each has the NOTE_VALUES fields of a `pp_tracker_note`.
    """

    def __init__(self, state: bytes | None = None) -> None:
        self._state = bytearray(state or lib.pp_tracker_bytes())
        self._buffer = ffi.from_buffer(self._state)
        self._tracker = ffi.cast("pp_tracker *", self._buffer)
        self._notes = ffi.new("pp_tracker_note[]", lib.PP_MAX_TRACKS)
        self._assignments = ffi.new("pp_assignment[]", lib.PP_MAX_TRACKS)
        self._values = ffi.cast("double *", self._notes)

    def __reduce__(self) -> tuple[type["Tracker"], tuple[bytes]]:
        return Tracker, (bytes(self._state),)

    def clear(self) -> None:
        lib.pp_tracker_clear(self._tracker)

    def process(self, time_s: float, pitches: Pitches, shortest_s: float) -> list[float]:
        """Take the next frame, and return the notes that have ended."""
        count = lib.pp_tracker_process(
            self._tracker, time_s, pitches, len(pitches), shortest_s, self._notes, self._assignments
        )
        return self._unpack(count) if count else []

    def assignments(self, pitch_count: int) -> list[tuple[int, int]]:
        """Return the track and the note id of each pitch in the last frame; -1 stands for none."""
        rows = self._assignments[0 : min(pitch_count, lib.PP_MAX_TRACKS)]
        return [(row.track, row.note_id) for row in rows]

    def sounding(self) -> list[float]:
        """Return the notes that have begun and not ended."""
        return self._unpack(lib.pp_tracker_sounding(self._tracker, self._notes))

    def _unpack(self, count: int) -> list[float]:
        values: list[float] = ffi.unpack(self._values, NOTE_VALUES * count)
        return values
