"""Cuts a stream of bytes into messages. How the stream was split never changes the result."""

import re
from typing import Final

from strikegate.codecs.fix.errors import GarbledError
from strikegate.codecs.fix.message import Message, decode
from strikegate.codecs.fix.wire import find_secret, has_none, scan

_START: Final = b"8=FIX"
_TRAILER: Final = b"\x0110="
_MAX_LENGTH_DIGITS: Final = 16
_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,16})(\x01|\d)")
_UNFINISHED_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}(\x01(9(=\d{0,16})?)?)?\Z")


class Framer:
    """Buffers input and returns whole messages.

    It skips garbled bytes, as the standard asks, until too many come in a row.
    """

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.buffered_bytes = 0
        # The number of runs of bytes that were skipped.
        self.garbled = 0
        # Why the stream cannot go on, once it cannot.
        self.overflow = ""
        # The bytes that the last `take` went through, whether it skipped any of them, and whether
        # it began in a run of garbled ones.
        self.taken = b""
        self.took_garbled = False
        self.took_mid_run = False
        # Whether a secret's tag is anywhere in them.
        self.took_secret = False
        self._length_tag_of: dict[int, int] | None = None
        self._data_tags: frozenset[int] | None = None
        self._data = b""
        self._position = 0
        self._later: list[bytes] = []
        self._returned: list[Message] = []
        self._needed_bytes = 1
        self._skipped_bytes = 0
        self._seeking_trailer = False

    def expect_data_fields(self, length_tag_of: dict[int, int] | None) -> None:
        """Take a dictionary's data fields, where it has more than the standard ones."""
        self._length_tag_of = length_tag_of
        self._data_tags = None if length_tag_of is None else frozenset(length_tag_of)

    def feed(self, data: bytes) -> None:
        if self.buffered_bytes:
            self._later.append(data)
        else:
            self._data = data
            self._position = 0
        self.buffered_bytes += len(data)

    def ready(self) -> bool:
        """Whether `take` has anything new to look at."""
        if self._returned:
            return True
        return self.buffered_bytes >= self._needed_bytes and not self.overflow

    def put_back(self, messages: list[Message]) -> None:
        """Have the next `take` give these again."""
        self._returned = messages

    def take(self, budget_bytes: int) -> list[Message]:
        """The whole messages that begin within the next `budget_bytes`."""
        messages: list[Message] = []
        self.taken = b""
        self.took_secret = False
        if self._returned:
            messages, self._returned = self._returned, messages
            return messages
        if not self.ready():
            return messages
        if self._later:
            self._data = b"".join([self._data[self._position :], *self._later])
            self._position = 0
            self._later.clear()
        self._needed_bytes = 1
        data = self._data
        start = self._position
        stop = min(len(data), start + budget_bytes)
        self.took_garbled = False
        self.took_mid_run = self._skipped_bytes > 0
        plain_bytes = 0
        while self._position < stop:
            if not self._skipped_bytes:
                position, data_tags = self._position, self._data_tags
                for fields, raw, repeats, number in scan(data, position, stop, self.max_bytes):
                    if data_tags is None or has_none(data_tags, fields):
                        messages.append(Message(fields, raw, repeats, number))
                    else:
                        messages.append(decode(raw, False, self._length_tag_of))
                    position += len(raw)
                plain_bytes += position - self._position
                self._position = position
                if position >= stop:
                    break
            if not self._step(messages) or self.overflow:
                break
        self.taken = data if self._position - start == len(data) else data[start : self._position]
        self.took_secret = plain_bytes < len(self.taken) and find_secret(self.taken, 0) >= 0
        self.buffered_bytes = len(data) - self._position
        if not self.buffered_bytes:
            self._data = b""
            self._position = 0
        return messages

    def unread(self, most_bytes: int) -> bytes:
        """The start of what no `take` has gone through."""
        data = self._data[self._position : self._position + most_bytes]
        for later in self._later:
            if len(data) >= most_bytes:
                break
            data += later[: most_bytes - len(data)]
        return data

    def _step(self, messages: list[Message]) -> bool:
        """Take one message or skip some bytes. False if more must arrive first."""
        data = self._data
        start = self._position
        if self._seeking_trailer:
            self._seeking_trailer = not self._skip_to(_TRAILER)
            return not self._seeking_trailer
        if not data.startswith(_START, start):
            return self._skip_to(_START)
        head = _HEAD.match(data, start)
        if head is None or (head[2] != b"\x01" and len(head[1]) < _MAX_LENGTH_DIGITS):
            if _UNFINISHED_HEAD.match(data, start):
                return self._wait_for(len(data) + 1)
            return self._skip(start + len(_START))
        end = head.end() + int(head[1]) + 7
        if head[2] != b"\x01" or end - start > self.max_bytes:
            self.overflow = f"BodyLength is over the limit of {self.max_bytes} bytes a message"
            return False
        if end > len(data):
            return self._wait_for(end)
        if not data.startswith(_TRAILER, end - 8):
            # BodyLength is wrong. As QuickFIX does, skip to the next CheckSum after it.
            self._seeking_trailer = True
            return self._skip(end - 8)
        try:
            messages.append(decode(data[start:end], False, self._length_tag_of))
        except GarbledError:
            return self._skip(end - 4)
        self._position = end
        self._skipped_bytes = 0
        return True

    def _skip_to(self, marker: bytes) -> bool:
        data = self._data
        found = data.find(marker, self._position)
        if found >= 0:
            return self._skip(found)
        kept = len(marker) - 1
        while kept and not data.endswith(marker[:kept], self._position):
            kept -= 1
        self._skip(len(data) - kept)
        return self._wait_for(len(data) + 1)

    def _skip(self, end: int) -> bool:
        if end > self._position and not self._skipped_bytes:
            self.garbled += 1
        self.took_garbled = True
        self._skipped_bytes += end - self._position
        self._position = end
        if self._skipped_bytes > self.max_bytes:
            self.overflow = f"more than {self.max_bytes} garbled bytes in a row"
        return True

    def _wait_for(self, end: int) -> bool:
        self._needed_bytes = end - self._position
        return False
