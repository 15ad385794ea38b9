"""A reload changes the live objects in place, and must leave what building them anew would."""

from random import Random

import pytest
from msgspec.structs import replace

from strikegate.clearing import transfers
from strikegate.core import Core
from strikegate.errors import InputError
from strikegate.model.instructions import Instructions
from strikegate.model.reference import HouseLimits
from strikegate.state.apply import reference as applying
from strikegate.trading.reference_data import load_reference
from tests.clearing.house import House, deployment
from tests.support.core import CoreFixture, scaled

PRICES = {"HKZ50.00F7": "5.00", "HKZ50.00O7": "2.00", "HSI20000C7": "400"}
ACCOUNTS = ["ALPHA-HOUSE", "ALPHA-BIG1", "ALPHA-BIG2", "BETA-HOUSE", "BENCH-1"]
CLASS_EDITS = [
    {"exchange_fee": scaled(7)},
    {"limit_group": "OTHER"},
    {"limit_weight": scaled("0.5")},
    {"limit_weight": scaled("0.333333333")},
    {"position_limit": 90_000},
    {"cabinet_value": scaled(3)},
    {"tick": scaled(5)},
    {"premium_style": "futures"},
    {"shorts_barred": True},
]
ACCOUNT_EDITS = [
    {"holder": "BIG"},
    {"holder": "NEW"},
    {"omnibus": True},
    {"type": "margin"},
    {"limits": HouseLimits(max_order_quantity=5)},
]


def edited(reference, random):
    def edit(rows, key, name, fields):
        return tuple(replace(row, **fields) if getattr(row, key) == name else row for row in rows)

    kind = random.randrange(4)
    if kind == 0:
        fields = random.choice(CLASS_EDITS)
        code = "HSI" if "premium_style" in fields else random.choice(("HKZ", "HSI"))
        return replace(reference, classes=edit(reference.classes, "code", code, fields))
    if kind == 1:
        name, fields = random.choice(ACCOUNTS), random.choice(ACCOUNT_EDITS)
        return replace(reference, accounts=edit(reference.accounts, "name", name, fields))
    field = "series" if kind == 2 else "accounts"
    rows = list(getattr(reference, field))
    random.shuffle(rows)
    return replace(reference, **{field: tuple(rows[1:])})


def rungs(option_class):
    """The order in which series lend their volatility, which no order of rows may change."""
    return {
        expiry_ns: [each.symbol for strike in strikes for each in at_strike[strike]]
        for expiry_ns, (strikes, at_strike) in option_class.ladders().items()
    }


def derived(core, listed):
    """`listed` gives a table's names as they are to be compared."""
    state = core.state
    by_underlying = {
        code: set(each.series) for code, each in state.underlyings.items() if each.series
    }
    names = [listed(each) for each in (state.series, state.accounts, state.holders)]
    found = [[*names, by_underlying, state.table_series]]
    found.append([(listed(each.series), rungs(each)) for each in state.classes.values()])
    found += [(o.order_id, o.reserved, o.unit_cost, o.is_opening) for o in state.orders.values()]
    found[2:] = sorted(found[2:])
    for name, account in sorted(state.accounts.items()):
        holders = listed(each.name for each in account.holder.accounts)
        found.append((name, account.table_limits, holders))
        state.clearing.refresh_bounds(account)
        for currency, funds in sorted(account.balances.items()):
            if funds.cash or funds.reserved_cash:
                found.append((currency, funds.cash, funds.reserved_cash, funds.without_bound))
        for symbol, each in sorted(account.positions.items()):
            if not each.is_empty():
                working = each.unpaid and sorted(each.unpaid.working.items())
                found.append(
                    (symbol, each.fees.fee, each.worst_buy_qty(), each.is_omnibus, working)
                )
        for group, exposure in sorted(account.holder.exposures.items()):
            state.refresh_deltas(exposure)
            if exposure.long or exposure.short or exposure.without_delta:
                found.append((group, exposure.long, exposure.short, exposure.without_delta))
    return found


@pytest.mark.parametrize("seed", range(24))
def test_every_running_total_is_what_a_snapshot_gives(seed, monkeypatch):
    listed = list if seed % 2 else sorted
    if listed is sorted:  # as if the tables were too long to be put in order
        monkeypatch.setattr(applying, "MOST_ROWS_REORDERED", 0)
    fixture, random, reloads = CoreFixture(), Random(seed), 0
    long_work, tables = fixture.state.long_work, fixture.state.reference
    long_work.per_slice = random.choice((0, 2))
    for _ in range(10):
        for _ in range(6):
            symbol, side = random.choice(list(PRICES)), random.choice(("buy", "sell"))
            effect = Instructions(position_effect=random.choice(("", "open")))
            account = random.choice(ACCOUNTS)
            fixture.order(
                side, random.randint(1, 4), PRICES[symbol], symbol, account, instructions=effect
            )
        start = tables if random.random() < 0.2 else fixture.state.reference
        try:
            reloads += load_reference(fixture.manager, edited(start, random))
        except InputError:
            continue
        while long_work.jobs:
            long_work.run_slice()
        anew = Core()
        for chunk in fixture.core.snapshot():
            anew.restore(chunk)
        assert derived(fixture.core, listed) == derived(anew, listed)
    fixture.events()
    follower = Core()
    for record in fixture.journal:
        follower.replay(record)
    assert follower.state.reference == fixture.state.reference
    assert reloads >= 3


def test_an_account_that_comes_back_has_its_operators_limits_again():
    fixture = CoreFixture()
    tables = fixture.state.reference
    fixture.limit("BETA-HOUSE", max_order_quantity=1)
    others = tuple(each for each in tables.accounts if each.name != "BETA-HOUSE")
    for each in replace(tables, accounts=others), tables:
        assert load_reference(fixture.manager, each)
    assert fixture.check("buy", 2, "5.00", account="BETA-HOUSE") == "ORDER_SIZE"


def with_fee(fixture, fee):
    tables = fixture.state.reference
    classes = tuple(
        replace(each, exchange_fee=scaled(fee)) if each.code == "HKZ" else each
        for each in tables.classes
    )
    assert load_reference(fixture.manager, replace(tables, classes=classes))


@pytest.fixture
def bidder():
    """ALPHA-CASH has 100,000 HKD, and bids 2,000 for each of 45 contracts with a fee of 3."""
    fixture = CoreFixture()
    fixture.state.long_work.per_slice = 2
    for number in range(45):
        assert fixture.order("buy", 1, "2.00", account="ALPHA-CASH", id=f"o{number}") == "accepted"
    return fixture


def test_a_rise_in_fees_binds_before_its_job_reaches_the_orders(bidder):
    funds, jobs = bidder.state.accounts["ALPHA-CASH"].funds("HKD"), bidder.state.long_work.jobs
    with_fee(bidder, 220)
    assert jobs and bidder.order("buy", 1, "2.00", account="ALPHA-CASH") == "INSUFFICIENT_FUNDS"
    while jobs:
        assert funds.reserved_cash == scaled(45 * 2220)
        bidder.state.long_work.run_slice()
    assert funds.reserved_cash == scaled(45 * 2220)


def test_a_rise_is_not_counted_again_for_the_orders_that_its_job_has_reached(bidder):
    funds = bidder.state.accounts["ALPHA-CASH"].funds("HKD")
    bidder.at("2027-03-01T10:00:01+08:00")
    with_fee(bidder, 100)
    bidder.state.long_work.run_slice()
    assert bidder.check("buy", 2, "2.00", account="ALPHA-CASH") == "accepted"
    assert funds.reserved_cash == scaled(45 * 2100)


def test_a_moved_expiry_gives_the_marks_that_a_restart_would():
    fixture = CoreFixture()
    series, tables = fixture.state.series["HSI20000C7"], fixture.state.reference
    before = fixture.state.marks.volatility(series)
    sooner = replace(series.spec, last_trading_ns=series.last_trading_ns - 10 * 86_400 * 10**9)
    rows = tuple(sooner if each is series.spec else each for each in tables.series)
    assert load_reference(fixture.manager, replace(tables, series=rows))
    anew = Core()
    for chunk in fixture.core.snapshot():
        anew.restore(chunk)
    after = anew.state.marks.volatility(anew.state.series[series.symbol])
    assert fixture.state.marks.volatility(series) == after > before


def test_two_rises_and_a_cancel_in_between_never_reserve_too_little(bidder):
    funds, jobs = bidder.state.accounts["ALPHA-CASH"].funds("HKD"), bidder.state.long_work.jobs
    with_fee(bidder, 50)
    bidder.state.long_work.run_slice()
    assert bidder.cancel("o44") == "accepted"
    with_fee(bidder, 220)
    assert bidder.check("buy", 2, "2.00", account="ALPHA-CASH") == "INSUFFICIENT_FUNDS"
    while jobs:
        assert funds.reserved_cash >= scaled(44 * 2220)
        bidder.state.long_work.run_slice()
    assert funds.reserved_cash == scaled(44 * 2220) and not bidder.state.surcharged


def test_a_rise_in_fees_binds_a_withdrawal_too(tmp_path):
    house = House(deployment(tmp_path, "CASH,HKD,100000"))
    house.state.long_work.per_slice = 2
    for _ in range(45):
        assert house.order("buy", 1, "2.00", account="CASH") == "accepted"
    with_fee(house, 220)
    with pytest.raises(InputError, match="only 100 HKD free"):
        transfers.withdraw(house.house, "CASH", "HKD", scaled(101), "")
