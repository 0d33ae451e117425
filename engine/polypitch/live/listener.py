"""The library's interface to live analysis: `listen`, and the `Listener` that it returns."""

from collections.abc import Iterator, Mapping
from typing import Self, Unpack

from ..frame import Frame
from ..methods.settings import EngineSettings
from ..music.tuning import Tuning
from ..pipeline import AnalysisConfig
from .updates import MAIN, Mailbox


class Listener:
    """An open audio input. Iterating over it yields each `Frame` as soon as it has been analysed.

    Create one with `listen`, and use it in a `with` block, which closes the input at its end.
    Analysis runs on a thread of its own. If the device is lost, the iteration waits for its return.
    If the loop falls thousands of blocks behind, the oldest frames are dropped.

    Args:
        device: A number, or part of a name, from `polypitch devices`. None is the default input.
        channel: The one channel to analyse, counted from 1, or None to use all of them.
        sample_rate: The rate in Hz to ask of the device, or None to keep the device's own.
        demo: Listen to a synthesized piece instead of a device.
        settings: Keyword arguments for `Engine`, such as `{"method": "learned"}`.
        backend: The library that captures the input: "auto", "portaudio" or "pulse".

    Raises:
        PolypitchError: The input cannot be opened, or a setting is not allowed.
    """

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
        self._frames = self._read_frames()
        self._session.start()
        try:
            self._session.wait_until_open()
        except BaseException:
            self.close()
            raise

    @property
    def latency(self) -> float:
        """The delay in seconds from a sound to its frame: the device's plus the engine's."""
        return self._session.latency_s[MAIN]

    @property
    def stats(self) -> dict[str, float]:
        """The stream's statistics so far, as `polypitch listen --stats` prints them.

        - "frames": the number of frames analysed.
        - "dropped_frames": those that were discarded because the loop did not keep up.
        - "lost_samples": the input samples, per channel, that were not analysed.
        - "overruns": how many times the driver reported a loss of audio.
        - "reconnects": how many times the device was lost and came back.
        - "hop_ms_p50", "hop_ms_p99": the median and 99th percentile of the time that one frame
          took to analyse, in milliseconds.
        """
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

    def _read_frames(self) -> Iterator[Frame]:
        while update := self._mailbox.get():
            yield from update.main_frames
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
