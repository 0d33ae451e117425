"""Live analysis for programs."""

from collections.abc import Iterator
from typing import Any, Self

from ..frame import Frame
from ..pipeline import AnalysisConfig


class Listener:
    """Yields a microphone's frames as they come. Made by `listen`; closed by leaving its `with`."""

    def __init__(
        self,
        device: str | int | None,
        channel: int | None,
        sample_rate: int | None,
        demo: bool,
        settings: dict[str, Any],
    ) -> None:
        # Imported here so that `import polypitch` stays quick for programs that never listen.
        from ..devices.microphone import Microphone
        from ..devices.player import demo_player
        from .session import Session
        from .updates import MAIN, Mailbox

        source = demo_player() if demo else Microphone(device, channel, sample_rate)
        self._pipeline_name, self._mailbox = MAIN, Mailbox()
        self._session = Session(source, {MAIN: AnalysisConfig(settings, channel)})
        self._session.inboxes, self._session.on_end = (self._mailbox,), self._mailbox.close
        self._frames = self._follow()
        self._session.start()
        try:
            self._session.wait_until_open()
        except BaseException:
            self.close()
            raise

    @property
    def latency(self) -> float:
        """Seconds from a sound to its frame: the device's share and the engine's."""
        return self._session.latency_s[self._pipeline_name]

    @property
    def stats(self) -> dict[str, float]:
        """The figures that `polypitch listen --stats` prints."""
        return {**self._session.stats.summary(), "dropped_frames": self._mailbox.dropped_frames}

    def close(self) -> None:
        """Stop listening. Any thread may call it; iteration then ends."""
        self._session.close()
        self._mailbox.close()

    def __iter__(self) -> Iterator[Frame]:
        return self._frames

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _follow(self) -> Iterator[Frame]:
        while update := self._mailbox.get():
            if self._pipeline_name in update.results:
                yield from update.results[self._pipeline_name].frames
        if self._session.error:
            raise self._session.error


def listen(
    device: str | int | None = None,
    *,
    channel: int | None = None,
    sample_rate: int | None = None,
    demo: bool = False,
    **settings: Any,
) -> Listener:
    """Start listening to an input: the default one, or one given by number or part of its name.

    `channel` counts from 1; without it all channels are heard. `settings` are `Engine`'s.
    """
    return Listener(device, channel, sample_rate, demo, settings)
