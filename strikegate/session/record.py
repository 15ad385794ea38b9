"""What the engine stores. Each payload is a byte for its kind and format, then its content.

| First byte | Payload | Content |
| --- | --- | --- |
| 1 | A record | `Record` as a MessagePack array |
| 2 | A snapshot's sessions | `EngineState` as a MessagePack array |
| 3 | Any later chunk | One chunk of the application's |
| 4 | A chunk before that of kind 2 | `IndexEntries` as a MessagePack array |

A field may be added at the end of an array, with a default. Anything else needs a new first byte.
"""

from typing import Final, TypeVar

import msgspec
from msgspec import Struct, field

from strikegate.errors import JournalError
from strikegate.session.settings import SessionSettings

RECORD: Final = b"\x01"
ENGINE_STATE: Final = b"\x02"
APPLICATION_CHUNK: Final = b"\x03"
INDEX_CHUNK: Final = b"\x04"

# The kinds of `Passage`.
RECEIVED: Final = 0
"""Whole messages, end to end."""
SENT: Final = 1
"""A session message, which no resend repeats."""
GARBLED: Final = 2
"""Bytes that were received and not read as messages."""
TURNED_AWAY: Final = 3
"""What a connection sent that was refused before it logged on."""
LEFT_OUT: Final = 4
"""No bytes; the note says what was not kept."""


class DeliveryState(Struct, array_like=True):
    """What a session's counterparty may not have received."""

    unconfirmed: int
    """The first number that is not known to have arrived; 0 if the session keeps no track."""
    unsent: int
    """The first number that was not put on a connection and has not been asked for, or 0."""
    numbering: int
    """How many times messages have been set aside, which tells equal numbers apart."""
    leftovers: list[tuple[int, int]]
    """The numbering and next number of each run of messages that is set aside, in sending order."""
    resumed: bool
    """Whether part of the leftovers has been sent in this numbering."""
    participant: str = ""
    """Whose messages these are; blank if that is not known."""


class SessionChange(Struct, array_like=True, gc=False):
    """A session's sequence state after a batch, and the messages that it sent.

    A reset or a re-sequencing splits one batch into several changes.
    """

    name: str
    next_in: int
    next_out: int
    started_ns: int
    """When the numbers last started from 1."""
    logged_on: bool
    enabled: bool
    reset: bool
    """Whether everything sent before this change can no longer be resent."""
    first: int
    last: int
    """The numbers of the first and last of `messages`, or 0."""
    messages: bytes
    """The messages that can be resent, whole and end to end."""
    delivery: DeliveryState | None = None
    """Given only if it has changed, and in a snapshot."""


class Passage(Struct, array_like=True, gc=False):
    """Bytes that passed on a connection, with their secrets masked."""

    session: str
    """Blank if a refused connection named none that exists."""
    kind: int
    data: bytes
    note: str


class Record(Struct, array_like=True, gc=False):
    time_ns: int
    sessions: list[SessionChange]
    events: bytes = field(name="outcomes")
    added: list[SessionSettings]
    traffic: list[Passage] = []


class SessionState(Struct, array_like=True):
    change: SessionChange
    index: bytes
    leftover_indexes: list[bytes] = []
    oldest_records: list[int] = []
    """If the indexes are in `IndexEntries`: where the session's and each leftover's begin, or 0."""


class IndexEntries(Struct, array_like=True):
    """Part of the index that a session had in one numbering."""

    session: str
    numbering: int
    replaces: bool
    """Whether the earlier parts are void. If not, this one follows them."""
    entries: bytes


class EngineState(Struct, array_like=True):
    sessions: list[SessionState]
    added: list[SessionSettings]
    hours: list[tuple[int, int]]
    """The time and number of each hour's first record, to tell how old a record is."""


_T = TypeVar("_T")
_encode: Final = msgspec.msgpack.Encoder().encode
encode_into: Final = msgspec.msgpack.Encoder().encode_into
_records: Final = msgspec.msgpack.Decoder(Record)
_states: Final = msgspec.msgpack.Decoder(EngineState)
_entries: Final = msgspec.msgpack.Decoder(IndexEntries)


def encode_record(record: Record) -> bytes:
    return RECORD + _encode(record)


def decode_record(payload: bytes) -> Record:
    return _decode(payload, RECORD, _records)


def encode_state(state: EngineState) -> bytes:
    return ENGINE_STATE + _encode(state)


def decode_state(chunk: bytes) -> EngineState:
    return _decode(chunk, ENGINE_STATE, _states)


def encode_entries(entries: IndexEntries) -> bytes:
    return INDEX_CHUNK + _encode(entries)


def decode_entries(chunk: bytes) -> IndexEntries:
    return _decode(chunk, INDEX_CHUNK, _entries)


def _decode(payload: bytes, kind: bytes, decoder: "msgspec.msgpack.Decoder[_T]") -> _T:
    if payload[:1] != kind:
        found = payload[:1].hex() or "none"
        raise JournalError(f"the journal has data of format {found}; a newer version wrote it")
    try:
        return decoder.decode(memoryview(payload)[1:])
    except msgspec.DecodeError as error:
        raise JournalError(f"the journal has data that cannot be read: {error}") from None
