import asyncio

import pytest

from tests.network.sockets import Bare
from tests.network.test_busy_poll import GivenCores
from tests.session.rig import settings
from tests.support.serving import until


async def test_a_lone_sender_is_answered_within_its_read_and_a_crowd_shares_a_record(start):
    runner = await start(settings(), settings("BETA"))
    group_commit = runner.engine.group_commit

    def records_written_by(bare):
        before = group_commit.records
        runner.scheduler.received(
            runner.sessions[bare.name].connection, bare.compose("D", {11: "a"})
        )
        return group_commit.records - before

    with Bare(runner.port) as alpha, Bare(runner.port, "BETA") as beta:
        await alpha.log_on()
        await beta.log_on()
        await runner.durable()
        before = group_commit.records
        assert [records_written_by(each) for each in (alpha, beta, alpha, beta)] == [0, 0, 0, 0]
        await runner.durable()
        assert group_commit.records == before + 1
        # A tick may have asked for a turn, which the read then waits for.
        async with asyncio.timeout(30):
            while not records_written_by(beta):
                await runner.durable()


@pytest.mark.parametrize(("busy_poll_us", "polls"), [(1_000_000, True), (0, False)])
async def test_polling_lasts_only_while_a_sender_comes_straight_back(start, busy_poll_us, polls):
    runner = await start(busy_poll_us=busy_poll_us)
    busy_poll = runner.scheduler.busy_poll
    busy_poll.cores = GivenCores()
    with Bare(runner.port) as bare:
        await bare.log_on()
        polled = False
        for _ in range(20):
            await bare.write(bare.compose("D", {11: "a"}))
            await bare.read()
            polled |= busy_poll.is_on
        assert polled == polls
        await until(lambda: not busy_poll.is_on)
