"""Instructions go to the venue with their order, or the order is refused."""

import pytest

from strikegate.clearing.reconciliation import correct_holding
from strikegate.codecs.fix.message import decode
from strikegate.codecs.fix.wire import frame
from strikegate.gateway.upstream.controls import suspense_of
from strikegate.model.numbers import ONE
from tests.gateway.market_data.helpers import entry, mass_quote, pairs
from tests.gateway.upstream.scripted import broker_at, fill, report
from tests.support.messages import SERIES, amendment, order, pick
from tests.support.venue import omnibus_accounts

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def give(broker, quantity):
    await broker.act(correct_holding, broker.gateway.manager, "ALPHA-HOUSE", SERIES, quantity * ONE)


async def test_they_go_with_the_order_and_its_amendment(broker):
    await give(broker, 30)
    fields = order("a", "sell", _18="G", _110="10", _77="C", _59="3")
    assert pick(await broker.forward("D", fields), 18, 110, 77, 59) == ("G", "10", "C", "3")
    await broker.place("b", "sell", _18="1 6", _77="C")
    amended = await broker.forward("G", amendment("c", "b", "sell", 12))
    assert pick(amended, 18, 77, 110) == ("6", "C", None)


async def test_one_that_cannot_be_honoured_is_refused_and_not_sent(broker):
    broker.client.send("D", order("a", _18="G", _110="10", _77="C"))
    assert (await broker.hear(58))[0].startswith("UNSUPPORTED_ORDER")
    assert broker.book() == (0, 0, 0)


async def test_a_closing_order_is_cancelled_before_another_could_take_its_position(broker):
    await give(broker, 10)
    closing = await broker.place("a", "sell", 8, _77="C")
    assert (await broker.forward("D", order("b", "sell", 2))).msg_type == "D"
    first = await broker.forward("D", order("c", "sell", 1))
    assert pick(first, 35, 41) == ("F", closing[11])
    assert (await broker.venue.next()).msg_type == "D"
    broker.client.send("D", order("d", "sell", 1, _77="C"))
    assert (await broker.hear(58))[0].startswith("CLOSE_ONLY")


async def test_ids_outlive_the_order_for_a_late_fill(broker):
    sent = await broker.forward("D", order("a") | {453: 1, 448: "T1", 452: 12})
    assert 448 not in sent
    await broker.say(report(sent, "4", "4"))
    await broker.say(report(sent, "F", "4", _17="late", _32=1, _31="5.00", _14=1))
    heard = [await broker.hear(150, 448) for _ in range(3)]
    assert heard == [("0", "T1"), ("4", "T1"), ("F", "T1")]


async def test_a_passed_tag_is_the_venues_to_act_on(tmp_path, venue):
    async with broker_at(tmp_path, venue, "pass_tags = [18, 111]") as broker:
        sent = await broker.forward("D", order("a", _18="G", _111="2", _77="O"))
        assert pick(sent, 18, 111, 77) == ("G", "2", "O")
        assert not sent.repeats


async def test_a_mass_quote_in_slices_passes_on_its_own_tags_only(tmp_path, venue):
    async with broker_at(tmp_path, venue, "pass_tags = [58]", "MAKER") as broker:
        gateway = broker.gateway
        entries = [entry(f"e{number}") for number in range(140)]
        other = decode(frame("FIX.4.4", "D", 1, "", "58=another's\x01"))

        def read_another_message(*_):
            gateway.request = other

        broker.running.service.runner.engine.group_commit.on_batch = read_another_message
        broker.client.send("i", pairs({1: "MAKER-1", 58: "own"} | mass_quote(*entries)))
        assert {(await venue.next()).get(58) for _ in entries} == {"own"}


@pytest.mark.parametrize("settings", ["", "pass_tags = [77]"])
async def test_an_omnibus_accounts_opening_fills_are_kept_apart(tmp_path, venue, settings):
    async with broker_at(tmp_path, venue, settings, accounts=omnibus_accounts()) as broker:
        await give(broker, 10)
        await broker.place("a", "sell", 10, _77="C")
        sent = await broker.place("b", "sell", 10, _77="O")
        assert (sent.msg_type, sent[77], bool(sent.repeats)) == ("D", "O", False)
        position = broker.state.accounts["ALPHA-HOUSE"].positions[SERIES]
        await broker.say(fill(sent, 4, 4, _17="first"))
        assert position.sides() == [10, -4]
        await broker.say(fill(sent, 2, 6, _1="ANOTHER"))
        await broker.act(suspense_of(broker.gateway).move, 1, "ALPHA-HOUSE")
        assert position.sides() == [10, -6]
        await broker.say(report(sent, "H", "1", 2, _19="first"))
        assert position.sides() == [10, -2]
