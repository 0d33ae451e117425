"""A file's samples, decoded once into a temporary file, so that any place can be read at once."""

import contextlib
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import platformdirs

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from .audio import Audio, open_audio

SAMPLE_BYTES = 4


class DecodedFile:
    """Raises PolypitchError unless the file holds audio. The rest is decoded in the background.

    Any thread may read it.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.frames = path, 0  # so far
        self.is_whole = False
        self.warning: str | None = None
        self._grown, self._closed = threading.Condition(), False
        with contextlib.ExitStack() as stack:
            audio = stack.enter_context(open_audio(path))
            self.stream_format, self._expected = audio.stream_format, audio.frames or 0
            blocks = audio.blocks()
            first = next(blocks)
            self._file = tempfile.TemporaryFile(dir=_folder())  # noqa: SIM115
            self._append(first)
            work = audio, blocks, stack.pop_all()
        threading.Thread(target=self._decode, args=work, name="polypitch-tape", daemon=True).start()

    @property
    def seconds(self) -> float:
        """As the header has it, until all is decoded."""
        frames = self.frames if self.is_whole else max(self.frames, self._expected)
        return frames / self.stream_format.sample_rate

    def read(self, start: int, count: int) -> Floats:
        """(frames, channels): fewer than `count` where the tape ends, or is not yet decoded."""
        with self._grown:
            count = 0 if self._closed else max(min(count, self.frames - start), 0)
            block = np.empty((count, self.stream_format.channels), np.float32)
            if count:
                self._file.seek(start * self.stream_format.channels * SAMPLE_BYTES)
                self._file.readinto(block.data)
        return block

    def blocks(self, count: int) -> Iterator[Floats]:
        """All of it, waiting for the decoder where it must."""
        at = 0
        while True:
            with self._grown:
                while self.frames <= at and not self.is_whole:
                    self._grown.wait()
            if not len(block := self.read(at, count)):
                return
            at += len(block)
            yield block

    def close(self) -> None:
        with self._grown, contextlib.suppress(OSError):
            self._closed = self.is_whole = True
            self._grown.notify_all()
            self._file.close()

    def _append(self, block: Floats) -> None:
        with self._grown:
            if self._closed:
                return
            try:
                self._file.seek(self.frames * self.stream_format.channels * SAMPLE_BYTES)
                self._file.write(np.ascontiguousarray(block, np.float32).data)
                self._file.flush()
            except OSError as error:
                raise PolypitchError(
                    f'Cannot keep all of "{self.stream_format.name}" ({error.strerror}). '
                    f'Make room in "{_folder() or tempfile.gettempdir()}".'
                ) from None
            self.frames += len(block)
            self._grown.notify_all()

    def _decode(self, audio: Audio, blocks: Iterator[Floats], stack: contextlib.ExitStack) -> None:
        try:
            with stack:
                for block in blocks:
                    if self._closed:
                        break
                    self._append(block)
            self.warning = audio.warning
        except PolypitchError as error:
            self.warning = str(error)
        finally:
            with self._grown:
                self.is_whole = True
                self._grown.notify_all()


def _folder() -> Path | None:
    """Not /tmp if it can be helped, since that is often held in memory."""
    try:
        folder = platformdirs.user_cache_path("polypitch", False, ensure_exists=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
