"""Requests for very many series are taken a slice at a time, and lose nothing by it."""

import pytest

from strikegate.gateway.market_data import security_list
from strikegate.gateway.market_data.publisher import Publisher
from strikegate.listing.controls import list_flexible_option
from strikegate.model.events import OrderScope, SweepStarted
from strikegate.model.numbers import parse
from tests.gateway.market_data.helpers import ask, data_request, pairs, receive, rows, unread, venue
from tests.support import messages
from tests.support.serving import serving, until
from tests.support.venue import table

SYMBOLS = [f"TKN{strike}.00H7" for strike in range(100, 400)]


@pytest.fixture
async def gateway(tmp_path):
    others = [row for row in table("series").splitlines(True) if not row.startswith("TKN")]
    series = "".join([*others, *(f"{symbol},1,,,,,\n" for symbol in SYMBOLS)])
    async with serving(venue(tmp_path, series=series)) as gateway:
        gateway.state.long_work.per_slice = 10
        gateway.reader = await gateway.client("READER")
        (gateway.publisher,) = (c for c in gateway.state.components if isinstance(c, Publisher))
        yield gateway


async def test_a_class_is_subscribed_to_in_slices_and_a_sweep_reaches_its_last_book(gateway):
    reader, alpha = gateway.reader, await gateway.client("ALPHA")
    alpha.send("D", messages.order("last", "buy", 1, "0.90", SYMBOLS[-1]))
    assert (await receive(alpha))[150] == "0"
    opened = []
    gateway.service.runner.engine.group_commit.on_batch = lambda *_: opened.append(
        len(gateway.publisher.by_topic)
    )
    reader.send("V", pairs(data_request("TKN", types="0")))
    assert [(await receive(reader))[55] for _ in SYMBOLS] == SYMBOLS
    assert min(filter(None, opened)) <= 60

    def sweep_with_no_job(manager):
        manager.recorder.record(SweepStarted(0, manager.state.last_order_id, OrderScope(), ""))
        manager.state.sweeps.take_new()

    await gateway.act(sweep_with_no_job)
    assert rows(await receive(reader), 268, 279, 55) == [("2", SYMBOLS[-1])]


async def test_an_unsubscription_takes_effect_at_once_and_leaves_nothing(gateway):
    reader, publisher = gateway.reader, gateway.publisher
    for kind in (1, 2, 1, 2):
        reader.send("V", pairs(data_request("TKN", kind=kind)))
    assert {each.msg_type for each in await unread(reader)} == {"W"}
    await until(lambda: not gateway.state.long_work.jobs)
    assert await unread(reader) == []
    assert not publisher.by_topic
    assert publisher.room(gateway.service.gateway.clients.by_name["READER"]) == 20_000


async def test_a_series_listed_while_the_others_are_searched_is_sent(gateway, monkeypatch):
    def list_another(series):
        if not listed:
            listed.append(list_flexible_option(manager, "HSI", True, parse("20123"), "2027-04"))
        return series.spec.flexible

    listed, manager = [], gateway.service.manager
    monkeypatch.setattr(security_list, "SERIES_SEARCHED_AT_ONCE", 50)
    monkeypatch.setattr(security_list, "_by_symbol", lambda _: list_another)
    assert (await ask(gateway.reader, "x", {320: "r", 559: 0, 55: "HSI", 263: 1}))[393] == "0"
    assert rows(await receive(gateway.reader), 146, 55) == [("HSI20123D7",)]
