"""Everything about a gateway that a recovery must bring back."""

from typing import NamedTuple

import msgspec

from strikegate.gateway.application import Gateway
from strikegate.model.events import ClockSet, ReferenceLoaded
from strikegate.session.engine import Engine
from strikegate.state.snapshots import snapshot_events


class Resendable(NamedTuple):
    session: str
    first: int
    last: int
    record: int


def fingerprint(gateway: Gateway, engine: Engine) -> list[object]:
    """The snapshot's events, and the derived state as read from the live objects."""
    state = gateway.state
    # When a book is cleared of swept orders is not journaled, and makes no difference.
    for each in (*state.series.values(), *state.strategies.by_symbol.values()):
        while not state.sweeps.clear(each.book):
            pass
    # The clock moves without a record when nothing happens.
    found: list[object] = [
        event if isinstance(event, ReferenceLoaded) else msgspec.json.encode(event)
        for event in snapshot_events(state)
        if not isinstance(event, ClockSet)
    ]
    for order in state.orders.values():
        found.append((order.order_id, order.leaves, order.reserved, order.unit_cost, order.pending))
    for name, source in sorted(state.sources.items()):
        if source.any_order():
            ids = [cl_ord_id for cl_ord_id, _ in source.entries()]
            found.append((name, sorted(ids), sorted(source.quotes)))
    for name, account in state.accounts.items():
        found.append((name, account.open_orders, account.participant.open_orders))
        for currency, funds in sorted(account.balances.items()):
            if funds.cash or funds.reserved_cash:
                found.append((name, currency, funds.cash, funds.reserved_cash))
        for symbol, each in sorted(account.positions.items()):
            if not each.is_empty():
                state.refresh_deltas(each.exposure)
                exposure = (each.exposure.long, each.exposure.short, each.exposure.without_delta)
                found.append(
                    (name, symbol, each.quantity, each.open_buy_qty, each.open_sell_qty, exposure)
                )
    for name, session in engine.sessions.items():
        numbers = (session.next_in, session.next_out, session.logged_on, session.enabled)
        found.append((name, numbers))
        delivery = session.delivery
        # A session that has only begun to keep track says so with its next record.
        unconfirmed = delivery.unconfirmed or session.next_out
        found.append((name, unconfirmed, delivery.unsent, delivery.numbering, delivery.resumed))
        runs = [(each.index, each.number) for each in delivery.leftovers]
        for index, number in [*runs, (session.index, 1)]:
            while entry := index.find(number):
                found.append(Resendable(name, max(number, entry[0]), *entry[1:]))
                number = entry[1] + 1
    return found


def assert_same(live: list[object], recovered: list[object], too_old: int) -> None:
    live, recovered = (
        [each for each in found if not isinstance(each, Resendable) or each.record > too_old]
        for found in (live, recovered)
    )
    if live != recovered:
        only_live = [each for each in live if each not in recovered]
        only_recovered = [each for each in recovered if each not in live]
        raise AssertionError(f"only live: {only_live!r:.3000}\nrecovered: {only_recovered!r:.3000}")
