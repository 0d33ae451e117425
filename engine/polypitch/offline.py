"""Analysis of a whole file or array."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .engine import as_array
from .errors import SettingError, described
from .frame import Frame
from .methods.settings import MOST_CHANNELS
from .pipeline import Layout, Pipeline, Recipe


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

    def frames_of(layout: Layout, blocks: Iterable[Any]) -> list[Frame]:
        pipeline = Pipeline(layout, Recipe(settings, channel), track_notes=False)
        return [frame for result in pipeline.run(blocks) for frame in result.frames]

    if isinstance(source, str | os.PathLike):
        if sample_rate is not None:
            raise SettingError("A file states its own rate. Give sample_rate only with samples.")
        with open_audio(source) as audio:
            frames = frames_of(audio.layout, audio.blocks())
        if audio.warning:
            warnings.warn(audio.warning, stacklevel=2)
        return frames

    if hasattr(source, "read"):
        raise SettingError(f"Give a file's path or its samples, not {described(source)}.")
    samples = as_array(source)
    if sample_rate is None:
        raise SettingError("Samples need their rate: analyze(samples, sample_rate=48000).")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or samples.shape[1] > MOST_CHANNELS:
        raise SettingError(
            f"Samples must be (samples,) or (samples, channels), not {samples.shape}."
            + " If the channels are its rows, give samples.T." * (samples.ndim == 2)
        )
    return frames_of(Layout("The array", sample_rate, samples.shape[1]), [samples])
