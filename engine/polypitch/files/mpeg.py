"""Finds the recordings in MPEG audio (MP3, MP2) by following the chain of frame headers.

In this module a frame is an MPEG frame: a 4-byte header and the data for 384 to 1152 samples.
An info frame (Xing, Info or VBRI) holds no audio, and describes the frames that follow it.
"""

import functools
import re
from dataclasses import dataclass

from .byte_source import FILE_START, ID3_START, SIGNATURE_BYTES, ByteSource
from .part import CUT_SHORT, GAPS_FILLED, Span

# Sample rates by the header's version field: 3 is MPEG-1, 2 is MPEG-2 and 0 is MPEG-2.5.
RATES_HZ = {3: (44_100, 48_000, 32_000), 2: (22_050, 24_000, 16_000), 0: (11_025, 12_000, 8_000)}
_LOW_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
KBPS = {  # bit rates by (is MPEG-1, layer)
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_KBPS,
    (False, 3): _LOW_KBPS,
}
MIN_FRAME_RUN = 5  # this many consecutive valid headers do not occur by chance
HEAD_BYTES = 64  # enough of a frame to hold its header, side information and info marker
# The starts of an MPEG frame, an ID3v2 tag, an APE tag and a file in another format.
_STARTS = rb"\xff[\xe2-\xff][\x10-\xef]", ID3_START, b"APETAGEX", FILE_START.pattern
_SYNC_PATTERN = re.compile(b"|".join(_STARTS), re.DOTALL)
_XING, _VBRI = re.compile(rb"(?:Xing|Info)(?=.{8})", re.DOTALL), re.compile(b"VBRI")


@dataclass(frozen=True)
class _Frame:
    """The fields of a frame header."""

    header: bytes
    layer: int
    sample_rate: int
    mono: bool
    samples: int
    length: int  # in bytes, including the header

    def has_same_format(self, other: "_Frame") -> bool:
        same_sound = (self.sample_rate, self.mono) == (other.sample_rate, other.mono)
        return same_sound and self.layer == other.layer

    def silent_frame(self) -> bytes:
        """Return a silent frame in this format, at the lowest bit rate, without CRC or padding."""
        sync, version, rate, mode = self.header
        # `| 1` turns the CRC off. `& 0x0C` keeps the sample rate, and 0x10 is bit rate index 1.
        frame = _parse_header(bytes([sync, version | 1, rate & 0x0C | 0x10, mode]))
        assert frame
        return frame.header.ljust(frame.length, b"\0")


@functools.lru_cache(4096)
def _parse_header(header: bytes) -> _Frame | None:
    """Return the frame that these four bytes begin, or None if they are not a valid header."""
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bit_rate, rate, padded = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    # These values are reserved, except for bit rate 0, the free format, which states no length.
    if version not in RATES_HZ or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return None
    rate_hz, kbps = RATES_HZ[version][rate], KBPS[version == 3, layer][bit_rate - 1]
    samples = {1: 384, 2: 1152, 3: 1152 if version == 3 else 576}[layer]
    slot = 4 if layer == 1 else 1  # a frame's length is a multiple of this many bytes
    # One kbit/s is 125 bytes per second.
    length = (125 * samples * kbps // rate_hz // slot + padded) * slot
    # Channel mode 3, in the top two bits of the last byte, is mono.
    return _Frame(header, layer, rate_hz, header[3] >> 6 == 3, samples, length)


class _Recording:
    """The frames that one encoder wrote in one format. The first may be an info frame."""

    def __init__(self, first: _Frame, head: bytes, offset: int) -> None:
        self.first = first
        self.count = self._total_bytes = 0  # of the audio frames found so far
        self.stated_count: int | None = None  # the number of frames according to the info frame
        self._count_offset = 0  # where the info frame stores that number
        # A range holds intact frames. An integer is the length in bytes of a damaged region.
        self._pieces: list[range | int] = []
        self._info_frame = range(offset, offset + first.length)
        marker = _info_marker(first, head)
        if not marker:
            self.add(offset, first.length, damaged_bytes=0)
        # In a Xing or Info frame, the lowest flag bit says that a frame count follows the flags.
        elif marker[0] != b"VBRI" and head[marker.end() + 3] & 1:
            self._count_offset = marker.end() + 4
            self.stated_count = int.from_bytes(head[self._count_offset :][:4]) or None

    def add(self, offset: int, length: int, damaged_bytes: int) -> None:
        """Append a frame, which follows `damaged_bytes` of unreadable data."""
        self.count, self._total_bytes = self.count + 1, self._total_bytes + length
        if damaged_bytes:
            self._pieces.append(damaged_bytes)
        if self._pieces and isinstance(last := self._pieces[-1], range) and last.stop == offset:
            self._pieces[-1] = range(last.start, offset + length)
        else:
            self._pieces.append(range(offset, offset + length))

    def span(self, problems: list[str]) -> Span:
        """Return the recording with silence in place of lost frames, to keep later times right."""
        silent_frame, samples = self.first.silent_frame(), self.first.samples
        damaged = sum(piece for piece in self._pieces if isinstance(piece, int))
        # Estimate the loss from the mean frame length, unless the stated count is plausible.
        lost = round(damaged * self.count / self._total_bytes)
        max_lost = damaged / len(silent_frame) + 1 if damaged else 0
        if self.stated_count and 0 <= self.stated_count - self.count <= max_lost:
            lost = self.stated_count - self.count
        count, unplaced = self.count + lost, lost
        if lost:
            problems.append(GAPS_FILLED)
        if self.stated_count and count < self.stated_count - 1:
            problems.append(CUT_SHORT)
        pieces: list[range | bytes] = []
        for piece in self._pieces:
            if isinstance(piece, int):
                lost_here = round(unplaced * piece / damaged)
                unplaced, damaged = unplaced - lost_here, damaged - piece
                pieces.append(silent_frame * lost_here)
            else:
                pieces.append(piece)
        if not self.stated_count:
            # libsndfile estimates the length from the first frame's size and stops there.
            # A leading frame of the smallest size keeps that estimate from being too short.
            return Span([silent_frame, *pieces], samples, count * samples)
        # Put the true count into the info frame.
        info, offset = self._info_frame, self._count_offset
        return Span([info[:offset], count.to_bytes(4), info[offset + 4 :], *pieces])


def _info_marker(frame: _Frame, head: bytes) -> re.Match[bytes] | None:
    """Return the match of "Xing", "Info" or "VBRI" if this is an info frame, or else None."""
    # An info frame's side information is zero. Bytes 4 and 5 are skipped, as they may be a CRC.
    if frame.layer != 3 or any(head[6:13]):
        return None
    mono_bytes, stereo_bytes = (17, 32) if frame.samples == 1152 else (9, 17)
    side_bytes = mono_bytes if frame.mono else stereo_bytes  # the side information comes first
    # A Xing or Info marker follows the side information. VBRI is always at byte 36.
    return _XING.match(head, 4 + side_bytes) or _VBRI.match(head, 36)


def _is_self_contained(frame: _Frame, head: bytes) -> bool:
    """Return whether the frame leaves the bit reservoir unused, as a recording's first one must."""
    # The side information starts with main_data_begin. It follows the header and any 2-byte CRC.
    return frame.layer == 3 and head[4 if head[1] & 1 else 6] == 0


def is_mpeg_start(source: ByteSource, offset: int) -> bool:
    """Return whether MPEG audio begins at `offset`.

    That takes MIN_FRAME_RUN consecutive frames, or two or more that lead to a tag or the end.
    An info frame suffices alone, even if damage follows it.
    """
    head = source.read(offset, HEAD_BYTES)
    first = _parse_header(head[:4])
    if first and _info_marker(first, head):
        return True
    for count in range(MIN_FRAME_RUN):
        frame = _parse_header(head := source.read(offset, 4))
        if not (first and frame and frame.has_same_format(first)):
            return count > 1 and (not head or source.tag_bytes(offset) > 0)
        offset += frame.length
    return True


def find_next_start(source: ByteSource, offset: int) -> int:
    """Return the offset of the next MPEG audio, tag or file, or of the end if there is none."""
    while head := source.read(offset := source.find(_SYNC_PATTERN, offset), SIGNATURE_BYTES):
        if FILE_START.match(head) or source.tag_bytes(offset) or is_mpeg_start(source, offset):
            break
        offset += 1
    return offset


def mpeg_spans(source: ByteSource, offset: int, problems: list[str]) -> tuple[list[Span], int]:
    """Return the recordings from the frame at `offset` on, and the offset at which they end."""
    recordings: list[_Recording] = []
    end, follows_tag = offset, False
    while (head := source.read(offset, HEAD_BYTES)) and not FILE_START.match(head):
        frame = _parse_header(head[:4])
        if not frame and (tag_bytes := source.tag_bytes(offset)):
            offset, follows_tag = offset + tag_bytes, True
            continue
        if not frame or not _is_intact(source, offset, frame):
            offset = find_next_start(source, offset + 1)
            continue
        current = recordings[-1] if recordings else None
        gap, is_self_contained = offset - end, _is_self_contained(frame, head)
        if (
            current is None
            or not frame.has_same_format(current.first)
            or _info_marker(frame, head)
            or (current.count == current.stated_count and (is_self_contained or gap))
        ):
            recordings.append(_Recording(frame, head, offset))
        else:
            # A gap at a join between two files is not lost audio.
            is_join = follows_tag or (is_self_contained and not current.stated_count)
            current.add(offset, frame.length, 0 if is_join else gap)
        offset = end = offset + frame.length
        follows_tag = False
    return [recording.span(problems) for recording in recordings if recording.count], end


def _is_intact(source: ByteSource, offset: int, frame: _Frame) -> bool:
    """Return False if the frame is damaged, or the file ends or other content begins inside it."""
    following = _parse_header(source.read(after := offset + frame.length, 4))
    if following and following.has_same_format(frame):
        return True
    return find_next_start(source, offset + 1) >= after
