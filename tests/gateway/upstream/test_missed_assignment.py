from datetime import datetime

import pytest

from strikegate.clearing.controls import post_assignment, set_settlement_price
from strikegate.config.loading import load
from strikegate.gateway.upstream import status
from strikegate.model.numbers import NS_PER_SECOND, ONE
from tests.clearing.house import deployment
from tests.gateway.upstream.checks import positions, upstream
from tests.gateway.upstream.simulation import Node
from tests.support.venue import moment

CALL = "HKZ50.00C7"
EXPIRED = "2027-03-30T16:10:00+08:00"
LAPSED = "and shorts have lapsed unassigned"


@pytest.mark.parametrize(
    ("price", "assigned", "details"),
    [
        (60, 2, [f"{CALL} expired in the money at 60, {LAPSED}: B -3"]),
        (None, 0, [f"{CALL} expired with no settlement price, {LAPSED}: B -5"]),
        (60, 5, []),
        (50, 0, []),
    ],
)
def test_shorts_that_lapse_raise_an_alert_unless_worthless(tmp_path, price, assigned, details):
    now_ns = moment(EXPIRED)
    config = deployment(tmp_path, f"B,{CALL},-5 B,HSI20000C7,-1", upstream(1))
    broker = Node(load(config, datetime.fromisoformat(EXPIRED)), lambda: now_ns)
    clearing = broker.gateway.core.clearing

    def go(when):
        nonlocal now_ns
        now_ns = moment(when)
        for turn in range(5000):
            now_ns += NS_PER_SECOND
            broker.flush()
            if turn >= 100 and not clearing.clearing_state.running:
                return
        raise AssertionError("the end of day never finished")

    set_settlement_price(clearing, "HSI", 21_000 * ONE)
    if price:
        set_settlement_price(clearing, "HKZ", price * ONE)
    go("2027-03-31T09:00:00+08:00")
    if assigned:
        post_assignment(clearing, "B", CALL, assigned)
    assert status.alerts(broker.gateway) == []
    go("2027-04-01T09:00:00+08:00")
    assert positions(broker.state) == {}
    broker.start()
    found = [(each.route, each.kind, each.detail) for each in status.alerts(broker.gateway)]
    assert found == [("upstream", "unassigned", detail) for detail in details]
