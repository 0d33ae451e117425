"""Audio is read in every supported format, and unreadable files give clear errors.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import subprocess

import numpy as np
import pytest

from polypitch import PolypitchError, analyze
from support.processes import run
from support.signals import RATE, TRIAD, chord, frame_at, names, save


def ffmpeg(*arguments):
    return subprocess.run(
        ["ffmpeg", "-v", "error", *arguments], check=True, capture_output=True
    ).stdout


@pytest.mark.parametrize(
    ("file_format", "subtype", "rate"),
    [
        ("WAV", "PCM_U8", 8000), ("WAV", "PCM_24", 96_000), ("WAV", "PCM_32", 192_000),
        ("WAVEX", "DOUBLE", 22_050), ("RF64", "FLOAT", RATE), ("FLAC", "PCM_16", 35_467),
        ("AIFF", "PCM_16", RATE), ("OGG", "VORBIS", RATE), ("OGG", "OPUS", 48_000),
        ("MP3", "MPEG_LAYER_III", RATE),
    ],
)  # fmt: skip
def test_any_format_gives_the_same_pitches_whatever_its_name(file_format, subtype, rate):
    path = save(
        "Tâke 1, [b]100%.RAW", chord("C4 E4 G4", 1, rate), rate, format=file_format, subtype=subtype
    )
    assert names(frame_at(analyze(path), 0.5)) == TRIAD


def test_m4a_goes_through_ffmpeg_or_asks_for_it(triad, monkeypatch):
    ffmpeg("-i", triad, "a.m4a")
    assert names(frame_at(analyze("a.m4a"), 0.5)) == TRIAD
    monkeypatch.setenv("PATH", "")
    with pytest.raises(PolypitchError, match="install ffmpeg"):
        analyze("a.m4a")


@pytest.mark.parametrize("file_format", ["wav", "flac"])
@pytest.mark.slow
def test_a_pipe_with_no_stated_length_gives_the_same_output_as_a_file(file_format, triad):
    piped = run("analyze", "-", input=ffmpeg("-i", triad, "-f", file_format, "-"), text=False)
    assert (piped.stdout, piped.stderr) == (run("analyze", triad, text=False).stdout, b"")


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "mp3"])
def test_a_file_cut_short_gives_what_is_there_with_a_warning(suffix, tmp_path):
    whole = save(path := tmp_path / f"a.{suffix}", chord("C4 E4 G4", 4)).read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.warns(UserWarning, match="cut short"):
        frames = analyze(path)
    assert frames[-1].time == pytest.approx(2, abs=0.3)
    assert names(frame_at(frames, 1.5)) == TRIAD


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"words" * 99, "not audio"), (b"RIFF\0\0\0\0WAVEfmt ", "not audio")],
)
def test_what_is_not_audio_is_named(content, cause, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    with pytest.raises(PolypitchError, match=cause):
        analyze("a.wav")


def test_one_channel_of_eight_can_be_selected():
    samples = np.outer(chord("A2"), np.ones(8))
    samples[:, 4] = chord("E5")
    assert names(frame_at(analyze(save("eight.wav", samples), channel=5), 0.5)) == {"E5"}
