"""Applies one message of the price feed: all of its updates, or none."""

from collections.abc import Iterator
from typing import Final

from mypy_extensions import mypyc_attr

from strikegate.errors import InputError
from strikegate.model.events import Event
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.model.reference import Prices
from strikegate.prices.controls import check_worth, set_prices
from strikegate.prices.events import FeedFiguresNoted, SidesWithdrawn
from strikegate.state.instruments import LiveSeries, Underlying
from strikegate.state.interfaces import Appliers, Component
from strikegate.trading.order_manager import OrderManager

NO_SIDE: Final = 0
MAX_VOLATILITY: Final = 5 * ONE


@mypyc_attr(acyclic=True)
class Update:
    """New figures for one symbol. None leaves a figure as it is; `NO_SIDE` removes a side."""

    def __init__(
        self,
        symbol: str,
        price: Scaled | None = None,
        bid: Scaled | None = None,
        ask: Scaled | None = None,
        close: Scaled | None = None,
        delta: Scaled | None = None,
        volatility: Scaled | None = None,
    ) -> None:
        self.symbol = symbol
        self.price = price
        self.bid = bid
        self.ask = ask
        self.close = close
        self.delta = delta
        self.volatility = volatility

    def is_tick(self) -> bool:
        """Whether it has no figure but a price, a bid and an offer, and none that is 0 or less."""
        return (
            self.close is None
            and self.delta is None
            and self.volatility is None
            and (self.price is None or self.price > 0)
            and (self.bid is None or self.bid > 0)
            and (self.ask is None or self.ask > 0)
        )


class Feed(Component):
    def __init__(self, manager: OrderManager) -> None:
        super().__init__()
        self.manager = manager
        self.state = manager.state
        self._last: dict[str, Prices] = {}

    def appliers(self) -> Appliers:
        return {SidesWithdrawn: self._withdraw, FeedFiguresNoted: self._note}

    def snapshot_events(self) -> Iterator[Event]:
        """Yield the tables' sides that the feed has since withdrawn, then its last figures."""
        reference = self.state.reference
        for table in (*reference.underlyings, *reference.series_prices):
            if (table.bid or table.ask) and (live := self._find(table.symbol)):
                yield SidesWithdrawn(table.symbol, live.bid is None, live.ask is None)
        priced = [each.symbol for each in self.state.series.values() if each.feed_price is not None]
        symbols = [symbol for symbol in sorted({*self._last, *priced}) if self._find(symbol)]
        if symbols:
            yield FeedFiguresNoted(tuple([self._last_of(symbol) for symbol in symbols]))

    def take(self, updates: list[Update], is_snapshot: bool) -> None:
        """Apply one message's updates, or raise InputError with nothing changed.

        Records what `set_prices` does, then SidesWithdrawn, then FeedFiguresNoted, each if needed.
        A message that is one tick is recorded as `Recorder.tick` says.
        """
        if len(updates) == 1 and self._take_tick(updates[0], is_snapshot):
            return
        changes: list[Prices] = []
        noted: list[Prices] = []
        withdrawn: list[SidesWithdrawn] = []
        for update in updates:
            symbol, live = update.symbol, self._find(update.symbol)
            is_series = isinstance(live, LiveSeries)
            _check(update, is_series)
            price, close = update.price, update.close
            if is_snapshot or close is not None:
                last = self._last_of(symbol)
                if close is not None and close != last.close:
                    latest = price if is_series and price is not None else last.price
                    noted.append(Prices(symbol, latest, close=close))
                # Ignore what a snapshot only repeats: a trade here or the end of day may be newer.
                if is_snapshot and is_series and price == last.price:
                    price = None
                if is_snapshot and close == last.close:
                    close = None
            bid, ask = update.bid or None, update.ask or None
            prices = Prices(symbol, price, bid, ask, close, update.delta, update.volatility)
            if price is not None or bid is not None or prices != Prices(symbol):
                changes.append(prices)
            if live is not None and (update.bid is not None or update.ask is not None):
                gone = _gone(update, live)
                if gone is not None:
                    withdrawn.append(gone)
        if changes:
            set_prices(self.manager, changes, "feed")
        for event in withdrawn:
            self.manager.recorder.record(event)
        if noted:
            self.manager.recorder.record(FeedFiguresNoted(tuple(noted)))

    def _take_tick(self, update: Update, is_snapshot: bool) -> bool:
        """Take an update that only sets a series' price, bid or offer. Returns whether it was."""
        series = self.state.series.get(update.symbol)
        if series is None or not update.is_tick():
            return False
        price, bid, ask = update.price, update.bid, update.ask
        has_side = bid is not None or ask is not None
        if has_side and _gone(update, series) is not None:
            return False
        _check(update, True)
        if is_snapshot and price is not None and price == self._last_of(series.symbol).price:
            price = None
        if price is not None:
            check_worth(self.state, series, price)
        if price is not None or has_side:
            self.manager.recorder.tick(series, Prices(series.symbol, price, bid, ask))
        return True

    def _last_of(self, symbol: str) -> Prices:
        """The feed's last price and close. Until it sends a price, the close stands in."""
        live = self._find(symbol)
        last = self._last.get(symbol) or Prices(symbol, None if live is None else live.close)
        if isinstance(live, LiveSeries) and live.feed_price is not None:
            return Prices(symbol, live.feed_price, close=last.close)
        return last

    def _find(self, symbol: str) -> LiveSeries | Underlying | None:
        return self.state.series.get(symbol) or self.state.underlyings.get(symbol)

    def _withdraw(self, event: SidesWithdrawn) -> None:
        if live := self._find(event.symbol):
            live.bid = None if event.bid else live.bid
            live.ask = None if event.ask else live.ask

    def _note(self, event: FeedFiguresNoted) -> None:
        for figures in event.figures:
            self._last[figures.symbol] = figures
        if len(self._last) > 2 * (len(self.state.series) + len(self.state.underlyings)):
            self._last = {symbol: each for symbol, each in self._last.items() if self._find(symbol)}


def _check(update: Update, is_series: bool) -> None:
    symbol = update.symbol
    if update.bid and update.ask and update.bid > update.ask:
        raise InputError(f"{symbol}: bid {show(update.bid)} is above offer {show(update.ask)}")
    if update.price == 0 or (not is_series and update.close == 0):
        raise InputError(f"{symbol}: a price is above 0")
    if update.volatility is not None and not 0 < update.volatility <= MAX_VOLATILITY:
        raise InputError(
            f"{symbol}: a volatility is a fraction above 0 and up to {show(MAX_VOLATILITY)}, "
            f"such as 0.25 for 25%, not {show(update.volatility)}"
        )


def _gone(update: Update, live: LiveSeries | Underlying) -> SidesWithdrawn | None:
    """Return the sides to withdraw: those that the update removes, or crosses and so outdates."""
    bid_gone = live.bid is not None and (
        update.bid == NO_SIDE or (update.bid is None and 0 < (update.ask or 0) < live.bid)
    )
    ask_gone = live.ask is not None and (
        update.ask == NO_SIDE or (update.ask is None and (update.bid or 0) > live.ask)
    )
    return SidesWithdrawn(update.symbol, bid_gone, ask_gone) if bid_gone or ask_gone else None
