"""A sound card's input as a source."""

from ..errors import PolypitchError
from ..methods.settings import RATES_HZ
from ..parsing.numbers import whole
from ..pipeline import pick_channel
from ..system.remedies import REMEDIES
from .driver import Driver, Refused
from .inputs import Device, as_served, choose, find_again, scan
from .source import RING_S, Source, Stream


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
        self._first: tuple[Device, list[Device]] | None = None  # and the list that it came from

    def open(self) -> Stream:
        driver = Driver()  # a new one, so that nothing of a dead server is left in it
        try:
            if self._first is None:
                inputs = scan(driver)
                self._first = (device := choose(inputs, self._wanted)), inputs
                self.name = device.name
                if device.source is not None:
                    driver.ask("portaudio.end")
            else:
                device = self._find_again(driver, *self._first)
            return self._capture(driver, device)
        except BaseException:
            driver.close()
            raise

    def _find_again(self, driver: Driver, first: Device, before: list[Device]) -> Device:
        """Never a bare card in the place of a server, which would keep the server from its card."""
        if first.source is not None:
            device = as_served(first, driver.ask("pulse.sources"))
        else:
            now = scan(driver)
            device = find_again(first, before, now)
            if not device and self._wanted is None and first.server_alias is None:
                device = next((d for d in now if d.default and d.host == first.host), None)
            self.name = device.name if device else self.name
        if not device:
            raise PolypitchError(f'"{self.name}" is not there.')
        return device

    def _capture(self, driver: Driver, device: Device) -> Stream:
        # ALSA knows the channel order of only a few layouts.
        channels = device.channels or (2 if (self._channel or 1) <= 2 else 8)
        pick_channel(self._channel, channels, device.name, "input")
        for rate in dict.fromkeys([self._sample_rate or device.sample_rate, device.sample_rate]):
            try:
                stream = _Capture(driver, device, rate, channels)
            except Refused as error:
                refusal = error
                continue
            if self._sample_rate not in (None, rate):
                stream.warning = (
                    f'"{device.name}" refuses {self._sample_rate} Hz, and runs at {rate} Hz.'
                )
            return stream
        raise _cannot_open(device.name, refusal)


def _cannot_open(name: str, error: Refused) -> PolypitchError:
    return PolypitchError(f'Cannot open "{name}" ({error}). {REMEDIES.input_refused}')


class _Capture(Stream):
    def __init__(self, driver: Driver, device: Device, rate: int, channels: int) -> None:
        super().__init__(device.name, rate, driver.share_ring(RING_S * rate, channels))
        self._driver, self._library = driver, "portaudio" if device.source is None else "pulse"
        place = (
            (device.index, channels)
            if device.source is None
            else (device.source, device.server_alias == "")
        )
        self.latency_s = driver.ask(f"{self._library}.capture", *place, rate, self.ring.size_bytes)

    @property
    def broken(self) -> bool:
        return self._driver.has_ended

    def start(self) -> None:
        try:
            self._driver.ask(f"{self._library}.start")
        except Refused as error:
            raise _cannot_open(self.name, error) from None

    def close(self) -> None:
        self._driver.close()
