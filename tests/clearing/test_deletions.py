"""A wide cancel takes effect before it is counted, and is charged once whenever it is cut short."""

import pytest

from strikegate.clearing.events import Posted
from strikegate.core import Core
from strikegate.model.events import OrderScope
from strikegate.trading.mass_cancel import cancel_scope
from tests.support.core import CoreFixture, scaled

ALPHA = OrderScope(participant="ALPHA")


def resting(count):
    """Bids of ALPHA's, between which are so many of BETA's that finding them takes slices."""
    venue = CoreFixture()
    venue.state.long_work.per_slice = 5
    for _ in range(count):
        venue.order("buy", 1, "4.90")
        for _ in range(8):
            venue.order("buy", 1, "4.80", account="BETA-HOUSE", session="B")
    return venue


def charges(events):
    return [(each.amount, each.note) for each in events if isinstance(each, Posted)]


def finish(core):
    core.manager.queue_long_work()
    while core.state.long_work.jobs:
        core.state.long_work.run_slice()
    return core.recorder.take_events()


@pytest.mark.parametrize(
    ("count", "on_behalf", "charged"),
    [
        (20, True, [(-scaled(20 * 50), "on-behalf x 20")]),
        (21, True, [(-scaled(1000), "bulk-deletion x 1 21 orders")]),
        (21, False, []),
    ],
)
def test_nothing_trades_while_it_is_counted(count, on_behalf, charged):
    venue = resting(count)
    deletion = venue.core.deletions.cancel(ALPHA, on_behalf)
    assert not deletion.is_counted
    venue.order("buy", 1, "4.70")
    venue.order("sell", 1, "4.90", account="BENCH-1", session="C")
    assert not venue.trades()
    assert charges(finish(venue.core)) == charged
    assert deletion.by_payer.total() == len(deletion.first) == count
    assert venue.state.participants["ALPHA"].open_orders == 1


@pytest.mark.parametrize("from_snapshot", [False, True])
@pytest.mark.parametrize("slices", [0, 1, 2, 4])
def test_it_is_charged_once_and_in_full_after_a_crash(slices, from_snapshot):
    venue = resting(20)
    venue.events()
    venue.core.deletions.cancel(ALPHA, True)
    for _ in range(slices):
        venue.state.long_work.run_slice()
    before, anew = venue.events(), Core()
    assert venue.state.sweeps.pending
    for chunk in venue.core.snapshot() if from_snapshot else venue.journal:
        (anew.restore if from_snapshot else anew.replay)(chunk)
    assert charges([*before, *finish(anew)]) == [(-scaled(1000), "on-behalf x 20")]
    assert not anew.state.participants["ALPHA"].open_orders


def test_orders_that_were_going_already_are_not_counted():
    venue = resting(20)
    cancel_scope(venue.manager, OrderScope(session="S"), "")
    venue.order("buy", 1, "4.90")
    deletion = venue.core.deletions.cancel(ALPHA, False)
    finish(venue.core)
    assert deletion.by_payer.total() == 1
