"""Who may trade what: approvals, short positions and funds."""

import re
from random import Random

import pytest

from strikegate.trading.controls import bar_shorts
from tests.support.core import CoreFixture, scaled
from tests.support.messages import SERIES
from tests.support.venue import copy_venue, table

CASH, MARGIN = "ALPHA-CASH", "ALPHA-MARGIN"


def with_cash(account, amount):
    fixture = CoreFixture()
    fixture.give(account, "HKD", amount - {CASH: 100_000, MARGIN: 130_000}[account], "currency")
    return fixture


def test_another_participants_account_looks_like_no_account():
    fixture = CoreFixture()
    fixture.state.source("B").participant = "BETA"
    assert fixture.order("buy", 1, "5.00", session="B") == "UNKNOWN_ACCOUNT"
    known = fixture.refusal
    assert fixture.order("buy", 1, "5.00", account="NOBODY", session="B") == "UNKNOWN_ACCOUNT"
    assert fixture.refusal == known.replace("ALPHA-HOUSE", "NOBODY")


def test_markets_client_business_and_the_disclaimer_each_need_approval(tmp_path):
    accounts = table("accounts").replace("self_match", "self_match,disclaimer")
    accounts += "BETA-CASH,BETA,cash\nNEW,ALPHA,margin,,,,,no\nOWN,ALPHA,house,,,,,no\n"
    fixture = CoreFixture(copy_venue(tmp_path, accounts=accounts))
    for account, symbol, cause in [
        ("BETA-HOUSE", "CUS7.10C7", "participant BETA is not approved for hkex-currency"),
        ("BETA-CASH", SERIES, "participant BETA is not approved for client business"),
        ("NEW", SERIES, "account NEW has not had the disclaimer"),
    ]:
        fixture.check("buy", 1, "5.00", symbol, account)
        assert fixture.refusal == f"NOT_APPROVED: {cause}"
    assert fixture.check("buy", 1, "5.00", account="OWN") == "accepted"


def test_a_cash_account_sells_only_what_it_holds_and_is_not_selling_already():
    fixture = CoreFixture()
    assert fixture.order("buy", 5, "4.00", account=CASH) == "accepted"
    assert fixture.order("sell", 15, "5.00", account=CASH, id="a") == "accepted"
    assert fixture.check("sell", 5, "5.00", account=CASH) == "accepted"
    assert fixture.check("sell", 6, "5.00", account=CASH) == "SHORT_RESTRICTED"
    assert fixture.amend("a", 21, "5.00") == "SHORT_RESTRICTED"
    assert fixture.amend("a", 20, "5.00") == "accepted"


@pytest.mark.parametrize(
    ("scope", "name"), [("class", "HKZ"), ("participant", "ALPHA"), ("account", "ALPHA-BIG2")]
)
def test_a_bar_on_shorts_still_lets_a_short_be_closed(scope, name):
    fixture = CoreFixture()
    fixture.order("sell", 2, "3.00", "HKZ55.00F7", "ALPHA-BIG2", id="a")
    bar_shorts(fixture.manager, scope, name, True)
    assert fixture.check("sell", 1, "3.00", "HKZ55.00F7", "ALPHA-BIG2") == "SHORT_RESTRICTED"
    assert fixture.check("buy", 1, "2.90", "HKZ55.00F7", "ALPHA-BIG2") == "accepted"
    assert fixture.amend("a", 2, "3.01") == "accepted"
    assert fixture.check("sell", 1, "4.00", "CHX50.00F7", "BETA-HOUSE") == "accepted"
    bar_shorts(fixture.manager, scope, name, False)
    assert fixture.check("sell", 1, "3.00", "HKZ55.00F7", "ALPHA-BIG2") == "accepted"


def test_premium_and_fees_may_take_all_the_cash_and_no_more():
    assert with_cash(CASH, 50_030).check("buy", 10, "5.00", account=CASH) == "accepted"
    fixture = with_cash(CASH, 50_029)
    fixture.check("buy", 10, "5.00", account=CASH)
    assert fixture.refusal == (
        "INSUFFICIENT_FUNDS: needs 50030 HKD (margin 0, premium and fees 50030) but has 50029"
    )


def test_a_cabinet_buy_pays_no_tariff():
    fixture = with_cash(CASH, 100)
    assert fixture.check("buy", 10, "0.01", "HKZ70.00C7", CASH) == "accepted"
    assert fixture.check("buy", 11, "0.01", "HKZ70.00C7", CASH) == "INSUFFICIENT_FUNDS"


def test_cash_in_one_currency_does_not_pay_for_another():
    fixture = CoreFixture()
    assert fixture.check("buy", 1, "0.080", "PNY3.50C7", CASH) == "INSUFFICIENT_FUNDS"
    fixture.give(CASH, "CNY", "802.50", "currency")
    assert fixture.check("buy", 1, "0.080", "PNY3.50C7", CASH) == "accepted"


def test_working_orders_commit_cash_until_they_end():
    fixture = with_cash(CASH, 50_030)
    fixture.order("buy", 6, "5.00", account=CASH, id="a")
    assert fixture.check("buy", 4, "5.00", account=CASH) == "accepted"
    assert fixture.check("buy", 5, "5.00", account=CASH) == "INSUFFICIENT_FUNDS"
    assert fixture.amend("a", 10, "5.01") == "INSUFFICIENT_FUNDS"
    assert fixture.amend("a", 10, "5.00", id="b") == "accepted"
    fixture.cancel("b")
    assert fixture.check("buy", 10, "5.00", account=CASH) == "accepted"


def test_margin_goes_by_the_series_price_and_not_the_orders():
    """H3.1 gives 12,600 a contract, and the tariff is 3."""
    for price in ("2.00", "8.00"):
        assert with_cash(MARGIN, 126_030).check("sell", 10, price, account=MARGIN) == "accepted"
        fixture = with_cash(MARGIN, 126_029)
        assert fixture.check("sell", 10, price, account=MARGIN) == "INSUFFICIENT_FUNDS"


def test_margin_follows_the_underlying():
    fixture = CoreFixture()
    assert fixture.check("sell", 10, "5.00", account=MARGIN) == "accepted"
    fixture.price("HKZ", price="49.00")  # 5,000 + 9,800 - 1,000 a contract
    assert fixture.check("sell", 10, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"
    assert fixture.check("sell", 9, "5.00", account=MARGIN) == "accepted"


def test_premium_to_be_received_counts_only_once_traded():
    fixture = CoreFixture()
    fixture.order("sell", 10, "5.00", account=MARGIN)
    assert fixture.check("sell", 1, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"
    fixture.order("buy", 10, "5.00")  # 179,970 covers 14 at 12,600
    assert fixture.check("sell", 4, "5.00", account=MARGIN) == "accepted"
    assert fixture.check("sell", 5, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"


def test_a_hedge_counts_when_it_is_held_and_may_not_then_be_sold():
    """H3.8: 5,000 a contract in place of 12,600."""
    fixture = with_cash(MARGIN, 85_060)
    fixture.order("buy", 10, "3.50", "HKZ55.00G7", MARGIN)
    assert fixture.check("sell", 10, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"
    fixture.order("sell", 10, "3.50", "HKZ55.00G7")
    assert fixture.order("sell", 10, "5.00", account=MARGIN) == "accepted"
    assert fixture.check("sell", 1, "3.50", "HKZ55.00G7", MARGIN) == "INSUFFICIENT_FUNDS"


def test_shares_cover_a_call():
    fixture = with_cash(MARGIN, 100)
    fixture.give(MARGIN, "HKZ", 2999, "share")
    assert fixture.check("sell", 2, "5.00", account=MARGIN) == "accepted"
    assert fixture.check("sell", 3, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"


def test_an_account_that_is_short_of_cash_may_close_where_that_pays_its_way():
    assert with_cash(CASH, 0).check("sell", 20, "5.00", account=CASH) == "accepted"
    fixture = with_cash(MARGIN, 50_030)
    fixture.give(MARGIN, SERIES, -20)
    assert fixture.check("buy", 10, "5.00", account=MARGIN) == "accepted"
    assert fixture.check("buy", 11, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"
    assert fixture.check("buy", 1, "2.60", "HKZ50.00D7", MARGIN) == "INSUFFICIENT_FUNDS"
    fixture.give(MARGIN, "CHX50.00F7", -1)  # frees 7,000
    assert fixture.check("buy", 1, "13.99", "CHX50.00F7", MARGIN) == "accepted"
    assert fixture.check("buy", 1, "14.00", "CHX50.00F7", MARGIN) == "INSUFFICIENT_FUNDS"


def test_margin_without_a_price_or_a_neighbours_volatility_refuses(tmp_path):
    without_closes = re.sub(r"(?m)^(CHX[^,]*),[^,]*", r"\1,", table("series"))
    fixture = CoreFixture(copy_venue(tmp_path, series=without_closes + "CHX55.00F7\n"))
    assert fixture.check("sell", 1, "1.00", "CHX55.00F7", MARGIN) == "MISSING_PRICE"
    assert fixture.check("buy", 1, "1.00", "CHX55.00F7", MARGIN) == "accepted"
    fixture.give(MARGIN, "CHX55.00F7", -1)
    assert fixture.check("buy", 1, "5.00", account=MARGIN) == "MISSING_PRICE"


def test_a_firms_own_account_is_checked_only_when_configured(tmp_path):
    accounts = table("accounts").replace("self_match", "self_match,pre_trade_margin")
    accounts = accounts.replace("market-maker,,,,", "market-maker,,,,,yes")
    fixture = CoreFixture(copy_venue(tmp_path, accounts=accounts))
    assert fixture.check("sell", 1000, "5.00") == "accepted"
    fixture.give("MAKER-1", "HKD", 30 * (4950 + 3 + 12_600 + 3), "currency")
    assert fixture.quote("4.95", "5.05") == fixture.quote("4.95", "5.06") == "accepted"
    assert fixture.quote("4.96", "5.05") == "INSUFFICIENT_FUNDS"


def test_a_sale_at_the_cabinet_price_reserves_the_tariff_since_it_may_trade_higher():
    """The minimum of H3.1 is 20 + 4,800."""
    sale = ("sell", 1, "0.01", "HKZ70.00C7", MARGIN)
    assert with_cash(MARGIN, 4823).check(*sale) == "accepted"
    assert with_cash(MARGIN, 4822).check(*sale) == "INSUFFICIENT_FUNDS"


def test_a_closing_sale_that_fetches_less_than_its_fee_needs_cash():
    fixture = with_cash(CASH, 0)
    fixture.give(CASH, "TKN480.00C7", 1)
    assert fixture.check("sell", 1, "0.03", "TKN480.00C7", CASH) == "accepted"
    assert fixture.check("sell", 1, "0.02", "TKN480.00C7", CASH) == "INSUFFICIENT_FUNDS"


def test_a_closing_buy_cannot_claim_the_margin_that_another_frees():
    fixture = with_cash(MARGIN, 60_000)
    fixture.give(MARGIN, "CHX50.00F7", -10)  # each frees 7,000
    assert fixture.order("buy", 5, "4.00", "CHX50.00F7", MARGIN) == "accepted"
    assert fixture.check("buy", 1, "14.00", "CHX50.00F7", MARGIN) == "INSUFFICIENT_FUNDS"


def test_the_margin_on_futures_is_a_claim_on_the_same_cash():
    fixture = CoreFixture()
    fixture.give(MARGIN, "HSIH7", 2, "future")  # at least 8% of 20,010 x 50 each
    assert fixture.check("buy", 1, "5.00", account=MARGIN) == "INSUFFICIENT_FUNDS"


def test_the_running_bound_on_margin_never_changes_a_verdict():
    random, fixture = Random(1), with_cash(MARGIN, 600_000)
    symbols = ["CHX60.00O7", "CHX50.00F7", "CHX50.00L7", "HSI20000C7", "MHI20000C7"]
    account, verdicts = fixture.state.accounts[MARGIN], []
    for _ in range(300):
        series = fixture.state.series[random.choice(symbols)]
        usual = 20_000 if series.option_class.by_delta else 50
        fixture.price(series.underlying.code, price=usual * random.randrange(70, 130) // 100)
        fixture.price(series.symbol, price=usual * random.randrange(2, 12) // 100)
        quantity, position = random.randrange(1, 8), fixture.state.position(account, series)
        margin = fixture.state.clearing.margin(position, 0, position.open_sell_qty + quantity)
        fits = margin + position.funds.reserved_cash + position.fees.fee * quantity <= scaled(
            600_000
        )
        verdicts.append(fixture.order("sell", quantity, "9", series.symbol, MARGIN))
        assert verdicts[-1] == ("accepted" if fits else "INSUFFICIENT_FUNDS")
        if not fits and fixture.state.orders:
            fixture.cancel(random.choice(list(fixture.state.orders.values())).cl_ord_id)
    assert 50 < verdicts.count("accepted") < 250
