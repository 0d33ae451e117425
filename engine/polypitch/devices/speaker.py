"""The default output, for playing a file, a reference tone or the input."""

import contextlib
import threading

import numpy as np

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from .driver import Driver, Refused
from .host_apis import offered

DEAD_S = 1.0  # an output that takes nothing for this long is lost


class Speaker:
    """Plays what is written to it. An output that is lost is opened again when it returns."""

    def __init__(self, sample_rate: int) -> None:
        self._sample_rate, self._playback = sample_rate, _Playback(sample_rate)
        self._closed = threading.Event()
        threading.Thread(target=self._keep, name="polypitch-speaker", daemon=True).start()

    @property
    def queued_s(self) -> float:
        playback = self._playback
        return playback.ring.available / playback.rate

    @property
    def latency_s(self) -> float:
        """From the end of the queue to the sound, as the output reports it."""
        return self._playback.latency_s

    def write(self, mono: Floats) -> None:
        playback, mono = self._playback, np.clip(np.nan_to_num(mono), -1, 1, dtype=np.float32)
        playback.ring.write(playback.resampler.resample_chunk(mono) if playback.resampler else mono)

    def close(self) -> None:
        self._closed.set()
        self._playback.driver.close()

    def _keep(self) -> None:
        while True:
            ring = self._playback.ring
            taken, waiting = ring.taken, ring.available
            if self._closed.wait(DEAD_S):
                break
            if waiting and ring.taken == taken:
                self._playback.driver.close()
                with contextlib.suppress(PolypitchError):
                    self._playback = _Playback(self._sample_rate, self._playback.way)
        self._playback.driver.close()  # it may have been opened as the end came


class _Playback:
    """Left and right of the default output, at whatever rate it insists on.

    `way` is its host and door, so that a bare card is not taken from a server that restarts.
    """

    def __init__(self, sample_rate: int, way: tuple[str, str | None] | None = None) -> None:
        self.driver, self.way = Driver(), way
        try:
            self._open(sample_rate)
        except BaseException:
            self.driver.close()
            raise
        self.resampler = None
        if self.rate != sample_rate:
            import soxr

            self.resampler = soxr.ResampleStream(sample_rate, self.rate, 1)

    def _open(self, sample_rate: int) -> None:
        ask = self.driver.ask
        outputs = offered(ask("portaudio.devices"), "output")
        device = next((d for d in outputs if d["default_output"]), None)
        if not device or self.way not in (None, (device["host"], device["server_alias"])):
            raise PolypitchError("No output device was found. Plug in speakers or headphones.")
        self.way = device["host"], device["server_alias"]
        # A sound server spreads one channel over its speakers, whatever it calls them.
        channels = min(device["max_output_channels"], 2 if device["server_alias"] is None else 1)
        for rate in dict.fromkeys([sample_rate, round(device["default_samplerate"])]):
            self.rate, self.ring = rate, self.driver.share_ring(rate, 1)
            try:
                self.latency_s: float = ask(
                    "portaudio.play", device["index"], channels, rate, self.ring.size_bytes
                )
                ask("portaudio.start")
            except Refused as error:
                refusal = error
            else:
                return
        raise PolypitchError(f"Cannot open the output ({refusal}). Check the sound settings.")
