"""Checks a segment, and distinguishes a write torn by a crash from damage."""

from array import array
from pathlib import Path
from typing import Final, NamedTuple

from strikegate.journal.checksums import MARKER
from strikegate.journal.format import (
    END_FRAME,
    FILE_HEADER_BYTES,
    FRAME_HEADER,
    FRAME_HEADER_BYTES,
    SEGMENT_MAGIC,
    DamageError,
    MissingError,
    crc32,
    pack_file_header,
    unpack_file_header,
    unpack_frame_header,
)

SECTOR_BYTES: Final = 512


class Scan(NamedTuple):
    offsets: "array[int]"
    """Where each sound record starts, and then where the last one ends."""
    torn_bytes: int
    begun: bool = True
    """Whether it has its header."""
    closed: bool = False
    """Whether it has the end mark, which says that another segment follows."""

    @property
    def records(self) -> int:
        return len(self.offsets) - 1


def scan_segment(path: Path, data: bytes, first: int, next_first: int | None) -> Scan:
    """Check every record. Only the newest segment, which has no `next_first`, may be torn."""
    if next_first is None and _header_is_torn(data, first):
        return Scan(array("I", [FILE_HEADER_BYTES]), 0, begun=False)
    unpack_file_header(path, data, SEGMENT_MAGIC, first)
    offsets = _sound_records(data, first)
    end, number = offsets[-1], first + len(offsets) - 1
    closed = data.startswith(END_FRAME, end)
    if next_first is None:
        if closed:
            raise MissingError(f"the segment after {path}, from record {number} on, is missing")
        torn_bytes = len(data[end:].rstrip(b"\0"))
        if torn_bytes and not _is_torn(data, end, number):
            raise DamageError(path, end, _describe_damage(data, end, number))
        return Scan(offsets, torn_bytes)
    if number < next_first and closed:
        raise MissingError(
            f"the segment after {path}, with records {number} to {next_first - 1}, is missing"
        )
    if number < next_first:
        raise DamageError(path, end, _describe_damage(data, end, number))
    if number > next_first:
        raise DamageError(path, offsets[next_first - first], f"record {next_first} is there twice")
    return Scan(offsets, 0, closed=closed)


def scan_up_to(path: Path, data: bytes, first: int, last: int) -> "array[int]":
    """The offsets of the records as far as `last`, whatever a writer is doing after that one."""
    unpack_file_header(path, data, SEGMENT_MAGIC, first)
    offsets = _sound_records(data, first)
    number = first + len(offsets) - 1
    if number <= last:
        raise DamageError(path, offsets[-1], _describe_damage(data, offsets[-1], number))
    return offsets


def payload_of(path: Path, offset: int, frame: bytes, number: int) -> bytes:
    payload = frame[FRAME_HEADER_BYTES:]
    if unpack_frame_header(frame) != (len(payload), number, crc32(payload)):
        raise DamageError(path, offset, _describe_damage(frame, 0, number))
    return payload


def _sound_records(data: bytes, number: int) -> "array[int]":
    offset = FILE_HEADER_BYTES
    offsets = array("I", [offset])
    view = memoryview(data)
    while (header := unpack_frame_header(data, offset)) is not None:
        length, found, checksum = header
        start = offset + FRAME_HEADER_BYTES
        offset = start + length
        if found != number or offset > len(data) or crc32(view[start:offset]) != checksum:
            break
        offsets.append(offset)
        number += 1
    return offsets


def _header_is_torn(data: bytes, first: int) -> bool:
    written = data.rstrip(b"\0")
    header = pack_file_header(SEGMENT_MAGIC, first)
    return len(written) < len(header) and header.startswith(written)


def _is_torn(data: bytes, offset: int, number: int) -> bool:
    """Whether the bad record at `offset` can be the last write, left unfinished.

    A record is written only once the one before it is complete, so nothing follows a torn one.
    A crash leaves parts of it unwritten, which read as zeros; it does not change bytes.
    """
    header = unpack_frame_header(data, offset)
    if header is None:
        if _has_frame(data, offset + 1):
            return False
        end = _end_despite_header(data, offset, number)
        return end is None or _has_unwritten_part(data, offset, end)
    length, found, _ = header
    end = offset + FRAME_HEADER_BYTES + length
    return found == number and not _has_frame(data, end) and _has_unwritten_part(data, offset, end)


def _has_frame(data: bytes, offset: int) -> bool:
    while (offset := data.find(MARKER, offset)) >= 0:
        if unpack_frame_header(data, offset) is not None:
            return True
        offset += 1
    return False


def _end_despite_header(data: bytes, offset: int, number: int) -> int | None:
    """Where a record with a bad header ends, if the rest of the header shows that it is one."""
    if offset + FRAME_HEADER_BYTES > len(data):
        return None
    _, length, found, checksum, _ = FRAME_HEADER.unpack_from(data, offset)
    start = offset + FRAME_HEADER_BYTES
    rest = data[start:].rstrip(b"\0")
    agreements = (found == number) + (length == len(rest)) + (checksum == crc32(rest))
    return start + len(rest) if rest and agreements >= 2 else None


def _has_unwritten_part(data: bytes, start: int, end: int) -> bool:
    if end > len(data) or data[end - 1] == 0:
        return True
    sectors = range(start - start % SECTOR_BYTES, end, SECTOR_BYTES)
    return any(not any(data[max(at, start) : min(at + SECTOR_BYTES, end)]) for at in sectors)


def _describe_damage(data: bytes, offset: int, number: int) -> str:
    header = unpack_frame_header(data, offset)
    if offset >= len(data):
        return f"the file ends where record {number} should start"
    if header is None:
        return f"the header of record {number} is wrong"
    if header[1] != number:
        return f"record {header[1]} is where record {number} should be"
    if offset + FRAME_HEADER_BYTES + header[0] > len(data):
        return f"the file ends inside record {number}"
    return f"the checksum of record {number} is wrong"
