"""The C encoder that turns notes into MIDI messages."""

from collections.abc import Sequence
from typing import NamedTuple

from .binding import ffi, lib


class MidiNote(NamedTuple):
    """A note that should sound. The fields are those of `pp_midi_note` in native/core/midi.h."""

    id: int
    key: int
    voice: int
    pitch: float
    level_db: float


class MidiEncoder:
    """The encoder of native/core/midi.h. With `mpe`, each note has its own channel and bend."""

    def __init__(self, mpe: bool) -> None:
        self._encoder = ffi.new("pp_midi_encoder *", {"mpe": mpe})

    @property
    def held(self) -> set[tuple[int, int]]:
        """The channel and key of each note that is on."""
        return {(h.channel, h.key) for h in self._encoder.held[0 : self._encoder.held_count]}

    def queue_configuration(self) -> None:
        """With MPE, have the next messages begin with the MPE configuration."""
        if self._encoder.mpe:
            lib.pp_midi_queue_configuration(self._encoder)

    def flush(self) -> list[list[int]]:
        """Return the configuration, if it is queued, and leave the notes as they are."""
        return self._messages(lib.pp_midi_flush(self._encoder, lib.PP_MAX_MIDI_MESSAGES))

    def encode(self, notes: Sequence[MidiNote]) -> list[list[int]]:
        """Return the messages, of three bytes each, that make exactly these notes sound."""
        count = lib.pp_midi_encode(self._encoder, notes, len(notes), lib.PP_MAX_MIDI_MESSAGES)
        return self._messages(count)

    def _messages(self, count: int) -> list[list[int]]:
        return [list(message) for message in self._encoder.messages[0:count]]
