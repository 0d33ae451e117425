"""Windows lists each device under four host APIs. WASAPI's is the one to use.

MME and DirectSound are layers over it that add delay and resample, and MME cuts names short.
WDM-KS takes a device from every other program, so it is offered only for its further channels.
"""

from typing import Any, Literal

WASAPI, KERNEL_STREAMING = "Windows WASAPI", "Windows WDM-KS"
LAYERS = ("MME", "Windows DirectSound")


def offered(found: list[dict[str, Any]], way: Literal["input", "output"]) -> list[dict[str, Any]]:
    """Those of PortAudio's devices that work this way, each under its best host."""
    channels, default = f"max_{way}_channels", f"default_{way}"
    usable = [device for device in found if device[channels]]
    if not (most := max((d[channels] for d in usable if d["host"] == WASAPI), default=0)):
        return usable
    return [
        device | {default: device["host"] == WASAPI and device[f"host_{default}"]}
        for device in usable
        if device["host"] not in LAYERS
        and (device["host"] != KERNEL_STREAMING or device[channels] > most)
    ]
