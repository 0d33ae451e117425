"""The queue that carries analysis results to the window."""

from collections.abc import Callable

from polypitch.live.updates import Mailbox, Update


class WakingMailbox(Mailbox):
    """A mailbox that reports new sound, so that an idle window need not poll quickly.

    If `on_sound` is set, the analysis thread calls it once, when a pitch arrives or a silence ends.
    The window must set `on_sound` again to get another call.
    """

    is_quiet = True  # whether the latest update was silent
    on_sound: Callable[[], None] | None = None

    def put(self, update: Update) -> None:
        super().put(update)
        was_quiet, self.is_quiet = self.is_quiet, update.is_quiet
        if (on_sound := self.on_sound) and not self.is_quiet and (was_quiet or update.has_pitches):
            self.on_sound = None
            on_sound()
