"""The base class of the tasks that run on a thread while the window shows their progress."""

import threading
from collections.abc import Callable

from ..errors import PolypitchError
from ..live.background import in_background


class BackgroundJob:
    """Calls `work` on a new thread. Once `done` is set, `error` is None only if it succeeded.

    An unexpected exception becomes an `error` too, or unfinished work would look complete.
    `describe` returns the message for such an exception.
    """

    def __init__(self, work: Callable[[], None], describe: Callable[[Exception], str]) -> None:
        self.error: PolypitchError | None = None
        self.done = threading.Event()
        # As attributes, the two functions would form a reference cycle that delays freeing the job.
        in_background(lambda: self._run(work, describe))

    def _run(self, work: Callable[[], None], describe: Callable[[Exception], str]) -> None:
        try:
            work()
        except PolypitchError as error:
            self.error = error
        except Exception as error:
            self.error = PolypitchError(describe(error))
        finally:
            self.done.set()
