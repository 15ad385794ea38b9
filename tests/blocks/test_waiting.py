"""A block between large accounts waits for their figures, and is judged as it would be at once."""

import asyncio

import pytest

from tests.blocks.helpers import acceptance, block, side
from tests.counterparty.bench import flatten
from tests.gateway.test_waiting import Brake, fund
from tests.support.large_accounts import large_tables, stock_series
from tests.support.messages import order
from tests.support.serving import PATIENCE_SECONDS, ask
from tests.support.venue import copy_venue
from tests.web.operated import operated

SYMBOL = "HKZ30.00P7"


@pytest.fixture
async def venue(tmp_path):
    """LARGE and MAKER-1 hold the same 100 legs, and have 100,000 more than their margin."""
    tables = large_tables(stock_series(100))
    rows = tables["holdings"].splitlines()[2:]
    tables["holdings"] += "".join(row.replace("LARGE", "MAKER-1") + "\n" for row in rows)
    settings = "[rulebooks.hkex-stock.blocks]\nmin_quantity = 1\n"
    async with operated(copy_venue(tmp_path, settings, **tables)) as venue:
        for name in "LARGE", "MAKER-1":
            (row,) = await venue.rows("risk", account=name)
            await fund(venue, name, str(int(float(row["margin"])) + 100_000))
        yield venue


def report(client, fields):
    client.send("AE", flatten(fields))


async def answer(client):
    while (message := await client.receive(PATIENCE_SECONDS)).msg_type != "AR":
        pass
    return "taken" if message[939] == "0" else message[58].partition(":")[0]


def terms(quantity=1):
    return {"symbol": SYMBOL, "quantity": quantity}


async def test_both_sides_are_valued_while_others_trade_and_it_counts_once(venue):
    alpha, maker, beta = [await venue.client(name) for name in ("ALPHA", "MAKER", "BETA")]
    await venue.post("set-limits", participant="MAKER", max_messages_per_second=1)
    report(alpha, block("t1", side("buy", "LARGE", "MAKER"), **terms()))
    assert await answer(alpha) == "taken"
    held, brake = venue.state.accounts["LARGE"].positions[SYMBOL].quantity, Brake(venue)
    report(maker, acceptance(**terms()))
    await brake.holds()
    participants = venue.state.participants
    assert len(participants["ALPHA"].waits) == len(participants["MAKER"].waits) == 1
    assert (await ask(beta, "D", order("quick", account="BETA-HOUSE")))[150] == "0"
    brake.let_off()
    assert await answer(maker) == "taken"
    assert venue.state.accounts["LARGE"].positions[SYMBOL].quantity == held + 1


async def test_two_firms_that_accept_each_others_blocks_do_not_wait_for_ever(venue):
    alpha, maker = await venue.client("ALPHA"), await venue.client("MAKER")
    report(alpha, block("t1", side("buy", "LARGE", "MAKER"), **terms()))
    report(maker, block("t2", side("buy", "MAKER-1", "ALPHA"), **terms()))
    assert [await answer(alpha), await answer(maker)] == ["taken", "taken"]
    venue.state.long_work.per_slice = 20
    report(maker, acceptance("a1", "ALPHA:t1", **terms()))
    report(alpha, acceptance("a2", "MAKER:t2", account="LARGE", **terms()))
    assert await asyncio.gather(answer(alpha), answer(maker)) == ["taken", "taken"]
    assert not any(each.waits for each in venue.state.participants.values())


async def test_the_side_that_alleged_it_is_refused_on_its_figure(venue):
    alpha, maker = await venue.client("ALPHA"), await venue.client("MAKER")
    report(alpha, block("t1", side("buy", "LARGE", "MAKER"), **terms(15)))
    assert await answer(alpha) == "taken"
    await venue.post("withdraw", account="LARGE", asset="HKD", amount="99000")
    await fund(venue, "MAKER-1", "1000000")
    venue.state.long_work.per_slice = 20
    report(maker, acceptance(**terms(15)))
    assert await answer(maker) == "BLOCK_COUNTERPARTY"
