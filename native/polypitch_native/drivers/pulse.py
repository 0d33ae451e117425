"""Lists, watches and captures the sources of PulseAudio or PipeWire, through libpulse.

PortAudio reaches these servers through an ALSA plugin that asks for surround positions. The server
then reorders an interface's inputs to fit, and silences those that have no position. The plugin
also lets the server move a stream to another source. Capturing through libpulse avoids both.
"""

import ctypes
import os
import sys
import threading
import time
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_int, c_uint8, c_uint32, c_void_p
from typing import Any

from . import Refusal, block_frames, ffi, keep_alive, lib, shared_ring

ANSWER_TIMEOUT_S = 3.0
POLL_TIMEOUT_US = 50_000
# From libpulse's headers.
CONTEXT_READY, STREAM_READY, OPERATION_DONE, SERVER_EVENTS = 4, 2, 1, 0x80
START_CORKED, NO_REMAP_CHANNELS, NO_REMIX_CHANNELS = 0x1, 0x10, 0x20
DONT_MOVE, ADJUST_LATENCY = 0x200, 0x2000
FLOAT32 = 5 if sys.byteorder == "little" else 6
CHANNELS_MAX, UNSET = 32, 0xFFFFFFFF
MONO, STEREO = [0], [1, 2]  # the channel positions that ALSA's plugins ask for
AUX = range(12, 44)  # the positions aux0 to aux31


class SampleSpec(ctypes.Structure):
    """pa_sample_spec."""

    _fields_ = (("format", c_int), ("rate", c_uint32), ("channels", c_uint8))


class ChannelMap(ctypes.Structure):
    """pa_channel_map: the position, such as front-left or aux0, of each channel."""

    _fields_ = (("channels", c_uint8), ("map", c_int * CHANNELS_MAX))


class Volume(ctypes.Structure):
    """pa_cvolume."""

    _fields_ = (("channels", c_uint8), ("values", c_uint32 * CHANNELS_MAX))


class SourceInfo(ctypes.Structure):
    """The first fields of pa_source_info. New versions of libpulse only append to it."""

    _fields_ = (
        ("name", c_char_p), ("index", c_uint32), ("description", c_char_p),
        ("sample_spec", SampleSpec), ("channel_map", ChannelMap), ("owner_module", c_uint32),
        ("volume", Volume), ("mute", c_int), ("monitor_of_sink", c_uint32),
    )  # fmt: skip


class ServerInfo(ctypes.Structure):
    """The first fields of pa_server_info."""

    _fields_ = (
        ("user_name", c_char_p), ("host_name", c_char_p), ("server_version", c_char_p),
        ("server_name", c_char_p), ("sample_spec", SampleSpec), ("default_sink_name", c_char_p),
        ("default_source_name", c_char_p),
    )  # fmt: skip


class BufferAttr(ctypes.Structure):
    """pa_buffer_attr, whose sizes are in bytes."""

    _fields_ = tuple(
        (name, c_uint32) for name in ("maxlength", "tlength", "prebuf", "minreq", "fragsize")
    )


OnSource = CFUNCTYPE(None, c_void_p, POINTER(SourceInfo), c_int, c_void_p)
OnServer = CFUNCTYPE(None, c_void_p, POINTER(ServerInfo), c_void_p)
OnEvent = CFUNCTYPE(None, c_void_p, c_int, c_uint32, c_void_p)
OnState = CFUNCTYPE(None, c_void_p, c_void_p)


class Pointer(c_void_p):
    """A return type. ctypes makes a plain c_void_p an int, which the next call cuts to 32 bits."""


class Server:
    """A connection to the sound server, with the sources that it had when it was made."""

    def __init__(self) -> None:
        self.pa = pa = ctypes.CDLL("libpulse.so.0")
        for constructor in (pa.pa_mainloop_new, pa.pa_context_new, pa.pa_stream_new):
            constructor.restype = Pointer
        pa.pa_mainloop_get_api.restype = pa.pa_context_get_server_info.restype = Pointer
        pa.pa_context_get_source_info_list.restype = Pointer
        pa.pa_strerror.restype = c_char_p
        self.loop = pa.pa_mainloop_new()
        self.context = pa.pa_context_new(pa.pa_mainloop_get_api(self.loop), b"polypitch")
        self.host = self.default = ""
        self.sources: dict[str, dict[str, Any]] = {}
        self.positions: dict[str, list[int]] = {}  # each source's channel positions
        self.stream = Pointer()
        pa.pa_context_connect(self.context, None, 0, None)
        self.wait_until_ready(pa.pa_context_get_state, self.context, CONTEXT_READY)
        self._query(pa.pa_context_get_server_info, OnServer(self._store_server))
        self._query(pa.pa_context_get_source_info_list, OnSource(self._store_source))

    def wait_until_ready(self, get_state: Any, subject: Pointer, ready: int) -> None:
        """Run the event loop until a context, a stream or an operation is in the state `ready`.

        In libpulse's enumerations, the lower states lead up to it and the higher ones are failures.
        """
        deadline_s = time.monotonic() + ANSWER_TIMEOUT_S
        while get_state(subject) < ready:
            if time.monotonic() > deadline_s:
                raise Refusal("the sound server does not answer")
            self.pa.pa_mainloop_prepare(self.loop, POLL_TIMEOUT_US)
            self.pa.pa_mainloop_poll(self.loop)
            self.pa.pa_mainloop_dispatch(self.loop)
        if get_state(subject) != ready:
            raise self.refusal()

    def refusal(self) -> Refusal:
        """Return the connection's latest error as an exception."""
        return Refusal(_text(self.pa.pa_strerror(self.pa.pa_context_errno(self.context))))

    def _query(self, request: Any, callback: Any) -> None:
        if not (operation := request(self.context, callback, None)):
            raise self.refusal()
        self.wait_until_ready(self.pa.pa_operation_get_state, operation, OPERATION_DONE)

    def _store_server(self, _context: int, info: Any, _user: int) -> None:
        if info:
            self.host = "PipeWire" if "PipeWire" in _text(info[0].server_name) else "PulseAudio"
            self.default = _text(info[0].default_source_name)

    def _store_source(self, _context: int, info: Any, _last: int, _user: int) -> None:
        if info:
            source, name = info[0], _text(info[0].name)
            self.positions[name] = positions = source.channel_map.map[: source.channel_map.channels]
            # These keys are the names of fields of `polypitch.devices.inputs.Device`.
            audio_format = {"channels": len(positions), "sample_rate": source.sample_spec.rate}
            self.sources[name] = {
                "description": _text(source.description) or name,
                "format": audio_format | {"is_mono_or_stereo": positions in (MONO, STEREO)},
                "monitor": source.monitor_of_sink != UNSET,
            }


_servers: list[Server] = []
# A context or a stream that is ready can only change to a failed or terminated state. The parent
# takes exit status 0 to mean that the server or the source has gone. `os._exit` is needed because
# `sys.exit` cannot end the process from a callback on another thread.
_exit_on_state_change = OnState(lambda *_: os._exit(0))


def sources() -> dict[str, Any] | None:
    """Connect, and return the server's kind, default source and sources, or None without one."""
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
    pa, positions = server.pa, server.positions[source]
    flags = START_CORKED | NO_REMAP_CHANNELS | ADJUST_LATENCY | (0 if may_move else DONT_MOVE)
    if server.host == "PipeWire" and (renamed := _rename_to_aux(positions)):
        positions, flags = renamed, flags | NO_REMIX_CHANNELS
    spec = SampleSpec(FLOAT32, sample_rate, len(positions))
    channel_map = ChannelMap(len(positions), tuple(positions))
    server.stream = stream = pa.pa_stream_new(
        server.context, b"input", byref(spec), byref(channel_map)
    )
    if not stream:
        raise server.refusal()
    frames = 2 * block_frames(sample_rate)  # the server gives half of this to its own buffer
    # Set only `fragsize`. UNSET leaves the other sizes to the server.
    buffer = BufferAttr(UNSET, UNSET, UNSET, UNSET, ffi.sizeof("float") * spec.channels * frames)
    if pa.pa_stream_connect_record(stream, source.encode(), byref(buffer), flags):
        raise server.refusal()
    server.wait_until_ready(pa.pa_stream_get_state, stream, STREAM_READY)

    # The read callback is C. The core does not link to libpulse, so it is given two functions.
    reader = ffi.new("pp_pulse_capture *", (shared_ring(ring_bytes), spec.channels))
    reader.peek = ffi.cast(ffi.typeof(reader.peek), ctypes.cast(pa.pa_stream_peek, c_void_p).value)
    reader.drop = ffi.cast(ffi.typeof(reader.drop), ctypes.cast(pa.pa_stream_drop, c_void_p).value)
    on_read = ffi.addressof(lib, "pp_pulse_callback")
    pa.pa_stream_set_read_callback(stream, _to_ctypes(on_read), _to_ctypes(reader))
    pa.pa_stream_set_state_callback(stream, _exit_on_state_change, None)
    keep_alive.append(reader)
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
        _exit_when_default_changes(server)
    run_loop = server.pa.pa_mainloop_run
    threading.Thread(target=run_loop, args=(server.loop, None), daemon=True).start()


def _rename_to_aux(positions: list[int]) -> list[int] | None:
    """Return all-aux positions for a map that mixes aux with others or repeats one, else None.

    PipeWire's mixer leaves some channels of such a map silent, but passes an all-aux map through.
    Its session manager links the channels that keep their names by name, and the others in order.
    """
    is_mixed = len({position in AUX for position in positions}) > 1
    if not is_mixed and len(set(positions)) == len(positions):
        return None
    unused = (position for position in AUX if position not in positions)
    return [position if position in AUX else next(unused) for position in positions]


def _exit_when_default_changes(server: Server) -> None:
    def compare(_context: int, info: Any, _user: int) -> None:
        if info and _text(info[0].default_source_name) != server.default:
            os._exit(0)

    def query(*_: object) -> None:
        if operation := server.pa.pa_context_get_server_info(server.context, on_server, None):
            server.pa.pa_operation_unref(operation)

    on_server, on_event = OnServer(compare), OnEvent(query)
    keep_alive.extend((on_server, on_event))
    server.pa.pa_context_set_subscribe_callback(server.context, on_event, None)
    server.pa.pa_context_subscribe(server.context, SERVER_EVENTS, None, None)
    query()  # the default may have changed already


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


def _to_ctypes(cdata: Any) -> c_void_p:
    return c_void_p(int(ffi.cast("uintptr_t", cdata)))
