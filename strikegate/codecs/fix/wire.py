"""The native scanner and frame writer where they were built, and their Python twins elsewhere."""

from collections.abc import Callable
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
    return native


def _choose_frames() -> ModuleType:
    try:
        return import_module("strikegate.codecs.fix._frames")
    except ImportError:
        return frames


_chosen: Final = _choose()
_frames: Final = _choose_frames()

scan: Final[Callable[[bytes, int, int, int], list[tuple[dict[int, str], bytes, bool]]]] = (
    _chosen.scan
)
frame: Final[Callable[[str, str, int, str, str], bytes]] = _frames.frame
new_frame_buffer: Final[Callable[[], frames.FrameBuffer]] = _frames.FrameBuffer
find_secret: Final[Callable[[bytes, int], int]] = _chosen.find_secret
