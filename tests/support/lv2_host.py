"""A small LV2 host, in which the tests and the benchmark run the plugin."""

import ctypes as c
import re
import struct
from pathlib import Path

import numpy as np

MAX_FRAMES = 8192  # in one block
_Map = c.CFUNCTYPE(c.c_uint32, c.c_void_p, c.c_char_p)
_Call = c.CFUNCTYPE(None, c.c_void_p)


class _Descriptor(c.Structure):
    """The first fields of an LV2_Descriptor."""

    _fields_ = (
        ("uri", c.c_char_p),
        ("instantiate", c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_double, c.c_char_p, c.c_void_p)),
        ("connect_port", c.CFUNCTYPE(None, c.c_void_p, c.c_uint32, c.c_void_p)),
        ("activate", _Call),
        ("run", c.CFUNCTYPE(None, c.c_void_p, c.c_uint32)),
        ("deactivate", _Call),
        ("cleanup", _Call),
    )


class Host:
    """One running instance of the plugin.

    `ports` maps each port's symbol to the buffer that is connected to it. Controls start at their
    defaults.
    """

    def __init__(self, bundle: Path, rate: float, midi_bytes: int = 8192) -> None:
        library = c.CDLL(str(bundle / "polypitch.so"))
        library.lv2_descriptor.restype = c.POINTER(_Descriptor)
        self.plugin, self.position = library.lv2_descriptor(0).contents, 0
        uris: dict[bytes, int] = {}
        self._map = _Map(lambda _, uri: uris.setdefault(uri, len(uris) + 1))
        name = c.create_string_buffer(b"http://lv2plug.in/ns/ext/urid#map")
        # These are an LV2_URID_Map, the LV2_Feature that offers it, and the list of features.
        mapper = (c.c_void_p * 2)(None, c.cast(self._map, c.c_void_p))
        feature = (c.c_void_p * 2)(c.addressof(name), c.addressof(mapper))
        features = (c.c_void_p * 2)(c.addressof(feature), None)
        self.handle = self.plugin.instantiate(c.byref(self.plugin), rate, bytes(bundle), features)
        if not self.handle:
            raise ValueError(f"The plugin refuses {rate} Hz.")
        self.ports: dict[str, np.ndarray] = {}
        for text in (bundle / "polypitch.ttl").read_text().split("lv2:index ")[1:]:
            symbol = re.search(r'symbol "(\w+)"', text)[1]
            default = re.search(r"default (\S+)", text)
            # Every buffer is of 4-byte floats. A control port has one value.
            size = {"in": MAX_FRAMES, "out": MAX_FRAMES, "midi": midi_bytes // 4}.get(symbol, 1)
            self.ports[symbol] = np.full(size, float(default[1]) if default else 0, np.float32)
            self.plugin.connect_port(
                self.handle, int(text.split()[0]), self.ports[symbol].ctypes.data
            )
        self.plugin.activate(self.handle)

    def __del__(self) -> None:
        if self.handle:
            self.plugin.cleanup(self.handle)

    def set(self, **controls: float) -> "Host":
        for symbol, value in controls.items():
            self.ports[symbol][0] = value
        return self

    def load(self, block: np.ndarray) -> None:
        """Copy a block to the input port, and tell the plugin the size of the MIDI buffer."""
        self.ports["in"][: len(block)] = block
        # An atom's header is its size and its type, and the size leaves out those 8 bytes.
        struct.pack_into("=II", self.ports["midi"], 0, self.ports["midi"].nbytes - 8, 0)

    def play(self, samples: np.ndarray, block: int = 256) -> list[tuple[int, int, int, int]]:
        """Run the plugin, and return each message's sample since the start and its three bytes."""
        events, midi = [], self.ports["midi"]
        for at in range(0, len(samples), block):
            self.load(samples[at : at + block])
            frames = min(block, len(samples) - at)
            self.plugin.run(self.handle, frames)
            # The sequence has a header of 16 bytes. Each event takes 24: its time in frames, an
            # atom header of 8 bytes, and the padded MIDI message.
            for start in range(16, 8 + struct.unpack_from("=I", midi)[0], 24):
                offset, *message = struct.unpack_from("=q8x3B", midi, start)
                events.append((self.position + offset, *message))
            self.position += frames
        return events
