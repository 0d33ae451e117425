"""Splits a concatenation of audio files into spans that a decoder can open one at a time."""

import re
from typing import Literal

from .byte_source import FILE_START, FLAC_START, OGG_START, SIGNATURE_BYTES, STEP_BYTES, ByteSource
from .mpeg import find_next_start, is_mpeg_start, mpeg_spans
from .part import DAMAGED, LEFT_OUT, UNDERSTATED, Span

# Unrecognised data up to this length is padding or an unknown tag. No MPEG frame is as long.
MAX_PADDING_BYTES = 4096
_OGG_START = re.compile(OGG_START)
# FLAC, CAF, Wave64 and AU. Each such file is taken to run until the next of the same format.
_STARTS = FLAC_START, rb"caff\0\x01\0\0desc", rb"riff\.\x91\xcf\x11", rb"\.snd\0\0\0"
_SIGNATURES = [re.compile(start) for start in _STARTS]
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4  # flags in a page header
_OGG_HEADER_BYTES = 27  # the last of them counts the segment lengths that follow, up to 255
# AVI, QuickTime, Matroska, Flash, MPEG video and ASF may hold MPEG frames among other things.
_CONTAINER = re.compile(
    rb"RIFF|....(?:moov|mdat|wide)|\x1aE\xdf\xa3|FLV|\0\0\x01\xba|0&\xb2u", re.DOTALL
)


def find_spans(source: ByteSource, offset: int, problems: list[str], after_wav: bool) -> list[Span]:
    """Return the spans from `offset` to the end. A whole file of unknown format is one span.

    `after_wav` says that the bytes before `offset` were WAV, and have been read already.
    """
    assert source.size is not None
    if not after_wav and not _has_known_format(source):
        return [Span([range(source.size)])]
    spans: list[Span] = []
    while head := source.read(start := source.after_tags(offset), SIGNATURE_BYTES):
        if (end := _container_end(source, start, head, problems)) is not None:
            spans.append(Span([range(start, end)]))
            offset = end
        elif FILE_START.match(head):
            span, offset = _chunked_span(source, start, problems)
            spans.append(span)
        elif is_mpeg_start(source, start):
            recordings, end = mpeg_spans(source, start, problems)
            spans += recordings
            offset = max(end, start + 1)
        else:
            offset = find_next_start(source, start + 1)
            if _may_be_audio(source, start, offset):
                problems.append(LEFT_OUT)
    return spans


def _container_end(source: ByteSource, start: int, head: bytes, problems: list[str]) -> int | None:
    """Return the end offset of the file at `start`, if its format is one that needs no repair."""
    if _OGG_START.match(head):
        return _ogg_end(source, start, problems)
    if signature := _signature(head):
        return source.find(signature, start + 1)
    return _mp4_end(source, start) if head[4:8] == b"ftyp" else None


def _has_known_format(source: ByteSource) -> bool:
    """Return whether the file begins in a format that `find_spans` can split."""
    start = source.after_tags(0)
    head = source.read(start, 2 * MAX_PADDING_BYTES)
    if FILE_START.match(head) or _signature(head) or head[4:8] == b"ftyp":
        return True
    if _CONTAINER.match(head):
        return False
    # A captured MPEG stream may begin in the middle of a frame.
    syncs = re.finditer(rb"\xff", head[:MAX_PADDING_BYTES])
    return any(is_mpeg_start(source, start + sync.start()) for sync in syncs)


def _signature(head: bytes) -> re.Pattern[bytes] | None:
    return next((signature for signature in _SIGNATURES if signature.match(head)), None)


def _may_be_audio(source: ByteSource, start: int, end: int) -> bool:
    """Return whether these bytes, without zeros at either end, are too many to be padding."""
    return len(source.read(start, min(end - start, STEP_BYTES)).strip(b"\0")) > MAX_PADDING_BYTES


def _ogg_page(source: ByteSource, start: int) -> tuple[int, int]:
    """Return the flags and the end offset of an Ogg page, or (0, start) if none begins here."""
    head = source.read(start, _OGG_HEADER_BYTES + 255)
    if len(head) < _OGG_HEADER_BYTES or not head.startswith(b"OggS"):
        return 0, start
    segments = head[_OGG_HEADER_BYTES - 1]
    # Byte 5 holds the flags.
    return head[5], start + _OGG_HEADER_BYTES + segments + sum(head[_OGG_HEADER_BYTES:][:segments])


def _ogg_end(source: ByteSource, start: int, problems: list[str]) -> int:
    """Return the end offset of the Ogg file (a link of a chain) that begins at `start`."""
    offset = start
    # A link begins with the first page of each of its streams, so skip all of those.
    while (page := _ogg_page(source, offset))[0] & _OGG_FIRST_PAGE:
        offset = page[1]
    next_link, flags = source.find(_OGG_START, max(offset, start + 1)), 0
    while offset < (page := _ogg_page(source, offset))[1] <= next_link:
        flags, offset = page
    if flags & _OGG_LAST_PAGE:
        return offset
    if offset < next_link:
        problems.append(DAMAGED)
    return next_link


def _mp4_end(source: ByteSource, start: int) -> int:
    """Return the end offset of an MP4 file, by following its boxes up to the next "ftyp" box."""
    assert source.size is not None
    offset = start
    while (head := source.read(offset, 16))[4:8] != b"ftyp" or offset == start:
        # A size of 1 means that a 64-bit size follows the box's type.
        size = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        if size < 8:  # less than a box's header: 0 means that the box runs to the end
            return source.size
        offset += size
    return offset


def _chunked_span(source: ByteSource, start: int, problems: list[str]) -> tuple[Span, int]:
    """Return the span and end offset of an AIFF, or of a WAV that `wav_reader` cannot read.

    If a crash has left sizes in the header that are too small, the span corrects them.
    """
    # A file has a 12-byte header: a name, a size and a type. Each chunk in it has an 8-byte header,
    # a name and a size, and is padded to an even length. Sizes omit the first 8 bytes.
    head = source.read(start, 8)
    order: Literal["little", "big"] = "big" if head[:4] in (b"FORM", b"RIFX") else "little"
    stated_end = start + 8 + int.from_bytes(head[4:], order)
    offset = start + 12
    while (chunk := source.read(offset, 8))[:4] not in (b"data", b"SSND") and any(chunk):
        size = int.from_bytes(chunk[4:], order)
        offset += 8 + size + size % 2
    samples_end = offset + 8 + int.from_bytes(chunk[4:], order)
    assert source.size is not None
    end = min(max(stated_end, samples_end), source.size)
    if samples_end + 1 >= stated_end and not is_mpeg_start(source, source.after_tags(end)):
        limit = source.find(FILE_START, end)
        if limit - start < 2**32 and _may_be_audio(source, source.after_tags(end), limit):
            if samples_end > offset + 16:  # a file that was written to a pipe states no size at all
                problems.append(UNDERSTATED)
            file_size = (limit - start - 8).to_bytes(4, order)
            data_size = (limit - offset - 8).to_bytes(4, order)
            header = head[:4], file_size, range(start + 8, offset + 4), data_size
            return Span([*header, range(offset + 8, limit)]), limit
    return Span([range(start, end)]), end
