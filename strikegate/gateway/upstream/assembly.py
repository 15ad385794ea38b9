"""Puts the outside venues behind a gateway, and refuses a restart that would strand an order."""

from collections import Counter
from functools import partial

from strikegate.config.upstream import UpstreamSettings
from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.gateway.upstream.forwarder import Forwarder
from strikegate.gateway.upstream.lapses import LapseWatch
from strikegate.gateway.upstream.link import VenueLink
from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.market.upstream_events import TicketsAged
from strikegate.trading.selections import cancel_all

GENERATION_NS = 24 * 3600 * NS_PER_SECOND


def install(gateway: Gateway, settings: UpstreamSettings) -> None:
    forwarder = gateway.desk.back_end = Forwarder(gateway, settings.every_route())
    gateway.state.forwards = True
    outcomes = Outcomes(forwarder)
    links = {name: VenueLink(outcomes, route) for name, route in forwarder.routes.items()}
    gateway.delegates.update(links)
    gateway.venue.recorder.add_listener(LapseWatch(outcomes))
    gateway.tick_hooks.append(
        partial(_tick, forwarder, list(links.values()), settings.remembered_entries)
    )


def forwarder_of(gateway: Gateway) -> Forwarder | None:
    back_end = gateway.desk.back_end
    return back_end if isinstance(back_end, Forwarder) else None


def refuse_stranded_orders(gateway: Gateway) -> None:
    """Call on every start, with `[upstream]` or without, before anything is recorded."""
    tickets, forwarder = gateway.venue.tickets, forwarder_of(gateway)
    routes = forwarder.routes if forwarder else {}
    faults: Counter[str] = Counter()
    if forwarder and (own := gateway.state.orders.keys() - tickets.open.keys()):
        faults["[upstream] has been added, but the built-in books have"] = len(own)
    were = {each.name: (each.comp_id, each.target_comp_id) for each in tickets.routes}
    for ticket in tickets.open.values():
        name, option_class = ticket.route, ticket.order.position.series.option_class
        route = routes.get(name)
        if forwarder is None or route is None:
            faults[f"route {name} is no longer in the settings, but has"] += 1
        elif (route.settings.comp_id, route.settings.target_comp_id) != were[name]:
            faults[f"route {name} has new CompIDs, but {' to '.join(were[name])} has"] += 1
        elif forwarder.route_of(option_class) is not route:
            faults[f"class {option_class.code} has left route {name}, where it has"] += 1
    if faults:
        advice = "start with the earlier settings and cancel them first"
        raise InputError(
            *(f"{what} {count} live orders; {advice}" for what, count in faults.items())
        )


def open_routes(gateway: Gateway) -> None:
    """Call once the tables are loaded, before the sessions start."""
    if forwarder := forwarder_of(gateway):
        forwarder.open()
        for link in gateway.delegates.values():
            if isinstance(link, VenueLink):
                link.doubts.link_lost()


def wind_down(gateway: Gateway) -> None:
    """Cancel what the clients' Logouts will call for, while the venues can still be told."""
    for client in gateway.counterparties.all() if forwarder_of(gateway) else ():
        orders = list(client.origin.quotes.values())
        if client.session.logged_on and client.session.settings.cancel_on_disconnect == "all":
            orders += client.origin.live_orders()
        cancel_all(gateway.desk, orders, "DISCONNECTED: the gateway is stopping")


def _tick(forwarder: Forwarder, links: list[VenueLink], most_entries: int) -> None:
    for link in links:
        link.doubts.tick(forwarder.clock.real_ns)
    tickets = forwarder.tickets
    is_old = forwarder.state.now_ns - tickets.aged_ns >= GENERATION_NS
    if is_old or tickets.archive.newer.count >= most_entries:
        forwarder.recorder.record(TicketsAged())
