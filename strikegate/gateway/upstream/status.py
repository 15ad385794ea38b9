"""Operators' views of routes, unsettled orders, suspense and alerts."""

from collections.abc import Collection, Iterator
from heapq import merge
from itertools import groupby

from msgspec import Struct

from strikegate.gateway.application import Gateway
from strikegate.gateway.upstream.route import Route
from strikegate.gateway.upstream.wiring import forwarder_of
from strikegate.model.events import OrderScope
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.model.timestamps import show_timestamp
from strikegate.routing.events import SuspenseEntry
from strikegate.routing.routed_orders import RoutedOrder
from strikegate.state.sweeps import OrderFilter

MOST_COUNTED = 2000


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
    max_messages_per_second: int | None
    queued_requests: int
    queued_cancels: int
    throttled: int
    """Requests refused since the start, because they could not be sent in time."""


class UnsettledOrder(Struct, frozen=True):
    """An order on which the venue owes us an answer."""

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


class VenueAlertRow(Struct, frozen=True):
    at: str
    route: str
    kind: str
    order_id: int
    detail: str
    message: str


def routes(gateway: Gateway) -> list[RouteStatus]:
    """The status and counts of each route."""
    forwarder, routed_orders = forwarder_of(gateway), gateway.core.routed_orders
    return [
        RouteStatus(
            name,
            ", ".join(route.session.settings.connect),
            not _why_down(route),
            _why_down(route),
            route.settings.classes,
            routed_orders.counts.get(name, 0),
            len(route.in_doubt),
            len(routed_orders.to_cancel[name]),
            route.rejects,
            route.repeated_reports,
            route.settings.max_messages_per_second,
            len(route.throttle.requests) + len(route.throttle.cuts),
            len(route.throttle.cancels),
            route.throttle.refused,
        )
        for name, route in (forwarder.routes.items() if forwarder else ())
    ]


def _why_down(route: Route) -> str:
    if route.up:
        return "sending its held cancels" if route.is_catching_up else ""
    return route.session.disconnect_reason or "not yet logged on"


def unconfirmed_cancels(gateway: Gateway, scope: OrderScope, live: int) -> int:
    """After a kill switch, how many of a party's `live` orders and sides a venue has yet to cancel.

    It is all of them if they are being swept, or if too many requests are open to look through.
    """
    state, wanted = gateway.state, OrderFilter(scope)
    too_many = len(gateway.core.routed_orders.unanswered) > MOST_COUNTED
    if state.forwards and (too_many or state.sweeps.pending):
        return live
    return sum(
        each.cancel_wanted() and wanted.matches(each.order, each.order.price)
        for each in gateway.core.routed_orders.unanswered.values()
        if not each.sent.queued
    )


def throttling(gateway: Gateway) -> list[str]:
    """The routes that have refused a request in the last minute, for want of a turn."""
    forwarder = forwarder_of(gateway)
    return [
        name
        for name, route in (forwarder.routes.items() if forwarder else ())
        if (refused_ns := route.throttle.refused_ns) is not None
        and route.throttle.now_ns - refused_ns < 60 * NS_PER_SECOND
    ]


def unsettled(gateway: Gateway) -> list[UnsettledOrder]:
    """The orders that await an answer or are in doubt, oldest first."""
    return [unsettled_row(gateway, routed) for routed in unsettled_orders(gateway)]


def unsettled_orders(gateway: Gateway) -> Iterator[RoutedOrder]:
    forwarder, routed_orders = forwarder_of(gateway), gateway.core.routed_orders
    routes = forwarder.routes.values() if forwarder else ()
    ids = merge(routed_orders.unanswered, *(route.in_doubt for route in routes))
    return (routed_orders.open[order_id] for order_id, _ in groupby(ids))


def alerts(gateway: Gateway) -> list[VenueAlertRow]:
    """The latest alerts that have not been cleared, oldest first. The journal has them all."""
    return [
        VenueAlertRow(
            show_timestamp(at_ns), each.route, each.kind, each.order_id, each.detail, each.message
        )
        for at_ns, each in gateway.core.routed_orders.alerts
    ]


def suspense(gateway: Gateway) -> Collection[SuspenseEntry]:
    """The fills that are held in suspense, oldest first."""
    return gateway.core.routed_orders.suspense.held.values()


def alert_count(gateway: Gateway) -> int:
    return gateway.core.routed_orders.alert_count


def unsettled_row(gateway: Gateway, routed: RoutedOrder) -> UnsettledOrder:
    order, own, forwarder = routed.order, routed.own_cancel, forwarder_of(gateway)
    return UnsettledOrder(
        order.order_id,
        routed.route,
        routed.venue_id,
        order.source.name,
        order.cl_ord_id,
        order.position.account.name,
        order.symbol(),
        "buy" if order.is_buy else "sell",
        order.leaves,
        routed.pending(),
        forwarder is not None and order.order_id in forwarder.routes[routed.route].in_doubt,
        "" if own is None else "EXPIRED: its time is up" if own.expired else own.cause,
    )
