"""Other pitch trackers behind polypitch's Engine interface, for scoring and timing.

Aubio runs as a stream. The others are given the whole signal, so they answer only at flush().
"""

import contextlib
import functools
import importlib.util
import tempfile
from collections import namedtuple
from pathlib import Path

import numpy as np
import soxr

Frame = namedtuple("Frame", "time pitches")
Pitch = namedtuple("Pitch", "hz voice")


def frame(time, frequencies):
    return Frame(time, [Pitch(f, i) for i, f in enumerate(sorted(f for f in frequencies if f > 0))])


class Offline:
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


class BasicPitch(Offline):
    """The note activations of Spotify's Basic Pitch at its default threshold, on one thread."""

    rate = 22050
    window, hop, margin = 43844, 256, 15

    @staticmethod
    @functools.cache
    def model():
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        folder = Path(importlib.util.find_spec("basic_pitch").origin).parent
        return onnxruntime.InferenceSession(folder / "saved_models/icassp_2022/nmp.onnx", options)

    def transcribe(self, samples):
        """Its own notes, at its defaults."""
        import soundfile
        from basic_pitch.inference import predict

        with tempfile.NamedTemporaryFile(suffix=".wav") as file, contextlib.redirect_stdout(None):
            soundfile.write(file.name, samples, self.sample_rate)
            notes = predict(file.name)[2]
        rows = [(start, end, 27.5 * 2 ** ((key - 21) / 12)) for start, end, key, *_ in notes]
        return np.array(rows).reshape(-1, 3)

    def analyze(self, samples):
        padded = np.pad(samples, (self.margin * self.hop, self.window))
        kept, rows = 172 - 2 * self.margin, []
        for at in range(0, len(samples), kept * self.hop):
            feed = {"serving_default_input_2:0": padded[None, at : at + self.window, None]}
            (notes,) = self.model().run(["StatefulPartitionedCall:1"], feed)
            rows += list(notes[0, self.margin : -self.margin])
        frames = []
        for i, row in enumerate(rows[: len(samples) // self.hop + 1]):
            keys = np.argsort(-row)[: self.polyphony or np.sum(row > 0.3)]
            frames.append(frame(i * self.hop / self.rate, 27.5 * 2 ** (keys / 12)))
        return frames


class EssentiaKlapuri(Offline):
    """Essentia's MultiPitchKlapuri at a 512-sample hop."""

    def analyze(self, samples):
        import essentia.standard

        # It drops frames with no spectral peak; a whisper of noise keeps the time axis whole.
        dither = np.random.default_rng(0).normal(0, 1e-5, len(samples)).astype(np.float32)
        rows = essentia.standard.MultiPitchKlapuri(hopSize=512)(samples + dither)
        return [frame(i * 512 / self.rate, row) for i, row in enumerate(rows)]


class Aubio:
    """aubio's streaming single-pitch tracker; the usual choice for a Python tuner."""

    def __init__(self, sample_rate, channels=1, polyphony=None, method="yinfast", size=4096):
        import aubio

        self.size = size * round(sample_rate / 44100) or size // 4
        self.hop, self.rate = self.size // 8, sample_rate
        self.detect = aubio.pitch(method, self.size, self.hop, sample_rate)
        self.pending, self.consumed = np.zeros(0, np.float32), 0

    def process(self, block):
        self.pending, frames = np.concatenate([self.pending, block]), []
        while len(self.pending) >= self.hop:
            hop, self.pending = self.pending[: self.hop], self.pending[self.hop :]
            self.consumed += self.hop
            frames.append(frame((self.consumed - self.size / 2) / self.rate, self.detect(hop)))
        return frames

    def flush(self):
        return []


PEERS = {"essentia": EssentiaKlapuri, "basic_pitch": BasicPitch, "aubio": Aubio}  # by their modules
