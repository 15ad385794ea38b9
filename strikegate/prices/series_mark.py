"""One series' mark: its last trusted price, moved by Black-76 with the forward and the clock.

Nothing is revalued when a price arrives. The inputs are kept, and the mark is worked out when it
is asked for, so the same journal always gives the same mark.
"""

from datetime import date
from typing import Final

from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled, times
from strikegate.model.pricing import black76, implied_volatility
from strikegate.prices.events import MarkKept
from strikegate.prices.forwards import Forwards
from strikegate.state.instruments import LiveSeries

NS_PER_YEAR: Final = 365 * 86_400 * NS_PER_SECOND
HOUR_NS: Final = 3600 * NS_PER_SECOND
NONE: Final = -1.0
"""In place of a volatility that cannot be had."""
_UNSOLVED: Final = -2.0
_NO_DAY: Final = date.min


def years_left(series: LiveSeries, now_ns: int) -> float:
    """The time to expiry. It moves in whole hours, so that a figure is not new for each order."""
    if now_ns >= series.last_trading_ns:
        return 0.0
    return (series.last_trading_ns - now_ns // HOUR_NS * HOUR_NS) / NS_PER_YEAR


def intrinsic(series: LiveSeries, forward: Scaled) -> Scaled:
    amount = forward - series.strike if series.is_call else series.strike - forward
    return amount if amount > 0 else 0


def value(series: LiveSeries, forward: Scaled, volatility: float, now_ns: int) -> float:
    years = years_left(series, now_ns)
    return black76(series.is_call, forward / ONE, series.strike / ONE, volatility, years)


def _implied(series: LiveSeries, price: Scaled, forward: Scaled, at_ns: int) -> float:
    strike, years = series.strike / ONE, years_left(series, at_ns)
    found = implied_volatility(series.is_call, forward / ONE, strike, price / ONE, years)
    return NONE if found is None else found


class SeriesMark:
    def __init__(self, series: LiveSeries, forwards: Forwards) -> None:
        root = series.option_class.spec.underlying
        self.spot = forwards.member(root, root)
        self.future = forwards.future_of(series)
        self._forwards = forwards
        # What the mark rests on: a price, or else a volatility.
        self.source = ""
        self.set_ns = 0
        self.price: Scaled | None = None
        self.base: Scaled = 0
        """The future's price at that time, or else the underlying's; 0 until there is one."""
        self.on_future = False
        self.volatility: Scaled = 0
        # What trades have done to the volatility: on earlier days, and by this day's last.
        self.shift: Scaled = 0
        self.trade_price: Scaled = 0
        self.trade_forward: Scaled = 0
        self.trade_ns = 0
        self.trade_day = _NO_DAY
        self.quote_anchor: Scaled = 0
        """The volatility before the first of that day's quotes, to which they are all held."""
        self.quote_day = _NO_DAY
        self._implied = _UNSOLVED
        self._implied_forward: Scaled = 0
        self._trade_implied = _UNSOLVED
        # The month's carry, as it was looked up for these terms at that version.
        self._carry = ONE
        self._carry_spec = series.spec
        self._carry_version = -1

    def forward(self, series: LiveSeries) -> Scaled:
        """The month's future, or else the underlying with the carry that closes imply; or 0."""
        if self.future.price:
            return self.future.current()
        return self._carried(series, self.spot.current())

    def trust_price(self, source: str, price: Scaled, now_ns: int, is_close: bool) -> None:
        self._start(source, now_ns)
        self.price = price
        self.set_base(now_ns, is_close)

    def trust_volatility(self, source: str, volatility: Scaled, now_ns: int) -> None:
        self._start(source, now_ns)
        self.price, self.base, self.volatility = None, 0, volatility

    def set_base(self, now_ns: int, is_close: bool) -> None:
        """Note where the future or the underlying stood for the trusted price."""
        self.on_future = self.future.price > 0
        member = self.future if self.on_future else self.spot
        self.base = member.at_close(now_ns) if is_close else member.current()

    def base_forward(self, series: LiveSeries) -> Scaled:
        return self.base if self.on_future else self._carried(series, self.base)

    def own_volatility(self, series: LiveSeries) -> float:
        """The trusted volatility, or the one that the trusted price implies; or NONE."""
        price = self.price
        if price is None:
            return self.volatility / ONE if self.volatility else NONE
        forward = self.base_forward(series)
        if self._implied == _UNSOLVED or forward != self._implied_forward:
            self._implied = _implied(series, price, forward, self.set_ns)
            self._implied_forward = forward
        return self._implied

    def note_trade(self, series: LiveSeries, price: Scaled, now_ns: int) -> None:
        self.trade_price, self.trade_forward, self.trade_ns = price, self.forward(series), now_ns
        self.trade_day = series.option_class.market.trading_day
        self._trade_implied = _UNSOLVED

    def trade_shift(self, series: LiveSeries, volatility: float, tolerance: float) -> float:
        """How far the last trade moves `volatility`: toward its own, by at most `tolerance`."""
        price, forward = self.trade_price, self.trade_forward
        if not forward:
            return 0.0
        if self._trade_implied == _UNSOLVED:
            self._trade_implied = _implied(series, price, forward, self.trade_ns)
        if self._trade_implied == NONE:
            return -tolerance if price <= intrinsic(series, forward) else tolerance
        return max(-tolerance, min(tolerance, self._trade_implied - volatility))

    def forget_implied(self) -> None:
        self._implied = self._trade_implied = _UNSOLVED

    def forget_trade(self) -> None:
        self.trade_price = self.trade_forward = self.trade_ns = 0
        self.trade_day = _NO_DAY

    def kept(self, symbol: str) -> MarkKept:
        trade = self.trade_price, self.trade_forward, self.trade_ns, self.trade_day
        return MarkKept(
            symbol,
            self.source,
            self.set_ns,
            self.price,
            self.base,
            self.on_future,
            self.volatility,
            self.shift,
            trade if self.trade_ns else None,
            (self.quote_anchor, self.quote_day) if self.quote_day != _NO_DAY else None,
        )

    def restore(self, kept: MarkKept) -> None:
        self._start(kept.source, kept.set_ns)
        self.price, self.base, self.on_future = kept.price, kept.base, kept.on_future
        self.volatility, self.shift = kept.volatility, kept.shift
        if kept.quote_anchor is not None:
            self.quote_anchor, self.quote_day = kept.quote_anchor
        if kept.trade is not None:
            self.trade_price, self.trade_forward, self.trade_ns, self.trade_day = kept.trade
            self._trade_implied = _UNSOLVED

    def _start(self, source: str, now_ns: int) -> None:
        self.source, self.set_ns, self.volatility, self.shift = source, now_ns, 0, 0
        self._implied, self.quote_anchor, self.quote_day = _UNSOLVED, 0, _NO_DAY
        self.forget_trade()

    def _carried(self, series: LiveSeries, spot: Scaled) -> Scaled:
        forwards = self._forwards
        if self._carry_version != forwards.carry_version or self._carry_spec is not series.spec:
            self._carry = forwards.carry(series)
            self._carry_spec, self._carry_version = series.spec, forwards.carry_version
        return spot if self._carry == ONE else times(spot, self._carry)
