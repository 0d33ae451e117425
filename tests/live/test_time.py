"""Tests frame times and the count of lost samples through stalls, overruns and overflows."""

import time

import numpy as np
import pytest

from polypitch import PolypitchError, Tuning
from polypitch.devices.source import Source, Stream
from polypitch.live import session as session_module
from polypitch.live.pipelines import PipelineSet
from polypitch.live.session import Session, SessionState
from polypitch.live.stats import Stats
from polypitch.live.stream_clock import StreamClock
from polypitch.live.updates import MAIN, Mailbox
from polypitch.pipeline import AnalysisConfig, StreamFormat
from polypitch_native.ring import Ring
from support.processes import wait_for
from support.signals import RATE, chord

BLOCK = 441  # 10 ms


class SimulatedCard:
    """Delivers blocks to a StreamClock in simulated time. Add to `now_s` to simulate a stall."""

    def __init__(self):
        self.clock = StreamClock(RATE)
        self.now_s = 100.0
        self.position = self.overruns = 0
        self.stale_s = 0.0  # the total of the audio that was too old to use
        self.deliver(2)

    def deliver(self, seconds, speed=1.0, frames=BLOCK):
        """Deliver this much audio at `speed` times real time, in blocks of `frames` samples."""
        for _ in range(round(seconds * RATE / frames)):
            self.now_s += frames / RATE / speed
            true_position, stale = self.clock.locate(
                self.now_s, self.position, frames, self.overruns
            )
            self.lost_s, self.last_stale = (true_position - self.position) / RATE, stale
            self.position += frames
            self.stale_s += stale / RATE


@pytest.mark.parametrize("speed", [1 - 3e-4, 1 + 3e-4])
def test_clock_drift_is_not_counted_as_loss_and_hides_no_loss(speed):
    card = SimulatedCard()
    card.deliver(3600, speed, frames=10 * BLOCK)
    assert (card.lost_s, card.stale_s) == (0, 0)
    card.deliver(2)
    card.now_s += 0.7
    card.deliver(1)
    assert card.lost_s == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize("burst_s", [0, 1.2, 3])
def test_audio_that_a_driver_does_not_deliver_after_a_stall_is_counted_as_lost(burst_s):
    card = SimulatedCard()
    card.now_s += 3
    card.deliver(burst_s, speed=1000)
    card.deliver(1)
    assert card.lost_s == pytest.approx(3 - burst_s, abs=0.02)
    assert card.stale_s == pytest.approx(burst_s, abs=0.2)
    assert card.last_stale == 0


def test_a_backlog_that_is_delivered_slowly_is_not_lost():
    card = SimulatedCard()
    card.now_s += 1
    card.deliver(2, speed=2)
    card.deliver(1)
    assert card.lost_s == 0


def test_only_the_end_of_a_very_long_block_is_used():
    card = SimulatedCard()
    card.deliver(2, frames=2 * RATE)
    # Of a block that is longer than 0.5 s, only the last 0.1 s is used.
    assert (card.lost_s, card.stale_s) == (0, pytest.approx(1.9))
    card.deliver(0.4, frames=40 * BLOCK)
    assert card.last_stale == 0


# A gap of less than 0.02 s counts as clock drift.
@pytest.mark.parametrize(("gap_s", "lost_s"), [(0.2, 0.2), (0.05, 0.05), (0.01, 0)])
def test_each_overrun_advances_the_time_by_its_gap(gap_s, lost_s):
    card = SimulatedCard()
    for count in (1, 2):
        card.now_s += gap_s
        card.overruns += 1
        card.deliver(3)
        assert (card.lost_s, card.stale_s) == (pytest.approx(count * lost_s, abs=0.002), 0)


def test_an_overrun_whose_audio_comes_late_is_no_loss():
    card = SimulatedCard()
    card.now_s += 0.2
    card.overruns += 1
    card.deliver(0.2, speed=1000)
    card.deliver(1)
    assert card.lost_s == 0


def test_repeated_small_gaps_are_not_mistaken_for_drift():
    card = SimulatedCard()
    for _ in range(3):
        card.now_s += 0.3
        card.deliver(2.5)
    # The gaps count as lost once they add up to over 0.5 s, which the first two do.
    assert card.lost_s > 0.45


class ManualSource(Source, Stream):
    """A source whose ring buffer the test fills."""

    broken = False

    def __init__(self, is_device):
        Stream.__init__(self, "manual", RATE, Ring(2 * RATE, channels=1))
        self.is_device, self.closed = is_device, False

    def open(self):
        if self.broken:
            raise PolypitchError("It is away.")
        return self

    def start(self):
        pass

    def close(self):
        self.closed = True

    def feed(self, samples):
        """Write samples to the ring buffer, and wait until the session has read them."""
        self.ring.write(samples)
        wait_for(lambda: not self.ring.available)


def start_session(seconds=np.inf, is_device=False):
    """Start a session on a ManualSource. Return the session, the source and the mailbox."""
    session = Session(
        ManualSource(is_device), start_s=0.0, until_s=seconds, wait_for_pipelines=True
    )
    session.configs = {MAIN: AnalysisConfig({})}
    mailbox = Mailbox()
    session.inboxes = (mailbox,)
    session.start()
    return session, session.source, mailbox


def results_at_the_end(session, mailbox):
    wait_for(lambda: session.state is SessionState.ENDED)
    assert (session.error, session.source.closed) == (None, True)
    return [update.results[MAIN] for update in mailbox.drain() if MAIN in update.results]


def test_a_ring_overflow_is_counted_as_lost_and_splits_the_note():
    session, source, mailbox = start_session(seconds=5)
    # The ring buffer holds 2 s, so it drops the whole block of 3 s.
    for seconds in (1, 3, 1):
        source.feed(chord("A3", seconds))
    results = results_at_the_end(session, mailbox)
    assert session.stats.lost_samples == 3 * RATE
    # The remaining 2 s give about 170 frames.
    assert session.stats.frames > 150
    spans = [time_s for result in results for n in result.ended for time_s in (n.start, n.end)]
    assert spans == pytest.approx([0, 1, 4, 5], abs=0.08)
    assert results[-1].frames[-1].time == pytest.approx(5, abs=0.02)


def test_a_devices_backlog_is_counted_as_lost_and_not_analysed(monkeypatch):
    monkeypatch.setattr(session_module, "FIRST_BLOCK_TIMEOUT_S", 1e6)
    session, source, mailbox = start_session(seconds=2, is_device=True)
    source.feed(chord("A3", 2))
    frames = [frame for result in results_at_the_end(session, mailbox) for frame in result.frames]
    # Of the 2 s that arrive at once, only the last 0.1 s counts as live.
    assert session.stats.lost_samples == round(1.9 * RATE)
    assert (frames[0].time, frames[-1].time) == pytest.approx((1.9, 2), abs=0.02)


def test_a_broken_device_is_lost_at_once_and_the_time_until_it_returns_is_counted(monkeypatch):
    for name, seconds in {
        "FIRST_BLOCK_TIMEOUT_S": 1e6,
        "DEVICE_TIMEOUT_S": 1e6,
        "RETRY_S": 0.01,
    }.items():
        monkeypatch.setattr(session_module, name, seconds)
    session, source, _ = start_session(is_device=True)
    source.feed(chord("A3", 0.1))
    source.broken = True
    wait_for(lambda: session.state is SessionState.LOST)
    time.sleep(0.2)
    source.ring, session.stats.overruns = Ring(RATE, channels=1), 2
    source.ring.write(chord("A3", 0.1))
    source.broken = False
    wait_for(lambda: session.stats.lost_samples >= 0.2 * RATE)
    session.close()
    assert (session.stats.reconnects, session.stats.overruns) == (1, 2)


def test_a_paused_file_is_not_treated_as_a_lost_device(monkeypatch):
    monkeypatch.setattr(session_module, "DEVICE_TIMEOUT_S", 0.001)
    session, source, mailbox = start_session(seconds=0.2)
    source.feed(chord("A3", 0.1))
    time.sleep(0.2)
    source.feed(chord("A3", 0.11))
    results_at_the_end(session, mailbox)
    assert (session.stats.reconnects, session.stats.lost_samples) == (0, 0)


def test_new_configs_end_the_notes_of_only_the_pipelines_that_change():
    pipelines = PipelineSet(StreamFormat("pair", RATE, channels=2))
    pipelines.apply_configs({MAIN: AnalysisConfig({}), "other": AnalysisConfig({})}, time_s=0)
    pipelines.process(np.float32(np.c_[chord("A3"), chord("A3")]), Tuning())
    assert list(pipelines.apply_configs({MAIN: AnalysisConfig({})}, time_s=1)) == ["other"]
    assert (
        len(pipelines.apply_configs({MAIN: AnalysisConfig({}, channel=2)}, time_s=1)[MAIN].ended)
        == 1
    )


def test_a_session_ends_at_its_time_limit_and_reports_the_last_frames():
    session, source, mailbox = start_session(seconds=1)
    source.feed(chord("A3", 1))
    last = results_at_the_end(session, mailbox)[-1]
    assert (last.frames[-1].time, len(last.ended)) == (pytest.approx(1, abs=0.02), 1)


def test_a_replaced_pipeline_continues_from_the_same_time():
    session, source, mailbox = start_session(seconds=2)
    source.feed(chord("A3", 1))
    session.configs = {MAIN: AnalysisConfig({"polyphony": 1})}
    wait_for(lambda: any(u.results[MAIN].ended for u in mailbox.drain() if u.results))
    source.feed(chord("A3", 1))
    (note,) = (note for result in results_at_the_end(session, mailbox) for note in result.ended)
    assert (note.start, note.end) == pytest.approx((1, 2), abs=0.08)


def test_the_summary_gives_percentiles_of_the_time_per_hop():
    stats = Stats()
    # 98 hops take 1 ms each, and 2 hops take 20 ms each.
    stats.count_hops(98, 98 * 0.001)
    stats.count_hops(2, 2 * 0.02)
    summary = stats.summary()
    assert (summary["hop_ms_p50"], summary["hop_ms_p99"]) == pytest.approx((1, 20), rel=0.02)
