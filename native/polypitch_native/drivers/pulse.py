"""The sources of PulseAudio or PipeWire, and capture from one in its own order of channels.

ALSA's way to them asks for surround positions. The server then shuffles the inputs of an
interface to fit, and leaves silent those that have no position. So this speaks to libpulse.
"""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_int, c_uint8, c_uint32, c_void_p
from typing import Any

from . import Refusal, block_frames, ffi, kept, lib, shared_ring

ANSWER_S = 3.0
# From libpulse's headers.
CONTEXT_READY, STREAM_READY, OPERATION_RUNNING, SERVER_EVENTS = 4, 2, 0, 0x80
START_CORKED, NO_REMAP_CHANNELS, NO_REMIX_CHANNELS = 0x1, 0x10, 0x20
DONT_MOVE, ADJUST_LATENCY = 0x200, 0x2000
FLOAT32 = 5 if sys.byteorder == "little" else 6
CHANNELS_MAX, UNSET = 32, 0xFFFFFFFF
MONO, STEREO = [0], [1, 2]  # the channel positions that ALSA's plugins ask for
AUX = range(12, 44)  # the positions aux0 to aux31


class SampleSpec(ctypes.Structure):
    _fields_ = (("format", c_int), ("rate", c_uint32), ("channels", c_uint8))


class ChannelMap(ctypes.Structure):
    _fields_ = (("channels", c_uint8), ("map", c_int * CHANNELS_MAX))


class Volume(ctypes.Structure):
    _fields_ = (("channels", c_uint8), ("values", c_uint32 * CHANNELS_MAX))


class SourceInfo(ctypes.Structure):
    """The start of pa_source_info, which only ever grows at its end."""

    _fields_ = (
        ("name", c_char_p), ("index", c_uint32), ("description", c_char_p),
        ("sample_spec", SampleSpec), ("channel_map", ChannelMap), ("owner_module", c_uint32),
        ("volume", Volume), ("mute", c_int), ("monitor_of_sink", c_uint32),
    )  # fmt: skip


class ServerInfo(ctypes.Structure):
    """The start of pa_server_info."""

    _fields_ = (
        ("user_name", c_char_p), ("host_name", c_char_p), ("server_version", c_char_p),
        ("server_name", c_char_p), ("sample_spec", SampleSpec), ("default_sink_name", c_char_p),
        ("default_source_name", c_char_p),
    )  # fmt: skip


class BufferAttr(ctypes.Structure):
    _fields_ = tuple(
        (name, c_uint32) for name in ("maxlength", "tlength", "prebuf", "minreq", "fragsize")
    )


OnSource = CFUNCTYPE(None, c_void_p, POINTER(SourceInfo), c_int, c_void_p)
OnServer = CFUNCTYPE(None, c_void_p, POINTER(ServerInfo), c_void_p)
OnEvent = CFUNCTYPE(None, c_void_p, c_int, c_uint32, c_void_p)
OnState = CFUNCTYPE(None, c_void_p, c_void_p)


class Pointer(c_void_p):
    """ctypes would turn a plain c_void_p into an int, and cut that to 32 bits in the next call."""


class Server:
    def __init__(self) -> None:
        self.pa = pa = ctypes.CDLL("libpulse.so.0")
        for name in (
            "mainloop_new", "mainloop_get_api", "context_new", "context_get_server_info",
            "context_get_source_info_list", "stream_new",
        ):  # fmt: skip
            getattr(pa, f"pa_{name}").restype = Pointer
        pa.pa_strerror.restype = c_char_p
        self.loop = pa.pa_mainloop_new()
        self.context = pa.pa_context_new(pa.pa_mainloop_get_api(self.loop), b"polypitch")
        self.host = self.default = ""
        self.sources: dict[str, dict[str, Any]] = {}
        self.maps: dict[str, ChannelMap] = {}
        self.stream = Pointer()
        pa.pa_context_connect(self.context, None, 0, None)
        self.wait_until_ready(lambda: pa.pa_context_get_state(self.context), CONTEXT_READY)
        self._ask(pa.pa_context_get_server_info, OnServer(self._note_server))
        self._ask(pa.pa_context_get_source_info_list, OnSource(self._note_source))

    def wait_until_ready(self, state: Callable[[], int], ready: int) -> None:
        """The states before `ready` lead up to it, and those after it are failures."""
        deadline_s = time.monotonic() + ANSWER_S
        while state() < ready:
            if time.monotonic() > deadline_s:
                raise Refusal("the sound server does not answer")
            self.pa.pa_mainloop_prepare(self.loop, 50_000)
            self.pa.pa_mainloop_poll(self.loop)
            self.pa.pa_mainloop_dispatch(self.loop)
        if state() != ready:
            raise self.refusal()

    def refusal(self) -> Refusal:
        return Refusal(_text(self.pa.pa_strerror(self.pa.pa_context_errno(self.context))))

    def _ask(self, question: Any, callback: Any) -> None:
        if not (operation := question(self.context, callback, None)):
            raise self.refusal()
        self.wait_until_ready(
            lambda: self.pa.pa_operation_get_state(operation), OPERATION_RUNNING + 1
        )

    def _note_server(self, _context: int, info: Any, _user: int) -> None:
        if info:
            self.host = "PipeWire" if "PipeWire" in _text(info[0].server_name) else "PulseAudio"
            self.default = _text(info[0].default_source_name)

    def _note_source(self, _context: int, info: Any, _last: int, _user: int) -> None:
        if info:
            source, name = info[0], _text(info[0].name)
            self.maps[name] = ChannelMap.from_buffer_copy(source.channel_map)
            positions = source.channel_map.map[: source.channel_map.channels]
            self.sources[name] = {
                "is_mono_or_stereo": positions in (MONO, STEREO),
                "description": _text(source.description) or name,
                "channels": source.sample_spec.channels,
                "sample_rate": source.sample_spec.rate,
                "monitor": source.monitor_of_sink != UNSET,
            }


_servers: list[Server] = []
# A context or a stream that is ready can only change to a failed or terminated state.
_exit_on_state_change = OnState(lambda *_: os._exit(0))


def sources() -> dict[str, Any] | None:
    """Connect, and tell what the server has. None if there is none."""
    try:
        _servers.append(server := Server())
    except (OSError, Refusal):
        return None
    default = os.environ.get("PULSE_SOURCE") or server.default
    return {"host": server.host, "default": default, "sources": server.sources}


def capture(source: str, may_move: bool, sample_rate: int, ring_bytes: int) -> float:
    """Open a source, and return its latency in seconds.

    If the source is unplugged this process exits, unless `may_move` lets the server put another
    source in its place.
    """
    server = _servers[-1]
    pa, channel_map = server.pa, server.maps[source]
    flags = START_CORKED | NO_REMAP_CHANNELS | ADJUST_LATENCY
    if not may_move:
        flags |= DONT_MOVE
    if server.host == "PipeWire" and (renamed := _all_aux(channel_map)):
        channel_map, flags = renamed, flags | NO_REMIX_CHANNELS
    spec = SampleSpec(FLOAT32, sample_rate, channel_map.channels)
    stream = pa.pa_stream_new(server.context, b"input", byref(spec), byref(channel_map))
    if not stream:
        raise server.refusal()
    frames = 2 * block_frames(sample_rate)  # the server gives half of this to its own buffer
    buffer = BufferAttr(UNSET, UNSET, UNSET, UNSET, 4 * spec.channels * frames)
    if pa.pa_stream_connect_record(stream, source.encode(), byref(buffer), flags):
        raise server.refusal()
    server.wait_until_ready(lambda: pa.pa_stream_get_state(stream), STREAM_READY)
    server.stream = stream

    reader = ffi.new("pp_pulse_capture *", (shared_ring(ring_bytes), spec.channels))
    reader.peek = ffi.cast(ffi.typeof(reader.peek), _address(pa.pa_stream_peek))
    reader.drop = ffi.cast(ffi.typeof(reader.drop), _address(pa.pa_stream_drop))
    pa.pa_stream_set_read_callback(
        stream, _pointer(ffi.addressof(lib, "pp_pulse_callback")), _pointer(reader)
    )
    pa.pa_stream_set_state_callback(stream, _exit_on_state_change, None)
    kept.append(reader)
    return frames / sample_rate


def start() -> None:
    """Start the stream that `capture` opened. Its samples arrive once `watch` runs the loop."""
    server = _servers[-1]
    server.pa.pa_stream_cork(server.stream, 0, None, None)


def watch(source: str, follows_default: bool) -> None:
    """Run libpulse's event loop on a thread, and exit this process if the server goes away.

    With `follows_default`, also exit when `source` stops being the default, so that the parent
    opens the new default with its own channels and rate. PortAudio reports neither event, so this
    runs beside its streams too.
    """
    server = _servers[-1]
    server.pa.pa_context_set_state_callback(server.context, _exit_on_state_change, None)
    if follows_default and source == server.default:
        _end_with_the_default(server)
    run_loop = server.pa.pa_mainloop_run
    threading.Thread(target=run_loop, args=(server.loop, None), daemon=True).start()


def _all_aux(channel_map: ChannelMap) -> ChannelMap | None:
    """Names for a map that mixes aux with other positions, or repeats one; None for the rest.

    PipeWire's mixer leaves some channels of such a map silent. Aux alone it passes through, and its
    session manager links the channels that keep their names by name, and the others in order.
    """
    positions = channel_map.map[: channel_map.channels]
    if len({position in AUX for position in positions}) == 1 and len(set(positions)) == len(
        positions
    ):
        return None
    spare = (position for position in AUX if position not in positions)
    renamed = (position if position in AUX else next(spare) for position in positions)
    return ChannelMap(channel_map.channels, tuple(renamed))


def _end_with_the_default(server: Server) -> None:
    def compare(_context: int, info: Any, _user: int) -> None:
        if info and _text(info[0].default_source_name) != server.default:
            os._exit(0)

    def ask(*_: object) -> None:
        if operation := server.pa.pa_context_get_server_info(server.context, on_server, None):
            server.pa.pa_operation_unref(operation)

    on_server, on_event = OnServer(compare), OnEvent(ask)
    kept.extend((on_server, on_event))
    server.pa.pa_context_set_subscribe_callback(server.context, on_event, None)
    server.pa.pa_context_subscribe(server.context, SERVER_EVENTS, None, None)
    ask()  # it may have changed already


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def _address(function: Any) -> int | None:
    return ctypes.cast(function, c_void_p).value


def _pointer(cdata: Any) -> c_void_p:
    return c_void_p(int(ffi.cast("uintptr_t", cdata)))
