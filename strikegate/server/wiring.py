"""Puts a gateway together from a deployment's settings, with no I/O of its own."""

from strikegate.config.loading import Deployment
from strikegate.config.plugins import load_rules
from strikegate.config.sessions import FixSetup
from strikegate.config.settings import Settings
from strikegate.config.upstream import add_sessions
from strikegate.core import Core
from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.gateway.features import install_features
from strikegate.gateway.upstream import wiring as upstream
from strikegate.state.long_work import WORK_PER_SLICE
from strikegate.trading.reference_data import load_reference
from strikegate.validators.custom import CustomRule


def build_gateway(deployment: Deployment) -> tuple[Gateway, FixSetup]:
    """Build the gateway and its FIX setup. Next, recover it and call `open_gateway`."""
    setup = deployment.fix_setup()
    settings = deployment.settings
    rules = load_rules(settings.gateway.validators)
    if settings.upstream is not None:
        add_sessions(setup, settings.upstream, deployment.reference, deployment.path)
    return assemble_gateway(settings, rules), setup


def assemble_gateway(settings: Settings, rules: dict[str, CustomRule] | None = None) -> Gateway:
    """All that a replay needs. The process that writes snapshots builds its gateway here too."""
    core = Core(custom_rules=rules)
    core.manager.long_work.per_slice = WORK_PER_SLICE
    gateway = Gateway(core)
    if settings.upstream is not None:
        upstream.install(gateway, settings.upstream)
    install_features(gateway, settings)
    return gateway


def open_gateway(gateway: Gateway, deployment: Deployment, real_ns: int) -> None:
    """Start the market clock and adopt the tables, or raise InputError with nothing recorded."""
    if deployment.first_start_errors and not gateway.state.reference.rulebooks:
        raise InputError(*deployment.first_start_errors)
    refuse_orphaned_orders(gateway)
    upstream.refuse_stranded_orders(gateway)
    gateway.start_clock(real_ns, deployment.start_ns if deployment.clock_is_set else None)
    load_reference(gateway.manager, deployment.reference, deployment.holdings)
    upstream.open_routes(gateway)
    gateway.advance(real_ns)


def refuse_orphaned_orders(gateway: Gateway) -> None:
    """Raise `InputError` if a session with live orders was removed or changed participant."""
    errors = []
    for name, source in list(gateway.state.sources.items()):
        client = gateway.clients.get(name)
        # One stands for all, since this check and a reload's keep them to one participant.
        order = source.any_order()
        if order and client is None:
            errors.append(f"session {name} is no longer in the settings, but has live orders")
        elif order and client and order.position.account.participant.name != client.participant:
            errors.append(f"session {name} has changed participant, but has live orders")
    if errors:
        raise InputError(*errors)
