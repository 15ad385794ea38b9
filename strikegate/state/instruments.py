"""Markets, classes, series and underlyings as they stand now.

Terms that the order path reads are copied from the reference structs into attributes, which the
compiled build reads directly. A reload keeps each object, and has it `adopt` the new terms.
"""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Final

from strikegate.model.hours import Timetable
from strikegate.model.numbers import ONE, Scaled, from_decimal, places_of, show
from strikegate.model.reference import CalendarDay, OptionClass, Series
from strikegate.model.rulebook import Rulebook
from strikegate.state.book import Book
from strikegate.state.spread_schedule import SpreadSchedule

if TYPE_CHECKING:
    from strikegate.state.positions import Position
    from strikegate.state.strategies import Strategy

UNKNOWN: Final = -1
SITS_OUT: Final = "not in this session"
"""The cause of a halt that keeps a class out of a night or a holiday on which its market trades."""


class Market:
    def __init__(self, rulebook: Rulebook, calendar_days: tuple[CalendarDay, ...]) -> None:
        self.name = rulebook.name
        self.is_open = False
        self.trading_day = date.min
        self.day_close_ns = 0
        self.adopt(rulebook, calendar_days)

    def adopt(self, rulebook: Rulebook, calendar_days: tuple[CalendarDay, ...]) -> None:
        self.rulebook = rulebook
        self.timetable = Timetable(rulebook, calendar_days)
        self.spreads = SpreadSchedule(rulebook.spreads) if rulebook.spreads else None
        self.until_ns = 0


class Underlying:
    """A share, index, currency or future."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.price: Scaled | None = None
        self.bid: Scaled | None = None
        self.ask: Scaled | None = None
        self.close: Scaled | None = None
        self.volatility: Scaled | None = None
        self.priced_ns = 0
        self.series: dict[str, LiveSeries] = {}


Ladder = tuple[list[Scaled], dict[Scaled, list["LiveSeries"]]]


class LiveClass:
    def __init__(self, spec: OptionClass, market: Market) -> None:
        self.code = spec.code
        self.halts: list[str] = []
        self.unusual_market = False
        self.spread_factor: Scaled = ONE
        self.series: dict[str, LiveSeries] = {}
        self.by_strike: dict[Scaled, list[LiveSeries]] = {}
        self._ladders: dict[int, Ladder] | None = None
        self.limit_unit = 1
        """What one contract, or one future's worth of delta, counts for in an `Exposure`."""
        self.delta_weight = 0
        """What a scaled delta is multiplied by, to be in that unit."""
        self.adopt(spec, market)

    def add_series(self, series: LiveSeries) -> None:
        self.series[series.symbol] = series
        self.by_strike.setdefault(series.strike, []).append(series)
        self._ladders = None

    def remove_series(self, series: LiveSeries) -> None:
        del self.series[series.symbol]
        self.by_strike[series.strike].remove(series)
        self._ladders = None

    def ladders(self) -> dict[int, Ladder]:
        """By the time of expiry: the strikes, rising, and the series at each, calls first."""
        if self._ladders is None:
            found: dict[int, dict[Scaled, list[LiveSeries]]] = {}
            for series in self.series.values():
                rung = found.setdefault(series.last_trading_ns, {}).setdefault(series.strike, [])
                rung.insert(0 if series.is_call else len(rung), series)
            self._ladders = {expiry_ns: (sorted(each), each) for expiry_ns, each in found.items()}
        return self._ladders

    def adopt(self, spec: OptionClass, market: Market) -> None:
        rulebook = market.rulebook
        self.spec = spec
        self.market = market
        self.standard_code = spec.standard_class or spec.code
        self.currency = spec.currency
        self.tick = spec.tick
        self.half_ticks_below = rulebook.half_ticks_below * spec.tick
        self.lowest_price = spec.tick // 2 if rulebook.half_ticks_below else spec.tick
        self.cabinet_price = max(spec.tick, from_decimal(rulebook.cabinet_premium or 0))
        self.cabinet_value = spec.cabinet_value
        self.max_fluctuation = spec.max_fluctuation
        self.limit_group = spec.limit_group
        self.limit_weight = spec.limit_weight
        self.position_limit = spec.position_limit
        self.by_delta = rulebook.position_measure == "delta"
        self.is_american = rulebook.clearing.american
        self.is_futures_style = spec.premium_style == "futures"
        self.converts_margin = (
            rulebook.clearing.margin_in_settlement_currency
            and spec.settlement == "cash"
            and spec.settlement_currency not in (None, spec.currency)
        )
        """Whether margin and variation are in the settlement currency, once there is a rate."""
        self.places = places_of(spec.tick)
        self.shorts_barred = spec.shorts_barred

    def count_delta_by(self, divisor: int) -> None:
        """Call after `adopt`, with `State.delta_divisor`."""
        self.limit_unit = ONE * ONE // divisor if self.by_delta else 1
        self.delta_weight = self.limit_weight // divisor

    def halt_causes(self) -> list[str]:
        """Those that people are told of. To sit out a session is no event."""
        return [cause for cause in self.halts if cause != SITS_OUT]

    def show(self, price: Scaled) -> str:
        return show(price, self.places)


class LiveSeries:
    def __init__(self, spec: Series, option_class: LiveClass, underlying: Underlying) -> None:
        self.symbol = spec.symbol
        self.book = Book()
        self.strategies: dict[Strategy, None] | None = None
        """Those of which it is a leg."""
        self.positions: dict[str, Position] = {}
        self.corrections = 0
        """Rises whenever one of them changes other than by a fill."""
        self.price: Scaled | None = None
        """The latest of the close, the feed's price and the last trade. It is not the mark."""
        self.feed_price: Scaled | None = None
        self.bid: Scaled | None = None
        self.ask: Scaled | None = None
        self.close: Scaled | None = None
        self.reference_price: Scaled | None = None
        self.given_delta: Scaled | None = None
        self.volatility: Scaled | None = None
        self.delta: Scaled | None = None
        """As last counted in a position. `state.marks.delta` has the present one."""
        self.delta_slack: Scaled = ONE
        """How far the present one can be from that."""
        self.priced_ns = 0
        self.margin_upper_bound: Scaled = UNKNOWN
        """No short contract in this series adds more margin than this."""
        self.long_margin_upper_bound: Scaled = UNKNOWN
        """The same for a long one, which can add to an inter-month charge or a client's risk."""
        self.adopt(spec, option_class, underlying)

    def adopt(self, spec: Series, option_class: LiveClass, underlying: Underlying) -> None:
        self.spec = spec
        self.option_class = option_class
        self.underlying = underlying
        self.is_call = spec.is_call
        self.strike = spec.strike
        self.contract_size = spec.contract_size
        self.last_trading_ns = spec.last_trading_ns
        # Most sizes are whole, and then a premium stays within a machine word.
        self._whole_size = 0 if spec.contract_size % ONE else spec.contract_size // ONE

    def premium(self, price: Scaled) -> Scaled:
        """Of one contract."""
        cabinet_value = self.option_class.cabinet_value
        if cabinet_value is not None and price <= self.option_class.cabinet_price:
            return cabinet_value
        if self._whole_size:
            return price * self._whole_size
        return price * self.contract_size // ONE

    def good_till_ns(self, good_till: date | int) -> int:
        """When a good-till-date order would end. A date means its close; a past one gives 0."""
        if isinstance(good_till, int):
            return good_till
        market = self.option_class.market
        if good_till < market.trading_day:
            return 0
        # A series can end on a holiday, in a session that belongs to the next trading day.
        last_day = market.timetable.first_trading_day(self.spec.expiry)
        return market.timetable.close_of(min(good_till, last_day))

    def band_centre(self) -> Scaled | None:
        return self.close if self.reference_price is None else self.reference_price

    def recount_positions(self) -> None:
        for position in self.positions.values():
            position.recount()
