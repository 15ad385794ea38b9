"""The bytes of segments and snapshots. docs/journal.md has the same as tables."""

import struct
from collections.abc import Callable
from pathlib import Path
from typing import Final, NamedTuple

from strikegate.errors import JournalError
from strikegate.journal import checksums
from strikegate.journal.checksums import CHECKSUM, FRAME_FIELDS, MARKER
from strikegate.native import native_part

VERSION: Final = 1
LINKED_VERSION: Final = 2
"""The format of a snapshot that links to history files, so that older versions refuse it."""
SEGMENT_MAGIC: Final = b"SGJOURNL"
SNAPSHOT_MAGIC: Final = b"SGSNAPSH"
HISTORY_MAGIC: Final = b"SGHISTRY"
END_NUMBER: Final = 0
"""The number of the empty frame that ends a full segment or a snapshot."""
LINK_FLAG: Final = 1 << 63
"""Added to the number of a frame that links a snapshot to history files."""
MAX_PAYLOAD_BYTES: Final = 1 << 30

_FILE_FIELDS: Final = struct.Struct("<8sIQQ")
FRAME_HEADER: Final = struct.Struct("<4sIQII")
"""Marker, payload length, number, the payload's checksum, and the checksum of those four."""
FILE_HEADER_BYTES: Final = _FILE_FIELDS.size + CHECKSUM.size
FRAME_HEADER_BYTES: Final = FRAME_HEADER.size


_chosen: Final = native_part("journal._checksums") or checksums
crc32: Final[Callable[[bytes | memoryview], int]] = _chosen.crc32
frame_header: Final[Callable[[int, bytes], bytes]] = _chosen.frame_header


class DamageError(JournalError):
    def __init__(self, path: Path, offset: int, cause: str) -> None:
        super().__init__(f"{path} is damaged at offset {offset}: {cause}")
        self.path = path
        self.offset = offset


class MissingError(JournalError):
    """Whole files are gone."""


class FileHeader(NamedTuple):
    number: int
    """A segment's first record, or the last that a snapshot includes."""
    keep_from: int
    """In a snapshot, the first record that resends still needed."""


def pack_file_header(
    magic: bytes, number: int, keep_from: int = 0, version: int = VERSION
) -> bytes:
    fields = _FILE_FIELDS.pack(magic, version, number, keep_from)
    return fields + CHECKSUM.pack(crc32(fields))


def unpack_file_header(path: Path, data: bytes, magic: bytes, number: int) -> FileHeader:
    fields = data[: _FILE_FIELDS.size]
    checksum = data[_FILE_FIELDS.size : FILE_HEADER_BYTES]
    if not fields.startswith(magic) or checksum != CHECKSUM.pack(crc32(fields)):
        raise DamageError(path, 0, "the file's header is wrong")
    _, version, found, keep_from = _FILE_FIELDS.unpack(fields)
    newest = LINKED_VERSION if magic == SNAPSHOT_MAGIC else VERSION
    if not VERSION <= version <= newest:
        raise JournalError(
            f"{path} has format {version}, and this version of Strikegate reads format {newest}"
        )
    if found != number:
        raise DamageError(path, 0, f"its name says record {number} but its header says {found}")
    return FileHeader(found, keep_from)


def pack_frame(number: int, payload: bytes) -> bytes:
    return frame_header(number, payload) + payload


def unpack_frame_header(data: bytes, offset: int = 0) -> tuple[int, int, int] | None:
    """The length, number and checksum of a payload; None unless the header itself is sound."""
    if offset + FRAME_HEADER_BYTES > len(data):
        return None
    marker, length, number, checksum, own = FRAME_HEADER.unpack_from(data, offset)
    if marker != MARKER or own != crc32(data[offset : offset + FRAME_FIELDS.size]):
        return None
    return length, number, checksum


END_FRAME: Final = pack_frame(END_NUMBER, b"")
