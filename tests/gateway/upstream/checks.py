"""What must hold of a forwarding gateway, whatever its venue has done."""

from collections import Counter

from strikegate.core import Core
from strikegate.model.events import ClockSet
from strikegate.state.snapshots import snapshot_events


def upstream(port, settings="", comp_id="ALPHA"):
    return (
        f'[upstream]\nconnect = "127.0.0.1:{port}"\ncomp_id = "{comp_id}"\n'
        f'target_comp_id = "STRIKEGATE"\n{settings}\n'
    )


def standing(venue):
    """A core's snapshot events, and the state that it derives from them."""
    state = venue.state
    orders = {each.sent.order_id: each.order for each in venue.routed_orders.open.values()}
    return (
        [event for event in snapshot_events(state) if not isinstance(event, ClockSet)],
        {key: (o.leaves, o.reserved, o.unit_cost, o.pending) for key, o in orders.items()},
        list(venue.routed_orders.unanswered),
        [(p.series.symbol, p.quantity, p.bought, p.sold) for p in state.suspense.positions()],
        {
            (name, symbol): (each.open_buy_qty, each.open_sell_qty, *map(_id, (each.bid, each.ask)))
            for name, account in state.accounts.items()
            for symbol, each in account.positions.items()
            if not each.is_empty()
        },
    )


def _id(order):
    return order and order.order_id


def check_reservations(venue):
    state, routed_orders = venue.state, venue.routed_orders.open
    held = Counter()
    assert set(state.orders) <= set(routed_orders)
    for order_id, routed in zip(routed_orders, routed_orders.values(), strict=True):
        order, position = routed.order, routed.order.position
        assert order is state.orders.get(order_id) or (order.final_status and routed.replacing)
        amended = routed.replacing.amendment.quantity if routed.replacing else 0
        assert order.reserved == max(order.leaves, amended - order.cum_qty)
        for part in getattr(order, "legs", [order]):
            held[part.position, part.is_buy] += order.reserved * getattr(part, "ratio", 1)
        held[position.funds] += order.reserved * order.unit_cost
    for account in state.accounts.values():
        for each in account.positions.values():
            assert (each.open_buy_qty, each.open_sell_qty) == (held[each, True], held[each, False])
        for funds in account.balances.values():
            assert funds.reserved_cash == held[funds]


def check_indexes(routed_orders):
    waiting = list(routed_orders.unanswered.values())
    assert {*routed_orders.queued.values()} == {each for each in waiting if each.is_queued()}
    assert {
        (route, number, routed)
        for route, in_flight in routed_orders.in_flight.items()
        for number in in_flight
        for routed in in_flight[number]
    } == {(e.route, sent.number, e) for e in waiting for sent in e.requests_owed() if sent.number}


def check_recovery(venue, encoded_events):
    """A core with no `[upstream]` comes to the same state, from the events or from a snapshot."""
    replayed, restored = Core(), Core()
    for each in encoded_events:
        replayed.replay(each)
    for chunk in venue.snapshot():
        restored.restore(chunk)
    assert standing(replayed) == standing(venue)
    assert standing(restored) == standing(venue)
    for core in (venue, replayed, restored):
        check_indexes(core.routed_orders)
    check_reservations(replayed)
    check_reservations(restored)


def positions(state, accounts=None):
    return {
        (name, symbol): each.quantity
        for name, account in state.accounts.items()
        for symbol, each in account.positions.items()
        if each.quantity and (accounts is None or name in accounts)
    }


def working(state, accounts):
    """By account, series, side, price and what is left."""
    return sorted(
        (o.position.account.name, o.position.series.symbol, o.is_buy, o.price, o.leaves)
        for o in state.orders.values()
        if o.position.account.name in accounts
    )
