"""Marks: the prices on which margin, deltas and closing quotations rest.

A mark is not the last trade. It starts from a trusted price (a close, the feed's, an operator's or
the middle of a market maker's quote), follows the month's forward and the clock, and is never below
the amount in the money. Trades move its volatility by at most a tolerance each day.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from math import sqrt
from typing import Final

from strikegate.model.events import Event, PricesSet
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.pricing import black76_delta
from strikegate.model.reference import Prices
from strikegate.prices.delta_ranges import DeltaRanges
from strikegate.prices.events import CarryKept, FamilyKept, MarkKept, UnderlyingSettled
from strikegate.prices.forwards import SAME_CLOSE_NS, Forwards, HeldPrices, Member
from strikegate.prices.series_mark import NONE, SeriesMark, intrinsic, value, years_left
from strikegate.state.instruments import Ladder, LiveSeries
from strikegate.state.interfaces import Appliers, Component, MarkHooks
from strikegate.state.state import State

CLOSE: Final = "close"
FEED: Final = "feed"
QUOTE: Final = "quote"
TRADE: Final = "trade"
VOLATILITY: Final = "volatility"
NEIGHBOURS: Final = "neighbours"
# No option's vega is above this times the forward and the root of the time left.
_PEAK_DENSITY: Final = 0.4
# Far from the money a volatility says little, so a quote may be off by this part of the forward.
_QUOTE_SLACK_DIVISOR: Final = 200
_NO_SERIES: Final[list[LiveSeries]] = []


class Marks(MarkHooks):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.forwards = Forwards(state)
        self._ranges = DeltaRanges(state)
        self._marks: dict[str, SeriesMark] = {}
        self._none_to_lend: dict[str, int] = {}
        """By class, the prices' version at which a search found no series with a volatility."""

    # What the marks are

    def mark(self, series: LiveSeries) -> Scaled | None:
        return self.mark_at(series, self.state.now_ns)

    def mark_at(self, series: LiveSeries, at_ns: int) -> Scaled | None:
        if self.state.marks_at_last_trade:
            return series.price
        held = self._of(series)
        price, forward = held.price, held.forward(series)
        if not forward:
            return price
        at_ns, least = max(at_ns, held.set_ns), self._least(series, held, forward)
        own = held.own_volatility(series)
        volatility = own if own != NONE else self._borrowed(series)
        if price is None and volatility == NONE:
            return None
        volatility = max(volatility, 0.0)
        shifted = volatility + held.shift / ONE
        shifted += held.trade_shift(series, shifted, self._tolerance())
        modelled = value(series, forward, max(shifted, 0.0), at_ns)
        if price is not None:
            # Add the model's change to the price, so that it stands exactly while nothing moves.
            base = held.base_forward(series)
            price = max(price, intrinsic(series, base))
            modelled -= value(series, base, volatility, held.set_ns)
            if modelled == 0.0 and price >= least:
                return price
        step = series.option_class.lowest_price
        nearest = round(((price or 0) + modelled * ONE) / step) * step
        return nearest if nearest >= least else least + -least % step

    def forward(self, series: LiveSeries) -> Scaled:
        return self._of(series).forward(series)

    def underlying_price(self, code: str) -> Scaled:
        return self.forwards.member(code).current()

    def volatility(self, series: LiveSeries) -> float | None:
        if series.volatility:
            return series.volatility / ONE
        held = self._of(series)
        own = held.own_volatility(series)
        volatility = own if own != NONE else self._borrowed(series)
        return None if volatility == NONE else max(volatility + held.shift / ONE, 0.0)

    def delta(self, series: LiveSeries) -> Scaled | None:
        return self.any_delta(series) if series.option_class.by_delta else series.given_delta

    def count_delta(self, series: LiveSeries) -> None:
        series.delta = self.delta(series)
        if series.option_class.by_delta and series.given_delta is None:
            self._ranges.watch(series, self._of(series))

    def ensure_slack(self, series: LiveSeries) -> None:
        if series.delta is None or not self._ranges.has_slack(series):
            self.count_delta(series)

    def slack_version(self) -> int:
        return self._ranges.version()

    def any_delta(self, series: LiveSeries) -> Scaled | None:
        if series.given_delta is not None:
            return series.given_delta
        held = self._of(series)
        forward = held.forward(series)
        # Quotes leave a delta alone, or each entry would have its maker's deltas all counted again.
        is_anchored = held.quote_anchor > 0 and not series.volatility
        volatility = held.quote_anchor / ONE if is_anchored else self.volatility(series)
        # A price that is all intrinsic value implies no volatility, and a delta of one.
        if not forward or (
            volatility is None and (held.price is None or not intrinsic(series, forward))
        ):
            return None
        strike, years = series.strike / ONE, years_left(series, self.state.now_ns)
        return round(
            black76_delta(series.is_call, forward / ONE, strike, volatility or 0.0, years) * ONE
        )

    def source(self, series: LiveSeries) -> tuple[str, int]:
        """What the mark rests on, and since when; a blank if there is no mark."""
        if self.state.marks_at_last_trade:
            return ("" if series.price is None else "last-trade"), series.priced_ns
        held = self._of(series)
        if held.source:
            return held.source, held.set_ns
        return ("" if self.mark(series) is None else NEIGHBOURS), self.state.now_ns

    def headroom(self, series: LiveSeries, highest_forward: Scaled) -> Scaled | None:
        """How far the mark can rise today with its forward still, for the bounds on margin.

        None if it rests on other series, whose changes are not announced for this one.
        """
        if self.state.marks_at_last_trade:
            return 0
        held = self._of(series)
        if not held.source:
            return None
        vega = _PEAK_DENSITY * highest_forward * sqrt(years_left(series, self.state.now_ns))
        room = (
            int(vega * (2 * self._tolerance() + abs(held.shift) / ONE)) + series.option_class.tick
        )
        if held.price is not None and held.own_volatility(series) == NONE:
            # Its volatility is borrowed, and could give it back all that the forward has moved.
            room += held.price + abs(held.forward(series) - held.base_forward(series))
        return room

    def hold_prices(self) -> Callable[[], None]:
        return HeldPrices(self.state, self.forwards).swap

    # What moves them

    def on_prices(self, event: PricesSet) -> None:
        source = event.source
        for prices in event.underlyings:
            self._price_member(self.forwards.member(prices.symbol), prices, source)
        # The end of day's closes are the marks themselves, and a bust only resets the last price.
        if source != "end-of-day" and source != "bust":
            for prices in event.series:
                self._price_series(self.state.series[prices.symbol], prices, source)
        for prices in event.series:
            self._ranges.repriced(self.state.series[prices.symbol])
        self.state.price_version += 1

    def on_tick(self, series: LiveSeries, price: Scaled) -> None:
        self._trust(series, self._of(series), FEED, price, False)

    def on_settled(self, event: UnderlyingSettled) -> None:
        member = self.forwards.member(event.code)
        if member.family.latest_ns > event.newer_ns and member.price:
            return
        was_priced = member.price > 0
        self.forwards.set_price(member, event.price, event.priced_ns)
        if not was_priced:
            self._rebase(member)
        self.state.price_version += 1
        self.state.clearing.underlying_repriced(member.family.root)

    def on_trade(self, series: LiveSeries, price: Scaled) -> None:
        held, now_ns = self._of(series), self.state.now_ns
        if not held.source:
            # Take a fixed start, or there would be nothing to hold a run of trades to.
            borrowed = self._borrowed(series)
            if borrowed == NONE:
                self._trust(series, held, TRADE, price, False)
                return
            held.trust_volatility(NEIGHBOURS, max(1, round(borrowed * ONE)), now_ns)
            self._announce(series)
        elif held.trade_ns and held.trade_day != series.option_class.market.trading_day:
            self._keep_shift(series, held)
        held.note_trade(series, price, now_ns)

    def on_quote(self, series: LiveSeries, bid: Scaled, ask: Scaled) -> None:
        held, day = self._of(series), series.option_class.market.trading_day
        if held.quote_day != day:
            self._anchor_quotes(series, held)
        anchor = held.quote_anchor
        if anchor and not self._is_plausible(series, held.forward(series), anchor / ONE, bid, ask):
            return
        middle = (bid + ask) // 2
        held.trust_price(QUOTE, middle, self.state.now_ns, False)
        held.quote_anchor, held.quote_day = anchor, day
        self.state.quote_version += 1
        if not anchor:  # With one, the delta stays as it is.
            self._outdate_delta(series)
        if not self.state.marks_at_last_trade:
            self.state.clearing.series_repriced(series, middle)

    def on_bust(self, series: LiveSeries, price: Scaled) -> None:
        held = self._of(series)
        if held.source == TRADE and held.price == price:
            del self._marks[series.symbol]
            self._ranges.forget()
            self._announce(series)
        elif held.trade_price == price:
            held.forget_trade()

    def on_delisted(self, series: LiveSeries) -> None:
        self._marks.pop(series.symbol, None)
        self._ranges.forget()
        if series.last_trading_ns <= self.state.now_ns:
            self.forwards.forget_carry(series)

    def snapshot_events(self) -> Iterator[Event]:
        yield from self.forwards.snapshot_events()
        for symbol in sorted(self._marks):
            if self._marks[symbol].source:
                yield self._marks[symbol].kept(symbol)

    def restore(self, kept: MarkKept) -> None:
        series = self.state.series[kept.symbol]
        self._of(series).restore(kept)
        self._announce(series)

    def restore_family(self, kept: FamilyKept) -> None:
        self.forwards.restore_family(kept)
        self.state.price_version += 1
        self._forwards_changed(kept.root)

    def forget_unlisted(self, symbols: list[str]) -> None:
        """Drop the marks of those that the tables no longer have, or have on another future."""
        if symbols:
            self._ranges.forget()
        for symbol in symbols:
            held, series = self._marks.get(symbol), self.state.series.get(symbol)
            if held and (series is None or held.future is not self.forwards.future_of(series)):
                del self._marks[symbol]
            elif held:
                held.forget_implied()  # Its expiry may have moved.

    def _of(self, series: LiveSeries) -> SeriesMark:
        held = self._marks.get(series.symbol)
        if held is None:
            held = self._marks[series.symbol] = SeriesMark(series, self.forwards)
        return held

    def _anchor_quotes(self, series: LiveSeries, held: SeriesMark) -> None:
        """Note the volatility from before the day's first quote, to which all are held."""
        anchor = round((self.volatility(series) or 0.0) * ONE)
        if anchor and not held.source:
            held.trust_volatility(NEIGHBOURS, anchor, self.state.now_ns)
            self._announce(series)
        held.quote_anchor, held.quote_day = anchor, series.option_class.market.trading_day
        self._outdate_delta(series)

    def _is_plausible(
        self, series: LiveSeries, forward: Scaled, volatility: float, bid: Scaled, ask: Scaled
    ) -> bool:
        """Whether a quote reaches prices from half to twice the volatility before today's quotes.

        A maker is not disinterested: without this, one quote could free any amount of its margin.
        """
        if not forward:
            return True
        now_ns, slack = self.state.now_ns, forward // _QUOTE_SLACK_DIVISOR
        return (
            ask + slack >= value(series, forward, volatility / 2, now_ns) * ONE
            and bid - slack <= value(series, forward, volatility * 2, now_ns) * ONE
        )

    def _tolerance(self) -> float:
        return self.state.trade_tolerance / ONE

    def _least(self, series: LiveSeries, held: SeriesMark, forward: Scaled) -> Scaled:
        """The amount in the money: for an option that can be exercised now, against the share."""
        spot = held.spot.current() if series.option_class.is_american else 0
        least = intrinsic(series, forward)
        return max(least, intrinsic(series, spot)) if spot else least

    def _borrowed(self, series: LiveSeries) -> float:
        """The underlying's volatility, else that of the nearest strike and expiry that has one."""
        if series.underlying.volatility:
            return series.underlying.volatility / ONE
        option_class, expiry_ns = series.option_class, series.last_trading_ns
        stamp = self.state.price_version + self.state.quote_version
        if self._none_to_lend.get(option_class.code) == stamp:
            return NONE
        ladders = option_class.ladders()
        volatility = self._nearest_volatility(series, [ladders.get(expiry_ns)])
        if volatility != NONE:
            return volatility
        for gap_ns in sorted({abs(each - expiry_ns) for each in ladders if each != expiry_ns}):
            as_far = [ladders.get(expiry_ns - gap_ns), ladders.get(expiry_ns + gap_ns)]
            volatility = self._nearest_volatility(series, as_far)
            if volatility != NONE:
                return volatility
        self._none_to_lend[option_class.code] = stamp
        return NONE

    def _nearest_volatility(self, series: LiveSeries, ladders: list[Ladder | None]) -> float:
        """That of the nearest strike with its own, on these ladders."""
        found = [each for each in ladders if each is not None]
        strikes = found[0][0] if len(found) == 1 else sorted([s for f in found for s in f[0]])
        for strike in _nearest_first(strikes, series.strike):
            for _, by_strike in found:
                for other in by_strike.get(strike, _NO_SERIES):
                    held = self._marks.get(other.symbol)
                    if held is not None and held.source != NEIGHBOURS:
                        volatility = held.own_volatility(other)
                        if volatility != NONE:
                            return volatility
        return NONE

    def _keep_shift(self, series: LiveSeries, held: SeriesMark) -> None:
        """Make an earlier day's move the start from which today's trades may move it again."""
        own = held.own_volatility(series)
        start = max(own if own != NONE else self._borrowed(series), 0.0) + held.shift / ONE
        held.shift += round(max(-start, held.trade_shift(series, start, self._tolerance())) * ONE)
        held.forget_trade()
        self._announce(series)

    def _trust(
        self, series: LiveSeries, held: SeriesMark, source: str, price: Scaled, is_close: bool
    ) -> None:
        held.trust_price(source, price, self.state.now_ns, is_close)
        self._outdate_delta(series)
        if not self.state.marks_at_last_trade:
            self.state.clearing.series_repriced(series, None if is_close else price)

    def _outdate_delta(self, series: LiveSeries) -> None:
        self.state.price_version += 1
        self._ranges.repriced(series)

    def _forwards_changed(self, root: str) -> None:
        self._ranges.forget()
        self.state.clearing.forwards_changed(root)

    def _announce(self, series: LiveSeries) -> None:
        """Have the series' delta and its bound on margin worked out again."""
        self._outdate_delta(series)
        if not self.state.marks_at_last_trade:
            self.state.clearing.series_repriced(series, None)

    def _price_series(self, series: LiveSeries, prices: Prices, source: str) -> None:
        """Call before the series takes the new figures. A price outranks a volatility."""
        held = self._of(series)
        if source == "listing" and prices.volatility:
            # Its close is only the model's value, rounded up to a tick.
            held.trust_volatility(NEIGHBOURS, prices.volatility, self.state.now_ns)
            self._announce(series)
        elif prices.price is not None:
            self._trust(series, held, source, prices.price, False)
        elif prices.close is not None and prices.close != series.close:
            self._trust(series, held, CLOSE, prices.close, True)
            self._imply_carry(series, held)
        elif prices.volatility and prices.volatility != series.volatility:
            held.trust_volatility(VOLATILITY, prices.volatility, self.state.now_ns)
            self._announce(series)

    def _imply_carry(self, series: LiveSeries, held: SeriesMark) -> None:
        """Where a month has no future, take its forward from a call's and a put's closes."""
        if held.on_future or not held.base or self.state.marks_at_last_trade:
            return
        for other in series.option_class.by_strike[series.strike]:
            twin = self._marks.get(other.symbol)
            if (
                twin is not None
                and other.is_call != series.is_call
                and other.spec.expiry == series.spec.expiry
                and twin.source == CLOSE
                and abs(twin.set_ns - held.set_ns) <= SAME_CLOSE_NS
            ):
                difference = (held.price or 0) - (twin.price or 0)
                call_less_put = difference if series.is_call else -difference
                if self.forwards.imply_carry(series, call_less_put, held.base):
                    self._forwards_changed(held.spot.code)

    def _price_member(self, member: Member, prices: Prices, source: str) -> None:
        now_ns, was_priced = self.state.now_ns, member.price > 0
        is_new_close = bool(prices.close) and prices.close != member.close
        if is_new_close:
            member.close = prices.close or 0
            # Only a close from outside goes with the series' closes that arrive beside it.
            member.closed_ns = 0 if source in ("end-of-day", "adjustment") else now_ns
        price = prices.price or _within_quotes(member.current(), prices)
        price = price or (0 if was_priced else member.close)
        if price:
            # Tables are a whole set of prices at the start, but an edit is news like any other.
            is_seed = source == "tables" and not was_priced
            self.forwards.set_price(member, price, 0 if is_seed else now_ns)
        if (price and not was_priced) or (is_new_close and member.closed_ns):
            self._rebase(member)
        self.state.clearing.underlying_repriced(member.family.root)

    def _rebase(self, member: Member) -> None:
        """Give their base to the prices that came before this member's first price or its close."""
        now_ns, root = self.state.now_ns, member.family.root
        for option_class in self.state.classes.values():
            if option_class.spec.underlying != root:
                continue
            for symbol in sorted(option_class.series):  # A restart may list them in another order.
                series, held = option_class.series[symbol], self._marks.get(symbol)
                if held is None or held.price is None:
                    continue
                is_close = held.source == CLOSE
                is_recent = is_close and now_ns - held.set_ns <= SAME_CLOSE_NS
                has_close = member.closed_ns == now_ns and member.close > 0
                if member in (held.spot, held.future) and (
                    not held.base or (is_recent and has_close)
                ):
                    held.set_base(now_ns, is_close)
                    if is_close:
                        self._imply_carry(series, held)
        self._forwards_changed(root)


def _within_quotes(price: Scaled, prices: Prices) -> Scaled:
    """The bid or the offer, if the market has moved past the last price with no trade; else 0."""
    bid, ask = prices.bid or 0, prices.ask or 0
    if not price or 0 < ask < bid:
        return 0
    return bid if bid > price else ask if ask < price else 0


def _nearest_first(rising: list[Scaled], strike: Scaled) -> Iterator[Scaled]:
    """Walk outward from a strike. Of two that are as near, the lower comes first."""
    above = bisect_left(rising, strike)
    below, end = above - 1, len(rising)
    while below >= 0 or above < end:
        if above == end or (below >= 0 and strike - rising[below] <= rising[above] - strike):
            yield rising[below]
            below -= 1
        else:
            yield rising[above]
            above += 1


class MarksComponent(Component):
    """Keeps the marks in snapshots. Live, they follow the core's events and settlement prices."""

    def __init__(self, marks: Marks) -> None:
        super().__init__()
        self._marks = marks

    def appliers(self) -> Appliers:
        return {
            UnderlyingSettled: self._marks.on_settled,
            FamilyKept: self._marks.restore_family,
            CarryKept: self._marks.forwards.restore_carries,
            MarkKept: self._marks.restore,
        }

    def snapshot_events(self) -> Iterator[Event]:
        return self._marks.snapshot_events()
