"""Runs one output on a thread of its own, so that a slow or dead one delays nothing."""

import threading
import time
from collections.abc import Callable

from .updates import Mailbox, Update

PATIENCE_S = 1.0  # at the end, for an output that makes no headway


class OutputThread:
    """`finish` runs at the end whatever happened, so that an output can silence its notes."""

    def __init__(
        self,
        name: str,
        deliver: Callable[[Update], None],
        finish: Callable[[], None],
        is_away: Callable[[], bool] = bool,
        rest_s: Callable[[], float] = float,
    ) -> None:
        """`rest_s` is how long the next updates may be left to gather, as waking costs CPU."""
        self._rest_s = rest_s
        self.name, self.is_away = name, is_away
        self.mailbox = Mailbox()
        self.error: Exception | None = None
        self._deliver, self._finish = deliver, finish
        self._delivered = self._undelivered_frames = 0
        self._finishing = False
        self._thread = threading.Thread(target=self._run, name=f"polypitch-{name}", daemon=True)
        self._thread.start()

    @property
    def dropped_frames(self) -> int:
        return self.mailbox.dropped_frames + self._undelivered_frames

    @property
    def problem(self) -> str | None:
        """What went wrong, in a sentence."""
        if self.error:
            cause = getattr(self.error, "strerror", None) or str(self.error).rstrip(".")
            return (
                f"The {self.name} output failed ({cause}) and dropped {self.dropped_frames} frames."
            )
        if self.dropped_frames:
            return f"The {self.name} output was too slow and dropped {self.dropped_frames} frames."
        return None

    def close(self) -> None:
        self.mailbox.close()
        delivered = -1
        while self._thread.is_alive() and delivered != self._delivered:
            delivered = self._delivered
            self._thread.join(PATIENCE_S)
        self._undelivered_frames += sum(update.frame_count for update in self.mailbox.drain())
        if self._finishing:  # a MIDI file or picture is written only now
            self._thread.join(10 * PATIENCE_S)

    def _run(self) -> None:
        while update := self.mailbox.get():
            try:
                self._deliver(update)
            except Exception as error:  # it goes on trying: a cable or a network may come back
                self.error = self.error or error
                self._undelivered_frames += update.frame_count
            self._delivered += 1
            if self.mailbox.is_empty and (rest_s := self._rest_s()):
                time.sleep(rest_s)
        self._finishing = True
        try:
            self._finish()
        except Exception as error:
            self.error = self.error or error
