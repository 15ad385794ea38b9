"""Operations for working orders, books and positions."""

import asyncio
from collections.abc import Iterable
from datetime import datetime
from functools import partial
from itertools import chain
from typing import Annotated, Literal

from msgspec import Meta, Struct

from strikegate.clearing.deletions import Deletion
from strikegate.errors import InputError
from strikegate.model.events import OrderScope
from strikegate.model.numbers import show
from strikegate.model.timestamps import to_datetime
from strikegate.monitoring.pacing import Pacer
from strikegate.state.combinations import series_of
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.state.suspense import SUSPENSE, SuspensePosition
from strikegate.state.sweeps import OrderFilter
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import (
    AccountName,
    Count,
    Done,
    Figure,
    Name,
    Page,
    Paged,
    ParticipantName,
    Request,
    SessionName,
    Symbol,
    about,
    counted,
    figure,
    find,
    page_across,
)

group = OperationGroup("Orders")

IDS_PER_SLICE = 1000
SLICES_PER_PAGE = 100

SeriesOrClass = Annotated[Name, about("A series or a class.")]


class OrderQuery(Paged, kw_only=True):
    session: SessionName | None = None
    participant: ParticipantName | None = None
    account: AccountName | None = None
    symbol: SeriesOrClass | None = None


class Cancellation(Request, kw_only=True):
    order_id: Count | None = None
    session: SessionName | None = None
    participant: ParticipantName | None = None
    account: AccountName | None = None
    symbol: SeriesOrClass | None = None
    on_behalf: Annotated[bool, about("The participant asked for it, and pays the charge.")] = False


class OrderRow(Struct):
    order_id: int
    session: str
    cl_ord_id: str
    account: str
    symbol: str
    side: Literal["buy", "sell"]
    price: Figure
    quantity: int
    leaves: int
    kind: Annotated[str, about("Its time in force, or `quote`.")]
    expires: datetime
    pending: Annotated[str, about("What an outside venue has yet to confirm.")]


class Cancelled(Done):
    order_ids: Annotated[list[int], about("The first thousand.")]


class BookQuery(Request, kw_only=True):
    symbol: Symbol
    depth: Annotated[int, Meta(ge=1, le=100, description="Price levels on each side.")] = 10


class LevelRow(Struct):
    side: Literal["bid", "ask"]
    price: Figure
    quantity: int


class PositionQuery(Paged, kw_only=True):
    account: AccountName | None = None
    symbol: Symbol | None = None


class PositionRow(Struct):
    account: str
    symbol: str
    quantity: int
    buying: Annotated[int, about("Contracts in working orders.")]
    selling: int
    price: Annotated[Figure | None, about("The mark.")]
    long: Annotated[int, about("An omnibus account can be both long and short.")]
    short: int


@group.read
async def orders(call: Call, asked: OrderQuery) -> Page[OrderRow]:
    """List working orders and sides of quotes, newest first.

    A page covers a bounded run of order ids, so it can be short, or empty, and still have a `next`.
    """
    _check_names(call, asked)
    state, pacer = call.state, Pacer()
    before = min(asked.cursor or state.last_order_id + 1, state.last_order_id + 1)
    rows: list[OrderRow] = []
    for _ in range(SLICES_PER_PAGE):
        ids: Iterable[int]
        if len(state.orders) <= IDS_PER_SLICE:
            ids, before = sorted(filter(before.__gt__, state.orders), reverse=True), 0
        else:
            top, before = before, max(0, before - IDS_PER_SLICE)
            ids = range(top - 1, before - 1, -1)
        for order in filter(None, map(state.orders.get, ids)):
            if _matches(order, asked) and not state.sweeps.is_hidden(order):
                if len(rows) == asked.limit:
                    before = rows[-1].order_id
                    break
                rows.append(order_row(order))
        if before <= 1 or len(rows) == asked.limit:
            break
        await pacer.yield_if_due()
    return await call.service.ask(lambda: Page(rows, before if before > 1 else None))


@group.change
async def cancel(call: Call, asked: Cancellation) -> Cancelled:
    """Cancel one order, or all that match a session, participant, account and symbol."""
    deletions, sweeps = call.service.gateway.core.deletions, call.state.sweeps

    def action() -> Deletion:
        if asked.order_id is None:
            return deletions.cancel(_scope(call, asked), asked.on_behalf)
        return deletions.cancel_now([named_order(call, asked, asked.order_id)], asked.on_behalf)

    deletion = await call.act(action)
    while not deletion.is_counted:
        await call.service.runner.durable()
    count, ids = deletion.by_payer.total(), [order.order_id for order in deletion.first]
    if deletion.sweep is not None and count > call.manager.long_work.per_slice:
        return Cancelled(f"{counted(count, 'order')} being cancelled", ids)
    # These are few, and were swept only because they lay among very many others.
    while deletion.sweep is not None and deletion.sweep.started.number in sweeps.pending:
        await call.service.runner.durable()
    pending = sum(not order.final_status for order in deletion.first)
    message = f"{counted(count, 'order')} cancelled"
    message += f"; the venue has yet to confirm {pending}" if pending else ""
    return await call.service.ask(lambda: Cancelled(message, ids))


@group.read
async def book(call: Call, asked: BookQuery) -> Page[LevelRow]:
    """Show a series' book by price level, from the highest price down."""
    strategy = call.state.strategies.by_symbol.get(asked.symbol)
    series = strategy or find("series", asked.symbol, call.state.series)
    places, depth = series.option_class.places, asked.depth
    # Swept orders are taken out of a deep book a slice at a time.
    while not call.state.sweeps.clear(series.book):
        await asyncio.sleep(0)
        await call.service.ask(lambda: call.state.sweeps.clear(series.book), "book")
    asks, bids = series.book.asks.levels[-depth:], series.book.bids.levels[-depth:]
    page = Page(
        [LevelRow("ask", show(level.price, places), level.quantity) for level in asks]
        + [LevelRow("bid", show(level.price, places), level.quantity) for level in bids[::-1]]
    )
    return await call.service.ask(lambda: page)


@group.read
def positions(call: Call, asked: PositionQuery) -> Page[PositionRow]:
    """List option positions: all, or those of an account or in a series.

    `report positions` has shares, futures and cash too.
    """
    state, name = call.state, asked.account
    series = find("series", asked.symbol, state.series) if asked.symbol else None
    groups: Iterable[Iterable[Position | SuspensePosition]]
    if name is not None and (name != SUSPENSE or name in state.accounts):
        held = find("account", name, state.accounts).positions
        groups = [held.values() if series is None else filter(None, [held.get(series.symbol)])]
    else:
        in_suspense = state.suspense.positions() if call.participant is None else ()
        groups = [[each for each in in_suspense if series in (None, each.series)]]
        if name is None and series is not None:
            own = (each for key, each in series.positions.items() if call.owns_account(key))
            groups = [*groups, own]
        elif name is None:
            accounts = (each for each in state.accounts.values() if call.owns_account(each.name))
            groups = chain(groups, (each.positions.values() for each in accounts))
    return page_across(groups, asked, partial(_position_row, state))


async def count_matching(call: Call, asked: Cancellation) -> int:
    """How many orders a cancellation that names no order would cover."""
    state, scope, pacer, count = call.state, _scope(call, asked), Pacer(), 0
    wanted, is_swept = OrderFilter(scope), state.sweeps.is_hidden
    for run in call.manager.runs_of(scope, state.last_order_id):
        count += sum(wanted.matches(each, each.price) and not is_swept(each) for each in run)
        await pacer.yield_if_due()
    return count


def named_order(call: Call, asked: Cancellation, order_id: int) -> Order:
    """Raises InputError unless it is live, and matches whatever else is named."""
    _check_names(call, asked)
    order = call.state.orders.get(order_id)
    if order is None or not _matches(order, asked):
        raise InputError(f"there is no such working order as {order_id}")
    return order


def order_row(order: Order) -> OrderRow:
    series = order.position.series
    return OrderRow(
        order.order_id,
        order.source.name,
        order.cl_ord_id,
        order.position.account.name,
        order.symbol(),
        "buy" if order.is_buy else "sell",
        series.option_class.show(order.price),
        order.quantity,
        order.leaves,
        "quote" if order.is_quote else order.time_in_force,
        to_datetime(order.expires_ns),
        order.pending,
    )


def _position_row(state: State, position: Position | SuspensePosition) -> PositionRow | None:
    series = position.series
    price = figure(state.marks.mark(series), series.option_class.places)
    if isinstance(position, SuspensePosition):
        net = position.quantity
        return PositionRow(SUSPENSE, series.symbol, net, 0, 0, price, max(0, net), max(0, -net))
    if position.is_empty():
        return None
    sizes = position.quantity, position.open_buy_qty, position.open_sell_qty
    sides = position.long_qty(), position.short_qty()
    return PositionRow(position.account.name, series.symbol, *sizes, price, *sides)


def _check_names(call: Call, asked: OrderQuery | Cancellation) -> None:
    state = call.state
    if asked.session:
        find("session", asked.session, call.service.runner.sessions)
    if asked.participant:
        find("participant", asked.participant, state.participants)
    if asked.account:
        find("account", asked.account, state.accounts)
    if asked.symbol and not (
        asked.symbol in state.classes or asked.symbol in state.strategies.by_symbol
    ):
        find("series or class", asked.symbol, state.series)


def _scope(call: Call, asked: Cancellation) -> OrderScope:
    _check_names(call, asked)
    if not (asked.session or asked.participant or asked.account or asked.symbol):
        raise InputError("name an order, session, participant, account or symbol; `kill` takes all")
    return OrderScope(
        participant=asked.participant or "",
        session=asked.session or "",
        account=asked.account or "",
        symbol=asked.symbol or "",
    )


def _matches(order: Order, asked: OrderQuery | Cancellation) -> bool:
    account = order.position.account
    return (
        asked.account in (None, account.name)
        and asked.session in (None, order.source.name)
        and asked.participant in (None, account.participant.name)
        and any(
            asked.symbol in (None, order.symbol(), series.symbol, series.option_class.code)
            for series in series_of(order)
        )
    )
