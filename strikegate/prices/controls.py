"""Sets prices, for an operator or the price feed. Bad input raises InputError."""

from collections.abc import Sequence

from strikegate.errors import InputError
from strikegate.model import events
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.model.reference import Prices, Series
from strikegate.state.instruments import LiveSeries
from strikegate.state.state import State
from strikegate.trading.controls import require
from strikegate.trading.mass_cancel import cancel_outside_band
from strikegate.trading.order_manager import OrderManager
from strikegate.trading.reference_data import take_prices_first


def set_prices(
    manager: OrderManager, updates: Sequence[Prices], source: events.PriceSource = "operator"
) -> None:
    """Record PricesSet, then cancel the orders that a new close puts outside their band.

    Each symbol is a series, an underlying, or a future on an underlying.
    """
    state = manager.state
    series: list[Prices] = []
    underlyings: list[Prices] = []
    for prices in updates:
        check_prices(prices)
        live = state.series.get(prices.symbol)
        if live is not None:
            if prices.delta:
                check_delta(live.spec, prices.delta)
            check_worth(state, live, max(prices.price or 0, prices.close or 0))
            series.append(prices)
        elif state.is_underlying(prices.symbol):
            if prices.price == 0 or prices.delta is not None:
                raise InputError(f"{prices.symbol}: an underlying has a price above 0 and no delta")
            underlyings.append(prices)
        else:
            require("series or underlying", prices.symbol, state.series)
    if state.later_rows.prices or state.later_rows.underlyings:
        take_prices_first(manager, [prices.symbol for prices in updates])
    moved = [e.symbol for e in series if e.close not in (None, state.series[e.symbol].close)]
    manager.recorder.record(events.PricesSet(tuple(series), tuple(underlyings), source))
    for symbol in moved:
        cancel_outside_band(manager, state.series[symbol])


def set_reference_price(manager: OrderManager, symbol: str, price: Scaled | None) -> None:
    """Centre a series' band on `price`.

    Records ReferencePriceSet, then cancels the orders outside the new band.
    """
    require("series", symbol, manager.state.series)
    check_prices(Prices(symbol, price))
    take_prices_first(manager, [symbol])
    manager.recorder.record(events.ReferencePriceSet(symbol, price))
    cancel_outside_band(manager, manager.state.series[symbol])


def check_prices(prices: Prices) -> None:
    """Refuse a negative price or volatility."""
    _check_sign(prices, "price", prices.price)
    _check_sign(prices, "bid", prices.bid)
    _check_sign(prices, "ask", prices.ask)
    _check_sign(prices, "close", prices.close)
    _check_sign(prices, "volatility", prices.volatility)


def _check_sign(prices: Prices, field: str, figure: Scaled | None) -> None:
    if figure is not None and figure < 0:
        raise InputError(f"{prices.symbol}: the {field} cannot be negative")


def check_worth(state: State, series: LiveSeries, price: Scaled) -> None:
    """Refuse a price that no option can be worth, since it would become the mark."""
    if series.is_call:
        most, name = state.marks.forward(series), series.option_class.spec.underlying
        if not 0 < price <= most:
            most = max(most, state.marks.underlying_price(name))
    else:
        most, name = series.strike, "its strike"
    if 0 < most < price:
        raise InputError(f"{series.symbol}: {show(price)} is more than {name}, {show(most)}")


def check_delta(series: Series, delta: Scaled) -> None:
    """Refuse a delta beyond 1, or of the wrong sign, which would reverse a position limit."""
    if abs(delta) > ONE:
        raise InputError(f"{series.symbol}: a delta lies between -1 and 1")
    if delta and (delta > 0) != series.is_call:
        sign = "a call's delta is positive" if series.is_call else "a put's delta is negative"
        raise InputError(f"{series.symbol}: {sign}, not {show(delta)}")
