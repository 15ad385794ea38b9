import random
from decimal import Decimal

import pytest

from strikegate.market.commands import NewQuote
from strikegate.market.numbers import NS_PER_SECOND, parse
from strikegate.trading import controls
from strikegate.trading.markets.reports import maker_rows
from strikegate.trading.selections import cancel_all
from tests.support.messages import SERIES
from tests.trading.markets.helpers import appointment, floor_with, rebuilt, restart, wait

HOUR = 3600
OTHER = "HKZ55.00F7"


def start(folder, at=None, **terms):
    floor = floor_with(folder, appointment(**terms), at)
    floor.venue.markets.records.start()
    floor.state.origin("S").participant = "ALPHA"
    wait(floor, 0)
    return floor


@pytest.fixture
def floor(tmp_path):
    return start(tmp_path, wide_quotes="accept")


def ask(floor, *symbols, session="S"):
    origin = floor.state.origin(session)
    outcome = floor.venue.markets.requests.ask(origin, "r", symbols or [SERIES])
    return "passed" if isinstance(outcome, list) else outcome.reason.value


def pull(floor):
    cancel_all(floor.desk, floor.state.origin("M").quotes.values(), "")


def row(floor, month="2027-03"):
    rows = maker_rows(floor.venue.markets.records, "MAKER", month)
    return next(each for each in rows if each.class_code == "HKZ")


def tally_of(floor):
    return next(each for each in floor.venue.markets.records.tallies() if each.class_code == "HKZ")


def score(floor):
    wait(floor, 60)
    return row(floor).answered, row(floor).requests


@pytest.mark.parametrize(
    ("answers_after", "holds_for", "answered"),
    [(0, 20, 1), (20, 20, 1), (20.001, 30, 0), (5, 19.999, 0), (1, 1, 0)],
)
def test_an_answer_comes_within_20_seconds_and_stays_for_20(
    floor, answers_after, holds_for, answered
):
    assert ask(floor) == "passed"
    wait(floor, answers_after)
    floor.quote("4.95", "5.05")
    wait(floor, holds_for)
    pull(floor)
    assert score(floor) == (answered, 1)


def test_a_standing_quote_answers_and_a_new_price_keeps_the_hold(floor):
    floor.quote("4.95", "5.05")
    ask(floor)
    wait(floor, 15)
    floor.quote("4.96", "5.06")
    wait(floor, 5)
    pull(floor)
    assert score(floor) == (1, 1)


def test_a_second_answer_in_time_starts_the_hold_again(floor):
    ask(floor)
    floor.quote("4.95", "5.05")
    wait(floor, 10)
    pull(floor)
    wait(floor, 5)
    floor.quote("4.95", "5.05")
    assert score(floor) == (1, 1)


@pytest.mark.parametrize(("offer", "answered"), [("5.05", 1), ("5.50", 0)])
def test_a_conforming_quote_that_trades_counts_as_held(floor, offer, answered):
    ask(floor)
    assert floor.quote("4.95", offer) == "accepted"
    floor.order("buy", 30, offer)
    pull(floor)
    assert score(floor) == (answered, 1)


def test_widening_a_quote_ends_its_hold(floor):
    ask(floor)
    floor.quote("4.95", "5.05")
    wait(floor, 19)
    floor.quote("4.50", "5.50")
    assert score(floor) == (0, 1)


def test_an_offer_alone_answers_only_far_out_of_the_money(floor):
    floor.quote("4.95", "5.05")
    floor.order("sell", 30, "4.95")
    ask(floor, SERIES, "HKZ70.00C7")
    assert floor.quote(None, "0.10", "HKZ70.00C7") == "accepted"
    assert score(floor) == (1, 2)


def test_a_quote_ends_at_its_own_time_however_late_that_is_noticed(floor):
    ask(floor)
    until_ns = floor.state.now_ns + 18 * NS_PER_SECOND
    sides = [parse(figure) for figure in ("4.95", "30", "5.05", "30")]
    floor.desk.quote(floor.state.origin("M"), NewQuote("q", "MAKER-1", SERIES, *sides, until_ns))
    assert score(floor) == (0, 1)
    assert tally_of(floor).quoted_ns == 18 * NS_PER_SECOND


def test_repeats_count_once_and_a_makers_own_requests_not_at_all(floor):
    floor.state.origin("M").participant = "MAKER"
    assert [ask(floor), ask(floor), ask(floor, OTHER, session="M")] == ["passed"] * 3
    assert score(floor) == (0, 1)


@pytest.mark.parametrize("declare", [controls.set_unusual_market, controls.set_halt])
def test_an_unusual_market_or_a_halt_counts_against_nobody(floor, declare):
    ask(floor)
    wait(floor, 19)
    declare(floor.desk, "HKZ", True)
    ask(floor, OTHER)
    wait(floor, HOUR)
    declare(floor.desk, "HKZ", False)
    assert score(floor) == (0, 0)
    assert tally_of(floor).open_ns == 79 * NS_PER_SECOND


def test_a_request_that_the_close_cuts_short_is_not_counted(floor):
    floor.at("2027-03-01T11:59:45+08:00")
    ask(floor)
    assert score(floor) == (0, 0)
    assert ask(floor) == "MARKET_CLOSED"


def test_a_moving_band_that_takes_the_answer_away_is_not_the_makers_fault(floor):
    ask(floor)
    floor.quote("4.95", "5.05")
    controls.set_reference_price(floor.desk, SERIES, parse("9"))
    assert score(floor) == (0, 0)


@pytest.mark.parametrize(("answers", "met"), [(7, True), (6, False)])
def test_seventy_percent_of_requests_meets_the_obligation(floor, answers, met):
    for number in range(10):
        ask(floor)
        if number < answers:
            floor.quote("4.95", "5.05")
        wait(floor, 21)
        pull(floor)
    assert (row(floor).answered_percent, row(floor).met) == (answers * 10, met)
    assert floor.venue.clearing.policy.record_met("MAKER", "HKZ", "2027-03") is met


def test_requests_are_judged_and_throttled(floor):
    floor.state.origin("B").participant = "BETA"
    assert ask(floor, SERIES, "NOPE") == "UNKNOWN_SERIES"
    assert ask(floor, "HSI20000C7") == "NOT_MARKET_MAKER"
    assert ask(floor, "HSI20000C7", session="B") == "NOT_APPROVED"
    assert score(floor) == (0, 0)
    assert [ask(floor) for _ in range(21)] == ["passed"] * 20 + ["RATE_LIMIT"]
    assert ask(floor, session="B") == "passed"
    wait(floor, 1)
    assert ask(floor) == "passed"
    controls.set_kill_switch(floor.desk, "participant", "ALPHA", True)
    assert ask(floor) == "TRADING_STOPPED"


@pytest.mark.parametrize(("pulls_at", "met"), [("14:30:00", True), ("14:29:59", False)])
def test_hours_leave_out_lunch_and_the_night(tmp_path, pulls_at, met):
    floor = start(tmp_path, obligation="continuous")
    floor.quote("4.95", "5.05")
    floor.at(f"2027-03-01T{pulls_at}+08:00")
    pull(floor)
    floor.at("2027-03-02T09:00:00+08:00")
    # From 10:00, five hours are open; 70% of them is three and a half.
    assert (row(floor).open_hours, row(floor).met) == (5, met)
    assert row(floor).quoted_percent == (70 if met else Decimal("69.99"))


def test_only_enough_two_sided_conforming_quotes_count_as_quoting(tmp_path):
    floor = start(tmp_path, wide_quotes="accept", quoted_series=2)
    floor.quote("4.95", "5.05")
    floor.quote("2.50", "3.50", OTHER)
    wait(floor, HOUR / 4)
    floor.quote("2.95", "3.05", OTHER)
    wait(floor, HOUR / 2)
    floor.order("buy", 30, "3.05", OTHER)
    wait(floor, HOUR / 4)
    assert (row(floor).open_hours, row(floor).quoted_hours) == (1, Decimal("0.5"))


def test_each_month_has_its_own_record(tmp_path):
    floor = start(tmp_path, "2027-03-31T15:00:00+08:00")
    floor.quote("4.95", "5.05")
    floor.at("2027-04-01T11:30:00+08:00")
    assert (row(floor).open_hours, row(floor).quoted_hours) == (1, 1)
    assert (row(floor, "2027-04").open_hours, row(floor, "2027-04").quoted_hours) == (2, 0)


@pytest.mark.parametrize("way", [0, 1], ids=["journal", "snapshot"])
def test_the_record_comes_back_and_an_outage_counts_for_nobody(floor, way):
    ask(floor, SERIES, OTHER)
    floor.quote("4.95", "5.05")
    wait(floor, HOUR / 2)
    ask(floor, OTHER)
    before, venue = row(floor), rebuilt(floor)[way]
    venue.markets.records.start()
    venue.state.now_ns += HOUR * NS_PER_SECOND
    restart(floor, venue)
    assert row(floor) == before
    wait(floor, HOUR / 4)
    assert row(floor)[4:9] == (2, 1, 50, Decimal("0.75"), Decimal("0.75"))


def test_hours_agree_with_a_look_at_every_second(floor):
    chance, open_seconds, quoted_seconds = random.Random(7), 0, 0
    floor.at("2027-03-01T11:50:00+08:00")
    option_class, maker = floor.state.classes["HKZ"], floor.state.accounts["MAKER-1"]
    actions = [
        lambda: floor.quote("4.95", "5.05"),
        lambda: floor.quote("4.50", "5.50"),
        lambda: floor.quote("2.95", "3.05", OTHER),
        lambda: floor.order("buy", 20, "5.05", time_in_force="ioc"),
        lambda: pull(floor),
        lambda: controls.set_unusual_market(floor.desk, "HKZ", chance.random() < 0.3),
    ]
    for _ in range(5000):
        if chance.random() < 0.2:
            chance.choice(actions)()
        if option_class.market.is_open and not option_class.unusual_market:
            open_seconds += 1
            positions = maker.positions.values()
            quoted_seconds += any(p.bid and p.ask and p.ask.meets_obligation for p in positions)
        wait(floor, 1)
    tally = tally_of(floor)
    assert 0 < quoted_seconds < open_seconds
    assert tally.open_ns == (110 * 60 + open_seconds) * NS_PER_SECOND
    assert tally.quoted_ns == quoted_seconds * NS_PER_SECOND
    rebuilt(floor)
