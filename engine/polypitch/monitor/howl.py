"""Detects a howl: a feedback loop from the headphone output back into the input.

A held note and a howl that has reached its maximum level look alike, but only the howl depends on
the output. So when the input is loud and steady, the output is briefly attenuated (a "dip"). If
the input level drops in response to three dips, each time after the same delay, there is a loop.
Clipped noise that repeats itself exactly counts as a howl without this test.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from polypitch_native.binding import Floats

from .levels import FULL_SCALE, decibels

STEP_S = 0.02  # the input level is measured once per step
# A sound is tested if it reaches MIN_HOWL_DB, and has not fallen by more than MAX_SAG_DB.
MIN_HOWL_DB, MAX_SAG_DB = -24.0, 2.0
STEADY_S = 0.8  # how long a sound must be steady before the first dip, unless it clips
# How long a sound must stay loud before the first, second and third dip. The times differ, so that
# evenly repeated notes cannot appear to respond to every dip with the same delay.
HOLDS_S = (0.3, 0.04, 0.2)
DIP_S, DIP_GAIN, RAMP_S = 0.08, 0.01, 0.005  # a dip's length, depth and fade time
MIN_LOOP_S, MAX_LOOP_S, MAX_CLIPPED_LOOP_S = 0.03, 0.4, 0.6  # limits of a loop's delay
RESPONSE_DB, CLIPPED_RESPONSE_DB = 5.0, 12.0  # the drop in level that counts as a response
DELAY_SPREAD_S, CLIPPED_DELAY_SPREAD_S = 0.03, 0.07  # how far two responses' delays may differ
# After a dip, a howl returns to within RECOVERY_DB of its level, in at most RECOVERY_S.
RECOVERY_DB, RECOVERY_S = 8.0, 6.0
SAME_SOUND_COSINE = 0.6  # two spectra with a higher cosine similarity are of the same sound
TONE_PEAK = 0.5  # a spectrum of unit length with a higher peak is of a single tone
# After a dip without a response, the next test waits for a time that doubles between these limits.
MIN_BACKOFF_S, MAX_BACKOFF_S = 1.5, 12.0
RETEST_RISE_DB = 5.0  # a sound that becomes this much louder is tested again without that wait
# A steady sound is tested only if its autocorrelation exceeds STEADY_CORRELATION. Clipped noise is
# a howl, without a test, if its whitened autocorrelation over ECHO_S exceeds ECHO_CORRELATION.
STEADY_CORRELATION, ECHO_CORRELATION = 0.7, 0.55
ECHO_S = 0.8


@dataclass
class _Dip:
    """The state of the input just before a dip, and the delay of its response."""

    level_db: float
    spectrum: np.ndarray  # magnitudes normalised to unit length, in bins of 10 Hz
    clips: bool
    delay_s: float = 0.0


class HowlGuard:
    """Supplies the output gains that make the dips, and sets `is_howling` when it finds a loop."""

    def __init__(self, rate: int) -> None:
        self.is_howling = False
        self.hz: float | None = None  # the howl's frequency, if it is a single tone
        self._rate, self._step = rate, round(STEP_S * rate)
        self._steps: deque[Floats] = deque(maxlen=round(ECHO_S / STEP_S))
        self._clips: deque[bool] = deque(maxlen=self._steps.maxlen)
        self._levels_db: deque[float] = deque(maxlen=round(MAX_BACKOFF_S / STEP_S))
        self._pending = np.zeros(0, np.float32)
        self._step_count, self._has_clipped = 0, False
        self._dip: _Dip | None = None  # the dip whose response is awaited
        self._confirmed: list[_Dip] = []  # the dips so far that had matching responses
        self._dip_start_s, self._dip_length_s = -np.inf, DIP_S
        # The level of the last sound that proved not to be a howl, and the wait before a retest.
        self._cleared_db, self._backoff_s = -np.inf, 0.0

    def gains(self, samples: Floats, peaks: Floats) -> Floats:
        """Analyse the next block of mono input, and return the output gain for each sample.

        `peaks` holds each sample's largest magnitude among the channels before they were mixed,
        because one channel may clip while the mix does not.
        """
        self._has_clipped |= bool(peaks.max() >= FULL_SCALE)
        start = self._step_count * self._step + len(self._pending)
        times_s = (start + np.arange(len(samples))) / self._rate
        self._pending = np.concatenate([self._pending, samples])
        while len(self._pending) >= self._step:
            step, self._pending = np.split(self._pending, [self._step])
            self._process_step(step, times_s[-1])
            pending_peaks = peaks[len(peaks) - len(self._pending) :]
            self._has_clipped = bool(pending_peaks.max(initial=0) >= FULL_SCALE)
        half_s = self._dip_length_s / 2
        # This is each sample's distance from the nearer edge of the dip, and negative outside it.
        inside_s = half_s - np.abs(times_s - self._dip_start_s - half_s)
        return np.asarray(np.interp(inside_s, (0, RAMP_S), (1, DIP_GAIN)), np.float32)

    def _process_step(self, step: Floats, earliest_dip_s: float) -> None:
        """Record one step of input, and advance the test."""
        self._step_count += 1
        self._steps.append(step)
        self._clips.append(self._has_clipped)
        # The factor 2 makes a full-scale sine 0 dB.
        self._levels_db.append(level_db := float(decibels(2 * step.var())))
        now_s = self._step_count * self._step / self._rate
        if self._step_count % 5 == 0 and self._is_clipped_echo():  # checked every 0.1 s
            self.is_howling = True
        elif self._dip:
            self._check_response(self._dip, now_s, level_db)
        elif self._confirmed and now_s - self._dip_start_s > RECOVERY_S:
            self._back_off(self._confirmed[-1])
        elif self._is_dip_due(level_db, now_s):
            self._begin_dip(earliest_dip_s)

    def _begin_dip(self, earliest_dip_s: float) -> None:
        samples = self._recent_samples(span_s=0.1)  # 0.1 s gives bins of 10 Hz
        spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples))))
        # A response is measured from the lowest level of the last four steps.
        level_db = min(self._levels_db[-back] for back in range(1, 5))
        clips = self._is_clipping() or any(dip.clips for dip in self._confirmed)
        self._dip = _Dip(level_db, spectrum / np.linalg.norm(spectrum), clips)
        self._dip_start_s = earliest_dip_s
        # A loop with excess gain still clips after a short dip, so with clipping the dip lasts
        # until the response comes.
        self._dip_length_s = MAX_CLIPPED_LOOP_S if clips else DIP_S

    def _is_clipping(self) -> bool:
        """Return whether each of the last ten steps clipped."""
        return sum(list(self._clips)[-10:]) == 10

    def _is_dip_due(self, level_db: float, now_s: float) -> bool:
        """Return whether the input has been loud and steady for long enough to start a dip."""
        hold_s, min_db, clips = HOLDS_S[len(self._confirmed)], MIN_HOWL_DB, self._is_clipping()
        since_s = now_s - self._dip_start_s - self._dip_length_s
        if self._confirmed:
            min_db = max(min_db, self._confirmed[-1].level_db - RECOVERY_DB)
            # Wait for the last dip to go round the loop, or it would be taken for a response.
            hold_s += self._confirmed[-1].delay_s
        elif level_db < self._cleared_db + RETEST_RISE_DB and since_s < 2 * MAX_BACKOFF_S:
            # A sound about this loud passed a test within twice the longest back-off, so the
            # back-off applies. For clipping input it is limited to twice the shortest one.
            hold_s = min(self._backoff_s, 2 * MIN_BACKOFF_S) if clips else self._backoff_s
        elif not clips:
            hold_s = STEADY_S
        count = round(hold_s / STEP_S)
        if level_db < min_db or len(self._levels_db) < count or since_s < hold_s:
            return False
        held_db = np.array(self._levels_db)[-count:]
        if self._confirmed:
            return bool(held_db.min() > min_db)
        if clips:
            return bool(held_db.min() > level_db - CLIPPED_RESPONSE_DB)
        sags = (np.maximum.accumulate(held_db) - held_db).max() > MAX_SAG_DB
        fades = level_db < held_db[0] - MAX_SAG_DB / 4  # a slow decay, such as a string's
        # held_db[-4] is the oldest of the four levels that `_begin_dip` measures a response from.
        is_steady = not (sags or fades or held_db[-4] < min_db)
        return is_steady and self._self_similarity(span_s=0.6, whiten=False) > STEADY_CORRELATION

    def _check_response(self, dip: _Dip, now_s: float, level_db: float) -> None:
        """Check whether the input has dropped in response to `dip`, or the time for that is up."""
        dip.delay_s = now_s - self._dip_start_s
        if dip.delay_s > (MAX_CLIPPED_LOOP_S if dip.clips else MAX_LOOP_S):
            self._back_off(dip)
        elif level_db < dip.level_db - (CLIPPED_RESPONSE_DB if dip.clips else RESPONSE_DB):
            self._dip_length_s = min(self._dip_length_s, dip.delay_s + STEP_S)
            if dip.delay_s < MIN_LOOP_S:
                self._back_off(dip)
            elif all(_responses_match(dip, other) for other in self._confirmed):
                self._dip = None
                self._confirmed.append(dip)
            elif dip.clips:  # a sound this loud is tested again from the start, without a wait
                self._dip, self._confirmed = None, [dip]
            else:
                self._back_off(dip)
            if len(self._confirmed) == len(HOLDS_S):
                self.is_howling, self._confirmed = True, []
                if dip.spectrum.max() > TONE_PEAK:
                    self.hz = 10.0 * int(dip.spectrum.argmax())  # the bins are 10 Hz apart

    def _back_off(self, dip: _Dip) -> None:
        """End the test without finding a howl, and postpone the next test."""
        is_louder = dip.level_db > self._cleared_db + RETEST_RISE_DB
        self._backoff_s = MIN_BACKOFF_S if is_louder else min(2 * self._backoff_s, MAX_BACKOFF_S)
        self._dip, self._confirmed, self._cleared_db = None, [], dip.level_db

    def _is_clipped_echo(self) -> bool:
        """Return whether the input clipped in each quarter of the last ECHO_S, and repeats."""
        if len(self._clips) < round(ECHO_S / STEP_S):
            return False
        clips = np.reshape(self._clips, (4, -1)).any(axis=1).all()
        return bool(clips) and self._self_similarity(ECHO_S, whiten=True) > ECHO_CORRELATION

    def _recent_samples(self, span_s: float) -> Floats:
        samples = np.concatenate(list(self._steps)[-round(span_s / STEP_S) :])
        return np.asarray(samples - samples.mean(), np.float32)

    def _self_similarity(self, span_s: float, whiten: bool) -> float:
        """Return the highest autocorrelation of the last `span_s` at a lag that a loop can have.

        Whitening the spectrum first makes the result small for a tone.
        """
        samples = self._recent_samples(span_s)
        size = len(samples)
        power = np.abs(np.fft.rfft(samples, 2 * size)).astype(float) ** 2
        if whiten:
            # Divide each band of 80 bins (50 Hz) by its mean, which keeps a loop's comb pattern.
            # Capping each bin at 4 times that mean reduces a partial to one bin among many.
            rows = power[: len(power) // 80 * 80].reshape(-1, 80)
            power = np.minimum(rows / (rows.mean(axis=1, keepdims=True) + 1e-12), 4).ravel()
        lags = np.fft.irfft(power, 2 * size)[: size // 2]
        # Normalise to 1 at lag 0, and make up for the shorter overlap at longer lags.
        lags = lags / (lags[0] + 1e-12) / (1 - np.arange(len(lags)) / size)
        short, long = np.split(lags, [round(MIN_LOOP_S * self._rate)])
        if not whiten:
            return float(long.max())
        # A sound that also repeats at a lag too short for a loop is a pitched note. Lags under
        # 1 ms are left out of that comparison, as they hold the peak at lag 0.
        return float(long.max() - short[self._rate // 1000 :].max())


def _responses_match(dip: _Dip, other: _Dip) -> bool:
    """Return whether two dips met the same sound, and had responses with the same delay.

    With clipping the test is looser: clipping mixes a howl's tones, and a room's reverberation
    takes longer to decay from that level.
    """
    is_same_sound = dip.spectrum @ other.spectrum > SAME_SOUND_COSINE or dip.clips
    spread_s = CLIPPED_DELAY_SPREAD_S if dip.clips else DELAY_SPREAD_S
    return is_same_sound and abs(dip.delay_s - other.delay_s) < spread_s
