"""The whole core, put together, and its events as the bytes that the journal holds."""

import operator
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from itertools import islice

import msgspec

from strikegate.errors import JournalError
from strikegate.market.events import Event
from strikegate.matching.matcher import Matcher
from strikegate.state.back_end import BackEnd
from strikegate.state.recorder import Recorder
from strikegate.state.snapshots import facts
from strikegate.state.state import State
from strikegate.state.ticket_events import TicketPart
from strikegate.state.tickets import Tickets
from strikegate.trading import clearing_house
from strikegate.trading.desk import Desk
from strikegate.trading.markets.floor import Markets
from strikegate.validators.chain import Chain
from strikegate.validators.custom import CustomRule

FACTS_PER_CHUNK = 2000
# JSON, since MessagePack has no integer past 64 bits and scaled money needs them.
_encode = msgspec.json.Encoder().encode


class Venue:
    def __init__(
        self,
        back_end: Callable[[Recorder], BackEnd] = Matcher,
        custom_rules: dict[str, CustomRule] | None = None,
    ) -> None:
        self.state = State()
        self.recorder = Recorder(self.state)
        self.tickets = Tickets()
        self.recorder.add_part(TicketPart(self.state, self.tickets))
        self.desk = Desk(self.recorder, Chain(custom_rules or {}), back_end(self.recorder))
        self.clearing = clearing_house.install(self.desk)
        self.markets = Markets(self.desk)
        self.clearing.policy.record_met = self.markets.records.met

    def take_outcomes(self) -> bytes:
        events = self.recorder.take_events()
        return _encode(events) if events else b""

    def replay(self, outcomes: bytes) -> None:
        self.recorder.replay(self.decode(outcomes))

    def snapshot(self) -> Iterator[bytes]:
        remaining = facts(self.state)
        while chunk := list(islice(remaining, FACTS_PER_CHUNK)):
            yield _encode(chunk)

    def restore(self, chunk: bytes) -> None:
        for fact in self.decode(chunk):
            self.recorder.apply(fact)

    def decode(self, outcomes: bytes) -> list[Event]:
        try:
            return self._decoder.decode(outcomes) if outcomes else []
        except msgspec.DecodeError as error:
            raise JournalError(
                f"the journal holds an event that this version cannot read ({error}); "
                "it may have been written by a later one"
            ) from None

    @cached_property
    def _decoder(self) -> msgspec.json.Decoder[list[Event]]:
        any_event = reduce(operator.or_, self.recorder.event_types())
        return msgspec.json.Decoder(list[any_event])  # type: ignore[valid-type]
