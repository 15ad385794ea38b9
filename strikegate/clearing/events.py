"""Clearing's events. Each carries its figures, so recovery computes none."""

from datetime import date
from typing import Literal, NamedTuple

from msgspec import Struct, field

from strikegate.model.events import Event
from strikegate.model.numbers import Scaled
from strikegate.model.reference import OptionClass, Prices, Series

EntryKind = Literal[
    "deposit", "withdrawal", "premium", "fee", "levy", "rebate", "charge", "variation", "settlement"
]


class Piece(Struct, frozen=True, array_like=True, gc=False):
    """A struct nested in an event, stored as an array as events are."""


class Posted(Event):
    """Money into an account, or out of it if negative. The kind decides the other side."""

    day: date
    kind: EntryKind
    account: str
    currency: str
    amount: Scaled
    note: str = ""


class FreeUnitsUsed(Event):
    """How many of a fixed charge's free units a participant has had in all."""

    participant: str
    charge: str
    units: int


class DeletionAsked(Event):
    """The sweep of that number is at its participants' request. They pay once it is counted."""

    sweep: int


class DeletionCharged(Event):
    sweep: int


class TradeSide(Piece, frozen=True):
    """One account's side of a trade, as it was booked. Money is in totals, never negative."""

    trade_id: int
    order_id: int
    at_ns: int
    session: str
    cl_ord_id: str
    """The order's first ClOrdID."""
    account: str
    class_code: str
    symbol: str
    currency: str
    is_buy: bool
    quantity: int
    price: Scaled
    premium: Scaled
    fee: Scaled
    levy: Scaled
    rebate: Scaled
    """Paid back at month end if the market maker meets its obligations."""
    aggressor: bool
    cabinet: bool
    closed: int = 0
    """As in `Filled`."""
    block: bool = False
    is_leg: bool = False
    """Whether it is one of several legs that traded as one, and can only be busted as one."""
    of_combination: bool = False
    """Whether its order is a combination. An outright that trades with one has only `is_leg`."""

    def sets_price(self) -> bool:
        return not (self.block or self.is_leg)


class TradeBusted(Event):
    rulebook: str
    day: date
    sides: tuple[TradeSide, ...]
    reason: str = ""


class RebateSettled(Event):
    """A month's rebate is paid. `amount` is 0 if the market maker missed its obligations."""

    day: date
    month: str
    account: str
    class_code: str
    currency: str
    amount: Scaled


class Instructed(Event):
    """A holder asks to exercise at the end of `day`, or declines automatic exercise."""

    session: str
    request_id: str
    day: date
    account: str
    symbol: str
    quantity: int
    decline: bool = False


class InstructionWithdrawn(Event):
    session: str
    request_id: str


class ClosedOut(Event):
    """An omnibus account's long and short positions in a series both fall by `quantity`."""

    account: str
    symbol: str
    quantity: int
    session: str = ""
    """Blank for an operator's."""
    request_id: str = ""


class SettlementPriceSet(Event):
    underlying: str
    day: date
    price: Scaled
    official: bool = True
    """False for the feed's last price, which marks a future but decides no expiry."""

    def key(self) -> tuple[str, str, date]:
        return self.underlying, "", self.day


class RateAnnounced(Event):
    """One unit of `currency` buys `rate` of `settlement_currency`."""

    currency: str
    settlement_currency: str
    day: date
    rate: Scaled

    def key(self) -> tuple[str, str, date]:
        return self.currency, self.settlement_currency, self.day


class FigureDoubted(Event):
    """A price or a rate is far from `expected`, and is held back until `until_ns`."""

    figure: SettlementPriceSet | RateAnnounced
    rulebooks: tuple[str, ...]
    expected: Scaled
    until_ns: int


class Flow(NamedTuple):
    """What the holder of one contract receives, or gives if negative. A writer has the reverse."""

    kind: Literal["currency", "share", "future"]
    asset: str
    quantity: Scaled


class Allocation(Piece, frozen=True):
    """One side of an account's position. An omnibus account can have two, the long one first."""

    account: str
    held: int
    contracts: int
    """Exercised if positive, assigned if negative."""
    instructed: int = 0
    declined: int = 0


class Exercise(Piece, frozen=True):
    """One series' exercises and assignments of one day."""

    number: int
    option_class: OptionClass
    series: Series
    day: date
    settlement_day: date
    price: Scaled
    """The underlying's price; 0 where none was known and none was needed."""
    seed: str
    """The seed of the random assignment; blank where an outside clearer assigns."""
    expired: bool
    allocations: tuple[Allocation, ...]
    flows: tuple[Flow, ...]
    final: bool = False
    """A corrected price no longer changes it."""
    settled: bool = False
    set_off: dict[str, Scaled] = {}
    """By account, the futures-style premium that variation has left to pay, or to receive."""
    fee: Scaled = 0
    """What a holder pays that day for each contract exercised, in the trading currency."""
    part_of: int = 0
    """If an exercise is carried out in parts, the number of the first; else 0."""
    lag: int = 0
    """The settlement days from `day` to `settlement_day`. With 0, no holiday moves that."""
    rate: Scaled = 0
    """The rate at which it was settled, if it needed one. Its other parts take the same."""


class ExpiryDrawn(Event):
    """Decides an expiry or an early exercise with many holders. `Exercised` follows in parts."""

    exercise: Exercise


class Exercised(Event):
    exercise: Exercise


class ExerciseCorrected(Event):
    """Replaces the unsettled exercise with the same number."""

    exercise: Exercise
    before: tuple[str, ...]
    """The accounts that had exercised or been assigned."""


class SettlementMoved(Event):
    """The calendar has changed under these unsettled exercises."""

    numbers: tuple[int, ...]
    settlement_day: date


class ExerciseSettled(Event):
    number: int
    day: date
    flows: tuple[Flow, ...]
    """In the settlement currency."""
    future_price: Scaled
    rate: Scaled = 0
    """What converts the exercise's `set_off` into the settlement currency; 0 if none is needed."""


class OptionsMarked(Event):
    """A day's variation on a futures-style series."""

    day: date
    symbol: str
    value: Scaled
    """Of one contract at the closing quotation."""
    variation: dict[str, Scaled]
    """By account, in the trading currency."""
    currency: str
    rate: Scaled
    """Each amount is paid in `currency`, at this rate."""


class FuturesMarked(Event):
    day: date
    future: str
    currency: str
    price: Scaled
    variation: dict[str, Scaled]
    """By account."""
    closed: bool = False
    """The future has reached its final settlement, and these positions are gone."""


class MarginCall(Piece, frozen=True):
    account: str
    currency: str
    day: date
    cash: Scaled
    margin: Scaled | None
    missing: str = ""
    """Names the missing price, when `margin` could not be calculated."""
    paid: bool = False
    """The account's cash has since reached `margin`, whatever it has become after that."""


class MarginCalled(Event):
    calls: tuple[MarginCall, ...]
    lifted: tuple[tuple[str, str], ...] = ()
    """The accounts and currencies whose earlier call is over."""


class CapitalEvent(Struct, frozen=True, omit_defaults=True):
    """A change in a company's capital, for which its options are adjusted (section 8.3).

    The terms of an issue, a split or a consolidation are two numbers, written `left:right`. A
    bonus or rights issue of 1:10 gives 1 new share for every 10 held. A split of 1:2 turns 1 share
    into 2, and a consolidation of 5:1 turns 5 into 1. A cash distribution has only an amount.
    """

    kind: Literal["rights", "bonus", "consolidation", "split", "cash", "ratio"]
    left: Scaled = field(default=0, name="first")
    right: Scaled = field(default=0, name="second")
    amount: Scaled = 0
    """The rights' subscription price, or the cash distribution for one share."""
    ordinary_dividend: Scaled = 0
    """Only one with the same ex-date as the cash distribution."""
    announcement_close: Scaled | None = None
    """The share's close on the day that the cash was announced, which says if it is too small."""
    close: Scaled | None = None
    """The share's last close before the ex-date, if the operator gave it."""
    ratio: Scaled | None = None
    """The ratio that the exchange has published, which is used as it is. The kind `ratio` has
    nothing else, as for a spin-off."""


class AdjustmentScheduled(Event):
    """A capital adjustment is scheduled, in place of any for the same stock and ex-date."""

    underlying: str
    ex_date: date
    event: CapitalEvent
    new_classes: dict[str, str]
    """Each class on the stock, and the code that its positions move to."""
    keeps_others: bool = False
    """False in older journals, where it replaced the stock's adjustment whatever the ex-date."""


class AdjustmentDropped(Event):
    underlying: str
    why: str
    ex_date: date | None = None
    """None in older journals, where a stock had only one."""


class AdjustmentBegun(Event):
    """The share's price is about to change. It lists the work left, which `Adjusted` then does."""

    underlying: str
    ex_date: date
    ratio: Scaled
    event: CapitalEvent
    standard_classes: tuple[str, ...]
    """Those that are listed anew at the end."""
    series: dict[str, Series]
    """The adjusted series, by old symbol."""
    closes: tuple[Prices, ...]
    exercises: tuple[int, ...]
    """Those that await delivery, and are to be restated."""
    accounts: tuple[str, ...]


class Adjusted(Event):
    """A part of an adjustment. In older journals one is the whole, with no `AdjustmentBegun`."""

    underlying: str
    ex_date: date
    ratio: Scaled
    symbols: dict[str, str]
    """Whatever is held in each old series moves to its adjusted one."""
    shares: dict[str, Scaled]
    """By account, the change in its holding of the stock."""
    exercises: tuple[Exercise, ...]
    """Exercises that await delivery, restated in the new shares."""
    positions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By account, old series in which only its own position moves."""
    accounts: tuple[str, ...] = ()
    """Those that have nothing more to adjust."""


class AdjustmentEnded(Event):
    underlying: str


class NotedMark(Piece, frozen=True):
    symbol: str
    mark: Scaled
    forward: Scaled
    volatility: float | None


class PricesNoted(Event):
    """Some of the marks, and of the underlyings' prices for margin, with which `day` finished."""

    rulebook: str
    day: date
    series: tuple[NotedMark, ...]
    underlyings: dict[str, Scaled]
    is_complete: bool = False


class DayEndReached(Event):
    """The end of `day` is under way, and all that comes before `step` is done."""

    rulebook: str
    day: date
    seed: str
    step: str
    waiting: tuple[str, ...] = ()
    before_cutoff: bool = False
    """Holders may still give instructions, so this run leaves the day's exercises to a second."""


class DayEnded(Event):
    rulebook: str
    day: date
    ended_ns: int
    waiting: tuple[str, ...] = ()
    """The work that was left undone, each with the input that it lacks."""
    before_cutoff: bool = False


# The rest appear only in snapshots.


class LedgerKept(Event):
    period: str
    rows: tuple[tuple[str, str, tuple[Scaled, ...]], ...]


class TradesKept(Event):
    rulebook: str
    day: date
    keys: tuple[tuple[str, str, str, str, str, Scaled, Scaled], ...] = ()
    chunk: tuple[int, int, bytes] | None = None
    busted: tuple[int, ...] = ()
    offsets: tuple[tuple[str, str, int], ...] = ()


class ExerciseKept(Event):
    exercise: Exercise


class ClearingKept(Event):
    last_exercise: int
    lots: dict[str, dict[str, tuple[int, Scaled]]]
    rebates: tuple[tuple[str, str, str, str, Scaled], ...]
    ex_dates: dict[str, date]
