"""Live analysis for programs."""

from collections.abc import Iterator, Mapping
from typing import Self, Unpack

from ..frame import Frame
from ..methods.settings import EngineSettings
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig
from .updates import MAIN, Mailbox


class Listener:
    """Yields an input's frames as they come. `listen` makes it, and leaving its `with` closes it."""

    def __init__(
        self,
        device: str | int | None,
        channel: int | None,
        sample_rate: int | None,
        demo: bool,
        settings: Mapping[str, object],
        backend: str = "auto",
    ) -> None:
        # Imported here so that `import polypitch` stays quick for programs that never listen.
        from ..devices.microphone import Microphone
        from ..devices.player import demo_player
        from .run import Run

        source = demo_player() if demo else Microphone(device, channel, sample_rate, backend)
        config = AnalysisConfig(dict(settings), channel)
        self._run, self._mailbox = Run(Tuning()), Mailbox()
        self._session = self._run.listen(source, {MAIN: config}, self._mailbox)
        self._session.on_end = self._mailbox.close
        self._frames = self._follow()
        self._session.start()
        try:
            self._session.wait_until_open()
        except BaseException:
            self.close()
            raise

    @property
    def latency(self) -> float:
        """The seconds from a sound to its frame: the device's share and the engine's."""
        return self._session.latency_s[MAIN]

    @property
    def stats(self) -> dict[str, float]:
        """The numbers that `polypitch listen --stats` prints, such as "lost_samples"."""
        return {**self._session.stats.summary(), "dropped_frames": self._mailbox.dropped_frames}

    def close(self) -> None:
        """Stop listening, which ends the iteration. Any thread may call this."""
        self._run.close()
        self._mailbox.close()

    def __iter__(self) -> Iterator[Frame]:
        return self._frames

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _follow(self) -> Iterator[Frame]:
        while update := self._mailbox.get():
            if MAIN in update.results:
                yield from update.results[MAIN].frames
        if self._session.error:
            raise self._session.error


def listen(
    device: str | int | None = None,
    *,
    channel: int | None = None,
    sample_rate: int | None = None,
    demo: bool = False,
    backend: str = "auto",
    **settings: Unpack[EngineSettings],
) -> Listener:
    """Start listening to an input, and return an iterator over its frames.

    Args:
        device: A number, or part of a name, from `polypitch devices`. None is the default input.
        channel: The one channel to analyse, counted from 1. By default all are used.
        sample_rate: The rate in Hz to ask of the device. By default it keeps its own.
        demo: Listen to a synthesized piece instead of a device.
        backend: The library that captures the input: "auto", "portaudio" or "pulse".
        settings: Any of the settings of `Engine`, such as `method="learned"`.

    Example:
        >>> with listen(demo=True) as frames:
        ...     chord = next(frame for frame in frames if len(frame.pitches) > 1)
        >>> chord.pitches[0].level_db >= chord.pitches[1].level_db
        True
    """
    return Listener(device, channel, sample_rate, demo, settings, backend)
