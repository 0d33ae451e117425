"""Plays the input on the default output device, and mutes it if feedback occurs."""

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

VOLUME_RANGE_DB = (-40, 12)  # the minimum and the maximum
DEFAULT_VOLUME_DB = -12


class Headphones:
    """Plays the samples that the analysis thread passes to `put`.

    No method blocks, because each `start` opens and feeds the device on a new thread.
    """

    def __init__(self) -> None:
        self.volume_db = DEFAULT_VOLUME_DB
        self.delay_s: float | None = None  # from input to output, known once playback has begun
        self.problem: str | None = None  # why playback stopped, unless the user stopped it
        self.is_muted = False  # whether feedback stopped it
        self._mailbox: Mailbox | None = None
        self._lock = threading.RLock()

    @property
    def is_on(self) -> bool:
        return self._mailbox is not None

    def start(self, stream: Stream, channel: int | None) -> None:
        with self._lock:
            self.stop()
            self._mailbox = mailbox = Mailbox(size=64)
        name, args = "polypitch-headphones", (mailbox, stream, channel)
        threading.Thread(target=self._run, args=args, name=name, daemon=True).start()

    def stop(self, problem: str | None = None) -> None:
        with self._lock:
            mailbox, self._mailbox = self._mailbox, None
            self.delay_s, self.problem, self.is_muted = None, problem, False
        if mailbox:
            mailbox.close()

    def mute(self, hz: float | None) -> None:
        """Stop playback until the next `start`, because of feedback at `hz` (None if unknown)."""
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
                mailbox.drain()  # discard the input that arrived while the device was opening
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
        """Play until this mailbox is closed or replaced, or the sample rate changes."""
        rate, gain = stream.sample_rate, 0.0
        guard, compensator = HowlGuard(rate), DriftCompensator(rate)
        while (first := mailbox.get()) and first.sample_rate == rate:
            samples = np.concatenate([update.samples for update in (first, *mailbox.drain())])
            samples = np.nan_to_num(samples[:, first.columns(channel)])
            mono = samples.clip(-1, 1).mean(axis=1)
            guard_gains = guard.gains(mono, np.abs(samples).max(axis=1))
            # Ramp the volume across the block, so that a change makes no click.
            previous_gain, gain = gain, 10 ** (self.volume_db / 20)
            ramp = np.linspace(previous_gain, gain, len(mono), dtype=np.float32)
            output = (mono * ramp).clip(-1, 1)
            with self._lock:
                if mailbox is self._mailbox and guard.is_howling:
                    self.mute(guard.hz)
                if mailbox is not self._mailbox:
                    return
                speaker.write(compensator.fit(output * guard_gains, speaker.queued_s))
                self.delay_s = stream.latency_s + compensator.wait_s + speaker.latency_s
