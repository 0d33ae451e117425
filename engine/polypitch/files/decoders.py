"""Decodes a span with libsndfile, or failing that with the program ffmpeg."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import IO

import numpy as np
import soundfile

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from ..system.remedies import REMEDIES
from .byte_source import STEP_BYTES, ByteSource
from .part import BROKEN, CUT_SHORT, SLACK_S, Part, Span
from .safe_write import AUDIO_ENDINGS
from .wav_reader import open_wave

BLOCK_FRAMES = 16_384
UNKNOWN_FRAMES = 1 << 60  # libsndfile reports more than this when a file states no length
# How libsndfile's log says that a file holds less than its header promises.
_CUT_SHORT = re.compile(r"(data|SSND) : \d+ \(should be|Ogg.*(ended|End-Of-Stream)")
# On Windows libsndfile has a C runtime of its own, to which our descriptors mean nothing, and
# ffmpeg has no /dev/stdin. Both would guess from other endings than these, and so get a copy.
BY_NAME = sys.platform == "win32"
PLAIN_ENDINGS = (*AUDIO_ENDINGS, ".mov", ".mkv", ".webm")


@contextlib.contextmanager
def decode(source: ByteSource, span: Span, name: str, problems: list[str]) -> Iterator[Part]:
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = source.file
        if span.pieces != [range(source.size or 0)] or (BY_NAME and not _has_plain_name(file)):
            # A copy, as a Ctrl-C would be lost in the callbacks of libsndfile's virtual files.
            file = stack.enter_context(_scratch_file())
            _copy(source, span, file)
        try:
            os.lseek(file.fileno(), 0, os.SEEK_SET)
            sound = stack.enter_context(
                _Sequential(file.name if BY_NAME else os.dup(file.fileno()))
            )
        except soundfile.LibsndfileError as error:
            os.lseek(file.fileno(), 0, os.SEEK_SET)
            part = _through_ffmpeg(file, name, error.error_string.rstrip("."), problems, stack)
        else:
            frames = span.frames or (sound.frames if sound.frames < UNKNOWN_FRAMES else None)
            blocks = _blocks(sound, span.lead_frames, frames, problems)
            part = Part(sound.samplerate, sound.channels, frames, blocks)
        yield part


def _has_plain_name(file: IO[bytes]) -> bool:
    return str(file.name).lower().endswith(PLAIN_ENDINGS)


@contextlib.contextmanager
def _scratch_file() -> Iterator[IO[bytes]]:
    """Windows lets nobody else open a file that deletes itself."""
    if not BY_NAME:
        with tempfile.TemporaryFile() as nameless:
            yield nameless
        return
    with (
        tempfile.TemporaryDirectory(prefix="polypitch-", ignore_cleanup_errors=True) as folder,
        open(os.path.join(folder, "audio"), "w+b") as file,
    ):
        yield file


def _copy(source: ByteSource, span: Span, file: IO[bytes]) -> None:
    for piece in span.pieces:
        if isinstance(piece, bytes):
            file.write(piece)
        else:
            for at in piece[::STEP_BYTES]:
                file.write(source.read(at, min(STEP_BYTES, piece.stop - at)))
    file.flush()


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which fails in a FLAC that states no length."""
        return False


def _blocks(
    sound: soundfile.SoundFile, lead_frames: int, frames: int | None, problems: list[str]
) -> Iterator[Floats]:
    problems += [CUT_SHORT] * bool(_CUT_SHORT.search(sound.extra_info))
    read = -lead_frames
    while True:
        block = np.full((BLOCK_FRAMES, sound.channels), np.nan, np.float32)
        try:
            count = len(sound.read(out=block))
        except soundfile.LibsndfileError:
            problems.append(BROKEN)
            yield block[~np.isnan(block[:, 0])][max(0, -read) :]
            return
        if not count:
            break
        yield block[max(0, -read) : count]
        read += count
    if frames and read < frames - SLACK_S * sound.samplerate:
        problems.append(BROKEN)


def _through_ffmpeg(
    file: IO[bytes], name: str, refusal: str, problems: list[str], stack: contextlib.ExitStack
) -> Part:
    if not (ffmpeg := shutil.which("ffmpeg")):
        raise PolypitchError(
            f'Cannot read "{name}" ({refusal}). For M4A, video and other formats, {REMEDIES.ffmpeg}'
        )
    log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    # The file goes in by descriptor, so no name or playlist can send ffmpeg elsewhere.
    place = file.name if BY_NAME else "/dev/stdin"
    reading = ["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-i", f"file:{place}"]
    command = [ffmpeg, *reading, "-vn", "-f", "wav", "-c:a", "pcm_f32le", "-"]
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    process = subprocess.Popen(
        command, stdin=file, stdout=subprocess.PIPE, stderr=log, creationflags=flags
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    assert isinstance(process.stdout, io.BufferedReader)
    if not (wave := open_wave(ByteSource(process.stdout), 0, problems)):
        raise PolypitchError(
            f'"{name}" is not audio that can be read ({refusal}). Export it again as WAV or FLAC.'
        )

    def blocks() -> Iterator[Floats]:
        yield from wave.part.blocks
        assert process.stdout
        process.stdout.close()  # so that it cannot wait to write
        if process.wait() or os.fstat(log.fileno()).st_size:
            problems.append(BROKEN)

    return Part(wave.part.sample_rate, wave.part.channels, None, blocks())
