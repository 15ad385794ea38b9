from decimal import Decimal

import pytest

from strikegate.clearing.reports import PAUSE, report
from strikegate.errors import InputError
from strikegate.model.reference import Prices
from strikegate.prices.controls import set_prices
from tests.clearing.house import House, deployment
from tests.support.core import scaled
from tests.support.venue import table


def cells(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_large_open_positions_are_those_above_the_level(tmp_path):
    holdings = (
        "A,HKZ50.00F7,600 A,HKZ45.00R7,-401 A,HKZ50.00G7,1000 B,HSI20000C7,-501 B,HSI20000O7,500"
    )
    rows = House(deployment(tmp_path, holdings)).rows("large-positions")
    assert cells(rows, "holder", "scope", "long", "short", "level") == [
        ("A", "HKZ 2027-06", 600, 401, 1000),
        ("B", "HSI20000C7", 0, 501, 500),
    ]


def test_accountability_goes_by_net_delta_with_futures(tmp_path):
    header, *lines = table("classes").splitlines()
    lines = [line + (",10" if line.startswith("RMB") else ",") for line in lines]
    classes = "\n".join([header + ",accountability_level", *lines])
    holdings = "A,RMBH7_C1400,20 B,RMBH7_C1400,20 B,RMBH7,1"
    rows = House(deployment(tmp_path, holdings, classes=classes)).rows("large-positions")
    assert cells(rows, "holder", "kind", "size") == [("B", "accountability", 11)]


def test_the_client_default_report_has_positions_collateral_and_margin(tmp_path):
    fixture = House(deployment(tmp_path, "CLIENT,HKD,5000 CLIENT,HKZ,1000 CLIENT,HKZ50.00F7,-2"))
    assert cells(
        fixture.rows("client-default", account="CLIENT"), "section", "asset", "amount"
    ) == [
        ("collateral", "HKD", 5000),
        ("position", "HKZ50.00F7", -10_000),
        ("collateral", "HKZ", 48_000),
        ("margin", None, 12_600),
    ]
    with pytest.raises(InputError, match="must be named"):
        fixture.rows("client-default")


def test_fees_by_participant(tmp_path):
    fixture = House(deployment(tmp_path))
    fixture.trade("A", "MAKER-1", "CHZ50.00E7", 10, "7.00")
    rows = fixture.rows("fees", participant="MAKER")
    assert cells(rows, "account", "total", "possible_rebate") == [("MAKER-1", 10, Decimal(2))]


def test_margin_methods_follow_the_account(tmp_path):
    names = "CLIENT", "OMNIBUS", "SCANNED"
    spreads = " ".join(f"{name},HKZ50.00F7,-1 {name},HKZ55.00F7,1" for name in names)
    fixture = House(deployment(tmp_path, spreads))
    assert (fixture.margin("CLIENT"), fixture.margin("OMNIBUS")) == (5000, 12_600)
    # Dearer than closing the spread now, and never more than its strikes are apart.
    assert 2000 < fixture.margin("SCANNED") < 5000


def test_a_large_portfolio_is_paired_again_when_a_price_or_position_changes(tmp_path):
    symbols = [f"HKZ{strike}.00F7" for strike in range(60, 90)]
    series = table("series") + "".join(f"{symbol},1,,,,,\n" for symbol in symbols)
    fixture = House(deployment(tmp_path, " ".join(f"A,{s},-1" for s in symbols), series=series))
    assert fixture.margin("A") == 30 * (1000 + 4800)
    set_prices(fixture.manager, [Prices(symbols[0], scaled(2))])
    assert fixture.margin("A") == 30 * 5800 + 1000
    fixture.trade("A", "C", symbols[0], 1, "2.00")
    assert fixture.margin("A") == 29 * 5800


def test_the_funds_check_and_the_call_agree_to_the_cent(tmp_path):
    margin = House(deployment(tmp_path, "CLIENT,HSI20000O7,-1")).margin("CLIENT")
    assert margin > 440 * 50
    for short_by, verdict in (0, "accepted"), (Decimal("0.01"), "INSUFFICIENT_FUNDS"):
        fixture = House(deployment(tmp_path, f"CLIENT,HKD,{margin + Decimal('10.54') - short_by}"))
        assert fixture.order("sell", 1, 440, "HSI20000O7", "CLIENT") == verdict


def test_a_named_client_is_margined_at_the_clearing_houses_interval(tmp_path):
    accounts = "account,participant,type,house_interval\nWIDE,ALPHA,margin,\nNAMED,ALPHA,margin,yes"
    fixture = House(deployment(tmp_path, "WIDE,HSIH7,1 NAMED,HSIH7,1", accounts=accounts))
    assert fixture.margin("NAMED") == 20_010 * 50 * Decimal("0.08")
    assert fixture.margin("WIDE") == fixture.margin("NAMED") * Decimal("1.33")


@pytest.mark.parametrize("name", ["large-positions", "fees", "statements", "trades", "margin"])
def test_a_report_with_no_rows_still_gives_way_to_trading(tmp_path, name):
    fixture = House(deployment(tmp_path))
    fixture.trade("A", "BETA-HOUSE", "HKZ50.00F7", 1, "5.00")
    period = "2027-02" if name in ("fees", "statements") else ""
    asked = name, "", "MAKER" if name == "trades" else "ALPHA", period
    assert set(report(fixture.house, *asked, pauses=True).rows) == {PAUSE}
    assert list(report(fixture.house, *asked).rows) == []


def test_a_short_delta_is_accountable_too(tmp_path):
    header, *lines = table("classes").splitlines()
    classes = "\n".join([header + ",accountability_level", *(line + ",10" for line in lines)])
    fixture = House(deployment(tmp_path, "A,RMBH7,-10 B,RMBH7,-11", classes=classes))
    assert cells(fixture.rows("large-positions"), "holder", "size") == [("B", -11)]


def test_shares_cover_no_put_under_risk_arrays(tmp_path):
    bare = House(deployment(tmp_path, "SCANNED,HKZ45.00R7,-1")).margin("SCANNED")
    with_shares = House(deployment(tmp_path, "SCANNED,HKZ45.00R7,-1 SCANNED,HKZ,1000"))
    assert with_shares.margin("SCANNED") == bare > 2400


def test_an_index_series_is_large_by_one_side_and_accountable_by_weighted_delta(tmp_path):
    header, *lines = table("classes").splitlines()
    classes = "\n".join([header + ",accountability_level", *(line + ",10" for line in lines)])
    accounts = "account,participant,type,holder\n" + "\n".join(
        f"{name},ALPHA,house,{holder}" for name, holder in zip("ABCD", "XXYZ", strict=True)
    )
    holdings = "A,HSI20000C7,300 B,HSI20000C7,-300 C,MHI20000C7,100 D,MHI20000C7,110"
    fixture = House(deployment(tmp_path, holdings, classes=classes, accounts=accounts))
    assert cells(fixture.rows("large-positions"), "holder", "size") == [
        ("Z", 11)
    ]  # 110 x 0.5 x 0.2


def test_an_omnibus_accounts_futures_do_not_offset(tmp_path):
    holdings = " ".join(f"{name},RMBH7,1 {name},RMBJ7,-1" for name in ("CLIENT", "OMNIBUS"))
    fixture = House(deployment(tmp_path, holdings))
    per_unit_of_price = 1_000_000 * Decimal("0.02") * Decimal("1.33")
    assert fixture.margin("OMNIBUS", "USD") == Decimal("0.2802") * per_unit_of_price
    inter_month = Decimal("0.2") * Decimal("0.14")
    assert fixture.margin("CLIENT", "USD") == (Decimal("0.0002") + inter_month) * per_unit_of_price


@pytest.mark.parametrize(
    ("holdings", "reported"),
    [
        ("A,RMBH7_C1400,24 A,RMBH7_C1480,24", [("RMB 2027-03 calls", 48)]),
        ("A,RMBH7_C1400,-13 A,RMBH7_C1480,-12", [("RMB 2027-03 calls", 25)]),
        ("A,RMBH7_C1400,24 A,RMBH7_C1480,-24 A,RMBH7_P1400,24 A,RB3H7_C1400,24", []),
        ("A,RB3H7_C1400,30", [("RMB 2027-03-19 calls", 30)]),
        ("A,RMBH7,500 A,RMBJ7,-24", [("RMBH7", 500)]),
        ("A,HSIH7,-501 A,HSIJ7,500 A,MHIH7,2500", [("HSIH7", 501)]),
        ("A,HSI20000C7,300 A,HSI24000C7,300", []),
    ],
)
def test_cme_reports_an_expirys_calls_together_and_futures_go_by_month(
    tmp_path, holdings, reported
):
    rows = House(deployment(tmp_path, holdings)).rows("large-positions")
    assert cells(rows, "scope", "size") == reported


def test_each_fill_in_one_position_keeps_its_own_session(tmp_path):
    house = House(deployment(tmp_path))
    for session in ("S", "T", "S"):
        house.order("sell", 1, "5.00", "HKZ50.00F7", "B")
        assert house.order("buy", 1, "5.00", "HKZ50.00F7", "A", session=session) == "accepted"
    (log,) = house.clearing_state.logs.values()
    assert [side.session for side in log.sides("A")] == ["S", "T", "S"]
