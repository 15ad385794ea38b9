"""The native scanner and frame writer where they were built, and their Python twins elsewhere."""

import operator
from collections.abc import Callable, Mapping
from typing import Final

from strikegate.codecs.fix import frames
from strikegate.codecs.fix import scan as python_scan
from strikegate.codecs.fix.scan import KINDS
from strikegate.native import native_part

_native_scan: Final = native_part("codecs.fix._scan")
if _native_scan is not None:
    _native_scan.set_kinds(KINDS)
    Mapping.register(_native_scan.ScannedFields)
_chosen: Final = _native_scan or python_scan
_frames: Final = native_part("codecs.fix._frames") or frames

conform: Final = native_part("codecs.fix._conform")
"""The native shortcuts past dictionary validation and the parsing of values, if they were built."""

scan: Final[Callable[[bytes, int, int, int], list[tuple[Mapping[int, str], bytes, bool, int]]]] = (
    _chosen.scan
)
frame: Final[Callable[[str, str, int, str, str], bytes]] = _frames.frame
new_frame_buffer: Final[Callable[[], frames.FrameBuffer]] = _frames.FrameBuffer
has_only: Final[Callable[[frozenset[int], Mapping[int, str]], bool]] = _chosen.has_only
"""Whether the fields have no tag but these."""
has_none: Final[Callable[[frozenset[int], Mapping[int, str]], bool]] = _chosen.has_none
"""Whether the fields have none of these tags."""
has_timestamp: Final[Callable[[Mapping[int, str], int], bool]] = (
    operator.is_ if conform is None else conform.has_timestamp
)
"""Whether a field is surely a timestamp. Without the native part, the cheapest way to say no."""
find_secret: Final[Callable[[bytes, int], int]] = _chosen.find_secret
