"""Puts the outside venues behind a gateway, and refuses a restart that would strand an order."""

from collections import Counter
from functools import partial

from strikegate.config.upstream import UpstreamSettings
from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.gateway.upstream.application import UpstreamApplication
from strikegate.gateway.upstream.forwarder import Forwarder
from strikegate.gateway.upstream.missed_assignment import MissedAssignmentAlert
from strikegate.gateway.upstream.transitions import Transitions
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.routing.events import ArchiveAged
from strikegate.trading.mass_cancel import cancel_all

GENERATION_NS = 24 * 3600 * NS_PER_SECOND


def install(gateway: Gateway, settings: UpstreamSettings) -> None:
    """Make a Forwarder the gateway's back end, with an application for each route's session."""
    forwarder = gateway.manager.back_end = Forwarder(gateway, settings.every_route())
    gateway.state.forwards = True
    gateway.state.sweeps.hides = False
    gateway.state.passed_tags = forwarder.passed_tags
    transitions = Transitions(forwarder)
    applications = {
        name: UpstreamApplication(transitions, route) for name, route in forwarder.routes.items()
    }
    gateway.delegates.update(applications)
    gateway.core.recorder.add_listener(MissedAssignmentAlert(transitions))
    gateway.clock_move_hooks += [each.move_clock for each in applications.values()]
    gateway.tick_hooks.append(
        partial(_tick, forwarder, list(applications.values()), settings.remembered_entries)
    )


def forwarder_of(gateway: Gateway) -> Forwarder | None:
    """The gateway's Forwarder, or None without `[upstream]`."""
    back_end = gateway.manager.back_end
    return back_end if isinstance(back_end, Forwarder) else None


def refuse_stranded_orders(gateway: Gateway) -> None:
    """Raise InputError if the settings would cut live orders off from their book or venue.

    Call on every start, with `[upstream]` or without, before anything is recorded.
    """
    routed_orders, forwarder = gateway.core.routed_orders, forwarder_of(gateway)
    routes = forwarder.routes if forwarder else {}
    errors: Counter[str] = Counter()
    if forwarder and (
        own := [each for each in gateway.state.orders if each not in routed_orders.open]
    ):
        errors["[upstream] has been added, but the built-in books have"] = len(own)
    were = {each.name: (each.comp_id, each.target_comp_id) for each in routed_orders.routes}
    for routed in routed_orders.open.values():
        name, option_class = routed.route, routed.order.position.series.option_class
        route = routes.get(name)
        if forwarder is None or route is None:
            errors[f"route {name} is no longer in the settings, but has"] += 1
        elif (route.settings.comp_id, route.settings.target_comp_id) != were[name]:
            errors[f"route {name} has new CompIDs, but {' to '.join(were[name])} has"] += 1
        elif forwarder.route_of(option_class) is not route:
            errors[f"class {option_class.code} has left route {name}, where it has"] += 1
    if errors:
        advice = "start with the earlier settings and cancel them first"
        raise InputError(
            *(f"{what} {count} live orders; {advice}" for what, count in errors.items())
        )


def open_routes(gateway: Gateway) -> None:
    """Record RoutesOpened, put every open order in doubt, and cancel the open quotes.

    Call once the tables are loaded, before the sessions start.
    """
    if forwarder := forwarder_of(gateway):
        forwarder.open()
        for application in gateway.delegates.values():
            if isinstance(application, UpstreamApplication):
                application.on_disconnect()


def wind_down(gateway: Gateway) -> None:
    """Before a stop, cancel what the clients' Logouts would, while the venues are still up."""
    for client in gateway.clients.all() if forwarder_of(gateway) else ():
        orders = list(client.source.quotes.values())
        if client.session.logged_on and client.session.settings.cancel_on_disconnect == "all":
            orders += client.source.live_orders()
        cancel_all(gateway.manager, orders, "DISCONNECTED: the gateway is stopping")


def has_queued_cancels(gateway: Gateway) -> bool:
    forwarder = forwarder_of(gateway)
    routes = forwarder.routes.values() if forwarder else ()
    return any(route.throttle.cancels or route.throttle.withdrawals for route in routes)


def _tick(forwarder: Forwarder, applications: list[UpstreamApplication], most_entries: int) -> None:
    for application in applications:
        application.tick(forwarder.clock.real_ns)
    routed_orders = forwarder.routed_orders
    is_old = forwarder.state.now_ns - routed_orders.aged_ns >= GENERATION_NS
    if is_old or routed_orders.archive.newer.count >= most_entries:
        forwarder.recorder.record(ArchiveAged())
