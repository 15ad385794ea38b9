"""The parts of the standard that are needed to read a message without a dictionary."""

from string import ascii_letters, ascii_uppercase, digits
from typing import Final

HOP_TAGS: Final = frozenset({628, 629, 630})
HEADER_TAGS: Final = HOP_TAGS | frozenset(
    {8, 9, 34, 35, 43, 49, 50, 52, 56, 57, 90, 91, 97, 115, 116, 122, 128, 129, 142, 143, 144}
    | {145, 212, 213, 347, 369, 370, 627, 1128, 1129, 1156}
)
TRAILER_TAGS: Final = frozenset({10, 89, 93})
SECRET_TAGS: Final = frozenset({91, 96, 554, 925, 1402, 1404})

# fmt: off
_DATA_AFTER_ITS_LENGTH: Final = (
    91, 96, 213, 349, 351, 353, 355, 357, 359, 361, 363, 365, 446, 619, 622, 1185, 1278, 1281,
    1283, 1398, 1402, 1404, 1469,
)
# fmt: on

# A data field may hold any byte, so another field gives its length.
LENGTH_TAG_OF: Final[dict[int, int]] = {89: 93} | {tag: tag - 1 for tag in _DATA_AFTER_ITS_LENGTH}

ADMIN_TYPES: Final = frozenset("012345A")
MSG_TYPES: Final = frozenset(
    list(digits + ascii_letters)
    + [first + second for first in "ABCDE" for second in ascii_uppercase]
) - frozenset("IOU")

# ApplVerID(1128) and DefaultApplVerID(1137)
APPL_VER_IDS: Final = {"4.2": "4", "4.3": "5", "4.4": "6", "5.0": "7", "5.0SP1": "8", "5.0SP2": "9"}
