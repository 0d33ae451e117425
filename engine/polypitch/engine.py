"""`Engine`, which turns samples into frames of pitches. It uses no device, thread or clock."""

import importlib
import math
import os
import platform
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polypitch_native.binding import Floats

from .errors import SettingError, describe_value
from .frame import Frame
from .methods.base import Method
from .methods.core import CoreMethod
from .methods.settings import PitchRange, Settings, resolve_settings
from .methods.table import METHODS
from .parsing.numbers import check_number

_FLOAT32 = np.dtype(np.float32)
_FLUSH_MARGIN = 64  # samples of silence that `flush` adds beyond the latency


def as_array(block: object) -> NDArray[Any]:
    """Return the samples as an array of real numbers, or raise SettingError."""
    if isinstance(block, bytes | bytearray):
        remedy = "Decode them, as with np.frombuffer(data, np.int16)."
        raise SettingError(f"Samples must be numbers, not bytes. {remedy}")
    try:
        samples = np.asarray(block)
    except ValueError:
        message = "Samples must form one array, but their rows differ in length."
        raise SettingError(message) from None
    if samples.ndim == 0:
        raise SettingError(f"Samples must be an array or a list, not {describe_value(block)}.")
    if samples.dtype.kind not in "fiu":
        found = "text" if samples.dtype.kind in "SU" else samples.dtype
        raise SettingError(f"Samples must be real numbers, not {found}.")
    return samples


def as_floats(block: ArrayLike, channels: int) -> Floats:
    """Check a block's shape and return it as contiguous float32, with full scale at 1."""
    if type(block) is np.ndarray and block.dtype is _FLOAT32 and block.ndim == channels == 1:
        return np.ascontiguousarray(block)  # the usual block, which needs no more checks
    samples = as_array(block)
    if samples.shape[1:] != (channels,) and not (samples.ndim == 1 and channels == 1):
        if samples.shape == (0,):
            return np.zeros((0, channels), np.float32)
        wanted = "(samples,)" if channels == 1 else f"(samples, {channels})"
        remedy = "For more channels, give Engine their number."
        if samples.ndim == 2 and len(samples) == channels:
            remedy = "If the channels are its rows, give block.T."
        elif samples.ndim == 1:
            remedy = f"If it is interleaved, give block.reshape(-1, {channels})."
        raise SettingError(f"A block must have the shape {wanted}, not {samples.shape}. {remedy}")
    if samples.dtype == np.float32:
        return np.ascontiguousarray(samples)
    if samples.dtype.kind != "f":
        if samples.dtype.itemsize == 8:  # No audio format is this wide, so these were Python ints.
            remedy = "Use int16, int32 or floats."
            raise SettingError(f"64-bit integers have no known full scale. {remedy}")
        full_scale = 2.0 ** (8 * samples.dtype.itemsize - 1)
        samples = samples / full_scale - (1 if samples.dtype.kind == "u" else 0)
    # Values that are too large for float32 become infinite, and the methods treat those as silence.
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(samples, np.float32)


def require_numba(method: str) -> None:
    """Raise SettingError, with advice, if numba cannot be imported.

    Most methods need numba, which has no wheel for some systems.
    """
    try:
        importlib.import_module("numba")
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            state, install = "is not installed", "pip install"
        else:
            reason = str(error).partition("\n")[0].rstrip(".")
            state, install = f"cannot load ({reason})", "pip install --upgrade"
        remedy = f"run: {install} --only-binary :all: numba"
        is_intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
        if is_intel_mac and sys.version_info >= (3, 14):
            remedy = (
                "install polypitch with Python 3.13, the last with a stable numba on Intel Macs."
            )
        others = " or ".join(name for name, info in METHODS.items() if info.in_core)
        message = f"The method {method} needs numba, which {state}. Use {others}, or {remedy}"
        raise SettingError(message) from None


def build_method(settings: Settings) -> Method:
    """Import and build a method whose steps are joined in Python."""
    if METHODS[settings.method].needs_numba:
        require_numba(settings.method)
    module = importlib.import_module(f"{__package__}.methods.{METHODS[settings.method].module}")
    method: Method = module.Estimator(settings)
    method.analyze(0)  # Zero frames: compile the kernels now, and not in the middle of a stream.
    return method


class Engine:
    """Finds the pitches in a stream of samples. One thread at a time may use an engine.

    A setting of `None` takes the method's default. A setting that the method cannot honour raises
    ValueError, whose message gives the allowed range. docs/reference/library.md lists the defaults.

    Args:
        sample_rate: Of the input, from 8000 to 384000 Hz.
        channels: Of the input. Every method but `stereo` mixes them to one.
        method: iterative, learned, twm, duet, tuner, direct, joint, yeh, pertusa or stereo.
        polyphony: The number of pitches in every frame that is not silent, if it is known.
        frame_ms: The length of the analysis window.
        hop_ms: The time from one frame to the next.
        fmin: The lowest pitch to report, in Hz.
        fmax: The highest pitch to report, in Hz.
        targets: For `tuner`, the Hz of each open string, to read all strings of a strum at once.
        ranges: For `duet`, each player's range: an instrument, "C2-A4", or a pair of Hz or notes.
        panning: For `stereo`, each source's angle in degrees, or its angle and its delay in ms.
        codebook: For `stereo`, a file of partial amplitudes made by `polypitch codebook`.
        sensitivity: From 0 to 1. Higher values report more pitches; the default is 0.5.
        gate_db: From -120 to 0. Pitches with a lower `level_db` are dropped.
        note: For `tuner`, a note's name or Hz. Only pitches within a fifth of it are read.
        needle: For `tuner`, "quick" or "steady".
        paper: Run a published method with its own rule for the number of pitches, and with neither
            the learned post-filter nor the hum filter.
        hum_filter: Drop steady tones at the mains frequency and its harmonics.
        low_latency: Report notes sooner, and less accurately. It sets `frame_ms` and `hop_ms`,
            unless they are given, to the method's shorter ones.

    Example:
        >>> import numpy as np
        >>> time_s = np.arange(48000) / 48000
        >>> tone = sum(0.1 / n * np.sin(2 * np.pi * 220 * n * time_s) for n in range(1, 6))
        >>> engine = Engine(48000)
        >>> frames = engine.process(tone) + engine.flush()
        >>> [round(pitch.hz) for pitch in frames[40].pitches]
        [220]
    """

    def __init__(
        self,
        sample_rate: float,
        channels: int = 1,
        method: str = "iterative",
        polyphony: int | None = None,
        frame_ms: float | None = None,
        hop_ms: float | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        targets: Sequence[float] | None = None,
        *,
        ranges: Sequence[PitchRange] | None = None,
        panning: Sequence[float | tuple[float, float]] | None = None,
        codebook: str | os.PathLike[str] | None = None,
        sensitivity: float | None = None,
        gate_db: float | None = None,
        note: float | str | None = None,
        needle: str | None = None,
        paper: bool = False,
        hum_filter: bool = True,
        low_latency: bool = False,
    ) -> None:
        self._settings = resolve_settings(
            sample_rate, channels, method, polyphony, frame_ms, hop_ms, fmin, fmax, sensitivity,
            gate_db, paper, hum_filter, low_latency, targets=targets, ranges=ranges,
            panning=panning, codebook=codebook, note=note, needle=needle,
        )  # fmt: skip
        in_core = METHODS[self._settings.method].in_core
        self._method = CoreMethod(self._settings) if in_core else build_method(self._settings)
        self._hop_s = self._settings.hop_ms / 1000
        self._start_s = 0.0
        self._sample_count = self._frame_count = 0

    @property
    def latency(self) -> float:
        """Seconds by which frames trail the input."""
        return self._method.latency_s

    @property
    def hop_ms(self) -> float:
        """Milliseconds from one frame to the next."""
        return self._settings.hop_ms

    def process(self, block: ArrayLike) -> list[Frame]:
        """Analyse the next block, and return the frames that it completes.

        The block has the shape (samples,) or (samples, channels), and may be of any length.
        """
        samples = as_floats(block, self._settings.channels)
        self._sample_count += len(samples)
        frames = []
        for pitches in self._method.process(samples):
            frames.append(Frame(self._start_s + self._frame_count * self._hop_s, pitches))
            self._frame_count += 1
        return frames

    def flush(self) -> list[Frame]:
        """End the stream: return its remaining frames, and reset the engine for a new stream."""
        rate = self._settings.sample_rate
        end_s = self._start_s + self._sample_count / rate
        padding = int(self.latency * rate) + _FLUSH_MARGIN
        silence = np.zeros((padding, self._settings.channels), np.float32)
        frames = [frame for frame in self.process(silence) if frame.time < end_s]
        self.reset()
        return frames

    def reset(self, start: float = 0.0) -> None:
        """Discard all state and begin a new stream, whose first sample is at `start` seconds."""
        self._start_s = check_number("The start", start, -math.inf, math.inf, " s")
        self._method.reset()
        self._sample_count = self._frame_count = 0
