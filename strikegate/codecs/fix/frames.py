"""Puts the standard header and trailer round a message. `_frames.c` is its twin; `wire` picks one.

A character outside Latin-1 becomes a question mark.
"""

from typing import Final

from strikegate.codecs.fix.scan import checksum

_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


def frame(begin_string: str, msg_type: str, number: int, header: str, body: str) -> bytes:
    """One whole message. `header` is the fields after MsgSeqNum."""
    # MsgType, MsgSeqNum; then BeginString and BodyLength go in front.
    text = f"35={msg_type}\x0134={number}\x01{header}{body}"
    data = f"8={begin_string}\x019={len(text)}\x01{text}".encode("latin-1", "replace")
    return data + _TRAILERS[checksum(data)]


class FrameBuffer:
    """Whole messages, end to end."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def add(
        self, begin_string: str, msg_type: str, number: int, header: str, more: str, body: str
    ) -> None:
        """`header` and then `more` are the fields between MsgSeqNum and the body."""
        # As `frame`, which is not called: with no compiler, that would slow every report.
        text = f"35={msg_type}\x0134={number}\x01{header}{more}{body}"
        data = f"8={begin_string}\x019={len(text)}\x01{text}".encode("latin-1", "replace")
        self._parts.append(data + _TRAILERS[checksum(data)])

    def take(self) -> bytes:
        """Return and forget all that has been added."""
        data = b"".join(self._parts)
        self._parts.clear()
        return data
