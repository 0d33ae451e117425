"""Lists RtMidi's output ports, opens one of them, and sends messages to it."""

import contextlib
import ctypes
import time
from typing import Any

from . import Refusal, at_end
from .jack import JackWatch

# supriya-midi bundles an old libjack, whose protocol JACK 1.9.21 refuses. The system's libjack
# matches the system's server, and replaces the bundled one if it is loaded first.
with contextlib.suppress(OSError):
    ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)

try:
    import supriya_midi as rtmidi
except ImportError as error:
    remedy = "Run: pip install --force-reinstall supriya-midi"
    if "libasound" in str(error):
        remedy = "Install ALSA's library, as with: sudo apt install libasound2"
    raise Refusal(f"MIDI cannot load ({error}). {remedy}") from None

NAME = "polypitch"
JACK = rtmidi.RtMidiAPI.UNIX_JACK
NOTE_OFF, NOTE_ON, RELEASE_VELOCITY = 0x80, 0x90, 64


class Port:
    """An open output. `name` is the port that it is connected to, or None for a virtual port."""

    def __init__(self, client: Any, name: str | None) -> None:
        self.client, self.name = client, name
        self.jack = JackWatch() if client.get_current_api() == JACK else None
        self.held: set[tuple[int, int]] = set()  # the channel and key of each sounding note
        self.has_refused = False  # whether a message could not be sent

    def close(self) -> None:
        """Close the port, after ending any notes that a killed parent has left sounding."""
        for channel, key in self.held:
            self.client.send_message([NOTE_OFF | channel, key, RELEASE_VELOCITY])
        time.sleep(0.1)  # JACK reads messages once per cycle, and drops those of a closed port
        self.client.close_port()
        self.client.delete()


def _jack_is_running(client: Any) -> bool:
    """Return whether the client has a JACK server. Without one, RtMidi only issues a warning."""
    warnings: list[object] = []
    client.set_error_callback(lambda *warning: warnings.append(warning))
    client.get_port_count()
    client.cancel_error_callback()
    return not warnings


_clients: dict[str, Any] = {}  # by the name of their MIDI system
_ports: list[Port] = []


def systems() -> dict[str, list[str]]:
    """Connect to each MIDI system that is running, and return the port names of each."""
    for api in rtmidi.get_compiled_apis():
        if api == rtmidi.RtMidiAPI.RTMIDI_DUMMY:  # this API discards every message
            continue
        try:
            client = rtmidi.MidiOut(api, NAME)
        except RuntimeError:
            continue
        if api != JACK or _jack_is_running(client):
            _clients[rtmidi.get_api_name(api)] = client
    return {system: client.get_ports() for system, client in _clients.items()}


@at_end.callback
def _delete_clients(keep: str = "") -> None:
    for system in _clients.keys() - {keep}:
        _clients.pop(system).delete()


def open_port(system: str, name: str | None) -> None:
    """Connect to the port with this name, or create a virtual port if `name` is None."""
    _delete_clients(keep=system)
    client = _clients.pop(system)
    try:
        if name is None:
            client.open_virtual_port(NAME)
        else:
            client.open_port(client.get_ports().index(name), "out")
    except Exception as error:  # RtMidi's errors have no common base with NotImplementedError
        raise Refusal(f"Cannot open the MIDI port ({error}). Name another one.") from None
    _ports.append(port := Port(client, name))
    at_end.callback(port.close)
    if port.jack:
        port.jack.wait_for_cycle()  # the connection takes effect in the next cycle


def send(messages: list[list[int]]) -> None:
    """Send messages to the port that `open_port` opened, and record which notes are on."""
    port = _ports[-1]
    for message in messages:
        try:
            port.client.send_message(message)
        except rtmidi.RtMidiError as error:
            port.has_refused = True
            raise Refusal(str(error)) from None
        # The status byte holds the kind of message in its high half, and the channel in its low.
        kind, note = message[0] & 0xF0, (message[0] & 0x0F, message[1])
        if kind == NOTE_ON:
            port.held.add(note)
        elif kind == NOTE_OFF:
            port.held.discard(note)


def is_responsive() -> bool:
    """Return False while the server is frozen. Raise Refusal if the port must be reopened."""
    port = _ports[-1]
    # RtMidi reports only the first error of a port. Later messages would be lost without a sign.
    if port.has_refused:
        raise Refusal("the port has refused a message")
    if port.jack and port.jack.has_ended:
        raise Refusal("JACK has ended")
    if port.name is not None and port.name not in port.client.get_ports():
        raise Refusal("the port has gone")
    return not port.jack or port.jack.is_responsive()
