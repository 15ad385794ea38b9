"""The core's events. The journal holds these, and state changes only by applying them.

An event is stored as a JSON array: its class name, then its fields in order. So a renamed class
keeps its old name as its `tag`, and a new field goes last and has a default. Other modules add
events by subclassing.
"""

from datetime import date
from typing import Final, Literal

from msgspec import Struct, field
from msgspec.structs import astuple

from strikegate.model.house_limits import OPERATOR, Layer, LimitValue
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import Scaled
from strikegate.model.reference import (
    Account,
    FutureTerms,
    Holding,
    HouseLimits,
    OptionClass,
    PositionLimitOverride,
    Prices,
    Reference,
    Series,
)

FILLED: Final = "filled"
CANCELLED: Final = "cancelled"
EXPIRED: Final = "expired"
REJECTED: Final = "rejected"

PriceSource = Literal["feed", "operator", "tables", "end-of-day", "bust", "adjustment", "listing"]
PartyScope = Literal["participant", "account"]


class Event(Struct, tag=True, array_like=True, omit_defaults=True, gc=False):
    pass


class ClockSet(Event):
    """The market time of the events that follow."""

    now_ns: int


class OperatorActed(Event):
    """Names the operator and the command that caused the last `events` events."""

    operator: str
    action: str
    events: int


class ReferenceLoaded(Event):
    reference: Reference


class KeptRows(Struct, array_like=True, gc=False):
    """The old table's rows from `start` up to `end`, which follow the first `after` new ones."""

    after: int
    start: int
    end: int


class TablesReloaded(Event):
    """A `ReferenceLoaded` whose long tables have only the rows that are new or edited."""

    reference: Reference
    kept: dict[str, tuple[KeptRows, ...]]
    """By the name of the table."""
    in_parts: bool = False
    """Its `LaterRows` come into force only as each `RowsTaken` says."""


class LaterRows(Struct, array_like=True):
    """What a reload changes that no order or holding can conflict with, each by its name."""

    accounts: dict[str, Account] = field(default_factory=dict)
    """Those that are new, or have only new limits."""
    series: dict[str, Series] = field(default_factory=dict)
    """Those that are new, or keep their contract."""
    underlyings: dict[str, Prices] = field(default_factory=dict)
    prices: dict[str, Prices] = field(default_factory=dict)
    """Of series. As for underlyings, only the figures that were edited."""
    bands: dict[str, None] = field(default_factory=dict)
    """The classes whose resting orders must be held to a new band."""

    def __len__(self) -> int:
        return sum(map(len, astuple(self)))


class RowsTaken(Event):
    accounts: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    underlyings: tuple[str, ...] = ()
    prices: tuple[str, ...] = ()
    bands: tuple[str, ...] = ()


class RowsLeft(Event):
    """In a snapshot, after the tables as far as they are in force: the whole, and what is left."""

    reference: Reference
    rows: LaterRows


class SeriesListed(Event):
    """Series, and the adjusted classes that they need, beyond those in the tables."""

    series: tuple[Series, ...]
    classes: tuple[OptionClass, ...] = ()


class ExpiriesMoved(Event):
    """New expiries for series that are in no table. They start with the reload that follows."""

    series: tuple[Series, ...]


class SeriesDelisted(Event):
    symbols: tuple[str, ...]


class HoldingsAdded(Event):
    holdings: tuple[Holding, ...]


class PricesSet(Event):
    series: tuple[Prices, ...] = ()
    underlyings: tuple[Prices, ...] = ()
    source: PriceSource = "feed"


class OrderScope(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Some of the working orders. A blank matches all."""

    participant: str = ""
    session: str = ""
    account: str = ""
    symbol: str = ""
    """A series or a class."""
    underlying: str = ""
    is_buy: bool | None = None
    orders: bool = True
    quotes: bool = True
    outside: tuple[Scaled, Scaled] | None = None
    """Only those priced below the first of these, or above the second."""
    expires_by_ns: int = 0
    """Only those whose time is up by then. They expire, where any others are cancelled."""
    expires_after_ns: int = 0
    """Only those that would outlive that time."""
    may_close: bool = False
    """Not those that are marked to open. A combination then goes by its leg's side."""


class SweepStarted(Event):
    """The scope's orders, up to that id, can no longer trade. Each gets its `OrderEnded` later."""

    number: int
    last_order_id: int
    scope: OrderScope
    cause: str


class SweepEnded(Event):
    number: int


class MatchPostponed(Event):
    """The order leaves the book, to be matched after those that are waiting there already."""

    order_id: int


class MatchResumed(Event):
    """A postponed order has traded all that it could, and rests in the book."""

    order_id: int
    symbol: str


class MarketChanged(Event):
    rulebook: str
    is_open: bool
    trading_day: date


class StrategyDefined(Event):
    """Legs that have a book of their own. Each has its ratio, negative if a buyer sells it."""

    symbol: str
    legs: tuple[tuple[str, int], ...]
    participant: str
    is_requested: bool = False
    """True keeps it while its legs are listed. One that an order defined goes with the day."""


class LegTerms(Struct, array_like=True, omit_defaults=True, gc=False):
    symbol: str
    price: Scaled
    """Its share of the limit, at which it was judged."""
    position_effect: Literal["", "open", "close"] = ""
    cum_value: Scaled = 0


class CombinationTerms(Struct, array_like=True, gc=False):
    """What makes an order a combination. Its side, quantity and price are the strategy's."""

    sent_symbol: str
    scale: int
    """The legs as they were sent are the strategy's times this, which is negative if reversed."""
    legs: tuple[LegTerms, ...]
    """In the order in which they were sent."""


class OrderAccepted(Event):
    order_id: int
    session: str
    cl_ord_id: str
    account: str
    symbol: str
    is_buy: bool
    quantity: int
    price: Scaled
    time_in_force: str
    expires_ns: int
    is_market: bool = False
    reply_header: str = field(default="", name="route")
    instructions: Instructions | None = None
    combination: CombinationTerms | None = None


class OrderAmended(Event):
    order_id: int
    cl_ord_id: str
    quantity: int
    price: Scaled
    time_in_force: str
    expires_ns: int
    instructions: Instructions | None = None
    """None leaves them as they were."""
    leg_prices: tuple[tuple[str, Scaled], ...] = ()


class OrderEnded(Event):
    """An order, or one side of a quote, stopped working before it was filled."""

    order_id: int
    status: str
    cl_ord_id: str = ""
    """The ClOrdID of the client's cancel request, if there was one."""
    cause: str = ""


class QuoteSide(Struct, array_like=True, gc=False):
    order_id: int
    is_buy: bool
    price: Scaled
    quantity: int


class QuoteAccepted(Event):
    """Replaces the account's last quote in the series."""

    session: str
    quote_id: str
    account: str
    symbol: str
    sides: tuple[QuoteSide, ...]
    expires_ns: int
    meets_obligation: bool = True
    reply_header: str = field(default="", name="route")
    instructions: Instructions | None = None


class Filled(Event):
    """One side of a trade. Premium and fee are totals, and never negative.

    The premium is what is paid now, so it is 0 in a futures-style position.
    """

    order_id: int
    trade_id: int
    price: Scaled
    quantity: int
    premium: Scaled
    fee: Scaled
    aggressor: bool = False
    cabinet: bool = False
    offset: int = 0
    """The change in what an omnibus account holds both long and short."""
    closed: int = 0
    """The contracts that an omnibus account closed, and that a bust would open again."""
    first_leg: int = 0
    """For a leg of several that traded as one, the first's trade id. Their ids are consecutive."""
    block: bool = False
    """Whether it is a block trade's, which counts in volume and in no price."""
    leg: str = ""
    """The series, if the order is a combination. A `CombinationFilled` follows its legs."""
    leg_is_buy: bool = False


class CombinationFilled(Event):
    """Units of a combination have traded, each leg in its own `Filled`."""

    order_id: int
    first_leg: int
    price: Scaled
    quantity: int
    aggressor: bool = False


class CombinationBusted(Event):
    """Takes units off a combination whose legs' trades are being busted."""

    order_id: int
    session: str
    first_cl_ord_id: str
    first_leg: int
    price: Scaled
    quantity: int
    strategy: str = ""
    aggressor: bool = False
    reason: str = ""


class RefusedSide(Struct, array_like=True, gc=False):
    is_buy: bool
    quantity: Scaled | None
    """As it was sent, so perhaps a fraction."""
    price: Scaled | None


class Refused(Event):
    session: str
    request: Literal["order", "amend", "cancel", "quote", "block"]
    request_id: str
    account: str
    symbol: str
    reason: str
    detail: str
    orig_cl_ord_id: str = ""
    is_buy: bool | None = None
    shadow: bool = False
    """True if a limit in shadow mode would have refused the request, which was let through."""
    instructions: Instructions | None = None
    sides: tuple[RefusedSide, ...] = ()
    """What was asked for: an order's or a block's one side, or each that a quote had."""


class RequestsForgotten(Event):
    """ClOrdIDs used up to this trading day may be used again, except those of live orders."""

    day: date = date.max


class Control(Event):
    """An operator's setting, which stands until another with the same key replaces it."""

    def key(self) -> tuple[str, ...]:
        return ()


class KillSwitchSet(Control):
    scope: Literal["gateway", "participant", "account"]
    name: str
    stopped: bool
    layer: Layer = OPERATOR
    """A participant has a switch of its own beside the operator's. Either stops it."""

    def key(self) -> tuple[str, ...]:
        return self.scope, self.name, self.layer


class LimitSet(Control):
    """Overrides one house limit, with who set it, when and why."""

    scope: PartyScope
    name: str
    layer: Layer
    class_code: str
    """Blank for the limit over every class."""
    setting: str
    value: LimitValue
    by: str
    why: str
    at_ns: int
    until_ns: int = 0
    """When it lapses, which uncovers the override that stands, or else the tables' value."""

    def key(self) -> tuple[str, ...]:
        lasting = "lapses" if self.until_ns else "stands"
        return self.scope, self.name, self.layer, self.class_code, self.setting, lasting


class LimitWithdrawn(Event):
    override: LimitSet
    by: str
    """Blank if it lapsed."""
    why: str


class Blocked(Control):
    """The party broke a limit of that layer, and may enter nothing until it is unblocked."""

    scope: PartyScope
    name: str
    layer: Layer
    setting: str
    detail: str
    at_ns: int
    threshold: int = 0

    def key(self) -> tuple[str, ...]:
        return self.scope, self.name, self.layer


class Unblocked(Event):
    scope: PartyScope
    name: str
    layer: Layer
    by: str
    why: str


class LossExcused(Control):
    """The party was unblocked past this loss limit. That day, only a request blocks it again."""

    scope: PartyScope
    name: str
    layer: Layer
    threshold: Scaled
    day: date

    def key(self) -> tuple[str, ...]:
        return self.scope, self.name, self.layer


class HouseLimitsSet(Control):
    """Stands in for all of the tables' limits over every class. Overrides lie over it."""

    scope: PartyScope
    name: str
    limits: HouseLimits | None
    """None restores the limits in the tables."""

    def key(self) -> tuple[str, ...]:
        return self.scope, self.name


class PositionLimitSet(Control):
    limit: PositionLimitOverride
    withdrawn: bool = False
    """True restores the limit in the tables."""

    def key(self) -> tuple[str, ...]:
        return self.limit.scope, self.limit.name, self.limit.limit_group


class ShortsBarred(Control):
    scope: Literal["class", "participant", "account"]
    name: str
    barred: bool

    def key(self) -> tuple[str, ...]:
        return self.scope, self.name


class HaltSet(Control):
    """Sets or lifts one cause of a halt. A class trades only when every cause has been lifted."""

    class_code: str
    cause: str
    halted: bool

    def key(self) -> tuple[str, ...]:
        return self.class_code, self.cause


class ReferencePriceSet(Control):
    """Centres a series' band until its next close. None centres it on the last close again."""

    symbol: str
    price: Scaled | None

    def key(self) -> tuple[str, ...]:
        return (self.symbol,)


class FastMarketSet(Control):
    until_ns: int


class UnusualMarketSet(Control):
    class_code: str
    declared: bool

    def key(self) -> tuple[str, ...]:
        return (self.class_code,)


class SpreadFactorSet(Control):
    class_code: str
    factor: Scaled

    def key(self) -> tuple[str, ...]:
        return (self.class_code,)


# The rest appear only in snapshots, which are the events that rebuild the state from nothing.


class CountersKept(Event):
    event_number: int
    last_order_id: int
    last_trade_id: int


class PricesKept(Event):
    prices: Prices
    is_series: bool
    priced_ns: int
    has_mark: bool = False
    """False in a snapshot from before marks were kept, whose prices must then serve as marks."""


class OrderKept(Event):
    """`order` has the terms as they stand now, under the order's first ClOrdID."""

    order: OrderAccepted
    cl_ord_id: str
    cum_qty: int = field(name="filled")
    cum_value: Scaled = field(name="notional")
    is_quote: bool = False
    meets_obligation: bool = True


class RequestsKept(Event):
    day: date
    entries: str


class FuturesKept(Event):
    """The terms of the futures that are held, which the tables may no longer give."""

    terms: tuple[FutureTerms, ...]


class UnpaidPremiumKept(Event):
    account: str
    symbol: str
    premium: Scaled
    unpriced: int


class FillsKept(Event):
    """The window of one execution throttle: times and quantities."""

    key: tuple[str, ...]
    fills: tuple[tuple[int, int], ...]
    is_tripped: bool


class HoldingsKept(Event):
    holdings: tuple[Holding, ...]


class QuoteProtectionSet(Control):
    participant: str
    class_code: str
    tripped: bool
    detail: str = ""
    shadow: bool = False
    """True if the protection was on trial, so that the quotes were left alone."""

    def key(self) -> tuple[str, ...]:
        return self.participant, self.class_code
