"""The list of inputs, finding one by its name or number, and knowing it again when it returns."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ..errors import PolypitchError
from ..methods.settings import MAX_CHANNELS
from ..system.remedies import REMEDIES
from .driver import Driver
from .host_apis import offered

NO_MICROPHONE = f"No microphone was found. {REMEDIES.no_microphone}"


@dataclass(frozen=True)
class Device:
    index: int
    name: str  # no other in its list has it
    host: str
    channels: int | None  # None where a sound server hides the number
    sample_rate: int
    default: bool
    given_name: str  # by its host, which may give it to others too
    source: str | None = None  # PulseAudio's or PipeWire's own name for it, if it is theirs
    server_alias: str | None = (
        None  # the source that an ALSA device leads to: "" for the default one
    )
    monitor: bool = False  # of an output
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
    def names(self) -> list[str]:
        """All that may be typed or remembered for it."""
        if self.source is None or self.server_alias is not None:
            return [self.name]
        return [self.name, self.source, f"{self.given_name} ({self.source})"]

    @property
    def model(self) -> tuple[str, str]:
        """What stays the same when it is plugged in again, and ALSA gives its card a new number."""
        return self.host, re.sub(r"\(hw:\d+,", "(hw:", self.given_name)


def list_inputs() -> list[Device]:
    with Driver() as driver:
        return scan(driver)


def scan(driver: Driver) -> list[Device]:
    """PortAudio's inputs under its own numbers, and after them the sound server's."""
    found, server = driver.ask("portaudio.devices"), driver.ask("pulse.sources")
    inputs = [_from_portaudio(device, server) for device in offered(found, "input")]
    if server:
        no_default = not any(device.default for device in inputs)
        inputs += [
            Device(
                index,
                source["description"],
                server["host"],
                source["channels"],
                source["sample_rate"],
                no_default and name == server["default"],
                source["description"],
                source=name,
                monitor=source["monitor"],
                is_mono_or_stereo=source["is_mono_or_stereo"],
            )
            for index, (name, source) in enumerate(server["sources"].items(), len(found))
        ]
    return _named_apart(inputs)


def choose(inputs: list[Device], wanted: str | int | None) -> Device:
    """The default input, the one with this number, or the one whose name holds this text."""
    if not inputs:
        raise PolypitchError(NO_MICROPHONE)
    if wanted is None:
        return max(inputs, key=lambda device: device.default)
    if (text := str(wanted).casefold()).isdecimal():
        matches = [device for device in inputs if device.index == int(text)]
    else:
        matches = [d for d in inputs if str(wanted) in d.names][:1]
        matches = matches or [d for d in inputs if text in map(str.casefold, d.names)][:1]
        matches = matches or [d for d in inputs if any(text in n.casefold() for n in d.names)]
    matches = [device for device in matches if _distance(device) == min(map(_distance, matches))]
    if len({(device.given_name, device.source) for device in matches}) == 1:
        return matches[0]
    problem = "Several inputs match" if matches else "There is no input"
    choices = ", ".join(f'{device.index} "{device.name}"' for device in matches or inputs)
    raise PolypitchError(f'{problem} "{wanted}". Use one of: {choices}.')


def find_again(device: Device, before: list[Device], now: list[Device]) -> Device | None:
    """One of PortAudio's, whose number may have changed. None rather than its twin."""
    old, new = ([d for d in inputs if d.model == device.model] for inputs in (before, now))
    old_namesakes, new_namesakes = (
        [d for d in alike if d.given_name == device.given_name] for alike in (old, new)
    )
    if len(new_namesakes) >= len(old_namesakes):  # else nothing tells which one is missing
        return new_namesakes[old_namesakes.index(device)]
    moved = [d for d in new if d.given_name not in {other.given_name for other in old}]
    return moved[0] if len(moved) == 1 and len(new) == len(old) else None


def as_served(device: Device, server: dict[str, Any] | None) -> Device | None:
    """A door or a source, with the channels and rate that the server has for it now."""
    if server:
        name = (
            device.source
            if device.server_alias is None
            else device.server_alias or server["default"]
        )
        if source := server["sources"].get(name):
            return replace(
                device,
                source=name,
                channels=source["channels"],
                sample_rate=source["sample_rate"],
                is_mono_or_stereo=source["is_mono_or_stereo"],
            )
    return None


def _from_portaudio(found: dict[str, Any], server: dict[str, Any] | None) -> Device:
    name, server_alias = found["name"], found["server_alias"]
    # A door claims 32 or more channels, whatever lies behind it.
    channels = min(found["max_input_channels"], MAX_CHANNELS) if server_alias is None else None
    rate, default = round(found["default_samplerate"]), found["default_input"]
    device = Device(
        found["index"],
        name,
        found["host"],
        channels,
        rate,
        default,
        name,
        server_alias=server_alias,
    )
    device = replace(device, monitor=name.endswith(" [Loopback]"))  # as WASAPI marks an output
    return as_served(device, server) or device


def _distance(device: Device) -> int:
    """Part of a name means a card before the server's source for it, and that before a monitor."""
    return (device.source is not None and device.server_alias is None) + device.monitor


def _named_apart(inputs: list[Device]) -> list[Device]:
    """Of PortAudio's namesakes the first keeps the name, under which it may be remembered."""
    counts, first_host = Counter(device.name for device in inputs), dict[str, str]()
    taken, named = Counter[str](), []
    for device in inputs:
        name = device.name
        if counts[name] > 1 and _distance(device):
            name = f"{name} ({device.source})"
        elif first_host.setdefault(name, device.host) != device.host:
            name = f"{name} ({device.host})"
        taken[name] += 1
        named.append(replace(device, name=f"{name} #{taken[name]}" if taken[name] > 1 else name))
    return named
