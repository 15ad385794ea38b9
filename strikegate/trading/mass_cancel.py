"""Selects and cancels many orders at once: on request, on a disconnect, or when a band moves."""

from collections.abc import Iterable, Iterator

from strikegate.model.commands import Selection
from strikegate.model.events import OrderScope
from strikegate.model.numbers import Scaled
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.book import Book
from strikegate.state.combinations import few_orders_on
from strikegate.state.instruments import LiveSeries
from strikegate.state.leg_ranges import net_price_range
from strikegate.state.live_orders import ORDERS_PASSED_PER_WORK
from strikegate.state.orders import Order, OrderSource
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.state.sweeps import OrderFilter
from strikegate.trading.order_manager import OrderManager


def find_few(
    manager: OrderManager, scope: OrderScope, among: Iterable[Order | None] | None = None
) -> list[Order] | None:
    """The scope's orders, oldest first; None if finding or ending them would stall trading.

    `among` spares it the search. It must hold all the scope's orders, and is read no further than
    one step allows, so it should be lazy.
    """
    long_work, wanted = manager.long_work, OrderFilter(scope)
    among = _candidates(manager, scope) if among is None else among
    if among is None:
        return None
    found: list[Order] = []
    passed = 0
    for order in among:
        passed += 1
        if order is not None and wanted.matches(order, order.price):
            found.append(order)
        if long_work.is_long(len(found) + passed // ORDERS_PASSED_PER_WORK):
            long_work.spent += passed // ORDERS_PASSED_PER_WORK
            return None
    long_work.spent += passed // ORDERS_PASSED_PER_WORK
    return sorted(found, key=lambda order: order.order_id)


def _candidates(manager: OrderManager, scope: OrderScope) -> Iterable[Order] | None:
    state, most = manager.state, manager.long_work.most_passed()
    if scope.symbol in state.series:
        orders = few_orders_on(state.series[scope.symbol], most)
        if orders is not None:
            return orders
    if not scope.session:
        return state.orders.values() if len(state.orders) <= most else None
    source = state.source(scope.session)
    if len(source.quotes) * scope.quotes + source.open_orders * scope.orders > most:
        return None
    return [
        *(source.live_orders() if scope.orders else ()),
        *(source.quotes.values() if scope.quotes else ()),
    ]


def cancel_scope(
    manager: OrderManager,
    scope: OrderScope,
    cause: str,
    among: Iterable[Order | None] | None = None,
) -> int | None:
    """Cancel a few orders now and return how many; or start a sweep and return None."""
    orders = find_few(manager, scope, among)
    if orders is None:
        manager.sweep(scope, cause)
        return None
    return cancel_all(manager, orders, cause)


def cancel_all(manager: OrderManager, orders: Iterable[Order], cause: str) -> int:
    """Cancel each order unasked, giving `cause`. Returns how many the back end took."""
    chosen = list(orders)
    manager.long_work.spent += len(chosen)
    return sum(manager.back_end.cancel(order, "", cause) is None for order in chosen)


def cancel_on_disconnect(
    manager: OrderManager, source: OrderSource, policy: str, cause: str
) -> None:
    """Cancel a session's quotes, or its orders too, as its `cancel_on_disconnect` says."""
    if policy != "none":
        scope = OrderScope(session=source.name, orders=policy == "all")
        cancel_scope(manager, scope, f"DISCONNECTED: {cause}")


def cancel_outside_band(manager: OrderManager, series: LiveSeries) -> None:
    """Cancel the resting orders that the maximum fluctuation no longer allows."""
    centre, fluctuation = series.band_centre(), series.option_class.max_fluctuation
    if centre is None or fluctuation is None:
        return
    text, low, high = series.option_class.show, centre - fluctuation, centre + fluctuation
    if _has_outside(series.book, low, high):
        cause = f"MAX_FLUCTUATION: the band has moved to {text(centre)} +/- {text(fluctuation)}"
        scope = OrderScope(symbol=series.symbol, outside=(low, high))
        cancel_scope(manager, scope, cause, _outside(series.book, low, high))
    for strategy in series.strategies or ():
        low, high = net_price_range(strategy)
        if _has_outside(strategy.book, low, high):
            cause = f"MAX_FLUCTUATION: the band of {series.symbol} has moved from its net price"
            scope = OrderScope(symbol=strategy.symbol, outside=(low, high))
            cancel_scope(manager, scope, cause, _outside(strategy.book, low, high))


def _has_outside(book: Book, low: Scaled, high: Scaled) -> bool:
    return any(
        not low <= level.price <= high
        for side in (book.bids, book.asks, book.aside)
        for level in side.levels[:1] + side.levels[-1:]
    )


def _outside(book: Book, low: Scaled, high: Scaled) -> Iterator[Order | None]:
    for side in (book.bids, book.asks, book.aside):
        for level in side.levels:
            order: Order | None = None if low <= level.price <= high else level.first
            yield order
            while order is not None:
                order = order.behind
                yield order


def sides_of_quotes(positions: Iterable[Position | None]) -> Iterator[Order | None]:
    for position in positions:
        if position is not None:
            yield position.bid
            yield position.ask


def foreign_account(state: State, participant: str | None, name: str) -> Refusal | None:
    """Refuse an account that is named but is not the participant's. None may use any account."""
    account = state.accounts.get(name)
    if name and (account is None or participant not in (None, account.participant.name)):
        owner = "any participant" if participant is None else f"participant {participant}"
        return Refusal(Reason.UNKNOWN_ACCOUNT, f"{name!r} is not an account of {owner}")
    return None


def selection_refusal(
    state: State, participant: str | None, selection: Selection
) -> Refusal | None:
    """Refuse a name that is not known, or a typing slip would read as "nothing to cancel"."""
    symbol, underlying = selection.symbol, selection.underlying
    known = state.series, state.classes, state.strategies.by_symbol
    if symbol and not any(symbol in each for each in known):
        return Refusal(Reason.UNKNOWN_SERIES, f"{symbol!r} is not a listed series or class")
    if underlying and not state.is_underlying(underlying):
        return Refusal(Reason.UNKNOWN_SERIES, f"{underlying!r} is not an underlying")
    return foreign_account(state, participant, selection.account)
