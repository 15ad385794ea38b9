"""A frame's checksums in Python. `_checksums.c` is its twin; `format` picks one."""

import struct
from typing import Final
from zlib import crc32

# 0xF5 occurs in no UTF-8 text, so a search for frames seldom stops inside a payload.
MARKER: Final = b"\xf5SG\n"
CHECKSUM: Final = struct.Struct("<I")
FRAME_FIELDS: Final = struct.Struct("<4sIQI")
"""What the checksum of a frame's header covers."""


def frame_header(number: int, payload: bytes) -> bytes:
    fields = FRAME_FIELDS.pack(MARKER, len(payload), number, crc32(payload))
    return fields + CHECKSUM.pack(crc32(fields))
