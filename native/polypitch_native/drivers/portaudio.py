"""PortAudio's devices, and one stream whose callback is C. All of sounddevice's private names."""

import contextlib
import sys
from typing import Any

from . import DEBUG, Refusal, alsa, at_end, block_frames, ffi, kept, lib, shared_ring

_INSTALL = {"linux": "sudo apt-get install libportaudio2"}  # elsewhere sounddevice brings it
_CHECK = "the sound server" if sys.platform == "linux" else "the sound settings and drivers"


def _unmuted() -> contextlib.AbstractContextManager[object]:
    """sounddevice mutes stderr while PortAudio starts, which is when it has most to say."""
    from unittest import mock

    return mock.patch("os.dup2")


try:
    with _unmuted() if DEBUG else contextlib.nullcontext():
        import sounddevice as sd
except OSError:
    _remedy = _INSTALL.get(sys.platform, "pip install --force-reinstall sounddevice")
    raise Refusal(f"The PortAudio library is missing. Install it: {_remedy}") from None
except Exception as error:  # its own error class is out of reach when the import fails
    raise Refusal(f"PortAudio does not start ({error}). Check {_CHECK}.") from None

_streams: list[Any] = []


@at_end.callback
def end() -> None:
    """Close the stream and leave every server."""
    if sd._initialized:
        sd._terminate()


def devices() -> list[dict[str, Any]]:
    apis = sd.query_hostapis()
    hosts = [api["name"] for api in apis]
    return [
        device
        | {
            "host": hosts[device["hostapi"]],
            "default_input": device["index"] == sd.default.device[0],
            "default_output": device["index"] == sd.default.device[1],
            "host_default_input": device["index"]
            == apis[device["hostapi"]]["default_input_device"],
            "host_default_output": device["index"]
            == apis[device["hostapi"]]["default_output_device"],
            "server_alias": alsa.server_alias(device["name"])
            if hosts[device["hostapi"]] == "ALSA"
            else None,
        }
        for device in sd.query_devices()
    ]


def capture(index: int, channels: int, sample_rate: int, ring_bytes: int) -> float:
    """Open an input, and return its latency in seconds."""
    callback = ffi.addressof(lib, "pp_capture_callback")
    return _open("input", index, sample_rate, channels, "low", callback, shared_ring(ring_bytes))


def play(index: int, channels: int, sample_rate: int, ring_bytes: int) -> float:
    kept.append(playback := ffi.new("pp_playback *", (shared_ring(ring_bytes), channels)))
    callback = ffi.addressof(lib, "pp_playback_callback")
    return _open("output", index, sample_rate, channels, "high", callback, playback)


def start() -> None:
    try:
        _streams[-1].start()
    except sd.PortAudioError as error:
        raise _refusal(error) from None


def _open(
    kind: str, index: int, sample_rate: int, channels: int, latency: str, callback: Any, user: Any
) -> float:
    host = sd.query_hostapis(sd.query_devices(index)["hostapi"])["name"]
    # WASAPI takes only its mixer's format, and so no stereo on a surround output, unless it converts.
    converts = kind == "output" and host == "Windows WASAPI"
    try:
        stream = sd._StreamBase(
            kind,
            samplerate=sample_rate,
            blocksize=block_frames(sample_rate),
            device=index,
            channels=channels,
            dtype="float32",
            latency=latency,
            extra_settings=sd.WasapiSettings(auto_convert=True) if converts else None,
            callback=callback,
            userdata=user,
        )
    except sd.PortAudioError as error:
        raise _refusal(error) from None
    _streams.append(stream)
    return float(stream.latency)


def _refusal(error: Exception) -> Refusal:
    return Refusal(str(error.args[0]).split(": ")[-1])
