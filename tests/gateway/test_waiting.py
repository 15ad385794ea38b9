"""A large account's requests wait for its figures, and nobody else waits with them."""

import asyncio
import re

import pytest

from strikegate.clearing.margin.worst_case import WorstCase
from strikegate.gateway.quotes import long_mass_quote
from strikegate.model.events import HoldingsAdded
from strikegate.model.reference import Holding
from strikegate.monitoring.build import BUILD
from strikegate.state.waits import VALUING
from strikegate.trading import controls
from tests.gateway.market_data.helpers import entry, mass_quote, pairs, receive, rows
from tests.support.large_accounts import index_series, large_tables, stock_series
from tests.support.messages import cancel, order, pick
from tests.support.serving import ask, until
from tests.support.venue import copy_venue, table
from tests.web.operated import operated

SERIES = list(stock_series(100))


async def fund(venue, account, amount):
    await venue.post("deposit", account=account, asset="HKD", amount=amount)


async def cut_off(venue, name):
    service = venue.service
    await service.ask(lambda: service.runner.sessions[name].disconnect("test", service.clock()))


class Brake:
    """Keeps the valuations from getting on, until it is let off."""

    def __init__(self, venue):
        self._long_work = venue.state.long_work
        self._long_work.per_slice = 20
        self._is_on = True
        venue.service.runner.engine.group_commit.on_batch = lambda *_: self._apply()
        self._braked = set()

    def _apply(self):
        for job in self._long_work.jobs:
            if job.name in (VALUING, long_mass_quote.JOB) and job not in self._braked:
                self._braked.add(job)
                job.steps = self._later(job.steps)

    def _later(self, steps):
        while self._is_on:
            yield 1000
        yield from steps

    async def holds(self):
        await until(lambda: self._braked)

    def let_off(self):
        self._is_on = False


@pytest.fixture
async def venue(tmp_path):
    """LARGE has cash for its margin, but not for its running bound."""
    async with operated(copy_venue(tmp_path, **large_tables(stock_series(100)))) as venue:
        (row,) = await venue.rows("risk", account="LARGE")
        await fund(venue, "LARGE", str(int(float(row["margin"])) + 100_000))
        yield venue


def sale(cl_ord_id, quantity=1):
    return order(cl_ord_id, "sell", quantity, "5.00", SERIES[0], "LARGE")


async def test_others_trade_meanwhile_and_its_own_requests_keep_their_order(venue):
    alpha, beta, brake = await venue.client("ALPHA"), await venue.client("BETA"), Brake(venue)
    alpha.send("D", sale("slow"))
    alpha.send("F", cancel("undo", "slow", "sell", SERIES[0]))
    alpha.send("D", sale("dear", 100))
    await brake.holds()
    assert (await ask(beta, "D", order("quick", account="BETA-HOUSE")))[150] == "0"
    assert [each.cl_ord_id for each in venue.state.orders.values()] == ["quick"]
    brake.let_off()
    answers = [pick(await receive(alpha), 11, 150) for _ in range(3)]
    assert answers == [("slow", "0"), ("undo", "4"), ("dear", "8")]


async def test_a_kill_switch_that_is_pulled_meanwhile_refuses_it(venue):
    alpha, brake = await venue.client("ALPHA"), Brake(venue)
    alpha.send("D", sale("slow"))
    await brake.holds()
    await venue.act(controls.set_kill_switch, "participant", "ALPHA", True)
    brake.let_off()
    assert (await receive(alpha))[58].startswith("TRADING_STOPPED")


async def test_it_is_asked_for_again_if_the_session_ends_meanwhile(venue):
    alpha, brake = await venue.client("ALPHA", reset_on_logon=False), Brake(venue)
    alpha.send("D", sale("slow"))
    await brake.holds()
    await cut_off(venue, "ALPHA")
    await until(lambda: not alpha.logged_on)
    brake.let_off()
    await until(lambda: not venue.state.participants["ALPHA"].waits)
    assert not venue.state.orders
    await alpha.connect()
    assert pick(await receive(alpha), 11, 150) == ("slow", "0")


async def test_a_withdrawal_and_a_check_wait_too_and_one_reference_is_booked_once(venue):
    venue.state.long_work.per_slice = 20
    wire = {"account": "LARGE", "asset": "HKD", "amount": "60000", "reference": "wire"}
    asked = {"account": "LARGE", "symbol": SERIES[0], "side": "sell", "price": "5.00"}
    checked, *booked = await asyncio.gather(
        venue.post("check", **asked, quantity=100),
        venue.post("withdraw", **wire),
        venue.post("withdraw", **wire),
    )
    assert checked["reason"] == "INSUFFICIENT_FUNDS"
    assert sorted(each["repeated"] for each in booked) == [False, True]
    assert "HKD free" in await venue.refused("withdraw", **wire | {"reference": "another"})
    assert not venue.state.participants["ALPHA"].waits


def quotes(count=60):
    return pairs(mass_quote(*[entry(f"e{n}", SERIES[n]) for n in range(count)]) | {1: "MAKER-1"})


async def verdicts_on_quotes(folder, per_slice, cash, credit_limit):
    config = copy_venue(folder, **large_tables(stock_series(100), holder=""))
    async with operated(config) as venue:
        await fund(venue, "MAKER-1", cash)
        if credit_limit:
            await venue.post("set-limits", account="MAKER-1", credit_limit=credit_limit)
        venue.state.long_work.per_slice = per_slice
        ack = await ask(await venue.client("MAKER"), "i", quotes())
        assert not venue.state.participants["MAKER"].waits
        return [code for _, code in rows(ack, 295, 299, 368)], ack.get(58)


@pytest.mark.parametrize(
    ("cash", "credit_limit"), [("15000000", ""), ("900000000", "15000000"), ("3000000", "")]
)
async def test_a_mass_quote_gets_the_verdicts_of_a_single_step(tmp_path, cash, credit_limit):
    at_once = await verdicts_on_quotes(tmp_path / "a", 0, cash, credit_limit)
    assert at_once[0][0] is None and at_once[0][-1] and re.match("INSUFF|CREDIT", at_once[1])
    assert await verdicts_on_quotes(tmp_path / "b", 20, cash, credit_limit) == at_once


@pytest.mark.skipif(BUILD == "compiled", reason="a compiled method cannot be replaced")
async def test_one_figure_serves_a_mass_quote_that_fits(tmp_path, monkeypatch):
    figures, quickly = [], WorstCase._quickly
    monkeypatch.setattr(WorstCase, "_quickly", lambda *all: figures.append(1) or quickly(*all))
    got = await verdicts_on_quotes(tmp_path, 20, "42000000", "")
    assert got == ([None] * 60, None), got
    assert 0 < len(figures) <= 3


async def test_no_entry_goes_in_after_its_session_has_ended(tmp_path):
    async with operated(
        copy_venue(tmp_path, **large_tables(stock_series(100), holder=""))
    ) as venue:
        await fund(venue, "MAKER-1", "20000000")
        maker, brake = await venue.client("MAKER", reset_on_logon=False), Brake(venue)
        maker.send("i", quotes())
        await brake.holds()
        await cut_off(venue, "MAKER")
        await until(lambda: not maker.logged_on)
        brake.let_off()
        await until(lambda: not venue.state.long_work.jobs)
        assert not venue.state.source("MAKER").quotes
        await maker.connect()
        while (answer := await receive(maker)).msg_type != "b":
            pass
        assert "TOO_LATE: the session ended before this entry was reached" in answer[58]


async def test_futures_style_entries_through_their_marks_each_add_their_loss(tmp_path):
    """Each bid is 10,000 above its mark, so would lose 10,000 x 50 = 500,000 at once."""
    prices = {symbol.replace("HSI", "PHS"): price for symbol, price in index_series(40).items()}
    entries = [
        entry(symbol, symbol, str(int(price) + 10_000), None, 1) | {135: None}
        for symbol, price in prices.items()
    ]

    async def accepted(folder, per_slice):
        tables = large_tables(prices | index_series(120), holder="")
        tables["holdings"] += "".join(f"MAKER-1,{symbol},-1\n" for symbol in index_series(120))
        head, *classes = table("classes").splitlines()
        classes = [row + ",futures" * row.startswith("PHS") for row in classes]
        tables["classes"] = "\n".join([f"{head},premium_style", *classes])
        config = copy_venue(folder, **tables)
        maker = 'markets = ["hkex-stock"]\nmarket_maker_in = ['
        both = 'markets = ["hkex-stock", "hkex-index"]\nmarket_maker_in = ["PHS", '
        config.write_text(config.read_text().replace(maker, both))
        async with operated(config) as venue:
            (row,) = await venue.rows("risk", account="MAKER-1")
            await fund(venue, "MAKER-1", str(int(float(row["margin"])) + 10_000_000))
            venue.state.long_work.per_slice = per_slice
            fields = mass_quote(*entries) | {1: "MAKER-1"}
            fields[296][0][311] = "PHS"
            ack = await ask(await venue.client("MAKER"), "i", pairs(fields))
            assert ack[58].startswith("INSUFFICIENT_FUNDS"), ack[58]
            return len(venue.state.orders)

    assert 5 < await accepted(tmp_path / "a", 0) == await accepted(tmp_path / "b", 20)


async def test_quotes_are_pulled_when_the_socket_closes_behind_unread_messages(tmp_path):
    async with operated(
        copy_venue(tmp_path, **large_tables(stock_series(100), holder=""))
    ) as venue:
        await fund(venue, "MAKER-1", "20000000")
        maker, brake = await venue.client("MAKER"), Brake(venue)
        maker.send("i", quotes())
        maker.send("D", order("last", "buy", 1, "4.90", account="MAKER-1"))
        await brake.holds()
        source = venue.state.source("MAKER")
        assert source.quotes
        await maker.drain()
        maker.session.connection.transport.close()  # It sends no more, but still listens.
        await until(lambda: not source.quotes)
        entered = venue.state.last_order_id
        brake.let_off()
        await until(lambda: not venue.service.runner.sessions["MAKER"].logged_on)
        assert list(source.orders) == ["last"] and venue.state.last_order_id == entered + 1


async def test_once_time_has_run_out_only_entries_that_add_nothing_are_judged(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(long_mass_quote, "MOST_WORK", 0)
    async with operated(
        copy_venue(tmp_path, **large_tables(stock_series(100), holder=""))
    ) as venue:
        await fund(venue, "MAKER-1", "15000000")
        venue.state.long_work.per_slice = 20
        maker = await venue.client("MAKER")
        entries = [entry(f"e{n}", SERIES[n]) for n in (*range(60), 0)]
        ack = await ask(maker, "i", pairs(mass_quote(*entries) | {1: "MAKER-1"}))
        codes = [code for _, code in rows(ack, 295, 299, 368)]
        assert codes[0] is None and all(codes[50:60]) and codes[60] is None
        assert ack[58].startswith("INSUFFICIENT_FUNDS: needs") and "were not judged" in ack[58]


async def test_an_order_is_refused_if_its_account_never_stops_changing(venue):
    venue.state.long_work.per_slice = 20
    alpha, commit = await venue.client("ALPHA"), venue.service.runner.engine.group_commit
    holding = Holding("LARGE", "share", "CHX", 1)

    def lodge_a_share(*_):
        if venue.state.accounts["LARGE"].wait is not None:
            venue.manager.recorder.record(HoldingsAdded((holding,)))

    commit.on_batch = lodge_a_share
    answer = await ask(alpha, "D", sale("slow"))
    assert (
        answer[58]
        == "CHECK_FAILED: account LARGE kept changing while it was valued, so try again shortly"
    )
