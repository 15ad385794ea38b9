from datetime import date
from decimal import Decimal

import pytest

from strikegate.errors import InputError
from strikegate.trading import charges, error_trades, transfers
from strikegate.trading import clearing_controls as controls
from strikegate.trading.assets import correct_holding, reconcile
from tests.clearing.house import House, amounts, deployment
from tests.support.floor import scaled

CALL = "HKZ50.00F7"


@pytest.fixture
def floor(tmp_path):
    return House(deployment(tmp_path, "CLIENT,HKD,20000"))


def statement(floor, account, **filters):
    (row,) = [row for row in floor.rows("statements", **filters) if row["account"] == account]
    return {name: value for name, value in row.items() if isinstance(value, Decimal) and value}


def test_a_trade_posts_premium_fee_and_levy_on_both_sides(floor):
    floor.trade("A", "B", "HSI20000C7", 2, 450)
    assert statement(floor, "A") == amounts(
        premium=-45_000, fee=-20, levy="-1.08", closing="-45021.08"
    )
    assert statement(floor, "B") == amounts(
        premium=45_000, fee=-20, levy="-1.08", closing="44978.92"
    )
    assert statement(floor, "(exchange)") == amounts(fee=40, closing=40)
    assert statement(floor, "(regulator)") == amounts(levy="2.16", closing="2.16")


def test_a_cabinet_trade_has_no_tariff(floor):
    floor.trade("A", "B", "HKZ70.00C7", 5, "0.01")
    assert statement(floor, "A") == amounts(premium=-50, closing=-50)


def test_statements_by_day_and_month_carry_the_balance_forward(floor):
    for day in "03-01", "03-31", "04-01":
        floor.go(f"{day} 11:00")
        transfers.deposit(floor.house, "CLIENT", "HKD", scaled(100))
    march = statement(floor, "CLIENT", period="2027-03")
    assert march == amounts(opening=20_000, deposit=200, closing=20_200)
    last_day = statement(floor, "CLIENT", period="2027-03-31")
    assert last_day == amounts(opening=20_100, deposit=100, closing=20_200)


def test_old_days_fold_into_their_month(floor):
    for day in 1, 2, 3, 4, 5, 8, 9, 10, 11:
        floor.go(f"03-{day:02} 11:00")
        transfers.deposit(floor.house, "A", "HKD", scaled(day))
    floor.go("03-12 11:00")
    assert statement(floor, "A", period="2027-03") == amounts(deposit=53, closing=53)
    assert statement(floor, "A", period="2027-03-03") == amounts(opening=3, deposit=3, closing=6)
    with pytest.raises(InputError, match="no longer kept apart"):
        floor.rows("statements", period="2027-03-02")


def test_only_free_cash_can_be_withdrawn(floor):
    assert floor.order("sell", 1, "5.00", CALL, "CLIENT") == "accepted"
    with pytest.raises(InputError, match="only 7397 HKD free"):
        transfers.withdraw(floor.house, "CLIENT", "HKD", scaled("7397.01"))
    transfers.withdraw(floor.house, "CLIENT", "HKD", scaled(7397))
    assert floor.held("CLIENT") == amounts(HKD=12_603)


def test_shares_that_cover_calls_cannot_be_withdrawn(floor):
    transfers.deposit(floor.house, "CLIENT", "HKZ", scaled(3000))
    assert floor.order("sell", 3, "5.00", CALL, "CLIENT") == "accepted"
    with pytest.raises(InputError, match="needs those shares as cover"):
        transfers.withdraw(floor.house, "CLIENT", "HKZ", scaled(1001))
    transfers.withdraw(floor.house, "CLIENT", "HKZ", scaled(1000))


@pytest.mark.parametrize(
    ("action", "arguments", "fault"),
    [
        (transfers.deposit, ("NOBODY", "HKD", 1), "no account"),
        (transfers.deposit, ("A", "HKDD", 1), "did you mean 'HKD'"),
        (transfers.deposit, ("A", "HKD", -1), "above 0"),
        (transfers.deposit, ("A", CALL, 10**9), "only cash and shares"),
        (transfers.deposit, ("A", "HKD", 1, "a\nb"), "printable"),
        (charges.post_charge, ("ALPHA", "lunch"), "no charge"),
        (charges.post_charge, ("ALPHA", "reprint", 0), "at least 1 page"),
        (controls.set_settlement_price, ("HSX", 1), "no underlying"),
        (controls.set_settlement_price, ("HSI", 0), "above 0"),
        (controls.set_settlement_price, ("HSI", 1, date(2027, 3, 2)), "has not begun"),
        (controls.announce_rate, ("CNH", "HKD", 1), "no class trades"),
        (error_trades.bust_trade, (7,), "no trade 7"),
        (controls.post_assignment, ("A", CALL, 1), "makes its own assignments"),
        (controls.run_end_of_day, ("hkex",), "no rulebook"),
        (controls.withdraw_adjustment, ("HKZ",), "no adjustment"),
    ],
)
def test_a_wrong_call_changes_nothing(floor, action, arguments, fault):
    floor.events()
    with pytest.raises(InputError, match=fault):
        action(floor.house, *arguments)
    assert floor.events() == []


@pytest.mark.parametrize(("orders", "charge"), [(20, 20 * 50), (21, 1000), (3, 150), (40, 1000)])
def test_deleting_orders_on_a_participants_behalf(floor, orders, charge):
    for _ in range(orders):
        floor.order("buy", 1, "5.00", CALL, "A")
    charges.charge_on_behalf(floor.house, floor.state.orders.values())
    assert statement(floor, "(participant ALPHA)") == amounts(charge=-charge, closing=-charge)


def test_a_bust_reverses_the_trade_everywhere_and_charges_the_claimant(floor):
    floor.trade("A", "B", CALL, 1, "5.10")
    before = (
        floor.held("A"),
        floor.held("BETA-HOUSE"),
        floor.state.holders["A"].exposure("HKZ").long,
    )
    floor.order("sell", 10, "7.90", CALL, "BETA-HOUSE", id="resting")
    floor.order("buy", 4, "7.90", CALL, "A", id="done")
    with pytest.raises(InputError, match="ALPHA or BETA"):
        error_trades.bust_trade(floor.house, 2, "MAKER")
    error_trades.bust_trade(floor.house, 2, "ALPHA")
    after = floor.held("A"), floor.held("BETA-HOUSE"), floor.state.holders["A"].exposure("HKZ").long
    assert after == before
    assert floor.state.series[CALL].price == scaled("5.10")
    origin = floor.state.origin("S")
    resting, done = (floor.state.find_order(origin, name) for name in ("resting", "done"))
    assert (resting.filled, resting.leaves, done.filled) == (0, 6, 0)
    assert statement(floor, "(participant ALPHA)") == amounts(charge=-3000, closing=-3000)
    assert [row["busted"] for row in floor.rows("trades")] == [False, False, True, True]
    with pytest.raises(InputError, match="already"):
        error_trades.bust_trade(floor.house, 2)
    floor.go("03-01 17:00")
    with pytest.raises(InputError, match="yet to end"):
        error_trades.bust_trade(floor.house, 1)


def test_trades_of_any_size_survive_packing_and_a_snapshot(floor):
    for _ in range(150):
        floor.trade("A", "B", CALL, 1, "5.00")
    floor.trade("A", "B", "CHX50.00F7", 1000, "999999999999.99")
    floor.restart(from_snapshot=True)
    floor.trade("A", "B", CALL, 1, "5.00")
    rows = floor.rows("trades", account="A")
    assert [row["trade_id"] for row in rows] == list(range(1, 153))
    assert rows[150]["premium"] == Decimal("999999999999.99") * 500_000
    for trade_id in 1, 151:
        error_trades.bust_trade(floor.house, trade_id)
    assert floor.held("A") == {CALL: 150, "HKD": -150 * 5003}


def test_reconciling_with_a_clearer_and_mending_a_break(floor):
    floor.trade("A", "B", CALL, 3, "5.00")
    theirs = [("A", CALL, scaled(2)), ("CLIENT", "HKD", scaled(20_000)), ("Z", "X", scaled(1))]
    assert reconcile(floor.state, theirs) == [
        ("A", CALL, scaled(3), scaled(2)),
        ("B", CALL, scaled(-3), 0),
        ("Z", "X", 0, scaled(1)),
    ]
    correct_holding(floor.desk, "A", CALL, scaled(-1))
    assert len(reconcile(floor.state, theirs)) == 2


def test_the_free_days_of_test_access_are_given_once_to_each_participant(floor):
    def charged(participant, days):
        return charges.post_charge(floor.house, participant, "test-access", days)

    assert charged("ALPHA", 3) == 0
    floor.restart()
    assert charged("ALPHA", 3) == scaled(100)
    floor.restart(from_snapshot=True)
    assert (charged("ALPHA", 2), charged("BETA", 5)) == (scaled(200), 0)


def test_a_bust_returns_the_levy_and_restores_the_average_price(floor):
    symbol = "HSI20000C7"
    floor.order("sell", 1, 440, symbol, "B")
    floor.order("sell", 1, 450, symbol, "B")
    floor.order("buy", 3, 450, symbol, "A", id="working")
    error_trades.bust_trade(floor.house, 2)
    assert statement(floor, "(regulator)") == amounts(levy="1.08", closing="1.08")
    assert floor.held("A")["HKD"] == -440 * 50 - Decimal("10.54")
    working = floor.state.find_order(floor.state.origin("S"), "working")
    assert (working.filled, working.notional) == (1, scaled(440))


def test_no_trade_is_busted_once_its_end_of_day_has_begun(tmp_path):
    floor = House(deployment(tmp_path), scheduled=False)
    trade_id = floor.trade("A", "B", CALL, 1, "5.00")
    floor.go("03-01 16:05")
    controls.run_end_of_day(floor.house, "hkex-stock")
    with pytest.raises(InputError, match="the end of 2027-03-01 has begun"):
        error_trades.bust_trade(floor.house, trade_id)


def test_only_shares_that_are_held_can_be_withdrawn(tmp_path):
    floor = House(deployment(tmp_path, "CLIENT,HKD,1000000 CLIENT,HKZ,10"))
    with pytest.raises(InputError, match="holds only 10 HKZ"):
        transfers.withdraw(floor.house, "CLIENT", "HKZ", scaled(11))
