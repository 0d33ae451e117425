"""Other projects' pitch trackers behind the interface of `Engine`, for scoring and timing.

Aubio runs as a stream. The others need the whole signal, so they return frames only from `flush`.
"""

import contextlib
import functools
import importlib.util
import tempfile
from collections import namedtuple
from pathlib import Path

import numpy as np
import soundfile
import soxr

Frame = namedtuple("Frame", "time pitches")
Pitch = namedtuple("Pitch", "hz voice")
A0_HZ, A0_KEY = 27.5, 21


def make_frame(time, frequencies):
    """Return a frame of the positive `frequencies`, with voices numbered from the lowest."""
    return Frame(time, [Pitch(f, i) for i, f in enumerate(sorted(f for f in frequencies if f > 0))])


class OfflinePeer:
    """A peer that collects the whole signal. A subclass's `analyze` gets it as mono at `rate`."""

    rate = 44100

    def __init__(self, sample_rate, channels=1, polyphony=None, targets=None):
        self.sample_rate, self.polyphony, self.blocks = sample_rate, polyphony, []

    def process(self, block):
        self.blocks.append(block if block.ndim == 1 else block.mean(axis=1))
        return []

    def flush(self):
        samples = np.concatenate(self.blocks)
        if self.sample_rate != self.rate:
            samples = soxr.resample(samples, self.sample_rate, self.rate)
        return self.analyze(samples)


class BasicPitch(OfflinePeer):
    """The note activations of Spotify's Basic Pitch at its default threshold, on one thread."""

    rate = 22050
    window, hop = 43844, 256  # samples in one input of the model, and between its frames
    window_frames = 172
    margin = 15  # frames that are discarded at each end of a window
    threshold = 0.3

    @staticmethod
    @functools.cache
    def model():
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        folder = Path(importlib.util.find_spec("basic_pitch").origin).parent
        return onnxruntime.InferenceSession(folder / "saved_models/icassp_2022/nmp.onnx", options)

    def transcribe(self, samples):
        """Return Basic Pitch's own notes at its defaults, as rows of start (s), end (s) and Hz."""
        from basic_pitch.inference import predict

        with tempfile.NamedTemporaryFile(suffix=".wav") as file, contextlib.redirect_stdout(None):
            soundfile.write(file.name, samples, self.sample_rate)
            _activations, _midi, notes = predict(file.name)
        rows = [(start, end, A0_HZ * 2 ** ((key - A0_KEY) / 12)) for start, end, key, *_ in notes]
        return np.array(rows).reshape(-1, 3)

    def analyze(self, samples):
        padded = np.pad(samples, (self.margin * self.hop, self.window))
        kept, rows = self.window_frames - 2 * self.margin, []
        for at in range(0, len(samples), kept * self.hop):
            # These are the model file's names for its audio input and its note activations.
            feed = {"serving_default_input_2:0": padded[None, at : at + self.window, None]}
            (notes,) = self.model().run(["StatefulPartitionedCall:1"], feed)
            rows += list(notes[0, self.margin : -self.margin])
        frames = []
        for i, row in enumerate(rows[: len(samples) // self.hop + 1]):
            keys = np.argsort(-row)[: self.polyphony or np.sum(row > self.threshold)]
            frames.append(make_frame(i * self.hop / self.rate, A0_HZ * 2 ** (keys / 12)))
        return frames


class EssentiaKlapuri(OfflinePeer):
    """Essentia's MultiPitchKlapuri at a 512-sample hop."""

    def analyze(self, samples):
        import essentia.standard

        # Essentia drops frames with no spectral peak. Faint noise keeps the time axis complete.
        dither = np.random.default_rng(0).normal(0, 1e-5, len(samples)).astype(np.float32)
        rows = essentia.standard.MultiPitchKlapuri(hopSize=512)(samples + dither)
        return [make_frame(i * 512 / self.rate, row) for i, row in enumerate(rows)]


class Aubio:
    """aubio's streaming single-pitch tracker; the usual choice for a Python tuner."""

    def __init__(self, sample_rate, channels=1, polyphony=None, method="yinfast", size=4096):
        import aubio

        # `size` is the window at 44.1 kHz. Scale it by a whole factor, or quarter it at low rates.
        self.size = size * round(sample_rate / 44100) or size // 4
        self.hop, self.rate = self.size // 8, sample_rate
        self.detect = aubio.pitch(method, self.size, self.hop, sample_rate)
        self.pending, self.consumed = np.zeros(0, np.float32), 0

    def process(self, block):
        self.pending, frames = np.concatenate([self.pending, block]), []
        while len(self.pending) >= self.hop:
            hop, self.pending = self.pending[: self.hop], self.pending[self.hop :]
            self.consumed += self.hop
            frames.append(make_frame((self.consumed - self.size / 2) / self.rate, self.detect(hop)))
        return frames

    def flush(self):
        return []


# Each key is also the name of the module that the peer needs.
PEERS = {"essentia": EssentiaKlapuri, "basic_pitch": BasicPitch, "aubio": Aubio}
