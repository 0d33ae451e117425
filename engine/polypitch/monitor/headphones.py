"""The input on the default output, which mutes itself on feedback."""

import contextlib
import threading

import numpy as np

from ..devices.drift import DriftCompensator
from ..devices.source import Stream
from ..devices.speaker import Speaker
from ..errors import PolypitchError
from ..live.updates import Mailbox, Update
from .bands import band_at, band_name
from .howl import HowlGuard

VOLUMES_DB, FIRST_VOLUME_DB = (-40, 12), -12


class Headphones:
    """`put` is for the analysis thread. No call waits: each start has a thread of its own."""

    def __init__(self) -> None:
        self.volume_db = FIRST_VOLUME_DB
        self.delay_s: float | None = None  # once it sounds
        self.problem: str | None = None  # why it has stopped by itself
        self.is_muted = False  # by feedback
        self._mailbox: Mailbox | None = None
        self._lock = threading.RLock()

    @property
    def is_on(self) -> bool:
        return self._mailbox is not None

    def start(self, stream: Stream, channel: int | None) -> None:
        with self._lock:
            self.stop()
            self._mailbox = mailbox = Mailbox(64)
        threading.Thread(
            target=self._run, args=(mailbox, stream, channel), name="polypitch-phones", daemon=True
        ).start()

    def stop(self, problem: str | None = None) -> None:
        with self._lock:
            mailbox, self._mailbox = self._mailbox, None
            self.delay_s, self.problem, self.is_muted = None, problem, False
        if mailbox:
            mailbox.close()

    def mute(self, hz: float | None) -> None:
        """For feedback. Only `start` ends it."""
        band = f" in the {band_name(band_at(hz))} band" if hz else ""
        with self._lock:
            if self.is_on:
                self.stop(
                    f"Feedback{band} has muted the headphones. "
                    "Turn down or move the microphone, then turn them on again."
                )
                self.is_muted = True

    def put(self, update: Update) -> None:
        if (mailbox := self._mailbox) and len(update.samples):
            mailbox.put(update)

    def _run(self, mailbox: Mailbox, stream: Stream, channel: int | None) -> None:
        problem = "The headphones have stopped. Turn them on again."
        try:
            with contextlib.closing(Speaker(stream.sample_rate)) as speaker:
                mailbox.drain()  # what came while it opened is old
                self._play(mailbox, speaker, stream, channel)
        except PolypitchError as error:
            problem = str(error)
        finally:
            with self._lock:
                if mailbox is self._mailbox:
                    self.stop(problem)

    def _play(
        self, mailbox: Mailbox, speaker: Speaker, stream: Stream, channel: int | None
    ) -> None:
        rate, gain = stream.sample_rate, 0.0
        guard, compensator = HowlGuard(rate), DriftCompensator(rate)
        while (first := mailbox.get()) and first.sample_rate == rate:
            samples = np.concatenate([update.samples for update in (first, *mailbox.drain())])
            samples = np.nan_to_num(samples[:, channel - 1 : channel] if channel else samples)
            mono = samples.clip(-1, 1).mean(axis=1)
            dips = guard.gains(mono, np.abs(samples).max(axis=1))
            before, gain = gain, 10 ** (self.volume_db / 20)
            heard = (mono * np.linspace(before, gain, len(mono), dtype=np.float32)).clip(-1, 1)
            with self._lock:
                if mailbox is self._mailbox and guard.howls:
                    self.mute(guard.hz)
                if mailbox is not self._mailbox:
                    return
                speaker.write(compensator.fit(heard * dips, speaker.queued_s))
                self.delay_s = stream.latency_s + compensator.wait_s + speaker.latency_s
