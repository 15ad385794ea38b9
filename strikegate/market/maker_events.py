"""The events of market making, the price feed and staged limits. See `events` for their form."""

from datetime import date
from typing import Literal

from msgspec import Struct

from strikegate.market.events import Control, Event
from strikegate.market.numbers import Scaled
from strikegate.market.reference import Prices


class QuoteFillsCounted(Event):
    """Counts toward quote protection. Fills at or before `forget_ns` no longer do."""

    participant: str
    class_code: str
    filled_ns: int
    quantity: int
    forget_ns: int


class QuoteProtectionSet(Control):
    participant: str
    class_code: str
    tripped: bool
    detail: str = ""

    def key(self) -> tuple[str, ...]:
        return self.participant, self.class_code


class QuoteRequested(Event):
    """Market makers know the request by this event's number."""

    session: str
    request_id: str
    symbol: str


class Tally(Struct, array_like=True, gc=False):
    """A market maker's record in one class and month, or an addition to it."""

    participant: str
    class_code: str
    month: str
    requests: int = 0
    answered: int = 0
    open_ns: int = 0
    quoted_ns: int = 0


class RecordsAdded(Event):
    tallies: tuple[Tally, ...]


class SidesWithdrawn(Event):
    """A series or an underlying has no bid, or no offer, any more."""

    symbol: str
    bid: bool
    ask: bool


class FeedFiguresNoted(Event):
    """The feed's own last price and close, by which a snapshot that repeats them is known."""

    figures: tuple[Prices, ...]


class LimitStageSet(Event):
    class_code: str
    trading_day: date
    level: int
    """How many of the class's limits have been used up that day."""
    phase: Literal["normal", "monitoring", "halted"] = "normal"
    until_ns: int = 0
    limit: Scaled = 0
    """The price that was reached."""
    is_upper: bool = False
