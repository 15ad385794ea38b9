"""Operations for the routes to outside venues."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from strikegate.gateway.upstream import controls, status
from strikegate.model.timestamps import to_datetime
from strikegate.routing.events import SuspenseEntry
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import (
    AccountName,
    Amount,
    Count,
    Done,
    Figure,
    Name,
    Note,
    Page,
    Paged,
    Request,
    about,
    counted,
    figure,
    page,
    scaled,
)

group = OperationGroup("Upstream")


class OneOrder(Request, kw_only=True):
    order_id: Count


class SuspenseRow(Struct):
    entry: int
    at: datetime
    route: str
    exec_id: str
    order_id: Annotated[int | None, about("The order that the report named, if it is known.")]
    venue_id: Annotated[str, about("The report's ClOrdID, or else its OrderID.")]
    symbol: Annotated[str | None, about("The series, if it is listed.")]
    venue_symbol: str
    side: Literal["buy", "sell"] | None
    quantity: int | None
    price: Figure | None
    cause: str


class OneEntry(Request, kw_only=True):
    entry: Count
    note: Note = ""


class SuspenseMove(Request, kw_only=True):
    entry: Count
    account: AccountName
    symbol: Annotated[Name, about("The series, in place of the entry's.")] | None = None
    side: Annotated[Literal["buy", "sell"], about("In place of the entry's.")] | None = None
    quantity: (
        Annotated[int, Meta(ge=1, le=10**9, description="In place of the entry's.")] | None
    ) = None
    price: Annotated[Amount, about("In place of the entry's.")] | None = None
    note: Note = ""


@group.read
def routes(call: Call, asked: Paged) -> Page[status.RouteStatus]:
    """List the routes to outside venues."""
    return page(status.routes(call.service.gateway), asked, lambda row: row)


@group.read
def unsettled(call: Call, asked: Paged) -> Page[status.UnsettledOrder]:
    """List the orders that await a venue's answer, or are in doubt."""
    gateway = call.service.gateway
    every = status.unsettled_orders(gateway)
    own = (each for each in every if call.owns_account(each.order.position.account.name))
    return page(own, asked, lambda routed: status.unsettled_row(gateway, routed))


@group.read
def venue_alerts(call: Call, asked: Paged) -> Page[status.VenueAlertRow]:
    """List what venues have sent that needs a person, such as a report for an unknown order."""
    return page(status.alerts(call.service.gateway), asked, lambda row: row)


@group.change
def clear_venue_alerts(call: Call, asked: Request) -> Done:
    """Mark the venue alerts as dealt with. The journal keeps them."""
    return Done(f"{counted(controls.clear_alerts(call.service.gateway), 'alert')} cleared")


@group.change
def release_order(call: Call, asked: OneOrder) -> Done:
    """Free the exposure of an order in doubt, once the venue has said that it is over."""
    controls.release_order(call.service.gateway, asked.order_id)
    return Done(f"order {asked.order_id} is released")


@group.read
def suspense(call: Call, asked: Paged) -> Page[SuspenseRow]:
    """List the venues' fills that could not be booked to an order, and are held in suspense."""
    return page(status.suspense(call.service.gateway), asked, _suspense_row)


@group.change
def move_suspense(call: Call, asked: SuspenseMove) -> Done:
    """Book a fill in suspense to an account, with its premium and fee."""
    is_buy = None if asked.side is None else asked.side == "buy"
    terms = asked.symbol, is_buy, asked.quantity, scaled(asked.price)
    held = controls.suspense_of(call.service.gateway)
    trade_id = held.move(asked.entry, asked.account, *terms, note=asked.note)
    return Done(f"entry {asked.entry} is booked to {asked.account} as trade {trade_id}")


@group.change
def dismiss_suspense(call: Call, asked: OneEntry) -> Done:
    """Drop a fill in suspense that the venue says is a duplicate, or is not the firm's."""
    controls.suspense_of(call.service.gateway).dismiss(asked.entry, asked.note)
    return Done(f"entry {asked.entry} is dismissed")


def _suspense_row(entry: SuspenseEntry) -> SuspenseRow:
    return SuspenseRow(
        entry.number,
        to_datetime(entry.at_ns),
        entry.route,
        entry.exec_ids[0],
        entry.order_id or None,
        entry.cl_ord_id or entry.venue_order_id,
        entry.symbol or None,
        entry.venue_symbol,
        None if entry.is_buy is None else "buy" if entry.is_buy else "sell",
        entry.quantity,
        figure(entry.price),
        entry.cause,
    )
