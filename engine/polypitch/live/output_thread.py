"""Runs one output on a thread of its own, so that a slow or dead one delays nothing."""

import threading
import time
from collections.abc import Callable

from .updates import Mailbox, Update

CLOSE_TIMEOUT_S = 1.0  # `close` gives up on an output that makes no progress for this long


class OutputThread:
    """Passes each update that is put in `mailbox` to one output.

    Args:
        name: What messages to the user call the output.
        deliver: Gives an update to the output. If it raises, that update counts as dropped.
        finish: Runs at the end, even after errors, so that the output can silence its notes.
        is_disconnected: Returns whether the output is waiting for its port or server to come back.
        poll_interval_s: Returns how long to sleep once the mailbox is empty. Letting updates
            accumulate saves the CPU time of waking up for each one.
    """

    def __init__(
        self,
        name: str,
        deliver: Callable[[Update], None],
        finish: Callable[[], None],
        is_disconnected: Callable[[], bool] = lambda: False,
        poll_interval_s: Callable[[], float] = lambda: 0,
    ) -> None:
        self.name, self.is_disconnected = name, is_disconnected
        self.mailbox = Mailbox()
        self.error: Exception | None = None  # the first that the output raised
        self._deliver, self._finish, self._poll_interval_s = deliver, finish, poll_interval_s
        self._handled_updates = self._undelivered_frames = 0
        self._finishing = False
        self._thread = threading.Thread(target=self._run, name=f"polypitch-{name}", daemon=True)
        self._thread.start()

    @property
    def dropped_frames(self) -> int:
        return self.mailbox.dropped_frames + self._undelivered_frames

    @property
    def problem(self) -> str | None:
        """A sentence that tells the user what went wrong, or None."""
        loss = f"dropped {self.dropped_frames} frames"
        if self.error:
            cause = getattr(self.error, "strerror", None) or str(self.error).rstrip(".")
            return f"The {self.name} output failed ({cause}) and {loss}."
        return f"The {self.name} output was too slow and {loss}." if self.dropped_frames else None

    def close(self) -> None:
        """Wait for the queued updates to be delivered, for as long as the output makes progress."""
        self.mailbox.close()
        handled_before = -1
        while self._thread.is_alive() and handled_before != self._handled_updates:
            handled_before = self._handled_updates
            self._thread.join(CLOSE_TIMEOUT_S)
        self._undelivered_frames += sum(len(update.main_frames) for update in self.mailbox.drain())
        # A MIDI file or a picture is written only by `finish`, so allow that more time.
        if self._finishing:
            self._thread.join(10 * CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        while update := self.mailbox.get():
            try:
                self._deliver(update)
            except Exception as error:  # Keep trying, as a cable or a network may come back.
                self.error = self.error or error
                self._undelivered_frames += len(update.main_frames)
            self._handled_updates += 1
            if self.mailbox.is_empty and (interval_s := self._poll_interval_s()):
                time.sleep(interval_s)
        self._finishing = True
        try:
            self._finish()
        except Exception as error:
            self.error = self.error or error
