"""A reload of many rows is decided at once, and ends as if it had all come into force at once."""

import pytest
from msgspec import json
from msgspec.structs import replace

from strikegate.core import Core
from strikegate.errors import InputError
from strikegate.model.events import RowsTaken
from strikegate.model.reference import HouseLimits, Prices
from strikegate.prices.controls import set_reference_price
from strikegate.state.snapshots import snapshot_events
from strikegate.trading import reference_data
from strikegate.trading.reference_data import load_changes, load_reference
from strikegate.trading.table_changes import TableChanges
from tests.support.core import CoreFixture, scaled
from tests.support.large_accounts import large_tables, stock_series
from tests.support.messages import SERIES
from tests.support.venue import copy_venue
from tests.trading.test_reload import derived
from tests.web.operated import operated

NEW_SERIES = "HKZ60.00F7"


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(reference_data, "ROWS_IN_A_PART", 4)


def next_days(tables):
    """Every close is 4.00 higher and every account has a limit. One of each comes, and one goes."""
    limits = HouseLimits(max_order_quantity=5)
    accounts = [replace(each, limits=limits) for each in tables.accounts]
    accounts.insert(1, replace(accounts[0], name="NEW", holder="NEW", participant="BETA"))
    row = next(each for each in tables.series if each.symbol == SERIES)
    series = [replace(row, symbol=NEW_SERIES, strike=scaled(60)), *tables.series[1:]]
    prices = [replace(each, close=each.close + scaled(4)) for each in tables.series_prices[1:]]
    return replace(
        tables,
        accounts=tuple(accounts),
        series=tuple(series),
        series_prices=(Prices(NEW_SERIES, close=scaled(2)), *prices),
        underlyings=tuple(replace(each, close=each.price * 2) for each in tables.underlyings),
    )


def trading():
    venue = CoreFixture()
    assert venue.order("buy", 1, "4.90", id="outside") == "accepted"
    assert venue.order("sell", 1, "7.00", id="inside") == "accepted"
    venue.state.long_work.per_slice = 4
    return venue


def begin(venue, tables=None):
    old = venue.state.reference
    changes = TableChanges(old, tables or next_days(old), (), venue.state.now_ns)
    assert load_changes(venue.manager, changes, in_parts=True)


def everything(core):
    """The last event has only counters."""
    return derived(core, list), [json.encode(each) for each in snapshot_events(core.state)][:-1]


def test_each_part_is_short_and_the_whole_is_what_one_step_gives():
    whole, venue = trading(), trading()
    assert load_reference(whole.manager, next_days(whole.state.reference))
    while whole.state.long_work.jobs:
        whole.state.long_work.run_slice()
    begin(venue)
    assert "HKZ50.00C7" not in venue.state.series and NEW_SERIES not in venue.state.series
    while venue.state.long_work.jobs:
        venue.state.long_work.run_slice()
        for part in (each for each in venue.events() if isinstance(each, RowsTaken)):
            assert len(part.accounts + part.series + part.prices + part.underlyings) <= 4
    assert venue.book() == [("inside", 1)]
    assert venue.check("buy", 6, "2.00", NEW_SERIES, "NEW") == "ORDER_SIZE"
    assert everything(venue.core) == everything(whole.core)


def test_a_snapshot_after_any_part_goes_on_as_the_gateway_does():
    venue, followers = trading(), []
    begin(venue)
    while True:
        venue.events()
        for each in followers:
            each.replay(venue.journal[-1]) if venue.journal[-1] else None
        if not venue.state.long_work.jobs:
            break
        followers.append(Core())
        for chunk in venue.core.snapshot():
            followers[-1].restore(chunk)
        assert everything(followers[-1])[1] == everything(venue.core)[1]
        venue.state.long_work.run_slice()
        venue.price("HKZ", price=48 + len(followers) / 100)
    assert len(followers) > 10
    assert all(everything(each) == everything(venue.core) for each in followers)


def test_the_load_at_a_start_takes_what_a_crash_left():
    venue = trading()
    begin(venue)
    venue.state.long_work.run_slice()
    venue.events()
    core = Core()
    for record in venue.journal:
        core.replay(record)
    assert core.state.series[SERIES].close == scaled(5)
    assert not load_reference(core.manager, venue.state.reference)
    assert core.state.series[SERIES].close == scaled(9)
    assert [each.cl_ord_id for each in core.state.orders.values()] == ["inside"]


def test_a_price_that_is_set_meanwhile_outranks_its_row():
    venue, other = trading(), "HKZ55.00F7"
    begin(venue)
    venue.price(SERIES, close="7.77")
    venue.price("HKZ", close=50)
    set_reference_price(venue.manager, other, scaled(6))
    while venue.state.long_work.jobs:
        venue.state.long_work.run_slice()
    venue.events()
    follower = Core()
    for record in venue.journal:
        follower.replay(record)
    for state in venue.state, follower.state:
        assert state.series[SERIES].close == scaled("7.77")
        assert state.underlyings["HKZ"].close == scaled(50)
        assert state.series[other].band_centre() == scaled(6)


def test_a_conflict_refuses_the_rows_that_could_have_waited_too():
    venue = trading()
    venue.give("BETA-HOUSE", "HKZ50.00C7", 1)
    with pytest.raises(InputError, match=r"HKZ50\.00C7 is no longer listed"):
        begin(venue)
    assert not (len(venue.state.later_rows) or venue.state.long_work.jobs)


def test_a_new_account_counts_toward_its_participants_credit_from_its_own_part():
    venue = trading()
    venue.limit("BETA", credit_limit=50_000)
    assert venue.check("buy", 1, "5.00", account="BETA-HOUSE") == "accepted"
    begin(venue)
    while venue.state.long_work.jobs:
        venue.state.long_work.run_slice()
        venue.manager.advance(venue.state.now_ns + 1)
    verdicts = [venue.order("buy", 5, "2.00", NEW_SERIES, "NEW") for _ in range(5)]
    assert verdicts == [*["accepted"] * 4, "CREDIT_LIMIT"]  # each is 10,000 and its fees


async def test_the_command_answers_when_every_row_is_in_force(tmp_path):
    config = copy_venue(tmp_path, **large_tables(stock_series(400)))
    async with operated(config) as venue:
        path = config.parent / "series.csv"
        path.write_text(path.read_text().replace(",5.00", ",5.50"))
        await venue.post("reload")
        closes = {venue.state.series[symbol].close for symbol in stock_series(400)}
        assert closes == {scaled("5.50")}
