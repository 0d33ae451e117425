"""Analysis of a whole file or array."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .engine import as_array
from .errors import SettingError, describe_value
from .frame import Frame
from .methods.settings import MAX_CHANNELS
from .pipeline import AnalysisConfig, Pipeline, StreamFormat


def analyze(
    source: str | os.PathLike[str] | ArrayLike,
    sample_rate: float | None = None,
    *,
    channel: int | None = None,
    **settings: Any,
) -> list[Frame]:
    """Return every frame of an audio file, or of samples at `sample_rate`.

    `channel` counts from 1; without it all channels are heard. `settings` are `Engine`'s.
    """
    from .files.audio import open_audio

    def frames_of(stream_format: StreamFormat, blocks: Iterable[Any]) -> list[Frame]:
        pipeline = Pipeline(stream_format, AnalysisConfig(settings, channel), track_notes=False)
        return [frame for result in pipeline.run(blocks) for frame in result.frames]

    if isinstance(source, str | os.PathLike):
        if sample_rate is not None:
            raise SettingError("A file states its own rate. Give sample_rate only with samples.")
        with open_audio(source) as audio:
            frames = frames_of(audio.stream_format, audio.blocks())
        if audio.warning:
            warnings.warn(audio.warning, stacklevel=2)
        return frames

    if hasattr(source, "read"):
        raise SettingError(f"Give a file's path or its samples, not {describe_value(source)}.")
    samples = as_array(source)
    if sample_rate is None:
        raise SettingError("Samples need their rate: analyze(samples, sample_rate=48000).")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or samples.shape[1] > MAX_CHANNELS:
        raise SettingError(
            f"Samples must be (samples,) or (samples, channels), not {samples.shape}."
            + " If the channels are its rows, give samples.T." * (samples.ndim == 2)
        )
    return frames_of(StreamFormat("The array", sample_rate, samples.shape[1]), [samples])
