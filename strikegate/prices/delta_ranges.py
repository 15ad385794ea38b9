"""How far each modelled delta can move before anybody needs to look at it again.

While an underlying and a series' volatility each stay in a range, the delta stays within a slack
of where it was counted. A holder who is further than its slack from the limit is then judged
rightly on old deltas, so most ticks cost nothing for each position.
"""

from math import log, sqrt
from typing import Final

from strikegate.model.numbers import ONE, Scaled
from strikegate.model.pricing import normal
from strikegate.prices.forwards import Family, FamilyRange
from strikegate.prices.series_mark import HOUR_NS, NONE, SeriesMark, value, years_left
from strikegate.state.instruments import LiveSeries
from strikegate.state.state import State

_PRICE_DIVISOR: Final = 400
"""An underlying may move a 400th, either way, before the ranges that rest on it are outdated."""
# So a forward moves at most twice that from any moment to another, with a little for rounding.
_LOG_MOVE: Final = 2.05 / _PRICE_DIVISOR
_VOLATILITY_FACTOR: Final = 1.15


class _VolatilityRange:
    def __init__(self, series: LiveSeries, held: SeriesMark, volatility: float) -> None:
        self.series = series
        self.held = held
        self.low = volatility / _VOLATILITY_FACTOR
        self.high = volatility * _VOLATILITY_FACTOR
        self.is_repriced = False
        # The values at the two ends, as last worked out, and the forward and the hour of those.
        self._low_value = 0.0
        self._high_value = 0.0
        self._forward: Scaled = 0
        self._hour = -1

    def holds(self) -> bool:
        """Whether the series' volatility is still in the range."""
        series, held, price = self.series, self.held, self.held.price
        if price is None or series.volatility or held.shift or held.quote_anchor:
            return self.low <= _own_volatility(series, held) <= self.high
        # Two values cost far less than finding the volatility that a price implies. Often the last
        # two will do, since no value moves further than the forward.
        forward, hour, points = held.base_forward(series), held.set_ns // HOUR_NS, price / ONE
        move = (
            forward - self._forward if forward > self._forward else self._forward - forward
        ) / ONE
        if hour == self._hour and self._low_value + move < points < self._high_value - move:
            return True
        self._low_value = value(series, forward, self.low, held.set_ns)
        self._high_value = value(series, forward, self.high, held.set_ns)
        self._forward, self._hour = forward, hour
        return self._low_value < points < self._high_value


class DeltaRanges:
    def __init__(self, state: State) -> None:
        self._state = state
        self._version = 0
        self._checked = -1
        self._hour = 0
        self._families: dict[str, FamilyRange] = {}
        self._series: dict[LiveSeries, _VolatilityRange] = {}
        self._repriced: list[_VolatilityRange] = []
        self._counted: set[LiveSeries] = set()

    def version(self) -> int:
        """A count that rises when every slack is outdated. It first takes in any new ticks."""
        state = self._state
        hour = state.now_ns // HOUR_NS
        if self._checked != state.price_version or self._hour != hour:
            self._checked = state.price_version
            if self._hour != hour or not all(each.hold() for each in self._families.values()):
                self._hour = hour
                self.forget()
            for found in self._repriced:
                self._check(found)
            self._repriced.clear()
        return self._version

    def forget(self) -> None:
        self._version += 1
        self._families.clear()
        self._series.clear()
        self._counted.clear()
        self._repriced.clear()

    def repriced(self, series: LiveSeries) -> None:
        found = self._series.get(series)
        if found is not None and not found.is_repriced:
            found.is_repriced = True
            self._repriced.append(found)

    def has_slack(self, series: LiveSeries) -> bool:
        """Whether it was watched since the version last rose, so that its slack holds."""
        return series in self._counted

    def watch(self, series: LiveSeries, held: SeriesMark) -> None:
        """Give the series a slack that holds from now on."""
        self.version()
        if series in self._series:
            return
        self._counted.add(series)
        series.delta_slack = ONE
        volatility, forward = _own_volatility(series, held), held.forward(series)
        expires_this_hour = series.last_trading_ns < (self._hour + 1) * HOUR_NS
        if volatility > 0.0 and forward and series.strike > 0 and not expires_this_hour:
            family: Family = held.spot.family
            if family.root not in self._families:
                self._families[family.root] = FamilyRange(family, _PRICE_DIVISOR)
            found = self._series[series] = _VolatilityRange(series, held, volatility)
            series.delta_slack = _slack(series, forward, found, self._state.now_ns)

    def _check(self, found: _VolatilityRange) -> None:
        """If its volatility has left the range, count its positions as if it had any delta."""
        found.is_repriced = False
        if not found.holds():
            del self._series[found.series]
            found.series.delta_slack = ONE
            found.series.recount_positions()


def _own_volatility(series: LiveSeries, held: SeriesMark) -> float:
    """That of its delta; NONE if it is borrowed, since a neighbour's tick could then move it."""
    if series.volatility:
        return series.volatility / ONE
    if held.quote_anchor:
        return held.quote_anchor / ONE
    own = held.own_volatility(series)
    return NONE if own == NONE else own + held.shift / ONE


def _slack(series: LiveSeries, forward: Scaled, found: _VolatilityRange, now_ns: int) -> Scaled:
    """The width of the span of Black-76 deltas over both ranges."""
    root, moneyness = sqrt(years_left(series, now_ns)), log(forward / series.strike)
    least, most = found.low * root, found.high * root
    lowest, highest = moneyness - _LOG_MOVE, moneyness + _LOG_MOVE
    low = min(lowest / least, lowest / most) + least / 2
    high = max(highest / least, highest / most) + most / 2
    return min(ONE, int((normal(high) - normal(low)) * ONE) + 2)
