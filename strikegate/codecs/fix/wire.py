"""The native scanner and frame writer where they were built, and their Python twins elsewhere."""

import operator
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Final

from strikegate.codecs.fix import frames
from strikegate.codecs.fix.scan import KINDS


def _choose() -> ModuleType:
    try:
        native = import_module("strikegate.codecs.fix._scan")
    except ImportError:
        return import_module("strikegate.codecs.fix.scan")
    native.set_kinds(KINDS)
    Mapping.register(native.ScannedFields)
    return native


def _choose_frames() -> ModuleType:
    try:
        return import_module("strikegate.codecs.fix._frames")
    except ImportError:
        return frames


def _conform() -> ModuleType | None:
    try:
        return import_module("strikegate.codecs.fix._conform")
    except ImportError:
        return None


_chosen: Final = _choose()
_frames: Final = _choose_frames()

conform: Final = _conform()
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
