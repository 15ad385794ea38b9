"""Keeps what was received, and the session messages that were sent, for the next journal record.

Recovery never reads these: they are for people. Secrets are masked before anything is kept, and
traffic that leads to nothing has an allowance, so that no flood can fill the disk.
"""

from collections.abc import Callable
from typing import Final

from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.masking import mask_garbled, mask_message
from strikegate.codecs.fix.message import Message
from strikegate.session.record import (
    GARBLED,
    LEFT_OUT,
    RECEIVED,
    SENT,
    TURNED_AWAY,
    Passage,
    SessionChange,
)

FLOOD_BYTES_PER_MINUTE: Final = 4 * 1024 * 1024
STRANGER_BYTES_PER_MINUTE: Final = 32 * 1024
MAX_UNREAD_BYTES: Final = 4096
"""How much is kept of a run of garbled bytes, or of what a stranger sent."""

# A record may keep this many bytes for each of its events' and reports', with no allowance used.
_FREE_FACTOR: Final = 4
_PASSAGE_OVERHEAD_BYTES: Final = 128
_MINUTE_NS: Final = 60_000_000_000


class TrafficLog:
    def __init__(self, wake: Callable[[], None]) -> None:
        self.enabled = True
        self.flood_bytes_per_minute = FLOOD_BYTES_PER_MINUTE
        self._wake = wake
        self._passages: list[Passage] = []
        self._size_bytes = 0
        self._minute = 0
        self._used: dict[tuple[str, bool], int] = {}

    def note_read(self, session: str, framer: Framer, messages: list[Message]) -> None:
        """Keep the bytes of the framer's last `take`, which gave `messages`."""
        data = framer.taken
        if not (data and self.enabled):
            return
        if not (framer.took_garbled or framer.took_secret):
            self._add(session, RECEIVED, data, "")
            return
        at = 0
        for message in messages:
            start = data.index(message.raw, at)
            self._add_garbled(session, data[at:start], at > 0 or not framer.took_mid_run, "")
            self.note_message(session, message)
            at = start + len(message.raw)
        self._add_garbled(session, data[at:], at > 0 or not framer.took_mid_run, "")

    def note_message(self, session: str, message: Message) -> None:
        if self.enabled:
            self._add(session, RECEIVED, _masked(message), "")

    def note_sent(self, session: str, data: bytes) -> None:
        if self.enabled:
            self._add(session, SENT, mask_message(data), "")

    def note_unread(self, session: str, framer: Framer, why: str) -> None:
        """Keep the start of what a session's connection leaves unread."""
        if self.enabled and framer.buffered_bytes:
            # It may quote the Text of a Logout, which may have run on into a password.
            why = mask_garbled(why.encode("latin-1", "replace"), True).decode("latin-1")
            self._add_garbled(session, framer.unread(MAX_UNREAD_BYTES), False, why)

    def note_turned_away(
        self, session: str, framer: Framer, first: Message | None, why: str, now_ns: int
    ) -> None:
        """Keep what a refused connection sent. `session` is the one that it named, if any."""
        data = (framer.taken + framer.unread(MAX_UNREAD_BYTES))[:MAX_UNREAD_BYTES]
        if not (self.enabled and data):
            return
        over = self._spend(session, True, len(data) + len(why), now_ns)
        if over is None:
            head = b"" if first is None else _masked(first)[:MAX_UNREAD_BYTES]
            self._add(session, TURNED_AWAY, head + mask_garbled(data[len(head) :], False), why)
        elif over:
            self._add(session, TURNED_AWAY, b"", over)
        self._wake()

    def take(self, events: bytes, changes: list[SessionChange], now_ns: int) -> list[Passage]:
        """Return and clear what the record with these events and changes is to keep."""
        passages, size_bytes = self._passages, self._size_bytes
        self._passages, self._size_bytes = [], 0
        caused_bytes = len(events)
        for change in changes:
            caused_bytes += len(change.messages)
        if size_bytes <= _FREE_FACTOR * caused_bytes:
            return passages
        kept: list[Passage] = []
        for each in passages:
            is_paid = each.kind == TURNED_AWAY
            over = None if is_paid else self._spend(each.session, False, len(each.data), now_ns)
            if over is None:
                kept.append(each)
            elif over:
                kept.append(Passage(each.session, LEFT_OUT, b"", over))
        return kept

    def _add(self, session: str, kind: int, data: bytes, note: str) -> None:
        self._passages.append(Passage(session, kind, data, note))
        self._size_bytes += len(data)

    def _add_garbled(self, session: str, data: bytes, trusts_start: bool, why: str) -> None:
        if data:
            if len(data) > MAX_UNREAD_BYTES:
                why = f"{len(data)} bytes, of which the first {MAX_UNREAD_BYTES} are kept"
            self._add(session, GARBLED, mask_garbled(data[:MAX_UNREAD_BYTES], trusts_start), why)
            self._wake()

    def _spend(self, session: str, is_stranger: bool, size_bytes: int, now_ns: int) -> str | None:
        """None within the allowance. Past it, a note the first time in a minute, then a blank."""
        if now_ns // _MINUTE_NS != self._minute:
            self._minute = now_ns // _MINUTE_NS
            self._used.clear()
        allowed = STRANGER_BYTES_PER_MINUTE if is_stranger else self.flood_bytes_per_minute
        before = self._used.get((session, is_stranger), 0)
        after = self._used[session, is_stranger] = before + size_bytes + _PASSAGE_OVERHEAD_BYTES
        if after <= allowed:
            return None
        if before > allowed:
            return ""
        what = "from refused connections" if is_stranger else "that led to little or nothing"
        return f"over {allowed} bytes {what}; more such are left out until the minute ends"


def _masked(message: Message) -> bytes:
    if message.field_errors is None:
        return mask_message(message.raw)
    return mask_garbled(message.raw, True)
