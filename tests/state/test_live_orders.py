"""The table of live orders and the expiry queue, against a plain dict."""

from random import Random

import pytest

from strikegate.state.live_orders import LiveOrders
from strikegate.state.order_expiry import OrderExpiryQueue
from strikegate.state.orders import MOST_IN_ONE_TABLE, Order, OrderSource
from tests.support.core import CoreFixture
from tests.support.messages import SERIES


@pytest.fixture(scope="module")
def make_order():
    state = CoreFixture().state
    position = state.position(state.accounts["ALPHA-HOUSE"], state.series[SERIES])
    return lambda order_id, expires_ns=0: Order(
        order_id, OrderSource("S"), "id", position, True, 1, 1, "day", expires_ns
    )


@pytest.mark.parametrize("seed", range(3))
def test_live_orders_hold_what_a_dict_would(make_order, seed):
    draw, orders, expected = Random(seed), LiveOrders(), {}
    # A snapshot gives its orders in the books' order, and not by id.
    ids = [*draw.sample(range(1, 4000), 1500), *range(4000, 8000)]
    for order_id in ids:
        expected[order_id] = make_order(order_id)
        orders.add(expected[order_id])
        some_id = order_id - draw.choice((0, 3, 1024, draw.randrange(4000)))
        assert orders.get(some_id) is expected.get(some_id)
        if some_id in expected and draw.random() < 0.7:
            orders.remove(expected.pop(some_id))
            assert some_id not in orders
    assert len(orders) == len(expected)
    walked = [order.order_id for run in orders.walk(7900) for order in run]
    assert walked == sorted(order_id for order_id in expected if order_id <= 7900)
    assert list(orders) == sorted(expected)


def test_a_walk_passes_over_orders_that_end_or_begin_meanwhile(make_order):
    orders = LiveOrders()
    for order_id in (1, 600, 1300, 1301):
        orders.add(make_order(order_id))
    walk = orders.walk(1301)
    assert [order.order_id for order in next(walk)] == [1]
    orders.remove(orders[600])
    orders.add(make_order(1302))
    assert [order.order_id for run in walk for order in run] == [1300, 1301]


@pytest.mark.parametrize("seed", range(3))
def test_the_expiry_queue_gives_each_order_once_when_it_is_due(make_order, seed):
    draw, queue, waiting = Random(seed), OrderExpiryQueue(), []
    for now_ns in range(1, 3000):
        waiting.append(make_order(now_ns, now_ns + draw.choice((0, 1, 500 - now_ns % 500, 900))))
        queue.add(waiting[-1])
        if draw.random() < 0.4:
            queue.remove(waiting.pop(draw.randrange(len(waiting))))
        due = [order for order in waiting if order.expires_ns <= now_ns]
        assert queue.count_due(now_ns) == len(due)
        assert queue.take_due(now_ns) == due
        for order in due:
            queue.remove(order)
            waiting.remove(order)


def test_a_large_sessions_orders_are_found_as_before_in_many_small_tables():
    venue, count = CoreFixture(), MOST_IN_ONE_TABLE + 10
    source = venue.state.source("S")
    assert venue.order("buy", 2, "4.00", id="first") == "accepted"
    assert venue.amend("first", 1, "4.00", id="second") == "accepted"
    for number in range(1, count):
        assert venue.order("buy", 1, "4.00", id=f"o{number}") == "accepted"
    assert not isinstance(source.orders, dict)
    assert [order.order_id for order in source.live_orders()] == list(range(1, count + 1))
    for name in ("first", "second", "o1", f"o{count - 1}"):
        assert venue.order("buy", 1, "4.00", id=name) == "DUPLICATE_ORDER"
    assert venue.amend("second", 1, "4.01", id="third") == "accepted"
    for name in ("second", "o1", f"o{count - 1}"):
        assert (venue.cancel(name), venue.cancel(name)) == ("accepted", "TOO_LATE")
    assert len(list(source.entries())) == source.open_orders == count - 3


def test_an_order_whose_time_has_just_been_taken_is_still_queued(make_order):
    queue, first, second = OrderExpiryQueue(), make_order(1, 50), make_order(2, 50)
    queue.add(first)
    assert queue.take_due(50) == [first]
    queue.add(second)
    assert queue.take_due(50) == [second]
