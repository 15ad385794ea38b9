"""Orders, amendments and cancels, against a real QuickFIX acceptor."""

import pytest

from strikegate.model.numbers import ONE
from strikegate.trading.controls import set_kill_switch
from tests.gateway.upstream.scripted import cancel_reject, fill, report
from tests.support.messages import amendment, cancel, order, pick

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_an_order_is_reserved_when_sent_and_new_only_on_the_venues_answer(broker):
    sent = await broker.forward("D", order("a"))
    assert pick(sent, 1, 38, 40, 44, 54, 59) == ("ALPHA-HOUSE", "10", "2", "5.00", "1", "0")
    assert broker.book() == (0, 10, 0)
    await broker.hears_nothing()
    await broker.say(report(sent, "A", "A"))
    assert await broker.hear(11, 150, 39) == ("a", "A", "A")
    await broker.say(report(sent, "0", "0"))
    assert await broker.hear(11, 37, 150, 39, 151) == ("a", "1", "0", "0", "10")
    assert broker.unsettled() == []


async def test_two_clients_may_use_one_id(broker):
    beta = await broker.running.client("BETA")
    first = await broker.place("same")
    beta.send("D", order("same", account="BETA-HOUSE"))
    second = await broker.venue.next()
    assert first[11] != second[11]
    await broker.say(report(second, "0", "0"))
    assert pick(await beta.receive(30), 1, 11) == ("BETA-HOUSE", "same")
    await broker.hears_nothing()


async def test_what_a_rule_refuses_is_not_forwarded(broker):
    broker.client.send("D", order("a", price="5.005"))
    assert (await broker.hear(58))[0].startswith("TICK_SIZE")
    assert (await broker.forward("D", order("b", quantity=7)))[38] == "7"


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"_40": "1", "_44": "5.20"}, ("2", "5.20", "3", None, None)),
        ({"_40": "1", "_44": "5.20", "_59": "4"}, ("2", "5.20", "4", None, None)),
        ({"_59": "1"}, ("2", "5.00", "1", None, None)),
        ({"_59": "6", "_432": "20270305"}, ("2", "5.00", "6", "20270305", None)),
        (
            {"_59": "6", "_126": "20270301-03:00:00"},
            ("2", "5.00", "6", None, "20270301-03:00:00.000"),
        ),
    ],
)
async def test_types_and_times_in_force(broker, tags, expected):
    assert pick(await broker.forward("D", order("a", **tags)), 40, 44, 59, 432, 126) == expected


async def test_the_venue_rejects_an_order(broker):
    sent = await broker.forward("D", order("a"))
    await broker.say(report(sent, "8", "8", _58="no credit"))
    assert await broker.hear(11, 150, 39, 58) == ("a", "8", "8", "VENUE_REJECTED: no credit")
    assert broker.book() == (0, 0, 0)


@pytest.mark.parametrize("by", ["session", "business", "business, by id"])
@pytest.mark.parametrize("msg_type", ["D", "G", "F"])
async def test_session_and_business_rejects(broker, by, msg_type):
    if msg_type != "D":
        await broker.place("a")
    fields = {"D": order("b"), "G": amendment("b", "a", "buy", 30), "F": cancel("b", "a")}
    sent = await broker.forward(msg_type, fields[msg_type])
    named = {379: sent[11]} if "id" in by else {45: sent[34]}
    await broker.say(named | {372: msg_type, 58: "bad"}, "3" if by == "session" else "j")
    answer = "8" if msg_type == "D" else "9"
    assert await broker.hear(35, 11, 58) == (answer, "b", "VENUE_REJECTED: bad")
    assert broker.book() == (0, 0 if msg_type == "D" else 10, 0)
    assert (broker.alerts(), broker.unsettled()) == ([], [])


async def test_a_reject_of_no_known_request_is_an_alert(broker):
    await broker.place()
    await broker.say({45: "1", 58: "what"}, "3")
    assert (broker.alerts(), broker.book()) == (["rejected"], (0, 10, 0))


async def test_a_cancel_is_pending_until_the_venue_confirms_it(broker):
    placed = await broker.place()
    sent = await broker.forward("F", cancel("c", "a"))
    assert pick(sent, 35, 41, 37, 38) == ("F", placed[11], "V" + placed[34], "10")
    await broker.say(report(sent, "6", "6"))
    assert await broker.hear(11, 41, 150, 39) == ("c", "a", "6", "6")
    for msg_type, fields in (("F", cancel("d", "a")), ("G", amendment("e", "a"))):
        broker.client.send(msg_type, fields)
        assert await broker.hear(35, 102) == ("9", "3")
    broker.client.send("D", order("c"))
    assert await broker.hear(103) == ("6",)
    assert broker.book() == (0, 10, 0)
    await broker.say(report(sent, "4", "4"))
    assert await broker.hear(11, 41, 150, 39) == ("c", "a", "4", "4")
    assert broker.book() == (0, 0, 0)


async def test_a_fill_races_a_cancel(broker):
    placed = await broker.place()
    sent = await broker.forward("F", cancel("c", "a"))
    await broker.say(fill(placed, 4, 4, _39="6"))
    await broker.say(report(sent, "4", "4", 4))
    assert await broker.hear(11, 150, 39, 32, 151) == ("a", "F", "6", "4", "6")
    assert await broker.hear(11, 150, 14, 151) == ("c", "4", "4", "0")
    assert (broker.book(), broker.alerts()) == ((4, 0, 0), [])


async def test_a_whole_fill_beats_a_cancel(broker):
    placed = await broker.place()
    sent = await broker.forward("F", cancel("c", "a"))
    await broker.say(fill(placed, 10, 10))
    await broker.say(cancel_reject(sent, 0, "2"), "9")
    assert await broker.hear(150, 39) == ("F", "2")
    assert await broker.hear(35, 11, 39, 102) == ("9", "c", "2", "0")
    await broker.hears_nothing()
    assert (broker.book(), broker.alerts()) == ((10, 0, 0), [])


async def test_a_cancel_that_came_too_early_is_sent_again(broker):
    placed = await broker.forward("D", order("a"))
    early = await broker.forward("F", cancel("c", "a"))
    await broker.say(cancel_reject(early, 2, "A"), "9")
    await broker.say(report(placed, "0", "0"))
    await broker.say(report(await broker.venue.next(), "4", "4"))
    assert await broker.hear(11, 150) == ("a", "0")
    assert await broker.hear(11, 150) == ("c", "4")


async def test_a_cancel_reject_alone_does_not_end_an_order(broker):
    placed = await broker.place()
    await broker.say(cancel_reject(await broker.forward("F", cancel("c", "a")), 0, "4"), "9")
    assert await broker.hear(35, 102) == ("9", "0")
    assert pick(await broker.venue.next(), 35, 11) == ("H", placed[11])
    assert broker.book() == (0, 10, 0)
    await broker.say(report(placed, "I", "4"))
    assert await broker.hear(11, 150) == ("a", "4")


@pytest.mark.parametrize(
    ("code", "heard"),
    [("4", ("4", "VENUE_CANCELLED: halted")), ("C", ("C", None)), ("3", ("C", None))],
)
async def test_the_venue_ends_an_order_unasked_naming_only_its_own_id(broker, code, heard):
    sent = await broker.place()
    await broker.say(report(sent, code, code, _58="halted", _11=None))
    assert await broker.hear(150, 58) == heard
    assert broker.book() == (0, 0, 0)


async def test_done_for_the_day_leaves_a_lasting_order_reserved(broker):
    await broker.say(report(await broker.place(_59="1"), "3", "3"))
    await broker.hears_nothing()
    assert broker.book() == (0, 10, 0)


@pytest.mark.parametrize(
    ("quantity", "price", "reserved", "premium"),
    [(30, "5.00", 30, 150_000), (4, "5.00", 10, 50_000), (8, "7.00", 10, 56_000)],
)
async def test_the_larger_of_old_and_new_counts(broker, quantity, price, reserved, premium):
    await broker.place()
    sent = await broker.forward("G", amendment("b", "a", "buy", quantity, price))
    position = broker.state.orders[1].position
    fees = (10 if quantity == 4 else quantity) * position.fees.fee
    assert (position.open_buy_qty, position.funds.reserved_cash) == (reserved, premium * ONE + fees)
    await broker.check()
    await broker.say(report(sent, "E", "E"))
    assert await broker.hear(11, 41, 150, 39, 38) == ("b", "a", "E", "E", "10")
    await broker.say(report(sent, "5", "0"))
    assert await broker.hear(11, 41, 150, 38, 44) == ("b", "a", "5", str(quantity), price)
    assert broker.book() == (0, quantity, 0)
    assert (await broker.forward("F", cancel("c", "b")))[41] == sent[11]


async def test_a_pending_cut_frees_nothing(broker):
    await broker.place("a", "buy", 50_000)
    await broker.forward("G", amendment("b", "a", "buy", 1))
    broker.client.send("D", order("c", "buy", 1))
    assert (await broker.hear(58))[0].startswith("POSITION_LIMIT")


async def test_a_cancel_follows_an_amendment_that_is_then_refused(broker):
    placed = await broker.place()
    amended = await broker.forward("G", amendment("b", "a", "buy", 30))
    first = await broker.forward("F", cancel("c", "b"))
    assert first[41] == amended[11]
    await broker.say(cancel_reject(amended, 2), "9")
    assert await broker.hear(35, 11, 434) == ("9", "b", "2")
    assert broker.book() == (0, 10, 0)
    await broker.say(cancel_reject(first, 1), "9")
    second = await broker.venue.next()
    assert second[41] == placed[11]
    await broker.say(report(second, "4", "4"))
    assert await broker.hear(11, 150) == ("c", "4")


@pytest.mark.parametrize("outcome", ["accepted", "refused", "killed"])
async def test_an_order_fills_while_an_increase_is_pending(broker, outcome):
    placed = await broker.place()
    sent = await broker.forward("G", amendment("b", "a", "buy", 25))
    await broker.say(fill(placed, 10, 10))
    assert await broker.hear(150, 39) == ("F", "2")
    assert broker.book() == (10, 15, 0)
    await broker.check()
    if outcome == "refused":
        await broker.say(cancel_reject(sent, 0, "2"), "9")
        assert (await broker.hear(35, 102), broker.book()) == (("9", "0"), (10, 0, 0))
        return
    if outcome == "killed":
        await broker.running.act(set_kill_switch, "gateway", "", True)
    await broker.say(report(sent, "5", "1", 10))
    assert await broker.hear(11, 150, 38, 151) == ("b", "5", "25", "15")
    assert broker.book() == (10, 15, 0)
    if outcome == "killed":
        assert pick(await broker.venue.next(), 35, 41) == ("F", sent[11])


async def test_a_fill_overtakes_the_amendment_that_allowed_it(broker):
    await broker.place()
    sent = await broker.forward("G", amendment("b", "a", "buy", 25, "5.10"))
    await broker.say(fill(sent, 20, 20, "5.10"))
    await broker.say(report(sent, "5", "0"))
    assert await broker.hear(11, 150) == ("b", "5")
    assert await broker.hear(11, 150, 151) == ("b", "F", "5")
    await broker.hears_nothing()
    assert (broker.book(), broker.alerts()) == ((20, 5, 0), [])


async def test_the_venue_restates_an_order(broker):
    sent = await broker.place()
    cut = report(sent, "D", "0", leaves=6, _38=6)
    await broker.say(cut)
    assert await broker.hear(150, 38, 151) == ("D", "6", "6")
    await broker.say(report(sent, "D", "0", leaves=8, _38=8))
    await broker.say(cut)
    assert broker.book() == (0, 8, 0)


async def test_a_day_order_stays_reserved_past_the_close_until_the_venue_ends_it(broker):
    placed = await broker.place()
    await broker.running.jump_to("2027-03-01T16:00:01+08:00")
    sent = await broker.venue.next()
    assert (sent.msg_type, broker.book()) == ("F", (0, 10, 0))
    await broker.say(fill(placed, 3, 3))
    await broker.say(report(sent, "4", "4", 3))
    assert [await broker.hear(150), await broker.hear(150)] == [("F",), ("C",)]
    assert broker.book() == (3, 0, 0)


@pytest.mark.parametrize(("exec_type", "status"), [("9", "9"), ("I", "9"), ("7", "7")])
async def test_a_suspension_reaches_the_client_and_an_operator(broker, exec_type, status):
    sent = await broker.place()
    await broker.say(report(sent, exec_type, status, leaves=10, _58="halted"))
    heard, text = await broker.hear(150, 58)
    assert (heard, text.endswith("at the venue: halted")) == (status, True)
    assert (broker.book(), broker.alerts()) == ((0, 10, 0), ["unexpected"])
