"""Files that were concatenated, left by a crash or damaged are read whole, with correct times.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import contextlib
import io
import itertools
import os
import struct
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from polypitch import PolypitchError
from polypitch.files import wav_writer
from polypitch.files.audio import open_audio
from polypitch.files.byte_source import STEP_BYTES, ByteSource
from polypitch.files.wav_reader import open_wave
from support.damage import damaged, result_or_one_line_error

RATE = 48_000
FORMATS = {
    "cbr": {"format": "MP3", "bitrate_mode": "CONSTANT", "compression_level": 0.5},
    "vbr": {"format": "MP3", "bitrate_mode": "VARIABLE", "compression_level": 0.2},
    "vorbis": {"format": "OGG", "subtype": "VORBIS"},
    "opus": {"format": "OGG", "subtype": "OPUS"},
    "flac": {"format": "FLAC"},
    "aiff": {"format": "AIFF"},
    "caf": {"format": "CAF"},
    "wav": {"format": "WAV", "subtype": "PCM_24"},
}
MP3_DELAY = 1105  # samples of codec delay, which a decoder removes only if there is an info frame
_ENCODED = {}  # the cache of `encoded`
# Metadata that may follow the samples: RIFF chunks, and ID3v1 and APE tags.
INFO = b"LIST" + struct.pack("<I", 6012) + b"INFOICMT" + struct.pack("<I", 6000) + b"word " * 1200
CUE = b"cue " + struct.pack("<I", 4) + bytes(4) + b"odd1" + struct.pack("<I", 3) + b"abc\0"
ID3_V1 = b"TAG" + b"A title".ljust(125, b"\0")
APE = b"APETAGEX" + struct.pack("<IIII8x", 2000, 9032, 1, 0xA0000000) + b"x" * 9032


def id3(body=b"\xff\xfb\x90\x00" * 3000):
    """Return an ID3v2 tag. Its default body looks like MPEG frames, as a cover picture may."""
    return b"ID3\4\0\0" + bytes(len(body) >> shift & 127 for shift in (21, 14, 7, 0)) + body


def sine(hz, seconds=1.0, rate=RATE):
    return 0.3 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def encoded(kind, samples, rate=RATE, **options):
    """Return the bytes of a file that holds `samples` in one of FORMATS."""
    key = (kind, samples.tobytes(), samples.shape, rate, *options.values())
    if key not in _ENCODED:
        soundfile.write("part", samples, rate, **FORMATS[kind] | options)
        _ENCODED[key] = Path("part").read_bytes()
    return _ENCODED[key]


def without_xing(mp3):
    """Remove the MP3's first frame, the Xing or Info frame that states its length."""
    return mp3[mp3.index(mp3[:2], 100) :]


def with_stated_size(data, size):
    """Return the WAV with a header that states `size` bytes of samples."""
    at = data.index(b"data") + 4
    sizes = [struct.pack("<I", min(n, 2**32 - 1)) for n in (size + at - 4, size)]
    return data[:4] + sizes[0] + data[8:at] + sizes[1] + data[at + 4 :]


@contextlib.contextmanager
def as_file(data):
    Path("in").write_bytes(data)
    yield "in"


@contextlib.contextmanager
def as_pipe(data):
    """Feed `data` to the standard input through a pipe."""

    def write():
        with contextlib.suppress(OSError), open(write_end, "wb") as pipe:
            pipe.write(data)

    read_end, write_end = os.pipe()
    (writer := threading.Thread(target=write)).start()
    saved_stdin = os.dup(0)
    os.dup2(read_end, 0)
    try:
        yield "-"
    finally:
        os.dup2(saved_stdin, 0)
        os.close(saved_stdin)
        os.close(read_end)
        writer.join()


def read(data, source=as_file):
    """Return the samples, the sample rate and the warning that reading `data` gives.

    `source` is the way in which the bytes are delivered: `as_file` or `as_pipe`.
    """
    with source(data) as path, open_audio(path) as audio:
        return np.concatenate(list(audio.blocks())), audio.sample_rate, audio.warning


def assert_has_sine(samples, rate, start_s, hz, seconds=1.0):
    """Assert that the sine is there and in phase, which checks its time to well under 1 ms."""
    expected = sine(hz, seconds, rate)[rate // 10 : -rate // 10, None]
    found = samples[round(start_s * rate) + rate // 10 :][: len(expected)]
    assert np.std(found - expected) < 0.03


@pytest.fixture(autouse=True)
def no_ffmpeg(request, monkeypatch):
    """Hide ffmpeg from every test that does not have "ffmpeg" in its name."""
    if "ffmpeg" not in request.node.name:
        monkeypatch.setenv("PATH", "")


@pytest.mark.parametrize("source", [as_file, as_pipe])
@pytest.mark.parametrize(
    "kinds", [*([kind] * 3 for kind in FORMATS), ["wav", "cbr", "vorbis", "aiff", "vbr", "flac"]]
)
def test_joined_parts_keep_their_times_whatever_their_rates_and_channels(kinds, source):
    formats = list(zip(kinds, [RATE, RATE, 16_000] * 2, [1, 2, 1] * 2, strict=False))
    parts = [
        encoded(kind, np.tile(sine(203 + 50 * n, 1, rate), (channels, 1)).T, rate)
        for n, (kind, rate, channels) in enumerate(formats)
    ]
    samples, rate, warning = read(b"".join(parts), source)
    assert (len(samples) / rate, warning) == (len(kinds), None)
    for n in range(len(kinds)):
        assert_has_sine(samples, rate, n, 203 + 50 * n)


def test_a_later_part_keeps_its_treble_and_its_channels():
    stereo = np.c_[sine(5000), sine(300)]
    samples, rate, _ = read(encoded("vorbis", sine(200, 1, 8000), 8000) + encoded("vorbis", stereo))
    assert_has_sine(samples[:, :1], rate, 1, 5000)
    assert_has_sine(samples[:, 1:], rate, 1, 300)


@pytest.mark.parametrize("kind", ["cbr", "vbr"])
@pytest.mark.parametrize("between", [ID3_V1 + id3(), APE + ID3_V1, bytes(5000)], ids=len)
def test_tags_between_mp3s_take_no_time(kind, between):
    first, second = (encoded(kind, sine(hz)) for hz in (203, 307))
    samples, rate, warning = read(id3() + first + between + second + between)
    assert (len(samples), warning) == (2 * RATE, None)
    assert_has_sine(samples, rate, 1, 307)
    samples, _, warning = read(without_xing(first) + between + without_xing(second))
    # Without an info frame, each part keeps its codec delay and padding, about 0.03 s in all.
    assert (len(samples) / RATE, warning) == (pytest.approx(2.06, abs=0.02), None)


@pytest.mark.parametrize("rate", [8000, 44_100])
@pytest.mark.parametrize("loud_first", [True, False])
@pytest.mark.parametrize("kind", ["cbr", "vbr"])
def test_an_mp3_with_no_stated_length_is_read_whole_without_a_warning(kind, loud_first, rate):
    pieces = [np.random.default_rng(0).normal(0, 0.2, rate // 4), np.zeros(rate // 2)]
    stated = encoded(kind, np.concatenate(pieces[:: 1 if loud_first else -1]), rate)
    samples, _, warning = read(without_xing(stated))
    assert warning is None
    assert samples[MP3_DELAY:][: 3 * rate // 4] == pytest.approx(read(stated)[0], abs=1e-4)


def test_an_appended_mp3_without_an_info_frame_is_late_by_only_the_encoder_delay():
    data = encoded("vbr", sine(203)) + without_xing(encoded("vbr", sine(307)))
    samples, rate, warning = read(data)
    assert_has_sine(samples[MP3_DELAY:], rate, 1, 307)
    assert warning is None


def test_a_stream_may_change_its_rate_with_no_header():
    first, second = (without_xing(encoded("cbr", sine(203, 1, r), r)) for r in (RATE, 32_000))
    samples, rate, warning = read(first + second)
    # The 2 s of sound come with the codec delay and padding of both parts.
    assert (len(samples) / rate, warning) == (pytest.approx(2.08, abs=0.03), None)


def test_a_recorded_stream_may_begin_and_end_within_a_frame():
    samples, _, warning = read(encoded("cbr", sine(203, 2))[2000:-700])
    # About 0.1 s of the 2 s was in the bytes that are cut off.
    assert (len(samples) / RATE, warning) == (pytest.approx(1.9, abs=0.07), None)


@pytest.mark.parametrize("has_no_xing", [False, True])
def test_times_stay_correct_after_damage_in_an_mp3(has_no_xing):
    data = encoded("cbr", np.r_[sine(203, 2), sine(307)])
    data, at = without_xing(data) if has_no_xing else data, len(data) // 4
    for start in (at, 2 * at):
        data = data[:start] + b"\x55" * 4000 + data[start + 4000 :]
    samples, rate, warning = read(data)
    assert_has_sine(samples[(MP3_DELAY if has_no_xing else 0) :], rate, 2, 307)
    assert "silence stands for" in warning


def test_the_stated_length_gives_the_duration_lost_from_a_vbr_mp3():
    noise = np.random.default_rng(0).normal(0, 0.2, RATE // 2)
    data = encoded("vbr", np.r_[noise, sine(307)])
    samples, rate, _ = read(data[:1500] + bytes(3000) + data[4500:])
    assert_has_sine(samples, rate, 0.5, 307)


@pytest.mark.parametrize("kind", ["cbr", "vorbis", "opus", "flac", "wav"])
def test_a_truncated_part_gives_a_warning_and_the_next_part_is_read(kind):
    first = encoded(kind, sine(203, 3) + np.random.default_rng(0).normal(0, 0.05, 3 * RATE))
    samples, rate, warning = read(first[: 2 * len(first) // 3 + 1] + encoded(kind, sine(307)))
    assert "cut short" in warning
    # The second part lasts 1 s, and at most about 2 s of the first one remain.
    assert 1.9 < len(samples) / rate < 3.1
    assert_has_sine(samples[-RATE:], rate, 0, 307)


@pytest.mark.parametrize("kind", ["vbr", "opus", "aiff", "wav"])
def test_an_unreadable_part_is_left_out_with_a_warning(kind):
    broken = b"OggS\0\2" + bytes(8) + np.random.default_rng(0).bytes(20_000)
    samples, _, warning = read(encoded(kind, sine(203)) + broken)
    assert (len(samples), "left out" in warning) == (RATE, True)


@pytest.mark.slow
def test_joined_mp2_and_mp4_files_from_ffmpeg_are_read_whole():
    Path("a.wav").write_bytes(encoded("wav", sine(203)))
    words = "ffmpeg -v error -i a.wav a.mp2 -c:a libmp3lame a.mp4"
    subprocess.run(words.split(), check=True)
    for name in ("a.mp2", "a.mp4"):
        data = Path(name).read_bytes() * 2
        samples, rate, warning = read(data)
        assert (len(samples) / rate, warning) == (pytest.approx(2, abs=0.03), None)


@pytest.mark.parametrize(
    "subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ALAW", "ULAW"]
)
def test_wav_samples_are_those_that_libsndfile_reads(subtype):
    data = encoded("wav", np.random.default_rng(0).uniform(-1, 1, (999, 3)), subtype=subtype)
    samples, _, warning = read(data + INFO)
    assert np.array_equal(samples, soundfile.read(io.BytesIO(data), dtype="float32")[0])
    assert warning is None


@pytest.mark.parametrize("source", [as_file, as_pipe])
@pytest.mark.parametrize("after", [b"", INFO, CUE + INFO, ID3_V1, id3()], ids=len)
# 3 * RATE bytes is the true size and 6000 is too small. The others stand for an unknown size.
@pytest.mark.parametrize("stated", [0, 6000, 3 * RATE, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_ends_with_its_samples_whatever_size_it_states(stated, after, source):
    data = encoded("wav", sine(203))
    samples, _, warning = read(with_stated_size(data, stated) + after, source)
    assert np.array_equal(samples, read(data)[0])
    assert bool(warning) == (stated == 6000)


@pytest.mark.parametrize("before_step", [0, 2, 10, 18])
def test_a_chunk_is_found_across_two_reads(before_step):
    count = (STEP_BYTES - before_step) // 2
    data = with_stated_size(encoded("wav", np.zeros(count), subtype="PCM_16"), 0)
    assert len(read(data + INFO)[0]) == count


def test_samples_that_spell_a_chunks_name_are_samples():
    # The first 12 samples, of two bytes each, spell the names of chunks and of a tag.
    lookalike = np.frombuffer(b"LIST\4\0\0\0abcdTAG cue \0\0\0\0" + b"\x01\x80" * 9000, "<i2")
    data = with_stated_size(encoded("wav", np.r_[lookalike[12:], lookalike], subtype="PCM_16"), 100)
    assert len(read(data)[0]) == 2 * len(lookalike) - 12


def test_within_the_stated_size_even_a_whole_chunk_is_samples():
    lookalike = np.frombuffer(bytes(100) + INFO, "<i2")
    assert len(read(encoded("wav", lookalike, subtype="PCM_16"))[0]) == len(lookalike)


def test_a_chunk_of_odd_size_before_the_samples_does_not_hide_a_stale_size():
    data = with_stated_size(encoded("wav", sine(203)), 0xFFFFFFFF)
    samples, _, warning = read(data[:12] + CUE + data[12:], as_pipe)
    assert (len(samples), warning) == (RATE, None)


@pytest.mark.parametrize("kind", ["wav", "aiff"])
def test_a_rate_out_of_range_is_refused_alone_and_left_out_of_a_join(kind):
    good, slow = encoded(kind, sine(203)), encoded(kind, sine(203, 1, 1000), 1000)
    with pytest.raises(PolypitchError, match="1000 Hz"):
        read(slow)
    samples, _, warning = read(good + slow + good)
    assert (len(samples), "left out" in warning) == (2 * RATE, True)


def test_padding_after_a_wav_is_not_audio():
    assert read(encoded("wav", sine(203)) + bytes(400))[1:] == (RATE, None)


def test_an_aiff_left_by_a_crash_is_read_whole():
    early, whole = (encoded("aiff", sine(203, seconds)) for seconds in (0.2, 1))
    samples, _, warning = read(early + whole[len(early) :])
    assert (len(samples), "more than its header" in warning) == (RATE, True)


def test_a_wav_past_4_gib_is_read_whole_although_its_size_has_wrapped():
    # A frame of 8 floats has 32 bytes, so the 4 GiB that are appended hold 2**27 frames.
    start = encoded("wav", np.full((100, 8), 0.5), subtype="FLOAT")
    with open("long.wav", "wb") as file:
        file.write(start)
        file.seek(len(start) + 2**32 - 32)  # a sparse file
        file.write(np.full(8, 0.25, "<f4").tobytes() + INFO)
    with open("long.wav", "rb") as file:
        wave = open_wave(ByteSource(file), 0, problems := [])
        frames = sum(map(len, itertools.islice(wave.part.blocks, 3)))
        wave.end += (skipped := 2**32 - 2**21)  # reading all the zeros would take many seconds
        rest = np.concatenate(list(wave.part.blocks))
    assert (frames + skipped // 32 + len(rest), rest[-1, 0], problems) == (100 + 2**27, 0.25, [])


def recorded_wav():
    """Return a stereo WAV of 1600 frames, written by polypitch's own writer."""
    with open("own.wav", "wb") as file:
        wav_writer.WavWriter(file, sample_rate=8000, channels=2).write(
            np.c_[sine(203, 0.2, 8000), sine(307, 0.2, 8000)]
        )
    return Path("own.wav").read_bytes()


@settings(max_examples=100)
@given(st.data(), st.sampled_from([as_file, as_pipe]))
@pytest.mark.slow
def test_a_damaged_recording_gives_audio_or_a_one_line_error(data, source):
    broken = data.draw(damaged(recorded_wav()))
    if found := result_or_one_line_error(lambda: read(broken, source)):
        # A frame takes at least a byte, and resampling from 8 to 384 kHz makes 48 frames of it.
        assert len(found[0]) <= 48 * len(broken)


@settings(max_examples=100)
@given(st.data(), st.sampled_from(sorted(FORMATS)))
def test_any_damaged_format_gives_audio_or_a_one_line_error(data, kind):
    whole = encoded(kind, sine(203, 0.3, 16_000), 16_000)
    broken = data.draw(damaged(whole))
    result_or_one_line_error(lambda: read(broken))


@given(st.integers(1, 1599), st.integers(0, 7))
def test_a_recording_cut_anywhere_and_joined_to_another_loses_nothing_more(frames, spare_bytes):
    whole = read(data := recorded_wav())[0]
    # The recording has 1600 frames of 8 bytes. Keep `frames` of them, and part of the next.
    samples, _, warning = read(data[: len(data) - 8 * (1600 - frames) + spare_bytes] + data)
    assert np.array_equal(samples, np.r_[whole[:frames], whole])
    assert "cut short" in warning
