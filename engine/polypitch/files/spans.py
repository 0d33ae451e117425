"""Cuts a file that was joined from several into spans that a decoder takes one by one."""

import re
from typing import Literal

from .byte_source import FILE_START, FLAC_START, MARK_BYTES, OGG_START, STEP_BYTES, ByteSource
from .mpeg import begins_frames, mpeg_spans, next_mark
from .part import BROKEN, LEFT_OUT, UNDERSTATED, Span

SPARE_BYTES = 4096  # of padding or an unknown tag; also longer than any MPEG frame
_OGG_START = re.compile(OGG_START)
# FLAC, CAF, Wave64 and AU, each of which runs until the next of its kind.
_SIGNED = [
    re.compile(start)
    for start in (FLAC_START, rb"caff\0\x01\0\0desc", rb"riff\.\x91\xcf\x11", rb"\.snd\0\0\0")
]
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = 2, 4
# AVI, QuickTime, Matroska, Flash, MPEG video and ASF may hold MPEG frames among other things.
_CONTAINER = re.compile(
    rb"RIFF|....(?:moov|mdat|wide)|\x1aE\xdf\xa3|FLV|\0\0\x01\xba|0&\xb2u", re.DOTALL
)


def find_spans(source: ByteSource, at: int, problems: list[str], is_rest: bool) -> list[Span]:
    """From `at` to the end. A whole file of no format that is known here is one span."""
    assert source.size is not None
    if not is_rest and not _is_known(source):
        return [Span([range(source.size)])]
    spans: list[Span] = []
    while head := source.read(at := source.after_tags(at), MARK_BYTES):
        if _OGG_START.match(head):
            spans.append(Span([range(at, at := _ogg_end(source, at, problems))]))
        elif mark := _signature(head):
            spans.append(Span([range(at, at := source.find(mark, at + 1))]))
        elif head[4:8] == b"ftyp":
            spans.append(Span([range(at, at := _mp4_end(source, at))]))
        elif FILE_START.match(head):
            span, at = _chunked(source, at, problems)
            spans.append(span)
        elif begins_frames(source, at):
            recordings, end = mpeg_spans(source, at, problems)
            spans, at = spans + recordings, max(end, at + 1)
        else:
            start, at = at, next_mark(source, at + 1)
            problems += [LEFT_OUT] * _may_be_audio(source, start, at)
    return spans


def _is_known(source: ByteSource) -> bool:
    start = source.after_tags(0)
    head = source.read(start, 2 * SPARE_BYTES)
    if FILE_START.match(head) or _signature(head) or head[4:8] == b"ftyp":
        return True
    if _CONTAINER.match(head):
        return False
    # A recorded stream begins in the middle of a frame.
    syncs = re.finditer(rb"\xff", head[:SPARE_BYTES])
    return any(begins_frames(source, start + sync.start()) for sync in syncs)


def _signature(head: bytes) -> re.Pattern[bytes] | None:
    return next((mark for mark in _SIGNED if mark.match(head)), None)


def _may_be_audio(source: ByteSource, start: int, end: int) -> bool:
    return len(source.read(start, min(end - start, STEP_BYTES)).strip(b"\0")) > SPARE_BYTES


def _ogg_end(source: ByteSource, at: int, problems: list[str]) -> int:
    """A link of a chain begins with the first page of each of its streams."""

    def page(at: int) -> tuple[int, int]:
        """Its flags and its end; the end is `at` if there is no page."""
        head = source.read(at, 27 + 255)
        if len(head) < 27 or not head.startswith(b"OggS"):
            return 0, at
        return head[5], at + 27 + head[26] + sum(head[27:][: head[26]])

    start = at
    while (found := page(at))[0] & _OGG_FIRST_PAGE:
        at = found[1]
    limit, flags = source.find(_OGG_START, max(at, start + 1)), 0
    while at < (found := page(at))[1] <= limit:
        flags, at = found
    if flags & _OGG_LAST_PAGE:
        return at
    problems += [BROKEN] * (at < limit)
    return limit


def _mp4_end(source: ByteSource, start: int) -> int:
    """From box to box, until one begins another file."""
    assert source.size is not None
    at = start
    while (head := source.read(at, 16))[4:8] != b"ftyp" or at == start:
        size = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        if size < 8:
            return source.size
        at += size
    return at


def _chunked(source: ByteSource, start: int, problems: list[str]) -> tuple[Span, int]:
    """AIFF, or WAV that `wave.py` does not read. Sizes left early by a crash are mended."""
    head = source.read(start, 8)
    order: Literal["little", "big"] = "big" if head[:4] in (b"FORM", b"RIFX") else "little"
    stated_end = start + 8 + int.from_bytes(head[4:], order)
    at = start + 12
    while (chunk := source.read(at, 8))[:4] not in (b"data", b"SSND") and any(chunk):
        size = int.from_bytes(chunk[4:], order)
        at += 8 + size + size % 2
    samples_end = at + 8 + int.from_bytes(chunk[4:], order)
    assert source.size is not None
    end = min(max(stated_end, samples_end), source.size)
    if samples_end + 1 >= stated_end and not begins_frames(source, source.after_tags(end)):
        limit = source.find(FILE_START, end)
        if limit - start < 2**32 and _may_be_audio(source, source.after_tags(end), limit):
            problems += [UNDERSTATED] * (samples_end > at + 16)  # a pipe states no size
            outer, inner = ((limit - place - 8).to_bytes(4, order) for place in (start, at))
            return Span(
                [head[:4], outer, range(start + 8, at + 4), inner, range(at + 8, limit)]
            ), limit
    return Span([range(start, end)]), end
