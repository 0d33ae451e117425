"""The steps that the spectral methods share: framing, the spectrum and the post-filter.

The post-filter (native/core/postfilter.h) follows a method's candidate pitches from frame to frame,
gives each a probability of sounding, and refines the frequencies of those that it reports.
"""

import functools
from abc import abstractmethod
from pathlib import Path

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.framer import PASSBAND, Framer
from polypitch_native.postfilter import Candidates, PostFilter

from ..dsp.spectrum import Spectrum, hann
from .base import Method, Pitches, split_by_frame, untagged_pitches
from .settings import Settings
from .table import METHODS

DATA = Path(__file__).parent / "data"
# The analysis rate in Hz. A quarter of the papers' 44.1 kHz gives the same frame durations with
# power-of-two lengths, and keeps everything below 4.3 kHz.
RATE = 11_025
FRAME_SAMPLES = {46: 512, 93: 1024, 186: 2048}  # by the frame's length in ms


def postfilter_path(method: str, frame_ms: int) -> Path:
    return DATA / f"postfilter-{method}-{frame_ms}.npz"


@functools.cache
def postfilter_weights(method: str, frame_ms: int) -> Floats:
    with np.load(postfilter_path(method, frame_ms)) as stored:
        return np.asarray(stored["weights"], np.float32)


class SpectralMethod(Method):
    """A method that proposes candidate pitches, which the post-filter then selects and refines.

    A subclass implements `propose`, which fills `candidates` from `spectrum`. The spectrum is that
    of a Hann-windowed frame, zero-padded to twice its length. The input is mixed to `channels`.
    """

    # The post-filter starts to report a pitch when its probability rises above the first value, and
    # stops when it falls below the second.
    start_probability, stop_probability = 0.55, 0.35
    # A method that needs later frames writes the candidates of frame n - candidate_lag when it is
    # given frame n. It must delay `postfilter_spectra` by the same number of frames.
    candidate_lag = 0

    def __init__(self, settings: Settings, channels: int = 1) -> None:
        self.settings = settings
        self.length = FRAME_SAMPLES[settings.frame_ms]  # of the analysis window, in samples
        self.framer = Framer(
            settings.sample_rate,
            settings.channels,
            rate=RATE,
            hop_s=settings.hop_ms / 1000,
            before=self.length // 2,
            after=self.length // 2,
            channels=channels,
        )
        self.spectrum = Spectrum(self.framer, hann(self.length), 2 * self.length, PASSBAND * RATE)
        self.candidates = Candidates()
        self.postfilter_spectra = self.spectrum.magnitudes  # a subclass may supply others
        s = settings
        self.postfilter = PostFilter(
            # With `paper`, the method runs as published: its own rule replaces the classifier.
            None if s.paper else postfilter_weights(s.method, s.frame_ms),
            bins=self.spectrum.bins,
            bin_hz=self.spectrum.bin_hz,
            hop_s=s.hop_ms / 1000,
            limits=(s.fmin, s.fmax, s.lowest_hz, s.sensitivity, s.gate_db),
            stages=(s.paper, s.hum_filter),
            # `polyphony` fixes the number of pitches in a frame. None leaves the number open.
            min_count=s.polyphony or 0,
            max_count=s.polyphony or METHODS[s.method].max_polyphony,
            start=self.start_probability,
            stop=self.stop_probability,
        )

    @abstractmethod
    def propose(self, count: int) -> None:
        """Write the candidates of `count` frames."""

    def analyze(self, count: int) -> list[Pitches]:
        self.spectrum.update(count)
        self.propose(count)
        # The post-filter corrects a new note's level by how much of the window it has filled. The
        # samples of a delayed spectrum are gone, so it gets 1, which is no correction.
        fills = [1.0] * count if self.candidate_lag else self.spectrum.fills(count)
        counts, values = self.postfilter.run(self.postfilter_spectra, fills, self.candidates)
        return split_by_frame(counts, self.make_pitches(values))

    def make_pitches(self, values: list[float]) -> Pitches:
        """Turn the post-filter's values into pitches. Override this to use candidates' tags."""
        return untagged_pitches(values)

    def reset(self) -> None:
        super().reset()
        self.postfilter.reset()
