"""The `polypitch devices` command, which lists the audio inputs or the MIDI ports."""

from ..devices.inputs import NO_MICROPHONE, list_inputs
from ..errors import PolypitchError
from ..outputs.midi_port import has_virtual_ports, port_names


def list_devices() -> None:
    if not (inputs := list_inputs()):
        raise PolypitchError(NO_MICROPHONE)
    width = max(len(device.name) for device in inputs)
    for device in inputs:
        marker = "*" if device.default else " "
        audio_format = f"{device.channels or '?':>3} ch  {device.sample_rate:6} Hz"
        print(f"{marker} {device.index:2}  {device.name:{width}}  {audio_format}  {device.host}")


def list_midi_ports() -> None:
    if not (names := port_names()):
        maker = "--midi alone" if has_virtual_ports() else "loopMIDI"
        raise PolypitchError(f"No MIDI port was found. {maker} makes a virtual one.")
    print("\n".join(names))
