"""What an operator is shown of the outside venues. Each is empty without `[upstream]`."""

from msgspec import Struct

from strikegate.gateway.application import Gateway
from strikegate.gateway.upstream.assembly import forwarder_of
from strikegate.market.moments import show_moment
from strikegate.state.tickets import Ticket


class RouteStatus(Struct, frozen=True):
    name: str
    connect: str
    up: bool
    reason: str
    """Why it is down."""
    classes: tuple[str, ...]
    live_orders: int
    in_doubt: int
    unconfirmed_cancels: int
    venue_rejects: int
    repeated_reports: int


class Unsettled(Struct, frozen=True):
    order_id: int
    route: str
    venue_id: str
    session: str
    cl_ord_id: str
    account: str
    symbol: str
    side: str
    leaves: int
    pending: str
    in_doubt: bool
    cause: str
    """Why the gateway is cancelling it."""


class Alert(Struct, frozen=True):
    at: str
    route: str
    kind: str
    order_id: int
    detail: str
    message: str


def routes(gateway: Gateway) -> list[RouteStatus]:
    forwarder, tickets = forwarder_of(gateway), gateway.venue.tickets
    cancels = [each.route for each in tickets.unanswered.values() if each.cancel_wanted()]
    return [
        RouteStatus(
            name,
            ", ".join(route.session.settings.connect),
            route.up,
            "" if route.up else route.session.disconnect_reason or "not yet logged on",
            route.settings.classes,
            tickets.counts.get(name, 0),
            len(route.in_doubt),
            cancels.count(name),
            route.rejects,
            route.repeated_reports,
        )
        for name, route in (forwarder.routes.items() if forwarder else ())
    ]


def unsettled(gateway: Gateway) -> list[Unsettled]:
    """The orders that await an answer or are in doubt, oldest first."""
    forwarder, tickets = forwarder_of(gateway), gateway.venue.tickets
    every_route = forwarder.routes.values() if forwarder else ()
    in_doubt = {order_id for route in every_route for order_id in route.in_doubt}
    return [
        _unsettled(tickets.open[order_id], order_id in in_doubt)
        for order_id in sorted(in_doubt | tickets.unanswered.keys())
    ]


def alerts(gateway: Gateway) -> list[Alert]:
    """The latest that have not been cleared, oldest first. The journal has them all."""
    return [
        Alert(show_moment(at_ns), each.route, each.kind, each.order_id, each.detail, each.message)
        for at_ns, each in gateway.venue.tickets.alerts
    ]


def alert_count(gateway: Gateway) -> int:
    return gateway.venue.tickets.alert_count


def _unsettled(ticket: Ticket, in_doubt: bool) -> Unsettled:
    order, own = ticket.order, ticket.own_cancel
    return Unsettled(
        order.order_id,
        ticket.route,
        ticket.venue_id,
        order.origin.name,
        order.cl_ord_id,
        order.position.account.name,
        order.position.series.symbol,
        "buy" if order.is_buy else "sell",
        order.leaves,
        ticket.pending(),
        in_doubt,
        "" if own is None else "EXPIRED: its time is up" if own.expired else own.cause,
    )
