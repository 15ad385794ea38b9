"""Reference data: what is listed and who may trade it.

These structs are journaled whole, so a field that is added later needs a default.
"""

from datetime import date, time
from typing import Literal

from msgspec import Struct

from strikegate.model.numbers import ONE, Scaled
from strikegate.model.rulebook import DayStatus as DayStatus
from strikegate.model.rulebook import Rulebook
from strikegate.model.rulebook import Settlement as Settlement
from strikegate.model.span import SpanFile

AccountType = Literal["house", "market-maker", "cash", "margin"]
SelfMatch = Literal["cancel-resting", "cancel-incoming", "cancel-both", "allow"]
CabinetPolicy = Literal["allowed", "closing-only", "forbidden"]
PremiumStyle = Literal["upfront", "futures"]
StrikeSteps = tuple[tuple[Scaled | None, Scaled], ...]
"""Each band's highest strike and its step. The last band has no highest."""
MarginMethod = Literal["formula", "risk-array"]


class Spec(Struct, frozen=True, omit_defaults=True, gc=False):
    pass


class OptionClass(Spec, frozen=True, kw_only=True):
    code: str
    rulebook: str
    underlying: str
    currency: str
    contract_size: Scaled
    tick: Scaled
    settlement: Settlement
    limit_group: str
    """The class's own code unless it shares a position limit."""
    position_limit: int | None = None
    limit_weight: Scaled = ONE
    reporting_level: int | None = None
    accountability_level: int | None = None
    strike_group: Literal["A", "B"] = "B"
    tier: int = 1
    liquidity_level: int = 3
    etf: bool = False
    etf_spread_factor: Scaled = ONE
    min_quote_size: int = 1
    max_fluctuation: Scaled | None = None
    price_limits: tuple[Scaled, ...] = ()
    """CME's staged limits, as distances from the lead future's settlement price."""
    market_protection: Scaled | None = None
    """How far past the best price a market order may trade; the rulebook's default if None."""
    cabinet: CabinetPolicy = "allowed"
    cabinet_value: Scaled | None = None
    """The premium of one contract in a cabinet trade, where it is not price x size."""
    shorts_barred: bool = False
    settlement_currency: str | None = None
    exchange_fee: Scaled | None = None
    levy: Scaled | None = None
    cabinet_fee: Scaled | None = None
    margin_range: Scaled | None = None
    """The risk array's price range as a fraction of the underlying; else the rulebook's."""
    standard_class: str | None = None
    """For an adjusted class, the class that it came from."""
    span_code: str | None = None
    """Its product code in a SPAN file, where that is not the class's own code."""
    premium_style: PremiumStyle = "upfront"
    # How it is listed, where that is not as the rulebook says. See `listing.terms`.
    calendar_months: int | None = None
    quarter_months: int | None = None
    long_dated_months: int | None = None
    december_months: int | None = None
    weeks: int | None = None
    strikes_each_side: int | None = None
    long_dated_step_factor: int | None = None
    strike_step: StrikeSteps = ()
    # Whether it trades in these sessions, where its rulebook has them.
    after_hours: bool = True
    holiday_trading: bool = True


class Series(Spec, frozen=True, kw_only=True):
    symbol: str
    class_code: str
    is_call: bool
    strike: Scaled
    contract_size: Scaled
    month: str
    """The contract month, as YYYY-MM."""
    expiry: date
    last_trading_ns: int
    weekly: bool = False
    flexible: bool = False
    future: str | None = None
    """The future that exercise delivers, such as RMBH7."""


class FutureTerms(Spec, frozen=True, kw_only=True):
    """The terms of every month of one future."""

    root: str
    """Its code without the month and year: MHI for MHIH7."""
    class_code: str
    """The class whose margin range it has, and by which position limits measure it."""
    rulebook: str
    underlying: str
    currency: str
    contract_size: Scaled
    margin_range: Scaled | None = None
    """The class's, for when a reload has dropped the class."""


class Prices(Spec, frozen=True):
    """Figures for a series or an underlying. None means unknown or, in an update, unchanged."""

    symbol: str
    price: Scaled | None = None
    bid: Scaled | None = None
    ask: Scaled | None = None
    close: Scaled | None = None
    delta: Scaled | None = None
    volatility: Scaled | None = None
    """Yearly, as a fraction: 0.25 is 25%."""


class HouseLimits(Spec, frozen=True, kw_only=True):
    """The firm's own controls. Each applies only where it is set."""

    max_order_quantity: int | None = None
    max_order_value: Scaled | None = None
    price_collar_percent: Scaled | None = None
    price_collar_ticks: int | None = None
    """With both collars set, the wider one applies."""
    max_open_orders: int | None = None
    max_messages_per_second: int | None = None
    max_price_age_seconds: int | None = None
    close_only: bool = False
    shorts_barred: bool = False
    shadow: bool = False
    """Count what the limits would refuse, and pass it. The two switches above always bind."""
    on_breach: Literal["refuse", "block"] | None = None
    """None refuses or, in a class, does as the limits over every class do."""
    classes: tuple[str, ...] | None = None
    credit_limit: Scaled | None = None
    max_loss: Scaled | None = None
    max_traded_quantity: int | None = None
    traded_window_seconds: int | None = None


class LimitPolicy(Spec, frozen=True, kw_only=True):
    """What holds for every party's house limits."""

    base_currency: str = "HKD"
    rates: dict[str, Scaled] = {}
    """What one unit of each currency is worth in the base currency."""
    required: tuple[str, ...] = ()
    warn_percent: tuple[int, ...] = (80, 90)
    """In rising order."""


class ClassLimits(Spec, frozen=True):
    """A party's limits in one standard class. Its limits over every class bind there too."""

    class_code: str
    limits: HouseLimits
    is_enforced: bool = False
    """Whether its row says no to `shadow`, which a blank would take from the party."""


class Appointment(Spec, frozen=True, kw_only=True):
    """A market maker's terms in one class. What is None falls back on the class and rulebook."""

    class_code: str
    max_spread: Scaled | None = None
    max_spread_percent: Scaled | None = None
    """In percent of the bid. With both spreads set, the wider one applies."""
    min_size: int | None = None
    fee: Scaled | None = None
    wide_quotes: Literal["refuse", "accept"] = "refuse"
    obligation: Literal["requests", "continuous"] = "requests"
    quoted_series: int = 1
    """How many series must be quoted at once for the time to count."""
    protection_quantity: int | None = None
    protection_seconds: int = 1
    protection_fills: int | None = None
    protection_delta: Scaled | None = None
    """In contracts of the appointment's class, long or short."""
    protection_shadow: bool = False


class Participant(Spec, frozen=True, kw_only=True):
    id: str
    markets: tuple[str, ...]
    client_business: bool = False
    appointments: tuple[Appointment, ...] = ()
    limits: HouseLimits = HouseLimits()
    class_limits: tuple[ClassLimits, ...] = ()


class Account(Spec, frozen=True, kw_only=True):
    name: str
    participant: str
    type: AccountType
    holder: str
    self_match: SelfMatch = "cancel-resting"
    disclaimer: bool = True
    pre_trade_margin: bool = False
    """Check the funds of a house or market-maker account; a client's are always checked."""
    margin_method: MarginMethod = "formula"
    """For stock options; the other rulebooks always use risk arrays."""
    omnibus: bool = False
    house_interval: bool = False
    """Margin this client at the clearing house's own interval, not the wider one (Appendix H1)."""
    limits: HouseLimits = HouseLimits()
    class_limits: tuple[ClassLimits, ...] = ()


class PositionLimitOverride(Spec, frozen=True):
    """Replaces a limit group's position limit for one participant or holder."""

    scope: Literal["participant", "holder"]
    name: str
    limit_group: str
    limit: int | None
    """None lifts the limit."""


class CalendarDay(Spec, frozen=True):
    """Overrides what the holidays package and the rulebooks say of one day."""

    calendar: str
    """A calendar's name, or a rulebook's for that product alone."""
    day: date
    status: DayStatus
    closes: time | None = None
    after_hours: bool | None = None
    """Whether a night session follows. For this and `settles`, None leaves it to the status."""
    settles: bool | None = None


class RiskArrayRow(Spec, frozen=True):
    """The loss on one long contract in each of the 16 scenarios, weights included."""

    symbol: str
    losses: tuple[Scaled, ...]


class Holding(Spec, frozen=True):
    account: str
    kind: Literal["series", "share", "future", "currency"]
    asset: str
    quantity: Scaled
    offset: Scaled = 0
    """What an omnibus account holds both long and short of a series, beyond the net `quantity`."""

    @property
    def long(self) -> Scaled:
        return self.offset + max(0, self.quantity)

    @property
    def short(self) -> Scaled:
        return self.offset + max(0, -self.quantity)


class MarkRules(Spec, frozen=True, kw_only=True):
    at_last_trade: bool = False
    """Mark each series at its latest price, whatever that came from, as a simulator may want."""
    trade_tolerance: Scaled = ONE // 50
    """How far one day's trades can move a series' volatility: 0.02 is two points."""


class Reference(Spec, frozen=True, kw_only=True):
    """All that the settings and tables say, but for the holdings that seed an empty journal."""

    rulebooks: tuple[Rulebook, ...] = ()
    classes: tuple[OptionClass, ...] = ()
    series: tuple[Series, ...] = ()
    series_prices: tuple[Prices, ...] = ()
    underlyings: tuple[Prices, ...] = ()
    participants: tuple[Participant, ...] = ()
    accounts: tuple[Account, ...] = ()
    position_limits: tuple[PositionLimitOverride, ...] = ()
    calendar_days: tuple[CalendarDay, ...] = ()
    risk_arrays: tuple[RiskArrayRow, ...] = ()
    marks: MarkRules = MarkRules()
    futures: tuple[FutureTerms, ...] = ()
    """The futures table. `model.futures` adds those that the classes imply."""
    span: tuple[SpanFile, ...] = ()
    limit_policy: LimitPolicy = LimitPolicy()
