"""A venue that is down, silent or has lost messages, played by a real QuickFIX acceptor."""

import pytest

from strikegate.errors import InputError
from strikegate.gateway.upstream import controls, route, status
from strikegate.trading.controls import set_kill_switch
from tests.gateway.upstream.scripted import broker_at, cancel_reject, fill, report, scripted_venue
from tests.support.messages import amendment, cancel, order, pick, quote

pytestmark = pytest.mark.asyncio(loop_scope="module")


def not_found(asked):
    return report(asked, "I", "8", _37="NONE", _103=5)


async def test_nothing_new_is_queued_while_the_venue_is_down_but_a_cancel_is_held(broker):
    placed = await broker.place()
    maker = await broker.running.client("MAKER")
    await broker.go_down()
    assert not status.routes(broker.gateway)[0].up
    for client, msg_type, fields in (
        (broker.client, "D", order("b")),
        (broker.client, "G", amendment("c", "a", "buy", 5)),
        (maker, "S", quote("q")),
    ):
        client.send(msg_type, fields)
        assert (await client.receive(30))[58].startswith("VENUE_DOWN: route upstream is not")
    broker.client.send("F", cancel("d", "a"))
    cl_ord_id, exec_type, words = await broker.hear(11, 150, 58)
    assert (cl_ord_id, exec_type, words[:10]) == ("d", "6", "VENUE_DOWN")
    assert (broker.book(), broker.unsettled()) == ((0, 10, 0), [("a", "cancel", True)])
    await broker.check()

    await broker.come_back()
    sent, asked = await broker.venue.next(), await broker.venue.next()
    assert (pick(sent, 35, 41), asked.msg_type) == (("F", placed[11]), "H")
    await broker.say(report(sent, "4", "4"))
    await broker.say(report(placed, "I", "4"))
    assert await broker.hear(11, 150) == ("d", "4")
    assert (broker.book(), broker.unsettled(), broker.alerts()) == ((0, 0, 0), [], [])


async def test_a_venue_that_does_not_read_counts_as_down(broker, monkeypatch):
    monkeypatch.setattr(route, "MAX_BACKLOG_BYTES", -1)
    broker.client.send("D", order("a"))
    assert await broker.hear(58) == ("VENUE_DOWN: the venue of route upstream is not reading",)


async def test_status_requests_settle_what_a_reset_has_lost(broker):
    await broker.place("rests")
    await broker.place("traded")
    await broker.place("forgotten")
    await broker.forward("D", order("arrived"))
    await broker.forward("D", order("lost"))
    await broker.go_down()
    assert (broker.book(), status.routes(broker.gateway)[0].in_doubt) == ((0, 50, 0), 5)
    await broker.come_back()
    arrived, lost, rests, traded, forgotten = [await broker.venue.next() for _ in range(5)]
    for fields in (
        report(arrived, "I", "0", leaves=10),
        not_found(lost),
        report(rests, "I", "0", leaves=10),
        report(traded, "I", "2", 10, _6="4.90"),
        not_found(forgotten),
    ):
        await broker.say(fields)
    assert [await broker.hear(11, 150, 31) for _ in range(4)] == [
        ("arrived", "0", None),
        ("lost", "8", None),
        ("traded", "F", "4.90"),
        ("forgotten", "4", None),
    ]
    assert (broker.book(), broker.unsettled()) == ((10, 20, 0), [])
    assert broker.alerts() == ["missed_fill", "forgotten"]


@pytest.mark.parametrize(
    ("fate", "heard", "reserved"), [("made", "8", 30), ("refused", "9", 10), ("lost", "9", 10)]
)
async def test_an_amendment_whose_answer_was_lost(broker, fate, heard, reserved):
    placed = await broker.place()
    sent = await broker.forward("G", amendment("b", "a", "buy", 30))
    await broker.go_down()
    await broker.come_back()
    asked = await broker.venue.next()
    assert asked[11] == sent[11]
    if fate == "lost":
        await broker.say(not_found(asked))
        asked = await broker.venue.next()
        assert asked[11] == placed[11]
    await broker.say(report(asked, "I", "0", leaves=reserved, _38=reserved, _44="5"))
    assert await broker.hear(35, 11) == (heard, "b")
    assert (broker.book(), broker.unsettled()) == ((0, reserved, 0), [])


async def test_an_order_that_turns_up_after_it_was_written_off_is_cancelled(tmp_path, venue):
    async with broker_at(tmp_path, venue, "answer_seconds = 0.2") as broker:
        sent = await broker.forward("D", order("a"))
        asked = await venue.next()
        assert (asked.msg_type, broker.unsettled()) == ("H", [("a", "new", True)])
        await broker.say(not_found(asked))
        assert broker.book() == (0, 0, 0)
        await broker.say(report(sent, "0", "0"))
        assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["revived"])
        assert broker.unsettled()[0][:2] == ("a", "cancel")


async def test_the_kill_switch_shows_what_is_unconfirmed_and_does_not_give_up(broker):
    await broker.place("a")
    await broker.place("b")
    assert await broker.running.act(set_kill_switch, "participant", "ALPHA", True) == 2
    first, second = await broker.venue.next(), await broker.venue.next()
    assert status.routes(broker.gateway)[0].unconfirmed_cancels == 2
    await broker.say(report(first, "4", "4"))
    assert await broker.hear(11, 58) == ("a", "TRADING_STOPPED: the kill switch was pulled")

    broker.gateway.manager.back_end.routes["upstream"].deadlines[2] = 0
    again = await broker.venue.next()
    assert pick(again, 35, 41) == ("F", second[41]) and again[11] != second[11]
    await broker.say(cancel_reject(again, 2), "9")
    await broker.hears_nothing()
    (left,) = status.unsettled(broker.gateway)
    assert (left.cl_ord_id, left.pending, left.cause[:15]) == ("b", "cancel", "TRADING_STOPPED")
    assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["cancel_refused"])


async def test_an_operator_releases_an_order_of_a_venue_that_answers_no_status_request(broker):
    placed = await broker.place()
    with pytest.raises(InputError, match="order 1 is not in doubt"):
        await broker.act(controls.release_order, broker.gateway, 1)
    await broker.go_down()
    await broker.come_back()
    asked = await broker.venue.next()
    await broker.say({45: asked[34], 372: "H", 379: asked[11], 380: 3}, "j")
    assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["rejected"])
    await broker.act(controls.release_order, broker.gateway, 1)
    assert (await broker.hear(150), broker.book()) == (("4",), (0, 0, 0))
    with pytest.raises(InputError, match="order 1 is not open"):
        await broker.act(controls.release_order, broker.gateway, 1)
    await broker.say(fill(placed, 2, 2))
    assert broker.book() == (2, 0, 0)


@pytest.mark.parametrize(("seconds", "resent"), [(0, "F"), (0.000001, "F"), (600, "DF")])
async def test_an_order_is_resent_only_where_a_setting_asks_for_it(
    tmp_path, venue, seconds, resent
):
    async with broker_at(tmp_path, venue, f"resend_orders_seconds = {seconds}") as broker:
        first = await broker.forward("D", order("a"))
        await broker.forward("D", order("cancelled"))
        last = await broker.forward("F", cancel("c", "cancelled"))
        await venue.call("settle", int(last[34]))
        await venue.call("setNextTargetMsgSeqNum", int(first[34]))
        broker.client.send("D", order("shows the gap", quantity=1))
        heard = [await venue.next() for _ in resent]
        assert [pick(each, 35, 43) for each in heard] == [(kind, "Y") for kind in resent]
        assert broker.book() == (0, 21, 0)


async def test_fills_from_an_outage_come_by_resend(tmp_path):
    async with (
        scripted_venue(tmp_path) as venue,
        broker_at(tmp_path / "broker", venue, resets=False) as broker,
    ):
        placed = await broker.place()
        await broker.go_down()
        await venue.send("8", fill(placed, 4, 4, "4.95"))
        await broker.come_back()
        assert await broker.hear(150, 31) == ("F", "4.95")
        await broker.say(report(await venue.next(), "I", "1", 4, 6))
        assert (broker.book(), broker.unsettled(), broker.alerts()) == ((4, 6, 0), [], [])
