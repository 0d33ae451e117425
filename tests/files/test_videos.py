"""The audio tracks and the time axis of videos, playlists, and folders of recordings.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

from pathlib import Path

import numpy as np
import pytest

from polypitch import PolypitchError, analyze
from polypitch.errors import SettingError
from polypitch.files.audio import open_audio
from polypitch.files.folders import list_recordings
from support.processes import assert_refused, run
from support.signals import chord, frame_at, names, save
from support.videos import ffmpeg, sine_input, video


def read(path, track=None):
    """Return the samples of the first channel, their rate, and the warning."""
    with open_audio(path, track) as audio:
        return np.concatenate(list(audio.blocks()))[:, 0], audio.sample_rate, audio.warning


def loudest_hz(path, track=None):
    samples, rate, warning = read(path, track)
    return round(np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples), -1), warning


@pytest.mark.parametrize("name", ["a.mp4", "a.ogg"])
@pytest.mark.slow
def test_ffmpeg_passes_over_a_silent_first_track_and_says_so(name):
    video(name, sine_input(300, peak=0), sine_input(500), has_picture=name != "a.ogg")
    hz, warning = loudest_hz(name)
    assert hz == 500
    assert "2 audio tracks. This is track 2, as the default one is silent" in warning


@pytest.mark.slow
def test_ffmpeg_reads_the_default_track_or_the_requested_one():
    options = "-metadata:s:a:1 title=Desk -disposition:a:0 0 -disposition:a:1 default"
    video("a.mkv", sine_input(300), sine_input(500, peak=0.002), sine_input(700), options=options)
    hz, warning = loudest_hz("a.mkv")
    assert hz == 500
    assert "3 audio tracks. This is track 2 (Desk). For another, give --audio-track" in warning
    assert loudest_hz("a.mkv", 3) == (700, None)
    with pytest.raises(SettingError, match=r"4 does not exist\. Use 1 or 2 \(Desk\) or 3"):
        read("a.mkv", 4)


@pytest.mark.slow
def test_the_commands_and_the_library_pass_the_track_to_ffmpeg():
    video("a.mkv", sine_input(330), sine_input(440))
    assert names(frame_at(analyze("a.mkv", audio_track=2), 0.5)) == {"A4"}
    result = run("analyze", "a.mkv", "--audio-track", 2)
    assert ("A4" in result.stdout, "E4" in result.stdout, result.stderr) == (True, False, "")
    assert_refused(run("tune", "a.mkv", "--audio-track", 3), "2 audio tracks")


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_a_plain_audio_file_has_one_track(name):
    save(name, chord("A4", 0.1))
    assert read(name, 1)[2] is None
    for track, problem in (2, "has 1 audio track"), (0, "from 1 to"), ("2", "audio track"):
        with pytest.raises(SettingError, match=problem):
            read(name, track)


@pytest.mark.parametrize(("name", "late_s"), [("a.mkv", 2), ("a.mov", 0.3), ("a.ts", 12)])
@pytest.mark.slow
def test_ffmpeg_keeps_the_pictures_time_when_the_sound_starts_late(name, late_s):
    video(name, f"-itsoffset {late_s} {sine_input(500)}", seconds=late_s + 1)
    samples, rate, warning = read(name)
    # An encoder's delay, which not every container states, is under 30 ms.
    assert np.argmax(abs(samples) > 0.1) / rate == pytest.approx(late_s, abs=0.03)
    assert warning is None


def test_ffmpeg_keeps_the_pictures_time_after_a_gap_in_the_sound():
    video("a.mkv", sine_input(500), seconds=3, options=r"-af asetpts=PTS+gte(T\,0.5)*2/TB")
    samples, rate, _ = read("a.mkv")
    assert not samples[rate : 2 * rate].any()
    assert np.flatnonzero(abs(samples) > 0.1)[-1] / rate == pytest.approx(3, abs=0.05)


@pytest.mark.slow
def test_ffmpeg_keeps_the_time_when_a_broadcast_changes_its_channels():
    video("mono.ts", sine_input(500))
    video("stereo.ts", sine_input(500), options="-ac 2 -output_ts_offset 1.02")
    Path("a.ts").write_bytes(Path("mono.ts").read_bytes() + Path("stereo.ts").read_bytes())
    samples, rate, _ = read("a.ts")
    assert len(samples) / rate == pytest.approx(2, abs=0.1)


def test_a_video_in_which_ffmpeg_finds_no_sound_is_named():
    with pytest.raises(PolypitchError, match="a picture but no audio track"):
        read(video("a.mp4"))


def test_no_playlist_sends_ffmpeg_to_another_file(tmp_path):
    ffmpeg(f"{sine_input(440)} other.aac")
    other = tmp_path / "other.aac"
    hls = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{other}\n#EXT-X-ENDLIST\n"
    for text, problem in [
        (hls, "is a playlist"),
        ("ffconcat version 1.0\nfile other.aac\n", "is a playlist"),
        (f"[playlist]\nFile1={other}\n", "is a playlist"),
        (f'<?xml version="1.0"?>\n<MPD><BaseURL>{other}</BaseURL></MPD>', "is a playlist"),
        # ffmpeg looks past an ID3 tag, which here holds 10 bytes of padding.
        ("ID3\3\0\0\0\0\0\x0a" + 10 * "\0" + hls, "is not audio"),
        (f"{other}\n", "is not audio"),
    ]:
        Path("list.m4a").write_bytes(text.encode())
        with pytest.raises(PolypitchError, match=problem):
            read("list.m4a")


def test_a_folder_means_the_recordings_directly_in_it():
    Path("takes/older.wav").mkdir(parents=True)
    for name in [
        "b.WAV",
        "a.flac",
        "C.mov",
        "._a.flac",
        "notes.txt",
        "all.m3u",
        "a.mid",
        "older.wav/d.wav",
    ]:
        Path("takes", name).touch()
    found = list_recordings([Path("x.raw"), Path("takes")])
    assert [path.name for path in found] == ["x.raw", "a.flac", "b.WAV", "C.mov"]
    Path("empty/inner").mkdir(parents=True)
    with pytest.raises(PolypitchError, match=r"holds no file .* Name its subfolders"):
        list_recordings([Path("empty")])


def test_a_folder_of_one_take_gets_its_result_as_a_file():
    Path("takes").mkdir()
    save("takes/a.wav", chord("A3"))
    Path("takes/a.polypitch.csv").write_text("an earlier result")
    result = run("analyze", "takes")
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert ",A3," in Path("takes/a.polypitch.csv").read_text()
