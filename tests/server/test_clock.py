"""Steps of the host's clock, honest gaps, and where the market clock starts."""

import os
from datetime import date, datetime

import pytest

from strikegate.journal.file import Sizes
from strikegate.server.clock import SteadyClock
from tests.journal.helpers import use_small_files
from tests.server.host import DAY, YEAR, Host, on_real_time
from tests.support.serving import until
from tests.support.venue import copy_venue
from tests.web.operated import operated, verdict

SECOND = 10**9


@pytest.fixture
def host():
    return Host()


@pytest.fixture
def start(tmp_path, host):
    config = on_real_time(copy_venue(tmp_path))
    return lambda at=None: operated(
        config, host.real, host.elapsed, at=at and datetime.fromisoformat(at)
    )


async def step(venue, host, seconds):
    before_ns = venue.server.clock.step_ns
    host.step(seconds)
    await until(lambda: abs(venue.server.clock.step_ns - before_ns) > SECOND)


async def clock_alerts(venue):
    alerts = (await venue.get("status"))["alerts"]
    return [each["text"] for each in alerts if "accept-clock" in each["text"]]


def days_ended(venue):
    return {each.day for each in venue.service.gateway.core.clearing.clearing_state.ended.values()}


async def leave_an_order(start, host):
    async with start() as venue:
        assert await verdict(await host.client(venue), "a") == "accepted"
        return days_ended(venue)


@pytest.mark.parametrize("seconds", [YEAR, 8 * 3600, -YEAR])
async def test_a_step_that_goes_away_is_alerted_and_changes_nothing(start, host, seconds):
    async with start() as venue:
        client, ended = await host.client(venue), days_ended(venue)
        assert await verdict(client, "a") == "accepted"
        await step(venue, host, seconds)
        assert await verdict(client, "b") == "accepted"
        assert len(await clock_alerts(venue)) == 1
        assert (await venue.metrics())["clock_step_seconds"] == pytest.approx(seconds, abs=1)
        await step(venue, host, -seconds)
        assert await clock_alerts(venue) == []
        assert "no step" in await venue.refused("accept-clock")
        assert (await venue.metrics())["clock_steps_total"] == 1
        assert (len(venue.state.orders), days_ended(venue)) == (2, ended)
        assert venue.state.now_ns == pytest.approx(host.true(), abs=5 * SECOND)


@pytest.mark.parametrize("accepted", [False, True])
async def test_rates_go_by_elapsed_time_after_a_step_back(start, host, accepted):
    async with start() as venue:
        await venue.post("set-limits", account="ALPHA-HOUSE", max_messages_per_second=5)
        client = await host.client(venue)
        await step(venue, host, -30)
        if accepted:
            assert "back by 0:00:30" in (await venue.post("accept-clock"))["message"]
        for number in range(15):
            host.let_pass(0.4)
            assert await verdict(client, f"o{number}") == "accepted"


async def test_an_accepted_step_ends_orders_and_is_journaled(start, host):
    async with start() as venue:
        client = await host.client(venue)
        await verdict(client, "a")
        await client.logout()
        await step(venue, host, DAY)
        await venue.post("accept-clock")
        assert (len(venue.state.orders), await clock_alerts(venue)) == (0, [])
        assert (await venue.rows("changes"))[0]["action"] == "accept-clock"
        await until(lambda: date(2027, 3, 1) in days_ended(venue))


async def test_a_step_past_the_calendars_cannot_be_accepted(start, host):
    async with start() as venue:
        await step(venue, host, 100 * YEAR)
        assert "2089" in await venue.refused("accept-clock")
        assert await verdict(await host.client(venue), "a") == "accepted"


async def test_an_accepted_step_is_no_silence_and_times_nothing_out(start, host):
    async with start() as venue:
        await host.client(venue)
        await step(venue, host, 100)
        await venue.post("accept-clock")
        session = venue.service.runner.sessions["ALPHA"]
        venue.service.runner.engine.tick()
        assert session.heard_ns == pytest.approx(host.real(), abs=20 * SECOND)
        assert session.logged_on
        assert not session.test_request_sent


async def test_the_market_clock_rejoins_the_real_one_after_a_step_back(start, host):
    async with start() as venue:
        await step(venue, host, -30)
        await venue.post("accept-clock")
        for seconds, lead_seconds in ((1500, 15), (1600, 0)):
            host.let_pass(seconds)
            venue.service.runner.engine.tick()
            lead_ns = venue.state.now_ns - host.real()
            assert lead_ns == pytest.approx(lead_seconds * SECOND, abs=SECOND)


async def test_a_suspension_needs_no_operator(start, host):
    async with start() as venue:
        host.let_pass(DAY)
        await until(lambda: date(2027, 3, 1) in days_ended(venue))
        assert await verdict(await host.client(venue), "a") == "accepted"
        assert venue.server.clock.steps == 0


async def test_a_start_after_a_holiday_needs_no_operator(start, host):
    await leave_an_order(start, host)
    host.let_pass(10 * DAY)
    async with start() as venue:
        assert (len(venue.state.orders), await clock_alerts(venue)) == (0, [])
        assert days_ended(venue) == {date(2027, 3, 10)}


@pytest.mark.parametrize("seconds", [YEAR, -YEAR])
async def test_a_start_on_a_wrong_clock_waits_for_the_right_time(start, host, seconds):
    ended = await leave_an_order(start, host)
    host.let_pass(600)
    host.step(seconds)
    for corrected in (False, True):
        async with start() as venue:
            assert len(await clock_alerts(venue)) == 1
            if corrected:
                await step(venue, host, -seconds)
                assert await clock_alerts(venue) == []
                assert venue.state.now_ns == pytest.approx(host.true(), abs=5 * SECOND)
            assert (len(venue.state.orders), days_ended(venue)) == (1, ended)


async def test_a_start_after_a_long_stop_goes_on_once_accepted(start, host):
    await leave_an_order(start, host)
    host.let_pass(15 * DAY)
    async with start() as venue:
        assert len(venue.state.orders) == 1
        await venue.post("accept-clock")
        await until(lambda: days_ended(venue) == {date(2027, 3, 15)})
    async with start() as venue:
        assert await clock_alerts(venue) == []


async def test_no_segment_is_removed_for_its_age_while_the_date_is_in_doubt(
    start, host, monkeypatch
):
    use_small_files(monkeypatch, Sizes(segment_bytes=1))
    async with start() as venue:
        files, registry = venue.server.files, venue.service.runner.engine.registry
        for command in ("kill", "resume", "kill"):
            await venue.post(command)
            files.take_snapshot(registry.snapshot, files.last_number + 1)
            await until(lambda: not files.snapshot_under_way())
    oldest = min(files.directory.glob("*.journal"))
    os.utime(oldest, (0, oldest.stat().st_mtime - YEAR))
    host.step(YEAR)
    async with start() as venue:
        venue.server.files.apply_retention()
        assert oldest.exists()
        await venue.post("accept-clock")
        venue.server.files.apply_retention()
        assert not oldest.exists()


async def test_a_restart_does_not_accept_a_step(start, host):
    await leave_an_order(start, host)
    async with start() as venue:
        await step(venue, host, 2 * DAY)
    async with start() as venue:
        assert (len(venue.state.orders), len(await clock_alerts(venue))) == (1, 1)
    host.step(-2 * DAY)
    async with start() as venue:
        assert (len(venue.state.orders), await clock_alerts(venue)) == (1, [])


@pytest.mark.parametrize(
    ("first", "second", "used", "why"),
    [
        ("2027-03-03T10:00+08:00", "2027-03-02T10:00+08:00", "2027-03-03T02:00", "--at or"),
        ("2027-03-03T10:00+08:00", None, "2027-03-03T02:00", "not from the real time"),
        ("2027-02-26T10:00+08:00", None, "2027-03-01T02:00", "no --at is given"),
    ],
)
async def test_a_start_says_which_time_it_uses(start, caplog, first, second, used, why):
    caplog.set_level("INFO", "strikegate")
    async with start(first):
        caplog.clear()
    async with start(second) as venue:
        assert (await venue.get("status"))["market_time"].startswith(used)
        (line,) = (each for each in caplog.messages if "market clock" in each)
        for part in (used, why, "To start afresh", str(venue.server.deployment.data_dir)):
            assert part in line


@pytest.mark.parametrize("drift_ns", [SECOND, -SECOND])
def test_drift_is_made_up_gradually_and_never_backward(tmp_path, drift_ns):
    elapsed_ns, origin_ns = 0, 1000 * SECOND
    clock = SteadyClock(lambda: elapsed_ns + origin_ns, lambda: elapsed_ns, tmp_path / "note")
    origin_ns += drift_ns
    for _ in range(1100):
        before_ns = clock.now()
        clock.check()
        assert clock.now() >= before_ns
        elapsed_ns += SECOND // 10
        assert clock.now() - before_ns == pytest.approx(SECOND // 10, rel=0.011)
    assert clock.now() == pytest.approx(elapsed_ns + origin_ns, abs=SECOND // 1000)
    assert clock.steps == 0
