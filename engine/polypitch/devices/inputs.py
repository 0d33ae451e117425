"""Lists the audio inputs, finds one by name or number, and recognizes it when it returns.

The inputs are PortAudio's devices and the sources of a sound server (PulseAudio or PipeWire). An
ALSA device such as "default" may be a server alias: it only forwards to one of those sources.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ..errors import PolypitchError
from ..methods.settings import MAX_CHANNELS
from ..system.remedies import REMEDIES
from .driver import Driver
from .host_apis import DESKTOP_HOSTS, preferred_devices

NO_MICROPHONE = f"No microphone was found. {REMEDIES.no_microphone}"


@dataclass(frozen=True)
class Device:
    """One entry in the list of inputs."""

    index: int
    name: str  # unique within its list
    host: str  # PortAudio's host API, or the sound server
    channels: int | None  # None where a sound server or an ALSA plugin hides the number
    sample_rate: int
    default: bool
    given_name: str  # the name that the host reports, which other devices may share
    source: str | None = None  # the sound server's own name for the source that delivers it
    # For a server alias, the source that it names, or "" for the server's default source.
    server_alias: str | None = None
    monitor: bool = False  # whether it records what an output plays
    is_mono_or_stereo: bool = False  # whether `source` has one of these two standard channel maps

    @property
    def is_server_source(self) -> bool:
        """Whether the sound server lists it, and not PortAudio."""
        return self.source is not None and self.server_alias is None

    @property
    def follows_default(self) -> bool:
        """Whether it stands for whichever source is the sound server's default."""
        return self.server_alias == ""

    @property
    def is_system_default(self) -> bool:
        """Whether it is the input that the sound settings of macOS or Windows choose."""
        return self.default and self.host in DESKTOP_HOSTS

    @property
    def names(self) -> list[str]:
        """Every name by which a user or a stored setting may refer to it."""
        if self.source is None or self.server_alias is not None:
            return [self.name]
        return [self.name, self.source, f"{self.given_name} ({self.source})"]

    @property
    def model(self) -> tuple[str, str]:
        """Its host and name without ALSA's card number, which may change when it is replugged."""
        return self.host, re.sub(r"\(hw:\d+,", "(hw:", self.given_name)


def list_inputs() -> list[Device]:
    with Driver() as driver:
        return scan_inputs(driver)


def scan_inputs(driver: Driver) -> list[Device]:
    """Return PortAudio's inputs under PortAudio's numbers, and then the sound server's sources."""
    found, server = driver.ask("portaudio.devices"), driver.ask("pulse.sources")
    inputs = [_from_portaudio(device, server) for device in preferred_devices(found, "input")]
    if server:
        default_source = None if any(device.default for device in inputs) else server["default"]
        for index, (source, info) in enumerate(server["sources"].items(), len(found)):
            name, default, audio = info["description"], source == default_source, info["format"]
            device = Device(index, name, server["host"], default=default, given_name=name, **audio)
            inputs.append(replace(device, source=source, monitor=info["monitor"]))
    return _with_unique_names(inputs)


def choose_input(inputs: list[Device], wanted: str | int | None) -> Device:
    """Return the default input, the one with this number, or the one whose name has this text."""
    if not inputs:
        raise PolypitchError(NO_MICROPHONE)
    if wanted is None:
        return max(inputs, key=lambda device: device.default)
    if (text := str(wanted).casefold()).isdecimal():
        matches = [device for device in inputs if device.index == int(text)]
    else:  # try the exact name, then the name in any case, then part of a name
        matches = [d for d in inputs if str(wanted) in d.names][:1]
        matches = matches or [d for d in inputs if text in map(str.casefold, d.names)][:1]
        matches = matches or [d for d in inputs if any(text in n.casefold() for n in d.names)]
    matches = [device for device in matches if _rank(device) == min(map(_rank, matches))]
    if len({(device.given_name, device.source) for device in matches}) == 1:
        return matches[0]
    problem = "Several inputs match" if matches else "There is no input"
    choices = ", ".join(f'{device.index} "{device.name}"' for device in matches or inputs)
    raise PolypitchError(f'{problem} "{wanted}". Use one of: {choices}.')


def find_again(device: Device, before: list[Device], now: list[Device]) -> Device | None:
    """Return the entry of `now` for a PortAudio device from `before`. Its number may have changed.

    Return None if it is missing, or if it cannot be told from another device of the same model.
    """
    old = [d for d in before if d.model == device.model]
    new = [d for d in now if d.model == device.model]
    old_namesakes = [d for d in old if d.given_name == device.given_name]
    new_namesakes = [d for d in new if d.given_name == device.given_name]
    if len(new_namesakes) >= len(old_namesakes):  # with fewer, nothing tells which one is missing
        return new_namesakes[old_namesakes.index(device)]
    renumbered = [d for d in new if d.given_name not in {other.given_name for other in old}]
    return renumbered[0] if len(renumbered) == 1 and len(new) == len(old) else None


def resolve_on_server(device: Device, server: dict[str, Any] | None) -> Device | None:
    """Return a server alias or a source with the format that the server reports for it now.

    `server` is the reply to "pulse.sources". Return None if the server has no such source.
    """
    if not server:
        return None
    source = server["default"] if device.follows_default else device.server_alias or device.source
    info = server["sources"].get(source)
    return replace(device, source=source, **info["format"]) if info else None


def _from_portaudio(found: dict[str, Any], server: dict[str, Any] | None) -> Device:
    name, alias = found["name"], found["server_alias"]
    channels = found["input_channels"] and min(found["input_channels"], MAX_CHANNELS)
    rate, default = round(found["default_samplerate"]), found["default_input"]
    monitor = name.endswith(" [Loopback]")  # WASAPI's mark on the input that records an output
    device = Device(found["index"], name, found["host"], channels, rate, default, given_name=name)
    device = replace(device, server_alias=alias, monitor=monitor)
    return resolve_on_server(device, server) or device


def _rank(device: Device) -> int:
    """Rank a name's matches, lowest first: a sound card, a server's source, then a monitor."""
    return int(device.is_server_source) + int(device.monitor)


def _with_unique_names(inputs: list[Device]) -> list[Device]:
    """Add the source, the host or a number to each name that several inputs share.

    The first of PortAudio's devices keeps the plain name, which a stored setting may hold.
    """
    counts, first_host = Counter(device.name for device in inputs), dict[str, str]()
    taken, named = Counter[str](), []
    for device in inputs:
        name = device.name
        if counts[name] > 1 and device.is_server_source:
            name = f"{name} ({device.source})"
        elif first_host.setdefault(name, device.host) != device.host:
            name = f"{name} ({device.host})"
        taken[name] += 1
        named.append(replace(device, name=f"{name} #{taken[name]}" if taken[name] > 1 else name))
    return named
