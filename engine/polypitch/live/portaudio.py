"""All that touches sounddevice's private names, and all that guards against a dead sound server."""

import atexit
import functools
import sys
import threading
from typing import Any

from polypitch_native.binding import Pointer
from polypitch_native.ring import Ring

from ..errors import PolypitchError

BLOCK_S = 0.003
CLOSE_WAIT_S = 0.5
_INSTALL = {"darwin": "brew install portaudio", "linux": "sudo apt-get install libportaudio2"}

_lock = threading.RLock()  # PortAudio is not thread-safe
# Streams not yet closed. This also keeps each one's ring alive for as long as a callback may run.
_streams: set["RingStream"] = set()


@functools.cache
def sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        remedy = _INSTALL.get(sys.platform, "pip install --force-reinstall sounddevice")
        raise PolypitchError(f"The PortAudio library is missing. Install it: {remedy}") from None
    except Exception as error:  # its own error class is out of reach when the import fails
        raise PolypitchError(
            f"PortAudio does not start ({error}). Check the sound server."
        ) from None
    atexit.unregister(sounddevice._exit_handler)  # it would wait for a dead server for ever
    atexit.register(_close_all)
    return sounddevice


def _close_all() -> None:
    """Before Python frees the rings under their callbacks."""
    for stream in list(_streams):
        stream.close()


def query_devices(rescan: bool) -> tuple[list[dict[str, Any]], int, int]:
    """Every device, and the indexes of the default input and output (-1 for none)."""
    with _lock:
        fresh = sounddevice.cache_info().currsize == 0
        sd = sounddevice()
        try:
            if rescan and not fresh and not _streams:  # PortAudio reads the list only as it starts
                if sd._initialized:
                    sd._terminate()
                sd._initialize()
            hosts = sd.query_hostapis()
            devices = [{**d, "host": hosts[d["hostapi"]]["name"]} for d in sd.query_devices()]
            return devices, sd.default.device[0], sd.default.device[1]
        except sd.PortAudioError as error:
            raise PolypitchError(
                f"PortAudio does not start ({error}). Check the sound server."
            ) from None


class RingStream:
    """A PortAudio stream whose callback is a C function over a ring. Failures raise OSError."""

    def __init__(
        self, kind: str, device: int, sample_rate: int, ring: Ring, callback: Pointer
    ) -> None:
        self._sd, self._ring = sounddevice(), ring
        with _lock:
            try:
                self._stream = self._sd._StreamBase(
                    kind,
                    samplerate=sample_rate,
                    blocksize=1 << round(BLOCK_S * sample_rate * 1.3).bit_length() - 1,
                    device=device,
                    channels=ring.channels,
                    dtype="float32",
                    latency="low" if kind == "input" else "high",
                    callback=callback,
                    userdata=ring.pointer,
                )
            except self._sd.PortAudioError as error:
                raise OSError(str(error.args[0]).split(": ")[-1]) from None
            _streams.add(self)
            self._closer = threading.Thread(target=self._close, name="polypitch-close", daemon=True)
        self.latency_s: float = self._stream.latency

    def start(self) -> None:
        try:
            self._stream.start()
        except self._sd.PortAudioError as error:
            raise OSError(str(error.args[0]).split(": ")[-1]) from None

    def close(self) -> None:
        """A frozen server can hang this for good, so it is left to a daemon thread."""
        try:
            self._closer.start()
        except RuntimeError:  # it is closing already, or Python is ending and starts no threads
            self._ring.keep_for_ever()
        else:
            self._closer.join(CLOSE_WAIT_S)

    def _close(self) -> None:
        self._stream.close(ignore_errors=True)
        _streams.discard(self)
