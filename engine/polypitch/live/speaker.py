"""The default output, for playing a file or a reference tone."""

import numpy as np

from polypitch_native.binding import Floats
from polypitch_native.ring import Ring, playback_callback

from ..errors import PolypitchError
from .portaudio import RingStream, query_devices


class Speaker:
    """Plays what is written to it. The audio thread stays in C, as it does for capture."""

    def __init__(self, sample_rate: int) -> None:
        device = query_devices(rescan=False)[2]
        if device < 0:
            raise PolypitchError("No output device was found. Plug in speakers or headphones.")
        self._rate = sample_rate
        self._ring = Ring(sample_rate, 1)
        try:
            self._stream = RingStream(
                "output", device, sample_rate, self._ring, playback_callback()
            )
            self._stream.start()
        except OSError as error:
            raise PolypitchError(
                f"Cannot open the output ({error}). Check the sound settings."
            ) from None

    @property
    def queued_s(self) -> float:
        return self._ring.available / self._rate

    def write(self, mono: Floats) -> None:
        self._ring.write(np.clip(np.nan_to_num(mono), -1, 1))

    def close(self) -> None:
        self._stream.close()
