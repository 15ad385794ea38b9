"""`_checksums.c`: CRC-32 at any length and alignment, and a frame's header."""

from zlib import crc32

from strikegate.journal import checksums
from tests.fuzz.choices import Choices

MAX_INPUT_BYTES = 1200
SEEDS = [bytes(range(size)) for size in (0, 3, 63, 64, 150, 256)]


def prepare(builder):
    native = builder.build("journal/_checksums.c")

    def check(data: bytes) -> None:
        choices = Choices(data)
        number = abs(choices.integer()) % (1 << 64)
        assert native.frame_header(number, data) == checksums.frame_header(number, data)
        part = memoryview(data)[choices.below(32) : len(data) - choices.below(32)]
        assert native.crc32(part) == crc32(part)

    return check
