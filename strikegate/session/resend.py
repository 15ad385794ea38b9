"""Reads messages back from the journal and sends them again, a little at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.standard import REJECT, SEQUENCE_RESET
from strikegate.codecs.fix.wire import frame
from strikegate.errors import JournalError
from strikegate.session.record import decode_record

if TYPE_CHECKING:
    from strikegate.session.session import Session

STEP_BYTES: Final = 32 * 1024
STEP_READ_BYTES: Final = 512 * 1024


def stored_messages(
    session: Session, payload: bytes, record: int, first: int, numbering: int
) -> Framer:
    """The session's messages in a record, from the change that starts at number `first`."""
    messages = b""
    for change in decode_record(payload).sessions:
        if change.name == session.name:
            if change.delivery is not None and change.delivery.numbering > numbering:
                break
            if change.first == first:
                messages = change.messages
    if not messages:
        raise JournalError(f"record {record} lacks message {first} of {session.name}")
    framer = Framer(len(messages))
    framer.expect_data_fields(session.validator.length_tag_of if session.validator else None)
    framer.feed(messages)
    return framer


def content(message: Message) -> str:
    """What lies between TargetCompID(56), which ends our header, and CheckSum."""
    raw = message.raw
    return raw[raw.index(b"\x01", raw.index(b"\x0156=") + 1) + 1 : -7].decode("latin-1")


class Resend:
    """The answer to one ResendRequest. It holds at most one record's messages at a time."""

    def __init__(self, session: Session, first: int, last: int) -> None:
        self._session = session
        self._index = session.index
        self._last = last
        # Everything before `_next` has been answered, and before `_looked` has been looked for.
        self._next = first
        self._looked = first
        self._framer = Framer(0)
        self._entry_last = 0

    def next_number(self) -> int:
        """The first number that has not been answered."""
        return self._next

    def done(self) -> bool:
        # A reset replaces the index and ends the resend, since the numbers now mean other messages.
        return self._next > self._last or self._index is not self._session.index

    def step(self, read: Callable[[int], bytes | None], now_ns: int) -> bytes:
        """The next part of the answer, which may be empty though more is to come.

        It stops at a record for which `read` gives None, as that is yet to come from the disk.
        Raises `JournalError` at a record that cannot be read, once all before it has gone.
        """
        out: list[bytes] = []
        message_bytes = read_bytes = 0
        while self._looked <= self._last:
            if message_bytes >= STEP_BYTES or read_bytes >= STEP_READ_BYTES:
                return b"".join(out)
            if not self._framer.ready():
                try:
                    loaded_bytes = self._load(read)
                except JournalError:
                    if not out:
                        raise
                    return b"".join(out)
                if loaded_bytes is None:
                    return b"".join(out)
                read_bytes += loaded_bytes
            for message in self._framer.take(STEP_BYTES):
                message_bytes += len(message.raw)
                self._offer(message, out, now_ns)
            if not self._framer.ready():
                self._looked = max(self._looked, self._entry_last + 1)
        self._fill_gap(self._last + 1, out, now_ns)
        return b"".join(out)

    def _load(self, read: Callable[[int], bytes | None]) -> int | None:
        """Read the next record that has any of the messages, and return its size."""
        entry = self._index.find(self._looked)
        if entry is None or entry[0] > self._last or not self._session.settings.resend_messages:
            self._entry_last = self._last
            return 0
        payload = read(entry[2])
        if payload is None:
            return None
        first, self._entry_last, record = entry
        self._framer = stored_messages(
            self._session, payload, record, first, self._session.delivery.numbering
        )
        return len(payload)

    def _offer(self, message: Message, out: list[bytes], now_ns: int) -> None:
        session = self._session
        number = int(message.fields[tags.MSG_SEQ_NUM])
        if not self._looked <= number <= min(self._last, self._entry_last):
            return
        self._looked = number + 1
        if message.msg_type != REJECT and not session.application.may_resend(
            session, message, now_ns
        ):
            return
        self._fill_gap(number, out, now_ns)
        rest = content(message)
        if tags.ORIG_SENDING_TIME not in message.fields:
            rest = f"122={message.fields[tags.SENDING_TIME]}\x01{rest}"  # OrigSendingTime
        if tags.POSS_DUP_FLAG not in message.fields:
            rest = "43=Y\x01" + rest  # PossDupFlag
        out.append(
            frame(session.begin_string, message.msg_type, number, session.header(now_ns), rest)
        )
        session.counters.messages_resent += 1
        self._next = number + 1

    def _fill_gap(self, end: int, out: list[bytes], now_ns: int) -> None:
        if self._next < end:
            session = self._session
            header = session.header(now_ns)
            # PossDupFlag, OrigSendingTime, GapFillFlag, NewSeqNo
            body = f"43=Y\x01122={session.sending_time}\x01123=Y\x0136={end}\x01"
            out.append(frame(session.begin_string, SEQUENCE_RESET, self._next, header, body))
            self._next = end
