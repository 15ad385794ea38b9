"""Fills, busts and corrections, against a real QuickFIX acceptor."""

import pytest

from strikegate.clearing.trade_bust import bust_trade
from strikegate.gateway.upstream import controls, status
from strikegate.model.numbers import ONE
from tests.gateway.upstream.scripted import broker_at, fill, report
from tests.support.messages import SERIES, cancel, order, pick
from tests.support.serving import until

pytestmark = pytest.mark.asyncio(loop_scope="module")


def paid(broker):
    """The premium, in dollars: the cash that has gone, but for fees."""
    position = broker.state.accounts["ALPHA-HOUSE"].positions[SERIES]
    return (-position.funds.cash - position.quantity * position.fees.fee) / ONE


async def test_a_fill_before_the_acknowledgement(broker):
    sent = await broker.forward("D", order("a"))
    await broker.say(fill(sent, 10, 10, "4.90"))
    await broker.say(report(sent, "0", "0"))
    assert await broker.hear(150, 39, 14) == ("0", "0", "0")
    assert await broker.hear(150, 39, 31, 14) == ("F", "2", "4.90", "10")
    await broker.hears_nothing()
    assert (broker.book(), paid(broker), broker.alerts()) == ((10, 0, 0), 49_000, [])


@pytest.mark.parametrize("quantity", [4, 10])
@pytest.mark.parametrize("again", [{}, {97: "Y"}, {97: "Y", 17: "renamed"}])
async def test_a_repeated_fill_is_booked_once(broker, quantity, again):
    first = fill(await broker.place(), quantity, quantity)
    await broker.say(first)
    await broker.say(first | again)
    assert await broker.hear(150) == ("F",)
    await broker.hears_nothing()
    assert broker.book() == (quantity, 10 - quantity, 0)
    assert status.routes(broker.gateway)[0].repeated_reports == 1


async def test_an_exec_id_that_is_reused_for_another_fill_does_not_lose_it(broker):
    first, second = await broker.place("a"), await broker.place("b")
    await broker.say(fill(first, 2, 2, _17="X"))
    await broker.say(fill(second, 2, 2, _17="X"))
    assert (broker.book(), broker.alerts()) == ((4, 16, 0), [])
    await broker.say(fill(first, 2, 4, _17="X"))
    assert (broker.book(), broker.alerts()) == ((6, 14, 0), ["repeated_exec_id"])


@pytest.mark.parametrize(("cum", "marks"), [(4, {"_97": "Y"}), (3, {}), (6, {})])
async def test_an_exec_id_again_is_not_booked_if_marked_or_out_of_step(broker, cum, marks):
    placed = await broker.place()
    await broker.say(fill(placed, 2, 2, _17="X"))
    await broker.say(fill(placed, 2, cum, _17="X", **marks))
    repeats = status.routes(broker.gateway)[0].repeated_reports
    assert (broker.book(), repeats) == ((2, 8, 0), 1 if marks else 0)
    assert len(status.suspense(broker.gateway)) == 1 - repeats


async def test_a_fill_after_the_cancel_was_confirmed(broker):
    placed = await broker.place()
    await broker.say(report(await broker.forward("F", cancel("c", "a")), "4", "4"))
    await broker.say(fill(placed, 3, 3))
    assert await broker.hear(150) == ("4",)
    assert await broker.hear(11, 150, 39, 14, 38, 151) == ("a", "F", "4", "3", "10", "0")
    assert (broker.book(), broker.alerts()) == ((3, 0, 0), ["late_fill"])


async def test_a_late_fill_leaves_alone_a_new_order_with_the_same_id(broker):
    placed = await broker.place()
    await broker.say(report(placed, "4", "4"))
    await broker.hear()
    await broker.running.jump_to("2027-03-02T10:00:00+08:00")
    await until(lambda: not broker.state.completed_orders.has("ALPHA", "a"))
    await broker.place("a", "buy", 7)
    await broker.say(fill(placed, 3, 3))
    assert await broker.hear(11, 37, 150) == ("a#1", "1", "F")
    assert broker.book() == (3, 7, 0)
    assert (await broker.forward("F", cancel("c", "a")))[38] == "7"


async def test_an_over_fill_at_a_worse_price_is_booked_whole(broker):
    await broker.say(fill(await broker.place(), 12, 12, "5.10"))
    assert await broker.hear(150, 39, 32, 14, 38) == ("F", "2", "12", "12", "12")
    assert (broker.book(), broker.alerts()) == ((12, 0, 0), ["over_fill", "bad_price"])


async def test_a_fill_that_only_the_cancel_shows_is_booked_and_not_again_when_it_comes(broker):
    placed = await broker.place()
    await broker.say(fill(placed, 1, 1, "5.00"))
    await broker.say(report(placed, "4", "4", 3, _6="4.933333"))
    assert (broker.book(), paid(broker), broker.alerts()) == ((3, 0, 0), 14_800, ["missed_fill"])
    await broker.say(fill(placed, 2, 3, "4.90", _17="late"))
    assert (broker.book(), paid(broker)) == ((3, 0, 0), 14_800)
    await broker.say(report(placed, "H", "4", 1, _19="late"))
    assert (broker.book(), paid(broker)) == ((1, 0, 0), 5_000)


async def test_fills_out_of_order_end_at_their_true_prices(broker):
    placed = await broker.place()
    await broker.say(fill(placed, 3, 8, "5.00"))
    await broker.say(fill(placed, 5, 5, "4.80"))
    assert (broker.book(), paid(broker)) == ((8, 2, 0), 39_000)


@pytest.mark.parametrize("leaves", [6, 10])
async def test_a_bust_of_a_working_order(broker, leaves):
    sent = await broker.place()
    first = fill(sent, 4, 4)
    bust = report(sent, "H", "0", 0, leaves, _19=first[17])
    for fields in (first, bust, bust, first):
        await broker.say(fields)
    (exec_id,) = await broker.hear(17)
    assert await broker.hear(150, 19, 14) == ("H", exec_id, "0")
    assert (broker.book(), paid(broker), broker.alerts()) == ((0, leaves, 0), 0, [])


async def test_a_bust_that_puts_a_filled_order_back_has_it_cancelled(broker):
    sent = await broker.place()
    await broker.say(fill(sent, 10, 10, _17="X"))
    await broker.say(report(sent, "H", "0", _19="X"))
    assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["revived"])
    await broker.say(report(await broker.venue.next(), "4", "4"))
    assert broker.book() == (0, 0, 0)


@pytest.mark.parametrize(("quantity", "corrected"), [(4, 3), (4, 4), (4, 6), (10, 10), (10, 8)])
async def test_a_correction_and_then_a_bust_of_it(broker, quantity, corrected):
    sent = await broker.place()
    ord_status, leaves = ("2", 0) if quantity == 10 else ("1", 10 - corrected)
    await broker.say(fill(sent, quantity, quantity, _17="X"))
    tags = {"_17": "Y", "_19": "X", "_31": "4.50", "_32": corrected}
    await broker.say(report(sent, "G", ord_status, corrected, leaves, **tags))
    heard = [await broker.hear(35, 150, 31) for _ in range(4)]
    assert heard[1:] == [("8", "H", "5"), ("AE", "H", "5"), ("8", "F", "4.50")]
    assert (broker.book(), paid(broker)) == ((corrected, leaves, 0), corrected * 4_500)
    await broker.say(report(sent, "H", ord_status, 0, leaves, _19="Y"))
    assert (broker.book(), paid(broker), broker.alerts()) == ((0, leaves, 0), 0, [])


async def test_a_cash_accounts_sale_outlives_a_correction_of_its_purchase_but_no_bust(broker):
    bought = await broker.place("a", "buy", 5, "5.00", SERIES, "ALPHA-CASH")
    await broker.say(fill(bought, 5, 5, _17="X"))
    await broker.hear(150)
    sale = await broker.place("b", "sell", 25, "5.50", SERIES, "ALPHA-CASH")
    await broker.say(report(bought, "G", "2", 5, _17="Y", _19="X", _31="4.50", _32=5))
    assert broker.unsettled() == []
    await broker.say(report(bought, "H", "4", 0, _19="Y"))
    assert pick(await broker.venue.next(), 35, 41) == ("F", sale[11])


async def test_a_bust_that_cannot_be_booked_is_an_alert(broker):
    sent = await broker.place()
    await broker.say(fill(sent, 10, 10, _17="X"))
    await broker.say(report(sent, "H", "2", 10, _19="unheard of"))
    await broker.running.jump_to("2027-03-01T16:30:00+08:00")
    await broker.say(report(sent, "H", "4", _19="X"))
    assert (broker.book(), broker.alerts()) == ((10, 0, 0), ["bust_failed"] * 2)


async def test_a_trade_that_an_operator_busted_is_not_taken_for_a_missed_fill(broker):
    sent = await broker.place()
    await broker.say(fill(sent, 4, 4))
    await broker.act(bust_trade, broker.gateway.core.clearing, 1)
    await broker.say(report(sent, "4", "4", 4))
    assert (broker.book(), broker.alerts()) == ((0, 0, 0), [])


async def test_a_report_for_an_unknown_order_is_kept_as_an_alert(broker):
    await broker.say(fill(await broker.place(), 5, 5, _11="STRANGER", _37="W", _58="a\nb"))
    (alert,) = status.alerts(broker.gateway)
    assert alert.kind == "unknown_order"
    assert f"its fill of 5 {SERIES} is not booked" in alert.detail
    assert "|11=STRANGER|" in alert.message and "|58=a b|" in alert.message
    assert broker.book() == (0, 10, 0)
    await broker.check()
    assert await broker.act(controls.clear_alerts, broker.gateway) == 1
    assert status.alert_count(broker.gateway) == 0


@pytest.mark.parametrize("bad_field", [{32: "1.5"}, {31: "x"}, {17: None}, {32: None}, {31: "-1"}])
async def test_a_fill_that_cannot_be_read_is_recovered_by_a_status_request(broker, bad_field):
    sent = await broker.place()
    await broker.say(fill(sent, 4, 4) | bad_field)
    assert (await broker.venue.next()).msg_type == "H"
    await broker.say(report(sent, "I", "1", 4, _6="4.95"))
    assert (broker.book(), paid(broker)) == ((4, 6, 0), 19_800)
    assert (broker.alerts(), broker.unsettled()) == (["unreadable", "missed_fill"], [])


async def test_a_fill_on_the_wrong_side_is_not_booked(broker):
    await broker.say(fill(await broker.place(), 4, 4, _54="2"))
    assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["unreadable"])


async def test_closed_orders_are_forgotten_after_two_generations(tmp_path, venue):
    async with broker_at(tmp_path, venue, "remembered_entries = 1") as broker:
        archive = broker.gateway.core.routed_orders.archive
        oldest, newest = await broker.place("a"), await broker.place("b")
        for sent in (oldest, newest):
            await broker.say(report(sent, "4", "4"))
            await until(lambda: not archive.newer.count)
        await broker.say(fill(oldest, 1, 1))
        await broker.say(fill(newest, 2, 2))
        assert (broker.book(), broker.alerts()) == ((2, 0, 0), ["unknown_order", "late_fill"])


async def test_a_trade_capture_report_is_an_alert_unless_it_repeats_an_execution(broker):
    sent = await broker.place()
    await broker.say(fill(sent, 4, 4, _17="X"))
    await broker.say({11: sent[11], 487: 0, 17: "X", 32: 4}, "AE")
    assert broker.alerts() == []
    await broker.say({11: sent[11], 487: 1}, "AE")
    await broker.say({833: "assignment"}, "AW")
    assert broker.alerts() == ["unexpected"] * 2


async def test_a_status_with_less_filled_than_is_booked_is_an_alert(broker):
    sent = await broker.place()
    await broker.say(fill(sent, 4, 4))
    await broker.say(report(sent, "I", "0"))
    assert (broker.book(), broker.alerts()) == ((4, 6, 0), ["missed_bust"])
