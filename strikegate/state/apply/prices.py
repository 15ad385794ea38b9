"""Applies prices, and works out again what depends on them."""

from strikegate.model.events import PricesKept, PricesSet, ReferencePriceSet
from strikegate.model.numbers import Scaled
from strikegate.model.reference import Prices
from strikegate.state.instruments import LiveSeries, Underlying
from strikegate.state.state import State


def apply_prices(state: State, event: PricesSet) -> None:
    state.marks.on_prices(event)
    for prices in event.underlyings:
        _price_underlying(state.underlying(prices.symbol), prices, state.now_ns)
    for prices in event.series:
        series = state.series[prices.symbol]
        if prices.close is not None and prices.close != series.close:
            series.reference_price = None
            state.controls.pop((ReferencePriceSet.__name__, series.symbol), None)
        _price_series(state, series, prices, state.now_ns)
        if prices.price is not None and event.source == "feed":
            series.feed_price = prices.price


def apply_tick(state: State, series: LiveSeries, prices: Prices) -> None:
    """What `apply_prices` does with the feed's figures that are only a price, a bid or an offer."""
    price = prices.price
    if price is not None:
        state.marks.on_tick(series, price)
        series.feed_price = price
    _price_series(state, series, prices, state.now_ns)


def apply_prices_kept(state: State, event: PricesKept) -> None:
    prices = event.prices
    if not event.is_series:
        if not event.has_mark:
            state.marks.on_prices(PricesSet((), (prices,)))
        _price_underlying(state.underlying(prices.symbol), prices, event.priced_ns)
    elif prices.symbol in state.series:
        if not event.has_mark:
            state.marks.on_prices(PricesSet((prices,)))
        _price_series(state, state.series[prices.symbol], prices, event.priced_ns)


def give_delta(state: State, series: LiveSeries, delta: Scaled | None) -> None:
    """Set the series' given delta, or with None go back to the model's."""
    if delta != series.given_delta:
        series.given_delta = delta
        state.marks.count_delta(series)
        series.recount_positions()


def _price_series(state: State, series: LiveSeries, prices: Prices, priced_ns: int) -> None:
    price, close = prices.price, prices.close
    if close is not None and close != series.close:
        series.close = series.price = close
    if price is not None:
        series.price = price
    if prices.bid is not None:
        series.bid = prices.bid
    if prices.ask is not None:
        series.ask = prices.ask
    if prices.volatility is not None:
        series.volatility = prices.volatility
    if prices.delta is not None:
        give_delta(state, series, prices.delta)
    if price is not None or close is not None:
        series.priced_ns = priced_ns
        if state.marks_at_last_trade:
            state.clearing.series_repriced(series, series.price)


def _price_underlying(underlying: Underlying, prices: Prices, priced_ns: int) -> None:
    if prices.price is not None:
        underlying.price = prices.price
    if prices.bid is not None:
        underlying.bid = prices.bid
    if prices.ask is not None:
        underlying.ask = prices.ask
    if prices.close is not None:
        underlying.close = prices.close
    if prices.volatility is not None:
        underlying.volatility = prices.volatility
    if not (prices.price is None and prices.bid is None and prices.ask is None):
        underlying.priced_ns = priced_ns


def series_prices(series: LiveSeries) -> Prices:
    return Prices(
        series.symbol,
        series.price,
        series.bid,
        series.ask,
        series.close,
        series.given_delta,
        series.volatility,
    )


def underlying_prices(underlying: Underlying) -> Prices:
    return Prices(
        underlying.code,
        underlying.price,
        underlying.bid,
        underlying.ask,
        underlying.close,
        volatility=underlying.volatility,
    )
