"""The native scanner and frame writer where they were built, and their Python twins elsewhere."""

from collections.abc import Callable, Container, Mapping
from importlib import import_module
from types import ModuleType
from typing import Final, Protocol

from strikegate.codecs.fix import frames
from strikegate.codecs.fix.scan import KINDS


class ScannedFields(Protocol):
    """What the native scanner's fields can do besides being a mapping. `FieldSet` is the twin."""

    def pairs(self) -> list[tuple[int, str]]:
        """Every field that it spans, in order."""

    def first_repeat(self, among: Container[int], /) -> int:
        """The first of these tags to come a second time, or 0."""

    def entries(
        self, count_tag: int, delimiter_tag: int, member_tags: Container[int], most: int, /
    ) -> list[Mapping[int, str]] | None:
        """The fields of each entry of a group; None if anything about the group is amiss."""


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
find_secret: Final[Callable[[bytes, int], int]] = _chosen.find_secret
