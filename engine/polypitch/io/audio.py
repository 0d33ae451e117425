"""Opens any ordinary audio file or pipe as blocks of samples. The content decides, not the name."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import soundfile

from polypitch_native.binding import Floats

from ..errors import PolypitchError, SettingError
from ..settings import MOST_CHANNELS, RATES_HZ
from . import wav

BLOCK_FRAMES = 16_384
UNKNOWN_FRAMES = 1 << 60  # libsndfile reports more than this when a file states no length
# How libsndfile's log says that a file holds less than its header promises.
_CUT_SHORT = re.compile(
    r"(data|SSND) : \d+ \(should be|does not match .* of [1-9]|Ogg.*(ended|End-Of-Stream)"
)


@dataclass
class Audio:
    name: str
    sample_rate: int
    channels: int
    frames: int | None  # as the file states
    _blocks: Iterator[Floats]
    problems: list[str] = field(default_factory=list)  # found while reading
    _seconds_read: float = 0.0

    def blocks(self, most_frames: int = BLOCK_FRAMES) -> Iterator[Floats]:
        """Yield (frames, channels) blocks, once."""
        read = 0
        for block in self._blocks:
            read += len(block)
            self._seconds_read = read / self.sample_rate
            for at in range(0, len(block), most_frames):
                yield block[at : at + most_frames]
        if self.frames and read < self.frames - self.sample_rate // 20:  # MP3 lengths are estimates
            self.problems.append("is cut short")
        if not read:
            raise PolypitchError(f'"{self.name}" holds no audio. Check that it was saved whole.')

    @property
    def warning(self) -> str | None:
        """After reading: what was wrong with the file, if anything."""
        if not self.problems:
            return None
        return f'"{self.name}" {self.problems[0]}; the {self._seconds_read:.2f} s that it holds were used.'


def pick_channel(channel: int | None, channels: int, name: str, noun: str = "channel") -> slice:
    """The columns that `--channel` selects; it counts from 1."""
    if channel is None:
        return slice(None)
    if isinstance(channel, int) and 1 <= channel <= channels:
        return slice(channel - 1, channel)
    choices = {1: "1", 2: "1 or 2"}.get(channels, f"1 to {channels}")
    count = f"{channels} {noun}{'s' * (channels != 1)}"
    raise SettingError(
        f'"{name}" has {count}, so --channel {channel} does not exist. Use {choices}.'
    )


@contextlib.contextmanager
def open_audio(path: str | os.PathLike[str]) -> Iterator[Audio]:
    """`path` may be "-" for the standard input."""
    piped = os.fspath(path) == "-"
    name = "standard input" if piped else os.fspath(path)
    with contextlib.ExitStack() as stack:
        try:
            # Not sys.stdin.buffer: a thread that waits on that one would abort Python's exit.
            file = stack.enter_context(open(os.dup(0) if piped else path, "rb"))
            if file.isatty():
                raise PolypitchError(f"The {name} is a terminal. Pipe audio in, or name a file.")
            audio = _open(file, name, stack)
        except OSError as error:
            raise PolypitchError(
                f'Cannot read "{name}": {error.strerror}. Check the path.'
            ) from None
        if not RATES_HZ[0] <= audio.sample_rate <= RATES_HZ[1]:
            raise PolypitchError(
                f'"{name}" has a sample rate of {audio.sample_rate} Hz. '
                f"Resample it to between {RATES_HZ[0]} and {RATES_HZ[1]} Hz."
            )
        if audio.channels > MOST_CHANNELS:
            raise PolypitchError(
                f'"{name}" has {audio.channels} channels. Keep {MOST_CHANNELS} at most.'
            )
        yield audio


def _open(file: io.BufferedReader, name: str, stack: contextlib.ExitStack) -> Audio:
    seen = bytearray()
    header = wav.read_header(file, seen)
    if not seen:
        raise PolypitchError(f'"{name}" is empty. Check that it was saved whole.')
    # A recorder that crashed leaves a WAV that states no length, which libsndfile takes for empty.
    if header and (not file.seekable() or (header.frames is None and seen[:4] == b"RIFF")):
        return Audio(
            name, header.sample_rate, header.channels, header.frames, wav.read_blocks(file, header)
        )
    whole: IO[bytes] = file
    if not file.seekable():  # other formats need to seek
        whole = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        whole.write(seen)
        shutil.copyfileobj(file, whole)
        whole.flush()
    try:
        os.lseek(whole.fileno(), 0, os.SEEK_SET)
        sound = stack.enter_context(_Sequential(os.dup(whole.fileno())))
    except soundfile.LibsndfileError as error:
        os.lseek(whole.fileno(), 0, os.SEEK_SET)
        return _through_ffmpeg(whole, name, error.error_string.rstrip("."), stack)
    frames = sound.frames if sound.frames < UNKNOWN_FRAMES else None
    problems = ["is cut short"] if _CUT_SHORT.search(sound.extra_info) else []
    return Audio(name, sound.samplerate, sound.channels, frames, _decode(sound, problems), problems)


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which fails in a FLAC that states no length."""
        return False


def _decode(sound: soundfile.SoundFile, problems: list[str]) -> Iterator[Floats]:
    while True:
        block = np.full((BLOCK_FRAMES, sound.channels), np.nan, np.float32)
        try:
            count = len(sound.read(out=block))
        except soundfile.LibsndfileError:
            problems.append("is damaged or cut short")
            yield block[~np.isnan(block[:, 0])]
            return
        if not count:
            return
        yield block[:count]


def _through_ffmpeg(file: IO[bytes], name: str, refusal: str, stack: contextlib.ExitStack) -> Audio:
    if not (ffmpeg := shutil.which("ffmpeg")):
        raise PolypitchError(
            f'Cannot read "{name}" ({refusal}). For M4A, video and other formats, install ffmpeg.'
        )
    log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    # The file goes in by descriptor, so no name or playlist can send ffmpeg elsewhere.
    source = [
        "-protocol_whitelist",
        "file",
        "-i",
        "file:/dev/stdin" if os.name == "posix" else f"file:{name}",
    ]
    command = [
        ffmpeg,
        "-nostdin",
        "-v",
        "error",
        *source,
        "-vn",
        "-f",
        "wav",
        "-c:a",
        "pcm_f32le",
        "-",
    ]
    process = subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, stderr=log)
    stack.enter_context(process)
    stack.callback(process.kill)
    decoded = process.stdout
    assert isinstance(decoded, io.BufferedReader)
    if not (header := wav.read_header(decoded, bytearray())):
        raise PolypitchError(
            f'"{name}" is not audio that can be read ({refusal}). Export it again as WAV or FLAC.'
        )
    problems: list[str] = []

    def blocks() -> Iterator[Floats]:
        yield from wav.read_blocks(decoded, header)
        if process.wait() or os.fstat(log.fileno()).st_size:
            problems.append("is damaged or cut short")

    return Audio(name, header.sample_rate, header.channels, None, blocks(), problems)
