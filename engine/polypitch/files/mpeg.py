"""Finds the recordings in MPEG audio (MP3, MP2) by walking from each frame to the next."""

import functools
import re
from dataclasses import dataclass

from .byte_source import FILE_START, ID3_START, MARK_BYTES, ByteSource
from .part import CUT_SHORT, HOLED, Span

RATES_HZ = {3: (44_100, 48_000, 32_000), 2: (22_050, 24_000, 16_000), 0: (11_025, 12_000, 8_000)}
_LOW_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
KBPS = {  # by whether it is MPEG-1, and the layer
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_KBPS,
    (False, 3): _LOW_KBPS,
}
SURE_FRAMES = 5  # in a row, which chance does not give
_MARKS = re.compile(
    b"|".join([rb"\xff[\xe2-\xff][\x10-\xef]", ID3_START, b"APETAGEX", FILE_START.pattern]),
    re.DOTALL,
)


@dataclass(frozen=True)
class _Frame:
    header: bytes
    layer: int
    sample_rate: int
    mono: bool
    samples: int
    length: int

    def is_like(self, other: "_Frame") -> bool:
        same_sound = (self.sample_rate, self.mono) == (other.sample_rate, other.mono)
        return same_sound and self.layer == other.layer

    def silence(self) -> bytes:
        """A frame like it at the lowest bit rate, with no checksum and no padding."""
        sync, version, rate, mode = self.header
        frame = _frame(bytes([sync, version | 1, rate & 0x0C | 0x10, mode]))
        assert frame
        return frame.header.ljust(frame.length, b"\0")


@functools.lru_cache(4096)
def _frame(header: bytes) -> _Frame | None:
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padded = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version not in RATES_HZ or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return None
    rate_hz, kbps = RATES_HZ[version][rate], KBPS[version == 3, layer][bit_rate - 1]
    samples = {1: 384, 2: 1152, 3: 1152 if version == 3 else 576}[layer]
    slot = 4 if layer == 1 else 1
    length = (125 * samples * kbps // rate_hz // slot + padded) * slot
    return _Frame(header, layer, rate_hz, header[3] >> 6 == 3, samples, length)


class _Recording:
    """Frames of one format that one encoder wrote. The first may only describe the others."""

    def __init__(self, first: _Frame, head: bytes, at: int) -> None:
        self.first, self.count, self._bytes = first, 0, 0
        self.stated: int | None = None
        self._count_at = 0
        self._pieces: list[range | int] = []  # a number is the bytes of a damaged stretch
        self._description = range(at, at + first.length)
        mark = _description_mark(first, head)
        if mark and mark[0] != b"VBRI" and head[mark.end() + 3] & 1:
            self._count_at = mark.end() + 4
            self.stated = int.from_bytes(head[self._count_at :][:4]) or None
        if not mark:
            self.add(at, first.length, 0)

    def add(self, at: int, length: int, damaged_bytes: int) -> None:
        self.count, self._bytes = self.count + 1, self._bytes + length
        if damaged_bytes:
            self._pieces.append(damaged_bytes)
        if self._pieces and isinstance(last := self._pieces[-1], range) and last.stop == at:
            self._pieces[-1] = range(last.start, at + length)
        else:
            self._pieces.append(range(at, at + length))

    def span(self, problems: list[str]) -> Span:
        """With silent frames for those that are lost, so that later times stay true."""
        silence, samples = self.first.silence(), self.first.samples
        damaged = sum(piece for piece in self._pieces if isinstance(piece, int))
        lost = round(damaged * self.count / self._bytes)
        if self.stated and 0 <= self.stated - self.count <= damaged / len(silence) + bool(damaged):
            lost = self.stated - self.count
        count, left = self.count + lost, lost
        problems += [HOLED] * bool(lost) + [CUT_SHORT] * (count < (self.stated or 0) - 1)
        pieces: list[range | bytes] = []
        for piece in self._pieces:
            if isinstance(piece, int):
                share = round(left * piece / damaged)
                left, damaged = left - share, damaged - piece
                pieces.append(silence * share)
            else:
                pieces.append(piece)
        if not self.stated:
            # libsndfile stops at a length that it guesses from the first frame: make that small.
            return Span([silence, *pieces], samples, count * samples)
        whole, at = self._description, self._count_at
        return Span([whole[:at], count.to_bytes(4), whole[at + 4 :], *pieces])


def _description_mark(frame: _Frame, head: bytes) -> re.Match[bytes] | None:
    """Where a Xing, Info or VBRI frame says what it is."""
    if frame.layer != 3 or any(head[6:13]):
        return None
    side_bytes = ((17, 9), (32, 17))[frame.samples == 1152][frame.mono]
    return _XING.match(head, 4 + side_bytes) or _VBRI.match(head, 36)


_XING, _VBRI = re.compile(rb"(?:Xing|Info)(?=.{8})", re.DOTALL), re.compile(b"VBRI")


def _stands_alone(frame: _Frame, head: bytes) -> bool:
    """It draws on no earlier frame's bytes, as the first of a recording cannot."""
    return frame.layer == 3 and head[4 if head[1] & 1 else 6] == 0


def begins_frames(source: ByteSource, at: int) -> bool:
    """Whether several frames follow one another from here, or two lead to a tag or the end."""
    first = _frame((head := source.read(at, 64))[:4])
    if first and _description_mark(first, head):  # sure alone, though damage may follow it
        return True
    for count in range(SURE_FRAMES):
        frame = _frame(head := source.read(at, 4))
        if not (first and frame and frame.is_like(first)):
            return count > 1 and (not head or source.tag_bytes(at) > 0)
        at += frame.length
    return True


def next_mark(source: ByteSource, at: int) -> int:
    """The offset of the next frames, tag or file, or else of the end."""
    while head := source.read(at := source.find(_MARKS, at), MARK_BYTES):
        if FILE_START.match(head) or source.tag_bytes(at) or begins_frames(source, at):
            break
        at += 1
    return at


def mpeg_spans(source: ByteSource, at: int, problems: list[str]) -> tuple[list[Span], int]:
    """The recordings from a frame at `at` on, and the offset after the last one's last frame."""
    recordings: list[_Recording] = []
    end, tagged = at, False
    while (head := source.read(at, 64)) and not FILE_START.match(head):
        if not (frame := _frame(head[:4])):
            length = source.tag_bytes(at)
            at, tagged = at + length if length else next_mark(source, at + 1), tagged or length > 0
            continue
        after = at + frame.length
        if not _is_whole(source, at, frame):
            at = next_mark(source, at + 1)
            continue
        now = recordings[-1] if recordings else None
        gap, fresh = at - end, _stands_alone(frame, head)
        if (
            now is None
            or not frame.is_like(now.first)
            or _description_mark(frame, head)
            or (now.count == now.stated and (fresh or gap))
        ):
            recordings.append(_Recording(frame, head, at))
        else:
            joined = tagged or (fresh and not now.stated)
            now.add(at, frame.length, 0 if joined else gap)
        at, end, tagged = after, after, False
    return [recording.span(problems) for recording in recordings if recording.count], end


def _is_whole(source: ByteSource, at: int, frame: _Frame) -> bool:
    """Not if the file ends or something else begins within it, nor if damage has changed it."""
    following = _frame(source.read(after := at + frame.length, 4))
    if following and following.is_like(frame):
        return True
    return next_mark(source, at + 1) >= after
