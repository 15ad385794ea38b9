"""Futures as instruments: their own terms, minis, and the futures table."""

import pytest

from strikegate.clearing.reconciliation import correct_holding
from strikegate.config.loading import load, load_reference
from strikegate.errors import InputError
from strikegate.model.reference import Prices
from strikegate.prices.controls import set_prices
from strikegate.trading import reference_data
from tests.clearing.house import House, deployment
from tests.support.core import scaled

HEADINGS = "future,underlying,contract_size,currency\n"


def holding(folder, holdings, at="2027-03-01T10:00:00+08:00", **tables):
    underlyings = "underlying,price\nHSI,20000\nHSIH7,20000\n"
    return House(deployment(folder, holdings, **{"underlyings": underlyings} | tables), at)


def feed(house, code, price):
    set_prices(house.manager, [Prices(code, scaled(price))])


def drop_classes(house, folder, *codes):
    for name in "classes.csv", "series.csv":
        (path,) = folder.rglob(name)
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if not line.startswith(codes)))
    (path.parent / "underlyings.csv").write_text("underlying,price\n")
    reference, _ = load_reference(path.parent, house.state.now_ns)
    assert reference_data.load_reference(house.manager, reference)


def deltas(house, account="A"):
    exposure = house.state.accounts[account].holder.exposure("HSI")
    return exposure.long * house.state.delta_divisor / 10**18


@pytest.mark.parametrize("dropped", [("HSI", "PHS"), ("HSI", "PHS", "MHI")])
@pytest.mark.parametrize("from_snapshot", [False, True])
def test_a_held_future_keeps_its_size_when_its_classes_go(tmp_path, dropped, from_snapshot):
    house = holding(tmp_path, "A,HSIH7,10")
    drop_classes(house, tmp_path, *dropped)
    house.restart(from_snapshot)
    assert house.margin("A") == 800_000  # 10 x 50 x 8% of 20,000
    assert deltas(house) == (0 if "MHI" in dropped else 10)
    feed(house, "HSIH7", 19900)
    house.go("03-01 17:05")
    assert house.held("A")["HKD"] == -50_000
    assert [row["account"] for row in house.rows("margin-calls")] == ["A"]


def test_a_future_takes_the_tables_terms_again_once_it_is_flat(tmp_path):
    house = holding(tmp_path, "A,HSIH7,10")
    drop_classes(house, tmp_path, "HSI", "PHS")
    correct_holding(house.manager, "A", "HSIH7", scaled(-10))
    house.go("03-01 17:05")
    correct_holding(house.manager, "A", "HSIH7", scaled(1))
    assert house.margin("A") == 16_000


def test_a_mini_is_a_fifth_of_the_standard_future_and_offsets_it(tmp_path):
    house = holding(tmp_path, "A,MHIH7,10 B,MHIH7,-5 B,HSIH7,1")
    assert house.margin("A") == 160_000
    assert house.margin("B") < 0.05  # each contract's scenarios are rounded to cents
    assert (deltas(house), deltas(house, "B")) == (2, 0)
    (row,) = house.rows("positions", account="A")
    assert (row["kind"], row["price"], row["currency"]) == ("future", 20000, "HKD")


def test_a_mini_is_marked_to_the_best_price_that_its_month_has(tmp_path):
    house = holding(tmp_path, "A,MHIH7,10")
    feed(house, "MHIH7", 20050)
    house.go("03-01 17:05")
    assert house.held("A")["HKD"] == 5_000
    house.go("03-02 10:00")
    feed(house, "HSIH7", 20200)
    house.go("03-02 17:05")
    assert house.held("A")["HKD"] == 20_000
    house.price("HSIH7", 20210)
    assert house.held("A")["HKD"] == 21_000
    house.price("MHIH7", 20220)
    assert house.held("A")["HKD"] == 22_000


def test_a_mini_expires_at_the_index_settlement_price(tmp_path):
    house = holding(tmp_path, "A,MHIH7,-3", "2027-03-30T10:00:00+08:00")
    house.go("03-31 10:00")
    house.price("HSI", 20100)
    house.go("03-31 17:05")
    assert house.held("A") == {"HKD": -3_000}


def test_the_futures_table_gives_a_future_its_own_size_and_currency(tmp_path):
    house = holding(tmp_path, "A,XHSH7,2", futures=HEADINGS + "XHS,HSI,5,USD\n")
    assert (house.margin("A", "USD"), house.margin("A"), deltas(house)) == (16_000, 0, 0.2)
    feed(house, "XHSH7", 20010)
    house.go("03-01 17:05")
    assert house.held("A") == {"USD": 100, "XHSH7": 2}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("XHS,HSX,5,", "no index or currency class on 'HSX'"),
        ("XHS,HKZ,5,", "no index or currency class on 'HKZ'"),
        ("MHIH7,HSI,10,", "one month"),
        ("HKZ,HSI,10,", "no future of its own code"),
        ("MHI,USD,10,", "the classes have MHI on HSI"),
        ("HSI,,10,", "PHS delivers this future, and has a size of 50"),
        ("HSI,,50,USD", "PHS delivers this future, and has the currency HKD"),
        ("MHI,,10,DOLLAR", "not a currency code"),
        ("MHI,,10,\nmhi,,10,", "line 2 too"),
    ],
)
def test_a_bad_row_of_the_futures_table_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        load(deployment(tmp_path, futures=f"{HEADINGS}{row}\n"))


def test_a_future_from_a_snapshot_that_has_no_terms_keeps_those_of_its_tables(tmp_path):
    house = holding(tmp_path, "A,HSIH7,10")
    house.state.held_futures.clear()  # Release 0.1.0 wrote none.
    house.restart(from_snapshot=True)
    drop_classes(house, tmp_path, "HSI", "PHS")
    assert house.margin("A") == 800_000
