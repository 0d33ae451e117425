"""The list of inputs, and finding one by its name or number."""

import re
import subprocess
from dataclasses import dataclass

from ..errors import PolypitchError
from ..settings import MOST_CHANNELS
from .portaudio import query_devices

# ALSA's doors to a sound server. They claim 32 or more channels, whatever lies behind them.
SERVER_DEVICES = ("default", "pulse", "pipewire")
NO_MICROPHONE = "No microphone was found. Plug one in, or try --demo."


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    host: str
    channels: int | None  # None where a sound server hides the number
    sample_rate: int
    default: bool


def list_inputs(rescan: bool = False) -> list[Device]:
    found, default, _ = query_devices(rescan)
    inputs, served = [], None
    for device in found:
        channels, rate = (
            min(device["max_input_channels"], MOST_CHANNELS),
            round(device["default_samplerate"]),
        )
        if device["name"] in SERVER_DEVICES and channels >= 32:
            channels, rate = served = served or _server_source() or (None, rate)
        if channels != 0:
            index = device["index"]
            inputs.append(
                Device(index, device["name"], device["host"], channels, rate, index == default)
            )
    return inputs


def find_input(wanted: str | int | None, rescan: bool = False) -> Device:
    """The default input, the one with this number, or the one whose name holds this text."""
    inputs = list_inputs(rescan)
    if not inputs:
        raise PolypitchError(NO_MICROPHONE)
    if wanted is None:
        return max(inputs, key=lambda device: device.default)
    text = str(wanted).casefold()
    if text.isdecimal():
        matches = [device for device in inputs if device.index == int(text)]
    else:
        matches = [device for device in inputs if text == device.name.casefold()][:1]
        matches = matches or [device for device in inputs if text in device.name.casefold()]
    if len({device.name for device in matches}) == 1:
        return matches[0]
    problem = "Several inputs match" if matches else "There is no input"
    choices = ", ".join(f'{device.index} "{device.name}"' for device in matches or inputs)
    raise PolypitchError(f'{problem} "{wanted}". Use one of: {choices}.')


def _server_source() -> tuple[int, int] | None:
    """The channels and rate of PulseAudio's or PipeWire's default source."""

    def ask(*words: str) -> str:
        return subprocess.run(
            ["pactl", *words],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=1,
            check=True,
        ).stdout

    try:
        name = re.escape(ask("get-default-source").strip())
        match = re.search(rf"\t{name}\t.* (\d+)ch (\d+)Hz", ask("list", "short", "sources"))
    except (OSError, subprocess.SubprocessError):
        return None
    return (int(match[1]), int(match[2])) if match else None
