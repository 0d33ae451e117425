"""Opens any ordinary audio file or pipe as blocks of samples. The content decides, not the name."""

import contextlib
import io
import itertools
import os
import tempfile
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from ..methods.settings import MAX_CHANNELS, RATES_HZ
from ..pipeline import StreamFormat
from ..system.win32 import is_terminal
from .byte_source import ByteSource
from .part import BROKEN, CUT_SHORT, LEFT_OUT, Part
from .wav_reader import open_wave

BLOCK_FRAMES = 16_384


@dataclass
class Audio:
    name: str
    sample_rate: int
    channels: int
    frames: int | None  # roughly, if it is known before reading
    _blocks: Iterator[Floats]
    problems: list[str] = field(default_factory=list)  # found while reading
    _seconds_read: float = 0.0

    @property
    def stream_format(self) -> StreamFormat:
        return StreamFormat(self.name, self.sample_rate, self.channels)

    def blocks(self, max_frames: int = BLOCK_FRAMES) -> Iterator[Floats]:
        """Yield (frames, channels) blocks, once."""
        read = 0
        for block in self._blocks:
            read += len(block)
            self._seconds_read = read / self.sample_rate
            for at in range(0, len(block), max_frames):
                yield block[at : at + max_frames]
        if not read:
            raise _no_audio(self.name)

    @property
    def warning(self) -> str | None:
        """After reading: what was wrong with the file, if anything."""
        if not self.problems:
            return None
        found = dict.fromkeys(self.problems)
        if CUT_SHORT in found:
            found.pop(BROKEN, None)
        return f'"{self.name}" {", and ".join(found)}; {self._seconds_read:.2f} s were read.'


@contextlib.contextmanager
def open_audio(path: str | os.PathLike[str]) -> Iterator[Audio]:
    """`path` may be "-" for the standard input."""
    piped = os.fspath(path) == "-"
    name = "standard input" if piped else os.fspath(path)
    problems: list[str] = []
    with contextlib.ExitStack() as stack:
        try:
            # Not sys.stdin.buffer: a thread that waits on that one would abort Python's exit.
            file = stack.enter_context(open(os.dup(0) if piped else path, "rb"))
        except OSError as error:
            raise _cannot_read(name, error, "Check the path") from None
        if is_terminal(file):
            raise PolypitchError(f"The {name} is a terminal. Pipe audio in, or name a file.")
        parts = stack.enter_context(contextlib.closing(_parts(file, name, problems)))
        if not (first := next(parts, None)):
            raise _no_audio(name)
        rate, channels = first.sample_rate, first.channels
        blocks = (
            block
            for part in itertools.chain([first], parts)
            for block in part.converted(rate, channels)
        )
        yield Audio(name, rate, channels, first.frames, blocks, problems)


def _parts(file: io.BufferedReader, name: str, problems: list[str]) -> Generator[Part, None, None]:
    """Each is to be read before the next is asked for. The first sets the format of all."""
    try:
        source, at = ByteSource(file), 0
        if not source.read(0, 1):
            raise PolypitchError(f'"{name}" is empty. Check that it was saved whole.')
        while wave := open_wave(source, at, problems):
            if not (refusal := _refusal(wave.part, name)):
                yield wave.part
            elif at == 0:
                raise refusal
            else:
                problems.append(LEFT_OUT)
                deque(wave.part.blocks, 0)
            at = wave.end
        if source.read(at, 1):
            yield from _decoded_parts(source, at, name, problems)
    except OSError as error:
        raise _cannot_read(
            name, error, "Check its disk, and the room for temporary files"
        ) from None


def _decoded_parts(source: ByteSource, at: int, name: str, problems: list[str]) -> Iterator[Part]:
    # Imported here, so that a plain WAV starts without them.
    from .decoders import decode
    from .spans import find_spans

    follows_wave = at > 0
    with contextlib.ExitStack() as stack:
        if source.size is None:  # these formats need to seek
            copy: Any = stack.enter_context(tempfile.TemporaryFile())  # on Windows, in a wrapper
            source.spool(at, copy)
            source, at = ByteSource(copy), 0
        spans = find_spans(source, at, problems, follows_wave)
        if len(spans) == 1 and not follows_wave:
            with decode(source, spans[0], name, problems) as part:
                if refusal := _refusal(part, name):
                    raise refusal
                yield part
            return
        usable = []
        for span in spans:
            with contextlib.suppress(PolypitchError), decode(source, span, name, []) as part:
                usable += [(span, part)] * (not _refusal(part, name))
        problems += [LEFT_OUT] * (len(usable) < len(spans))
        if usable:
            yield _widest([part for _, part in usable])
        for span, _ in usable:
            with decode(source, span, name, problems) as part:
                yield part


def _widest(parts: list[Part]) -> Part:
    """An empty part in a format that loses nothing of any."""
    rate = max(part.sample_rate for part in parts)
    frames = sum((part.frames or 0) * rate // part.sample_rate for part in parts)
    return Part(rate, max(part.channels for part in parts), frames or None, iter(()))


def _refusal(part: Part, name: str) -> PolypitchError | None:
    if not RATES_HZ[0] <= part.sample_rate <= RATES_HZ[1]:
        return PolypitchError(
            f'"{name}" has a sample rate of {part.sample_rate} Hz. '
            f"Resample it to between {RATES_HZ[0]} and {RATES_HZ[1]} Hz."
        )
    if part.channels > MAX_CHANNELS:
        return PolypitchError(
            f'"{name}" has {part.channels} channels. Keep {MAX_CHANNELS} at most.'
        )
    return None


def _cannot_read(name: str, error: OSError, remedy: str) -> PolypitchError:
    return PolypitchError(f'Cannot read "{name}": {error.strerror}. {remedy}.')


def _no_audio(name: str) -> PolypitchError:
    return PolypitchError(f'"{name}" holds no audio. Check that it was saved whole.')
