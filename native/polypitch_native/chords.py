"""The C evidence for chords, and the chord network. Their headers in native/core describe them."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from .binding import Floats, SharedArray, ffi, floats, lib

STEP_S: float = lib.PP_CHORD_STEP_MS / 1000
LAG_STEPS: int = lib.PP_CHORD_LAG_STEPS
FEATURES: int = lib.PP_CHORD_FEATURES
ATTACK: int = lib.PP_CHORD_ATTACK
LOWEST: int = lib.PP_CHORD_LOWEST
LOUDNESS: int = lib.PP_CHORD_LOUDNESS
# The columns of the network's outputs.
TRIADS = slice(lib.PP_CHORD_TRIAD, lib.PP_CHORD_SEVENTH)
SEVENTHS = slice(lib.PP_CHORD_SEVENTH, lib.PP_CHORD_BASS)
BASSES = slice(lib.PP_CHORD_BASS, lib.PP_CHORD_ROOT)
ROOT: int = lib.PP_CHORD_ROOT
NO_CHORD: int = lib.PP_CHORD_NONE
OUTPUTS: int = lib.PP_CHORD_OUTPUTS
Pitches = Sequence[tuple[float, float, float, float]]  # the fields of each `pp_chord_pitch`


class Evidence:
    """A `pp_chord_evidence`, whose fields are those of `state`. It can be copied and pickled.

    `chroma` and `features` are views, which change with each call of `add`.
    """

    def __init__(self, saved: bytes | None = None) -> None:
        self.state = ffi.new("pp_chord_evidence *")
        ffi.memmove(self.state, saved or b"", len(saved or b""))
        self.chroma: Floats = np.frombuffer(ffi.buffer(self.state.chroma), np.float32)
        features = np.frombuffer(ffi.buffer(self.state.features), np.float32)
        self.features: Floats = features.reshape(12, FEATURES)

    def __reduce__(self) -> tuple[type["Evidence"], tuple[bytes]]:
        return Evidence, (bytes(ffi.buffer(self.state)),)

    def add(self, pitches: Pitches, seconds: float) -> float:
        """Add a frame. Return the seconds that are left after a step was completed, or else -1."""
        left_s: float = lib.pp_chord_evidence_add(self.state, pitches, len(pitches), seconds)
        return left_s

    def shift_grid(self, semitones: float) -> None:
        """Keep the measured offset true when the grid of whole keys moves up by `semitones`."""
        state = self.state
        moved = complex(state.offset_re, state.offset_im) * cmath.exp(-1j * math.tau * semitones)
        state.offset_re, state.offset_im = moved.real, moved.imag
        state.offset = cmath.phase(moved) / math.tau

    def keys(self) -> list[int]:
        """Return the MIDI keys that are on, the lowest first."""
        keys: list[int] = ffi.unpack(self.state.on_keys, self.state.on_count)
        return keys

    def offset_agreement(self) -> float:
        """Return how well the pitches agree on their offset, from 0 (not at all) to 1."""
        state = self.state
        return float(math.hypot(state.offset_re, state.offset_im) / (state.offset_weight_s + 1e-9))


class Network:
    """The chord network with its memory. It can be copied and pickled."""

    def __init__(self, is_backward: bool = False, saved: bytes | None = None) -> None:
        self._is_backward = is_backward
        self._memory = ffi.new("pp_chord_memory *")
        ffi.memmove(self._memory, saved or b"", len(saved or b""))
        self._outputs = SharedArray(12, OUTPUTS)

    def __reduce__(self) -> tuple[type["Network"], tuple[bool, bytes]]:
        return Network, (self._is_backward, bytes(ffi.buffer(self._memory)))

    def step(self, features: Floats) -> Floats:
        """Return the outputs as (root, column). The next call overwrites them."""
        outputs = self._outputs
        lib.pp_chord_network_step(
            self._memory, floats(features), self._is_backward, outputs.pointer
        )
        return outputs.array
