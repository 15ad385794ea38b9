"""Puts a gateway together from a deployment's settings, with no I/O of its own."""

from strikegate.config.loading import Deployment
from strikegate.config.sessions import FixSetup
from strikegate.config.upstream import add_sessions
from strikegate.errors import InputError
from strikegate.gateway import clearing
from strikegate.gateway.application import Gateway
from strikegate.gateway.markets import handlers as markets
from strikegate.gateway.plugins import load_rules
from strikegate.gateway.upstream import assembly as upstream
from strikegate.trading.controls import load_reference
from strikegate.trading.venue import Venue


def build_gateway(deployment: Deployment) -> tuple[Gateway, FixSetup]:
    """Give it the engine's sessions, let it recover, then call `open_gateway`."""
    setup = deployment.fix_setup()
    venue = Venue(custom_rules=load_rules(deployment.settings.gateway.validators))
    gateway = Gateway(venue)
    routes = deployment.settings.upstream
    if routes is not None:
        add_sessions(setup, routes, deployment.reference, deployment.path)
        upstream.install(gateway, routes)
    clearing.install(gateway, deployment.settings.clearing, assigns=routes is None)
    markets.install(gateway)
    return gateway, setup


def open_gateway(gateway: Gateway, deployment: Deployment, real_ns: int) -> None:
    """Start the market clock and adopt the tables, or raise InputError with nothing recorded."""
    if deployment.holdings_faults and not gateway.state.reference.rulebooks:
        raise InputError(*deployment.holdings_faults)
    refuse_orphaned_orders(gateway)
    upstream.refuse_stranded_orders(gateway)
    gateway.start_clock(real_ns, deployment.start_ns if deployment.clock_is_set else None)
    load_reference(gateway.desk, deployment.reference, deployment.holdings)
    upstream.open_routes(gateway)
    gateway.advance(real_ns)


def refuse_orphaned_orders(gateway: Gateway) -> None:
    faults = []
    for name, origin in list(gateway.state.origins.items()):
        client = gateway.counterparties.get(name)
        orders = [*origin.live_orders(), *origin.quotes.values()]
        if orders and client is None:
            faults.append(f"session {name} is no longer in the settings, but has live orders")
        elif client and any(
            order.position.account.participant.name != client.participant for order in orders
        ):
            faults.append(f"session {name} has changed participant, but has live orders")
    if faults:
        raise InputError(*faults)
