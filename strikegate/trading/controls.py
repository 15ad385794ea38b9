"""What an operator or the price feed can change. A wrong call only raises InputError."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Literal

from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.market import events
from strikegate.market.months import add_months
from strikegate.market.numbers import NS_PER_SECOND, ONE, Scaled, show
from strikegate.market.reference import (
    Holding,
    HouseLimits,
    PositionLimit,
    Prices,
    Reference,
    Series,
)
from strikegate.state.expiries import NEVER
from strikegate.state.orders import Order
from strikegate.state.orphans import orphans
from strikegate.state.state import State
from strikegate.trading.desk import Desk
from strikegate.trading.selections import cancel_all, cancel_outside_band


def require(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        # Searching a long list would stall trading.
        names = known if len(known) < 1000 else ()
        near = get_close_matches(name, names, 1) or get_close_matches(name.upper(), names, 1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        raise InputError(f"there is no {kind} {name!r}{hint}")


def load_reference(desk: Desk, reference: Reference, holdings: Sequence[Holding] = ()) -> bool:
    """Adopt the tables, all or nothing; the holdings seed an empty journal only.

    Returns whether anything had changed.
    """
    state = desk.state
    reference = _in_their_decade(state, reference)
    if reference == state.reference:
        return False
    if faults := orphans(state, reference):
        raise InputError(*faults)
    is_first = not state.reference.rulebooks
    desk.recorder.record(events.ReferenceLoaded(reference))
    if is_first:
        desk.recorder.record(events.HoldingsAdded(tuple(holdings)))
    for series in state.series.values():
        cancel_outside_band(desk, series)
        # A new holiday can bring a last trading day forward.
        for order in series.book.orders():
            if order.expires_ns > series.last_trading_ns:
                desk.back_end.cancel(order, "", "SERIES_EXPIRED: its last day has been moved")
    return True


def _in_their_decade(state: State, reference: Reference) -> Reference:
    """After New Year an expired symbol reads as ten years later. It stays the series it was."""
    expired = {
        each.symbol: each
        for each in (*state.reference.series, *state.added_series.values())
        if each.last_trading_ns <= state.now_ns
    }
    series = tuple(
        was
        if (was := expired.get(each.symbol)) and each.month == add_months(was.month, 120)
        else each
        for each in reference.series
    )
    return replace(reference, series=series)


def list_series(desk: Desk, series: Sequence[Series], prices: Sequence[Prices] = ()) -> None:
    for each in series:
        require("class", each.class_code, desk.state.classes)
        if each.symbol in desk.state.series:
            raise InputError(f"{each.symbol} is listed already")
        if each.last_trading_ns <= desk.state.now_ns:
            raise InputError(f"{each.symbol} would have expired on {each.expiry}")
    new = {each.symbol: each for each in series}
    for figures in prices:
        require("new series", figures.symbol, new)
        _check_prices(figures)
        _check_delta(new[figures.symbol], figures.delta or 0)
    desk.recorder.record(events.SeriesListed(tuple(series)))
    if prices:
        set_prices(desk, prices)


def set_prices(desk: Desk, updates: Sequence[Prices]) -> None:
    """Each symbol is a series, an underlying, or a future on an underlying."""
    state = desk.state
    series, underlyings = [], []
    for prices in updates:
        _check_prices(prices)
        if prices.symbol in state.series:
            _check_delta(state.series[prices.symbol].terms, prices.delta or 0)
            series.append(prices)
        elif is_underlying(state, prices.symbol):
            if prices.price == 0 or prices.delta is not None:
                raise InputError(f"{prices.symbol}: an underlying has a price above 0 and no delta")
            underlyings.append(prices)
        else:
            require("series or underlying", prices.symbol, state.series)
    moved = [
        each.symbol for each in series if each.close not in (None, state.series[each.symbol].close)
    ]
    desk.recorder.record(events.PricesSet(tuple(series), tuple(underlyings)))
    for symbol in moved:
        cancel_outside_band(desk, state.series[symbol])


def is_underlying(state: State, code: str) -> bool:
    if code in state.underlyings:
        return True
    is_future = code[-2:-1] in tuple("FGHJKMNQUVXZ") and code[-1:].isdigit()
    roots = {option_class.terms.underlying for option_class in state.classes.values()}
    return code in roots or (is_future and code[:-2] in roots)


def set_reference_price(desk: Desk, symbol: str, price: Scaled | None) -> None:
    require("series", symbol, desk.state.series)
    _check_prices(Prices(symbol, price))
    desk.recorder.record(events.ReferencePriceSet(symbol, price))
    cancel_outside_band(desk, desk.state.series[symbol])


def set_kill_switch(
    desk: Desk, scope: Literal["gateway", "participant", "account"], name: str, stopped: bool
) -> int:
    """Returns how many orders and sides of quotes it pulled."""
    if scope != "gateway":
        _require_named(desk.state, scope, name)
    desk.recorder.record(events.KillSwitchSet(scope, "" if scope == "gateway" else name, stopped))
    if not stopped:
        return 0
    orders = (
        desk.state.orders.values() if scope == "gateway" else _orders_of(desk.state, scope, name)
    )
    return cancel_all(desk, orders, "TRADING_STOPPED: the kill switch was pulled")


def _orders_of(state: State, scope: str, name: str) -> list[Order]:
    """Oldest first. Only the books in which the party has something working are walked."""
    positions = {
        position
        for account in state.accounts.values()
        if name == (account if scope == "account" else account.participant).name
        for position in account.positions.values()
        if position.buying or position.selling
    }
    books = {position.series.book for position in positions}
    orders = [order for book in books for order in book.orders() if order.position in positions]
    return sorted(orders, key=lambda order: order.order_id)


def set_house_limits(
    desk: Desk, scope: events.PartyScope, name: str, limits: HouseLimits | None
) -> None:
    _require_named(desk.state, scope, name)
    for field in HouseLimits.__struct_fields__:
        if (getattr(limits, field, None) or 0) < 0:
            raise InputError(f"{field} cannot be negative")
    desk.recorder.record(events.HouseLimitsSet(scope, name, limits))


def set_position_limit(desk: Desk, limit: PositionLimit, withdrawn: bool = False) -> None:
    _require_named(desk.state, limit.scope, limit.name)
    groups = {option_class.limit_group for option_class in desk.state.classes.values()}
    require("limit group", limit.limit_group, groups)
    if (limit.limit or 0) < 0:
        raise InputError("a position limit cannot be negative")
    desk.recorder.record(events.PositionLimitSet(limit, withdrawn))


def bar_shorts(
    desk: Desk, scope: Literal["class", "participant", "account"], name: str, barred: bool
) -> None:
    _require_named(desk.state, scope, name)
    desk.recorder.record(events.ShortsBarred(scope, name, barred))


def set_halt(desk: Desk, class_code: str, halted: bool) -> None:
    """Resting orders stay, and can be cancelled or cut. A blank class means every class."""
    for code in _classes(desk.state, class_code):
        desk.recorder.record(events.HaltSet(code, "by the operator", halted))


def set_fast_market(desk: Desk, declared: bool, seconds: int | None = None) -> None:
    if seconds is not None and seconds <= 0:
        raise InputError("a Fast Market lasts at least one second")
    until_ns = NEVER if seconds is None else min(desk.state.now_ns + seconds * NS_PER_SECOND, NEVER)
    desk.recorder.record(events.FastMarketSet(until_ns if declared else 0))


def set_unusual_market(desk: Desk, class_code: str, declared: bool) -> None:
    for code in _classes(desk.state, class_code):
        desk.recorder.record(events.UnusualMarketSet(code, declared))


def set_spread_factor(desk: Desk, class_code: str, factor: Scaled) -> None:
    if factor <= 0:
        raise InputError(f"a spread factor is above 0, not {show(factor)}")
    for code in _classes(desk.state, class_code):
        desk.recorder.record(events.SpreadFactorSet(code, factor))


def _classes(state: State, code: str) -> list[str]:
    if not code:
        return list(state.classes)
    require("class", code, state.classes)
    return [code]


def _require_named(state: State, scope: str, name: str) -> None:
    known: dict[str, Collection[str]] = {
        "account": state.accounts,
        "participant": state.participants,
        "holder": state.holders,
        "class": state.classes,
    }
    require(scope, name, known[scope])


def _check_prices(prices: Prices) -> None:
    for field in ("price", "bid", "ask", "close", "volatility"):
        if (getattr(prices, field) or 0) < 0:
            raise InputError(f"{prices.symbol}: the {field} cannot be negative")


def _check_delta(series: Series, delta: Scaled) -> None:
    """The wrong sign would turn a position limit round."""
    if abs(delta) > ONE:
        raise InputError(f"{series.symbol}: a delta lies between -1 and 1")
    if delta and (delta > 0) != series.is_call:
        sign = "a call's delta is positive" if series.is_call else "a put's delta is negative"
        raise InputError(f"{series.symbol}: {sign}, not {show(delta)}")
