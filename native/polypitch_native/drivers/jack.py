"""Detects a JACK server that has ended or frozen.

RtMidi never checks, and would go on filling a queue that nothing empties.
"""

import ctypes
import time
from ctypes import c_void_p

from . import at_end

NO_START_SERVER = 1  # JackNoStartServer in JACK's headers
FROZEN_S = 1.0  # a server that runs no process cycle for this long counts as frozen


class JackWatch:
    """A JACK client without ports. If it cannot be opened, the server is assumed to be running."""

    def __init__(self) -> None:
        self.has_ended = False
        self._client = c_void_p()
        self._cycle, self._last_cycle_s = 0, time.monotonic()
        try:
            self._jack = jack = ctypes.CDLL("libjack.so.0")
        except OSError:
            return
        jack.jack_client_open.restype = c_void_p
        self._client = c_void_p(jack.jack_client_open(b"polypitch-watch", NO_START_SERVER, None))
        if self._client:
            self._on_end = ctypes.CFUNCTYPE(None, c_void_p)(self._mark_ended)
            jack.jack_on_shutdown(self._client, self._on_end, None)
            jack.jack_activate(self._client)
            at_end.callback(jack.jack_client_close, self._client)

    def is_responsive(self) -> bool:
        """Return whether the server has run a process cycle within the last FROZEN_S."""
        if not self._client:
            return True
        if (cycle := self._jack.jack_last_frame_time(self._client)) != self._cycle:
            self._cycle, self._last_cycle_s = cycle, time.monotonic()
        return time.monotonic() - self._last_cycle_s < FROZEN_S

    def wait_for_cycle(self) -> None:
        """Return once the server has started another cycle, or counts as frozen."""
        self.is_responsive()  # updates self._cycle
        cycle = self._cycle
        while self._client and self.is_responsive() and self._cycle == cycle:
            time.sleep(0.002)

    def _mark_ended(self, _user: int) -> None:
        self.has_ended = True
