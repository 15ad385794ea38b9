"""No step grows with the number of orders. Work is counted in Python calls, not in time."""

import gc
import sys

import pytest
from msgspec.structs import replace

from strikegate.model.commands import Selection
from strikegate.model.events import OrderScope
from strikegate.monitoring.build import BUILD
from strikegate.prices.controls import set_reference_price
from strikegate.state import live_orders
from strikegate.trading import controls, quotes
from strikegate.trading.mass_cancel import cancel_scope
from strikegate.trading.reference_data import load_reference
from tests.support.core import CoreFixture, scaled
from tests.support.messages import SERIES

FEW, MANY = 600, 1500


def kill(venue):
    controls.set_kill_switch(venue.manager, "participant", "ALPHA", True)


def sell(venue, quantity=1, **terms):
    venue.order("sell", quantity, "4.90", account="BETA-HOUSE", session="B", **terms)


def reload(venue, **fields):
    reference = venue.state.reference
    classes = tuple(replace(each, **fields) for each in reference.classes)
    assert load_reference(venue.manager, replace(reference, classes=classes))


ACTIONS = {
    "kill switch": kill,
    "an order that meets the swept": lambda venue: (kill(venue), sell(venue)),
    "a fill or kill that does": lambda venue: (kill(venue), sell(venue, time_in_force="fok")),
    "an order that takes the book": lambda venue: sell(venue, len(venue.state.orders)),
    "mass cancel": lambda venue: cancel_scope(venue.manager, OrderScope(session="S"), ""),
    "quote cancel": lambda venue: quotes.withdraw(
        venue.manager, venue.state.source("S"), "", [Selection()]
    ),
    "the close": lambda venue: venue.at("2027-03-01T16:00:00+08:00"),
    "a band": lambda venue: set_reference_price(venue.manager, SERIES, scaled("9.00")),
    "a reload of a limit": lambda venue: reload(venue, position_limit=99_000),
    "a reload of a fee": lambda venue: reload(venue, exchange_fee=scaled(9)),
    "a reload of a band": lambda venue: reload(venue, max_fluctuation=scaled("0.05")),
}


def calls_in(step):
    count = 0

    def note(_frame, event, _argument):
        nonlocal count
        count += event == "call"

    gc.disable()  # A collection would call the finalizers of other tests' garbage.
    sys.setprofile(note)
    try:
        step()
    finally:
        sys.setprofile(None)
        gc.enable()
    return count


def longest_step(action, count):
    venue = CoreFixture()
    long_work = venue.state.long_work
    long_work.per_slice = 10
    for _ in range(count):
        venue.order("buy", 1, "4.90")
    longest = calls_in(lambda: action(venue))
    while long_work.jobs:
        longest = max(longest, calls_in(long_work.run_slice))
    return longest


@pytest.mark.skipif(BUILD == "compiled", reason="compiled calls cannot be counted")
@pytest.mark.parametrize("name", ACTIONS)
def test_the_longest_step_is_no_longer_with_more_orders(name, monkeypatch):
    monkeypatch.setattr(live_orders, "_RING", FEW // 2)  # so that both sizes fill it
    assert longest_step(ACTIONS[name], MANY) <= 1.1 * longest_step(ACTIONS[name], FEW)
