"""Puts the features together into a trading core, and encodes its events for the journal.

The core does no I/O and reads no clock, so a gateway, an offline check and a test all run it.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, reduce
from itertools import islice

import msgspec

from strikegate.access.register import TokenRegister
from strikegate.blocks.desk import BlockDesk
from strikegate.blocks.judging import BlockJudge
from strikegate.blocks.pending import PendingBlocks
from strikegate.clearing.deletions import Deletions
from strikegate.clearing.house import ClearingHouse
from strikegate.errors import JournalError
from strikegate.limits.wiring import add_house_limits
from strikegate.market_making.wiring import MarketMaking
from strikegate.matching.matcher import Matcher
from strikegate.model.events import Event
from strikegate.model.history import History, converted, in_full
from strikegate.prices.feed import Feed
from strikegate.prices.marks import Marks, MarksComponent
from strikegate.prices.staged_limits import StagedPriceLimits
from strikegate.routing.apply import RoutingComponent
from strikegate.routing.routed_orders import RoutedOrders
from strikegate.state.back_end import BackEnd
from strikegate.state.flat_positions import drop_flat
from strikegate.state.recorder import Recorder
from strikegate.state.snapshots import snapshot_contents
from strikegate.state.state import State
from strikegate.trading.closing_orders import ClosingOrderWatch
from strikegate.trading.order_manager import OrderManager
from strikegate.validators.chain import Chain
from strikegate.validators.custom import CustomRule

EVENTS_PER_CHUNK = 2000
# Each of these events holds hundreds of requests or fills, or many more.
HISTORY_EVENTS_PER_CHUNK = 16
# JSON, since MessagePack has no integer past 64 bits and scaled money needs them.
_encode = msgspec.json.Encoder().encode


class Core:
    """The state, the order manager and every feature's component, on one recorder."""

    def __init__(
        self,
        back_end: Callable[[Recorder], BackEnd] = Matcher,
        custom_rules: dict[str, CustomRule] | None = None,
        manager: Callable[[Recorder, Chain, BackEnd], OrderManager] = OrderManager,
    ) -> None:
        self.state = State()
        self.recorder = Recorder(self.state)
        self.marks = Marks(self.state)
        self.state.marks = self.marks
        self.recorder.add_component(MarksComponent(self.marks))
        self.routed_orders = RoutedOrders()
        self.recorder.add_component(RoutingComponent(self.state, self.routed_orders))
        self.manager = manager(self.recorder, Chain(custom_rules or {}), back_end(self.recorder))
        self.recorder.add_component(ClosingOrderWatch(self.manager))
        self.clearing = ClearingHouse(self.manager, self.marks.forwards)
        self.feed = Feed(self.manager)
        self.price_limits = StagedPriceLimits(self.manager)
        self.recorder.add_component(self.feed)
        self.recorder.add_component(self.price_limits)
        self.market_making = MarketMaking(self.manager)
        add_house_limits(self.manager, self.clearing.accounting)
        self.tokens = TokenRegister()
        self.recorder.add_component(self.tokens)
        self.clearing.policy.record_met = self.market_making.performance.met
        judge = BlockJudge(self.manager, self.clearing.clearing_state)
        self.blocks = BlockDesk(self.recorder, PendingBlocks(self.recorder), judge)
        self.recorder.add_component(self.blocks.pending)
        self.deletions = Deletions(self.clearing)
        self.recorder.add_component(self.deletions)

    def take_encoded_events(self) -> bytes:
        events = self.recorder.take_events()
        return _encode(events) if events else b""

    def replay(self, events: bytes) -> None:
        self.recorder.replay(self.decode(events))
        while self.state.changed_markets:  # A follower runs no jobs, and nobody waits for it.
            sum(drop_flat(self.state, self.state.changed_markets.pop()))

    def snapshot(self) -> Iterator[bytes]:
        return in_full(self.snapshot_contents())

    def snapshot_contents(self) -> Iterator[bytes | History[bytes]]:
        chunk: list[Event] = []
        for each in snapshot_contents(self.state):
            if chunk and (isinstance(each, History) or len(chunk) == EVENTS_PER_CHUNK):
                yield _encode(chunk)
                chunk = []
            if isinstance(each, History):
                yield converted(each, _history_chunks)
            else:
                chunk.append(each)
        if chunk:
            yield _encode(chunk)

    def restore(self, chunk: bytes) -> None:
        for event in self.decode(chunk):
            self.recorder.apply(event)

    def decode(self, events: bytes) -> list[Event]:
        try:
            return self._decoder.decode(events) if events else []
        except msgspec.DecodeError as error:
            raise JournalError(
                f"the journal holds an event that this version cannot read ({error}); "
                "it may have been written by a later one"
            ) from None

    @cached_property
    def _decoder(self) -> msgspec.json.Decoder[list[Event]]:
        any_event = reduce(operator.or_, self.recorder.event_types())
        return msgspec.json.Decoder(list[any_event])  # type: ignore[valid-type]


def _history_chunks(events: Iterable[Event]) -> Iterator[bytes]:
    remaining = iter(events)
    while chunk := list(islice(remaining, HISTORY_EVENTS_PER_CHUNK)):
        yield _encode(chunk)
