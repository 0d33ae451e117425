"""Which of ALSA's devices are only doors to a sound server, by ALSA's own configuration."""

import ctypes
from ctypes import byref, c_char_p, c_void_p

SOURCE_KEYS = {"pulse": "device", "pipewire": "capture_node"}  # for each type of door
BEHIND = ("slave.pcm", "capture.pcm")  # where a wrapper names what it wraps
WRAPPERS = ("plug", "asym", "empty")


def server_alias(name: str) -> str | None:
    """The server's source behind this device: "" for its default one, and None if it is no door."""
    alsa = ctypes.CDLL("libasound.so.2")

    def child(node: c_void_p, key: str) -> c_void_p | None:
        found = c_void_p()
        return None if alsa.snd_config_search(node, key.encode(), byref(found)) else found

    def text(node: c_void_p | None) -> str:
        value = c_char_p()
        if node:
            alsa.snd_config_get_string(node, byref(value))
        return (value.value or b"").decode(errors="replace")

    def defined(name: str) -> c_void_p | None:
        top, found = c_void_p.in_dll(alsa, "snd_config"), c_void_p()
        failed = alsa.snd_config_search_definition(top, b"pcm", name.encode(), byref(found)) < 0
        return None if failed else found

    node = defined(name)
    while node:  # it has no loop, as PortAudio has opened it
        if alias := text(node):
            node = defined(alias)
        elif (kind := text(child(node, "type"))) in WRAPPERS:
            node = next(filter(None, (child(node, key) for key in BEHIND)), None)
        elif kind == "pulse" and text(child(node, "server")):
            break  # to another server than ours
        elif kind in SOURCE_KEYS:
            source = text(child(node, SOURCE_KEYS[kind]))
            return "" if source == "-1" else source
        else:
            break
    return None
