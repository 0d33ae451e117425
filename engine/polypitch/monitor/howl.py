"""Whether what goes to the headphones comes back into the input, and howls.

A held note and a howl at its limit look alike, but only the howl depends on the output. So a loud,
steady sound gets a short dip in the output. If the input dips in answer, each time after the same
delay, there is a loop. A clipped noise that repeats itself exactly needs no such test.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

from .levels import FULL_SCALE, decibels

STEP_S = 0.02
LOUD_DB, SAG_DB = -24.0, 2.0  # a suspect is this loud, and has not fallen by more than this
STEADY_S = 0.8  # before the first dip, unless it clips
HOLDS_S = (0.3, 0.04, 0.2)  # before each dip. Unequal, so that even notes cannot answer alike.
DIP_S, DIP_GAIN, RAMP_S = 0.08, 0.01, 0.005
SHORTEST_LOOP_S, LONGEST_LOOP_S, CLIPPED_LOOP_S = 0.03, 0.4, 0.6
ANSWER_DB, SAME_DELAY_S = (5.0, 12.0), (0.03, 0.07)  # without and with clipping
RETURN_DB, MEMORY_S = 8.0, 6.0  # how nearly and how soon a howl comes back after its answer
SAME_SOUND, TONE = 0.6, 0.5  # the cosine of two spectra, and the top of one
TRUST_S, LONGEST_TRUST_S, TRUST_DB = 1.5, 12.0, 5.0  # after a dip that had no answer
ALIKE, ECHO = 0.7, 0.55  # correlations with its own past: plain, and whitened
ECHO_S = 0.8


@dataclass
class _Dip:
    level_db: float
    spectrum: np.ndarray  # of unit length, in bins of 10 Hz
    clips: bool
    delay_s: float = 0.0  # of its answer


class HowlGuard:
    def __init__(self, rate: int) -> None:
        self.howls = False
        self.hz: float | None = None  # of the howl, if it is a tone
        self._rate, self._step = rate, round(STEP_S * rate)
        self._steps: deque[Floats] = deque(maxlen=round(ECHO_S / STEP_S))
        self._clips: deque[bool] = deque(maxlen=self._steps.maxlen)
        self._levels_db: deque[float] = deque(maxlen=round(LONGEST_TRUST_S / STEP_S))
        self._rest = np.zeros(0, np.float32)
        self._count, self._has_clipped = 0, False
        self._dip: _Dip | None = None  # that awaits its answer
        self._answered: list[_Dip] = []
        self._dipped_s, self._dip_s = -np.inf, DIP_S
        self._trusted_db, self._trust_s = -np.inf, 0.0

    def gains(self, samples: Floats, peaks: Floats) -> Floats:
        """Take the next of the input, and return the gain for each of its samples.

        `peaks` are those of the channels that were mixed, of which one alone may clip.
        """
        self._has_clipped |= bool(peaks.max() >= FULL_SCALE)
        times_s = (
            self._count * self._step + len(self._rest) + np.arange(len(samples))
        ) / self._rate
        self._rest = np.concatenate([self._rest, samples])
        while len(self._rest) >= self._step:
            step, self._rest = np.split(self._rest, [self._step])
            self._look(step, times_s[-1])
            self._has_clipped = bool(
                peaks[len(peaks) - len(self._rest) :].max(initial=0) >= FULL_SCALE
            )
        inside_s = self._dip_s / 2 - np.abs(times_s - self._dipped_s - self._dip_s / 2)
        return np.asarray(np.interp(inside_s, (0, RAMP_S), (1, DIP_GAIN)), np.float32)

    def _look(self, step: Floats, next_s: float) -> None:
        """`next_s` is the soonest that a dip can begin."""
        self._count += 1
        self._steps.append(step)
        self._clips.append(self._has_clipped)
        self._levels_db.append(level_db := float(decibels(2 * step.var())))
        now_s = self._count * self._step / self._rate
        if self._count % 5 == 0 and self._echoes():
            self.howls = True
        elif self._dip:
            self._await_answer(self._dip, now_s, level_db)
        elif self._answered and now_s - self._dipped_s > MEMORY_S:
            self._trust(self._answered[-1])
        elif self._is_suspect(level_db, now_s):
            self._begin_dip(next_s)

    def _begin_dip(self, next_s: float) -> None:
        samples = self._latest(0.1)
        spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples))))
        level_db = min(self._levels_db[-back] for back in range(1, 5))
        clips = self._is_clipping() or any(dip.clips for dip in self._answered)
        self._dip = _Dip(level_db, spectrum / np.linalg.norm(spectrum), clips)
        # A loop with gain to spare still clips after a short dip, so that one waits for its answer.
        self._dipped_s, self._dip_s = next_s, CLIPPED_LOOP_S if clips else DIP_S

    def _is_clipping(self) -> bool:
        return sum(list(self._clips)[-10:]) == 10

    def _is_suspect(self, level_db: float, now_s: float) -> bool:
        """Whether a loud, steady sound is due for a dip."""
        hold_s, least_db, clips = HOLDS_S[len(self._answered)], LOUD_DB, self._is_clipping()
        since_s = now_s - self._dipped_s - self._dip_s
        if self._answered:
            least_db = max(least_db, self._answered[-1].level_db - RETURN_DB)
            hold_s += self._answered[-1].delay_s  # or the last dip, going round, would answer
        elif level_db < self._trusted_db + TRUST_DB and since_s < 2 * LONGEST_TRUST_S:
            hold_s = min(self._trust_s, 2 * TRUST_S) if clips else self._trust_s
        elif not clips:
            hold_s = STEADY_S
        count = round(hold_s / STEP_S)
        if level_db < least_db or len(self._levels_db) < count or since_s < hold_s:
            return False
        held_db = np.array(self._levels_db)[-count:]
        if self._answered:
            return bool(held_db.min() > least_db)
        if clips:
            return bool(held_db.min() > level_db - ANSWER_DB[True])
        sags = (np.maximum.accumulate(held_db) - held_db).max() > SAG_DB
        fades = level_db < held_db[0] - SAG_DB / 4  # as a string does
        return not (sags or fades or held_db[-4] < least_db) and self._likeness(0.6, 0) > ALIKE

    def _await_answer(self, dip: _Dip, now_s: float, level_db: float) -> None:
        dip.delay_s = now_s - self._dipped_s
        if dip.delay_s > (CLIPPED_LOOP_S if dip.clips else LONGEST_LOOP_S):
            self._trust(dip)
        elif level_db < dip.level_db - ANSWER_DB[dip.clips]:
            self._dip_s = min(self._dip_s, dip.delay_s + STEP_S)
            if dip.delay_s < SHORTEST_LOOP_S:
                self._trust(dip)
            elif all(_agree(dip, other) for other in self._answered):
                self._dip = None
                self._answered.append(dip)
            elif dip.clips:  # too loud to be trusted
                self._dip, self._answered = None, [dip]
            else:
                self._trust(dip)
            if len(self._answered) == len(HOLDS_S):
                self.howls, self._answered = True, []
                if dip.spectrum.max() > TONE:
                    self.hz = 10.0 * int(dip.spectrum.argmax())

    def _trust(self, dip: _Dip) -> None:
        is_louder = dip.level_db > self._trusted_db + TRUST_DB
        self._trust_s = TRUST_S if is_louder else min(2 * self._trust_s, LONGEST_TRUST_S)
        self._dip, self._answered, self._trusted_db = None, [], dip.level_db

    def _echoes(self) -> bool:
        if len(self._clips) < round(ECHO_S / STEP_S):
            return False
        clips = np.reshape(self._clips, (4, -1)).any(axis=1).all()
        return bool(clips) and self._likeness(ECHO_S, 1) > ECHO

    def _latest(self, span_s: float) -> Floats:
        samples = np.concatenate(list(self._steps)[-round(span_s / STEP_S) :])
        return np.asarray(samples - samples.mean(), np.float32)

    def _likeness(self, span_s: float, whitening: int) -> float:
        """Its best correlation with itself, a loop's delay ago. Whitened, a tone has little."""
        samples = self._latest(span_s)
        size = len(samples)
        power = np.abs(np.fft.rfft(samples, 2 * size)).astype(float) ** 2
        if whitening:  # over 50 Hz, which keeps a loop's comb, and leaves a partial one bin in many
            rows = power[: len(power) // 80 * 80].reshape(-1, 80)
            power = np.minimum(rows / (rows.mean(axis=1, keepdims=True) + 1e-12), 4).ravel()
        lags = np.fft.irfft(power, 2 * size)[: size // 2]
        lags = lags / (lags[0] + 1e-12) / (1 - np.arange(len(lags)) / size)
        short, long = np.split(lags, [round(SHORTEST_LOOP_S * self._rate)])
        # What also repeats sooner than any loop could is a pitch.
        return float(long.max() - whitening * short[self._rate // 1000 :].max())


def _agree(dip: _Dip, other: _Dip) -> bool:
    """Clipping mixes a howl's tones, and a room's tail takes longer to fall from it."""
    is_same_sound = dip.spectrum @ other.spectrum > SAME_SOUND or dip.clips
    return is_same_sound and abs(dip.delay_s - other.delay_s) < SAME_DELAY_S[dip.clips]
