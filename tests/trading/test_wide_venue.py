"""No step grows with the series, positions or trades. Work is counted in Python calls."""

import pytest
from msgspec.structs import replace

from strikegate.clearing.trade_bust import bust_trade
from strikegate.core import Core
from strikegate.model.events import SeriesDelisted, TablesReloaded
from strikegate.monitoring.build import BUILD
from strikegate.state.apply import reference
from strikegate.trading.reference_data import load_changes
from strikegate.trading.table_changes import TableChanges
from tests.clearing.house import House, deployment
from tests.support.core import CoreFixture, scaled
from tests.support.messages import SERIES
from tests.trading.test_bounded_steps import calls_in, reload

counted = pytest.mark.skipif(BUILD == "compiled", reason="compiled calls cannot be counted")


def strikes(count):
    return [f"HKZ{45 + number / 100:.2f}F7" for number in range(count)]


def with_flat_positions(folder, count):
    rows = "".join(f"{symbol},5.00\n" for symbol in strikes(count))
    venue = CoreFixture(deployment(folder, series=f"symbol,close\n{rows}"))
    for number, symbol in enumerate(strikes(count)):
        venue.order("buy", 1, "4.90", symbol, account="A", id=f"o{number}")
        venue.cancel(f"o{number}")
    venue.state.long_work.per_slice = 4
    return venue


@counted
def test_lunch_drops_flat_positions_in_slices_and_spares_one_taken_up_again(tmp_path):
    venue = with_flat_positions(tmp_path, 200)
    long_work, positions = venue.state.long_work, venue.state.accounts["A"].positions
    assert calls_in(lambda: venue.at("2027-03-01T12:00:00+08:00")) < 600
    assert len(positions) > 100
    venue.give("A", strikes(200)[-1], 3)
    while long_work.jobs:
        assert calls_in(long_work.run_slice) < 200
    assert list(positions) == strikes(200)[-1:]


def test_a_follower_drops_them_too(tmp_path):
    venue = with_flat_positions(tmp_path, 100)
    venue.at("2027-03-01T12:00:00+08:00")
    venue.events()
    follower = Core()
    for record in venue.journal:
        follower.replay(record)
    assert not follower.state.accounts["A"].positions


@counted
def test_borrowing_a_volatility_does_not_walk_the_class(tmp_path):
    rows = "".join(f"{symbol},5.00\n" for symbol in strikes(300))
    venue = CoreFixture(deployment(tmp_path, series=f"symbol,close\n{rows}HKZ46.00G7,\n"))
    marks, series = venue.state.marks, venue.state.series
    assert marks.volatility(series["HKZ46.00G7"]) == marks.volatility(series["HKZ46.00F7"])
    assert calls_in(lambda: marks.mark(series["HKZ46.00G7"])) < 100


@counted
def test_busting_the_days_high_does_not_read_its_other_trades(tmp_path):
    def calls(count):
        house = House(deployment(tmp_path / str(count)))
        house.trade("A", "B", SERIES, 1, "5.50")
        for _ in range(count):
            house.trade("A", "B", SERIES, 1, "5.00")
        house.trade("A", "B", SERIES, 1, "5.10")
        made = calls_in(lambda: bust_trade(house.house, 1))
        (log,) = house.clearing_state.logs.values()
        assert (log.ranges[SERIES].low, log.ranges[SERIES].high) == (scaled(5), scaled("5.10"))
        return made

    assert calls(520) <= 1.1 * calls(130)


@counted
def test_a_reload_of_a_limit_looks_at_no_position(tmp_path):
    rows = "".join(f"{symbol},5.00\n" for symbol in strikes(100))

    def calls(count):
        held = " ".join(f"{name},{symbol},1" for name in "ABC" for symbol in strikes(count))
        venue = CoreFixture(deployment(tmp_path / str(count), held, series=f"symbol,close\n{rows}"))
        return calls_in(lambda: reload(venue, position_limit=99_000))

    assert (
        calls(100) <= calls(1) + 150
    )  # Their series now have marks; there are 297 more positions.


def wide(folder, count):
    """`count` series of HKZ, and one of CHX."""
    rows = "".join(f"{symbol},5.00\n" for symbol in [*strikes(count), "CHX50.00F7"])
    venue = CoreFixture(deployment(folder / str(count), series=f"symbol,close\n{rows}"))
    venue.state.long_work.per_slice = 50
    return venue


def with_an_account(tables):
    return replace(tables, accounts=(*tables.accounts, replace(tables.accounts[0], name="NEW")))


def with_a_band_and_fee(tables):
    terms = {"max_fluctuation": scaled("0.05"), "exchange_fee": scaled(9)}
    classes = (replace(each, **terms) if each.code == "CHX" else each for each in tables.classes)
    return replace(tables, classes=tuple(classes))


def with_a_series(tables):
    new = replace(tables.series[-1], symbol="CHX55.00F7", strike=scaled(55))
    return replace(tables, series=(*tables.series, new))


@counted
@pytest.mark.parametrize(
    ("edit", "left"), [(with_an_account, 1), (with_a_band_and_fee, 0), (with_a_series, 1)]
)
def test_a_reload_neither_reads_nor_journals_the_series_that_it_leaves(tmp_path, edit, left):
    def cost(count):
        venue = wide(tmp_path, count)
        venue.order("buy", 1, "4.90", "CHX50.00F7", account="A")
        venue.events()
        old = venue.state.reference
        as_read = edit(replace(old, series=tuple(map(replace, old.series))))
        changes = TableChanges(old, as_read, (), venue.state.now_ns)
        calls = calls_in(lambda: load_changes(venue.manager, changes))
        venue.events()
        follower = Core()
        for record in venue.journal:
            follower.replay(record)
        assert follower.state.reference == as_read
        assert len(follower.state.orders) == left
        return calls, len(venue.journal[-1])

    assert cost(100) == cost(300)


def with_a_fee(tables):
    return replace(tables, classes=tuple(replace(each, tier=2) for each in tables.classes))


@counted
@pytest.mark.parametrize("edit", [with_an_account, with_a_fee])
def test_a_reload_does_not_go_through_the_accounts_or_their_positions(tmp_path, edit, monkeypatch):
    monkeypatch.setattr(reference, "MOST_ROWS_REORDERED", 0)

    def calls(count):
        names = [f"A{number}" for number in range(count)]
        accounts = "account,participant,type\n" + "".join(f"{n},ALPHA,margin\n" for n in names)
        held = " ".join(f"{name},{SERIES},1" for name in names)
        venue = CoreFixture(deployment(tmp_path / str(count), held, accounts=accounts))
        for name in names:
            venue.limit(name, max_order_quantity=5)
        venue.state.long_work.per_slice = 50
        old = venue.state.reference
        changes = TableChanges(old, edit(old), (), venue.state.now_ns)
        return calls_in(lambda: load_changes(venue.manager, changes))

    assert calls(100) == calls(300)


def test_delisting_does_not_read_the_table_of_series(tmp_path):
    venue = wide(tmp_path, 60)
    row = venue.state.series["CHX50.00F7"].spec
    venue.state.reference = replace(venue.state.reference, series=None)
    venue.manager.recorder.record(SeriesDelisted((row.symbol,)))
    assert venue.state.delisted == {row.symbol: row}


def test_a_reload_journals_only_the_rows_that_it_changes_and_moves_their_bands(tmp_path):
    venue, symbols = wide(tmp_path, 300), strikes(300)
    for symbol in symbols[100:103]:
        venue.order("buy", 1, "4.90", symbol, account="A")
    venue.events()
    old = venue.state.reference
    rows, prices = list(old.series), list(old.series_prices)
    rows.insert(50, replace(rows[0], symbol="HKZ99.00F7", strike=scaled(99)))
    del rows[200], prices[199]
    prices[101] = replace(prices[101], close=scaled(9))
    new = replace(old, series=tuple(rows), series_prices=tuple(prices))
    changes = TableChanges(old, new, (), venue.state.now_ns)
    assert load_changes(venue.manager, changes)
    (event,) = (each for each in venue.events() if isinstance(each, TablesReloaded))
    assert (event.reference.series, event.reference.series_prices) == ((rows[50],), (prices[101],))
    assert [order.symbol() for order in venue.state.orders.values()] == symbols[100:103:2]
    follower = Core()
    for record in venue.journal:
        follower.replay(record)
    assert follower.state.reference == new
    assert list(follower.state.series) == [each.symbol for each in rows]
    # Changes that were found before another reload are found again.
    assert load_changes(venue.manager, TableChanges(old, old, (), venue.state.now_ns))
    assert venue.state.reference == old
