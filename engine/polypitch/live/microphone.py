"""A sound card's input as a source."""

from polypitch_native.ring import capture_callback

from ..errors import PolypitchError
from ..io.audio import pick_channel
from ..settings import RATES_HZ, whole
from .devices import Device, find_input
from .portaudio import RingStream
from .source import Source, Stream


class Microphone(Source):
    """Opens every channel of the device, so that the meters can show them all."""

    is_device = True

    def __init__(
        self,
        device: str | int | None = None,
        channel: int | None = None,
        sample_rate: int | None = None,
    ) -> None:
        self.name = "the default input" if device is None else str(device)
        self._wanted, self._channel = device, channel
        self._sample_rate = sample_rate and whole("The sample rate", sample_rate, *RATES_HZ, " Hz")

    def open(self) -> Stream:
        device = find_input(self._wanted, rescan=True)
        self.name = device.name
        if self._wanted is not None:
            self._wanted = device.name  # its number may differ when it returns
        # ALSA knows the channel order of only a few layouts.
        channels = device.channels or (2 if (self._channel or 1) <= 2 else 8)
        pick_channel(self._channel, channels, device.name, "input")
        for rate in dict.fromkeys([self._sample_rate or device.sample_rate, device.sample_rate]):
            try:
                stream = _Capture(device, rate, channels)
            except OSError as error:
                refusal = error
                continue
            if self._sample_rate not in (None, rate):
                stream.warning = (
                    f'"{device.name}" refuses {self._sample_rate} Hz, and runs at {rate} Hz.'
                )
            return stream
        raise _cannot_open(device.name, refusal)


def _cannot_open(name: str, error: OSError) -> PolypitchError:
    return PolypitchError(
        f'Cannot open "{name}" ({error}). Close what else uses it, or pick another.'
    )


class _Capture(Stream):
    def __init__(self, device: Device, sample_rate: int, channels: int) -> None:
        super().__init__(device.name, sample_rate, channels)
        self._stream = RingStream("input", device.index, sample_rate, self.ring, capture_callback())
        self.latency_s = self._stream.latency_s

    def start(self) -> None:
        try:
            self._stream.start()
        except OSError as error:
            raise _cannot_open(self.name, error) from None

    def close(self) -> None:
        self._stream.close()
