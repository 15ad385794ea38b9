"""Snapshots that a process of their own writes from the journal."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from strikegate.config.loading import load
from strikegate.journal.memory import MemoryStore
from strikegate.journal.reader import JournalReader
from strikegate.network.client import Client
from strikegate.server import follower_priority
from strikegate.server.wiring import build_gateway
from strikegate.session.engine import Engine
from strikegate.state.request_table import START
from tests.gateway.upstream.checks import upstream
from tests.simulation.fingerprint import assert_same, fingerprint
from tests.support.messages import order
from tests.support.serving import ask, serving, until
from tests.support.venue import copy_venue

# Each has two fills, so that a round fills one chunk of the day's trades, and begins the next.
TRADES = 130


async def trade(alpha, prefix: str) -> None:
    for number in range(TRADES):
        alpha.send("D", order(f"{prefix}-buy-{number}", "buy", 1))
        alpha.send("D", order(f"{prefix}-sell-{number}", "sell", 1, account="ALPHA-OTHER"))
    for _ in range(4 * TRADES):
        assert (await alpha.receive(30))[150] in "0F"


def ask_for_snapshot(running) -> None:
    running.server.files.take_snapshot(list, running.service.runner.engine.registry.keep_from(0))


async def snapshot(running) -> None:
    await running.service.runner.durable()
    ask_for_snapshot(running)
    await until(lambda: not running.server.files.snapshot_under_way())
    assert not running.server.files.snapshot_failures


def in_any_order(item: object) -> object:
    """Requests that share a bucket come back in an order that goes by the writer's hash seed."""
    if isinstance(item, bytes) and item.startswith(b'["RequestsKept"'):
        _, day, entries = json.loads(item)
        return day, sorted(entries.split(START))
    return item


def assert_recovers_as_from_the_records(config) -> None:
    """Call once the gateway has stopped."""
    deployment, found = load(config), []
    reader = JournalReader(deployment.data_dir / "journal")
    for number, chunks in (reader.latest_snapshot(), (0, ())):
        gateway, setup = build_gateway(deployment)
        engine = Engine(gateway, MemoryStore(), setup.sessions, setup.limits, int, lambda: None)
        engine.registry.restore(number, chunks)
        for record in reader.records(number):
            engine.registry.apply_record(*record)
        found.append(list(map(in_any_order, fingerprint(gateway, engine))))
    assert_same(*found, 0)


def history_sizes(running, number: int) -> list[int]:
    files = running.server.files.directory.glob(f"{number:020}-*.history")
    return sorted(path.stat().st_size for path in files)


@pytest.fixture
def config(tmp_path):
    accounts = "account,participant,type\nALPHA-HOUSE,ALPHA,house\nALPHA-OTHER,ALPHA,house\n"
    return copy_venue(tmp_path, accounts=accounts, holdings="account,asset,quantity\n")


async def test_the_days_requests_trades_and_indexes_are_written_once_across_restarts(
    config, monkeypatch
):
    monkeypatch.delattr(os, "fork")
    written, next_out = [], 1
    for prefixes in ("ab", "c", ""):
        async with serving(config) as running:
            files = running.server.files
            alpha = Client("127.0.0.1", running.port, "ALPHA")
            alpha.session.next_out = next_out
            async with alpha:
                # It starts from 1 each time, and so is sent everything again.
                resent = [await alpha.receive(30) for _ in range(4 * TRADES * len(written))]
                assert len({each[17] for each in resent}) == len(resent)
                for prefix in prefixes:
                    await trade(alpha, prefix)
                    await snapshot(running)
                    written.append(history_sizes(running, files.snapshot_number))
                assert running.state.completed_orders.has("ALPHA", "a-buy-0")
            next_out = alpha.session.next_out
        assert_recovers_as_from_the_records(config)
    assert [len(sizes) for sizes in written] == [3, 3, 3]
    assert sum(written[2]) < 1.2 * sum(written[0])
    saved = [path.read_bytes() for path in files.directory.iterdir() if path.suffix != ".journal"]
    # Once as a finished request. In a trade it is in base 64.
    assert b"".join(saved).count(b"\\u0001a-buy-7\\u0001") == 1
    JournalReader(files.directory).verify()


async def test_trading_goes_on_while_the_process_hangs_and_when_it_dies(config, caplog):
    async with serving(config) as running:
        alpha, files = await running.client("ALPHA"), running.server.files
        await ask(alpha, "D", order("a"))
        await snapshot(running)
        process, first = files.snapshot_writer.process, files.snapshot_number
        assert os.getpriority(os.PRIO_PROCESS, process.pid) == min(os.nice(0) + 10, 19)
        process.send_signal(signal.SIGSTOP)
        await ask(alpha, "D", order("b"))
        ask_for_snapshot(running)
        assert (await ask(alpha, "D", order("c")))[150] == "0"
        await running.service.ask(lambda: None)
        assert files.snapshot_under_way()
        process.kill()
        await until(lambda: not files.snapshot_under_way())
        # Unless it was seen to be dead before it was asked, and another took its place at once.
        if files.snapshot_number == first:
            assert (files.snapshot_failures, "its process was killed" in caplog.text) == (1, True)
            files.snapshot_failures = 0

        # The next one has the state at its own record, though the journal has gone further.
        ask_for_snapshot(running)
        number = files.last_number
        await ask(alpha, "D", order("after"))
        await until(lambda: not files.snapshot_under_way())
        found, chunks = files.latest_snapshot()
        text = b"".join(chunks)
        assert (found, b'"c"' in text, b'"after"' in text) == (number, True, False)
        process = files.snapshot_writer.process
    assert process.returncode is not None


async def test_a_snapshot_that_is_damaged_after_the_start_is_replaced(config):
    async with serving(config) as running:
        await trade(await running.client("ALPHA"), "a")
        await snapshot(running)
    async with serving(config) as running:
        for path in running.server.files.directory.glob("*.history"):
            path.write_bytes(path.read_bytes()[:-40])
        await running.act(lambda manager: None)
        await snapshot(running)
    assert_recovers_as_from_the_records(config)


def test_the_process_ends_with_a_gateway_that_is_killed(config):
    code = (
        "import asyncio, pathlib, sys\n"
        "from tests.server.test_snapshots import serving, snapshot\n"
        "async def main():\n"
        "    async with serving(pathlib.Path(sys.argv[1])) as running:\n"
        "        await snapshot(running)\n"
        "        print('written', file=sys.stderr, flush=True)\n"
        "        await asyncio.sleep(100)\n"
        "asyncio.run(main())"
    )
    with subprocess.Popen([sys.executable, "-c", code, config], stderr=subprocess.PIPE) as gateway:
        try:
            assert b"written\n" in iter(gateway.stderr.readline, b"")
        finally:
            gateway.kill()
        # The pipe ends only when the other process, which shares it, has gone too.
        gateway.communicate(timeout=30)


async def test_the_process_takes_the_settings_of_a_gateway_with_routes(tmp_path):
    async with (
        serving(copy_venue(tmp_path / "venue")) as venue,
        serving(copy_venue(tmp_path / "broker", upstream(venue.port))) as running,
    ):
        await snapshot(running)
        assert b'"RoutesOpened"' in b"".join(running.server.files.latest_snapshot().chunks)


async def test_the_process_is_nicer_than_the_gateway_where_that_counts(config):
    """Linux weighs niceness only within a session. A group of its own spares it a Ctrl-C."""
    async with serving(config) as running:
        await snapshot(running)
        pid = running.server.files.snapshot_writer.process.pid
        assert (os.getsid(pid), os.getpgid(pid)) == (os.getsid(0), pid)
        assert os.getpriority(os.PRIO_PROCESS, pid) >= min(19, os.nice(0) + 10)


@pytest.mark.skipif(not os.access("/proc/self/schedstat", os.R_OK), reason="it cannot be watched")
@pytest.mark.parametrize(("ran_seconds", "stays_idle"), [(0.26, True), (0.24, False)])
async def test_the_process_is_idle_unless_that_starves_it(
    config, monkeypatch, caplog, ran_seconds, stays_idle
):
    monkeypatch.setattr(follower_priority, "has_time_to_spare", lambda: True)
    monkeypatch.setattr(follower_priority, "read_times", lambda pid: (0, 0))
    # A process that was really idle would starve whenever other tests keep the cores busy.
    idle = set()
    monkeypatch.setattr(os, "sched_setscheduler", lambda *given: idle.add(given[:2]))
    async with serving(config) as running:
        alpha, files = await running.client("ALPHA"), running.server.files
        await snapshot(running)
        first = files.snapshot_writer.process
        assert (first.pid, os.SCHED_IDLE) in idle
        await ask(alpha, "D", order("a"))
        priority = files.snapshot_writer._priority
        times = priority._ran_ns + int(ran_seconds * 1e9), priority._waited_ns + 5 * 10**9
        monkeypatch.setattr(follower_priority, "read_times", lambda pid: times)
        await snapshot(running)
        process = files.snapshot_writer.process
        assert (process is first, first.poll() is None) == (stays_idle, stays_idle)
        assert ((process.pid, os.SCHED_IDLE) in idle) == stays_idle
        assert ("next to no processor time" in caplog.text) != stays_idle
    assert_recovers_as_from_the_records(config)


@pytest.mark.skipif(not os.access("/proc/self/schedstat", os.R_OK), reason="it cannot be watched")
@pytest.mark.parametrize(
    ("later", "is_idle"),
    [("17 0 1 2 0", False), ("16 0 0 4 0", True), ("10 8 2 0 0", True), ("18 1 1 0 0", False)],
)
def test_no_process_starts_idle_on_a_busy_host(tmp_path, monkeypatch, later, is_idle):
    """A tenth of a second of two cores, in hundredths: user, nice, system, idle and waiting."""
    times = tmp_path / "stat"
    times.write_text("cpu  0 0 0 0 0 0 0\ncpu0 0")
    clock = SimpleNamespace(sleep=lambda _: times.write_text(f"cpu  {later} 0 0\ncpu0 0"))
    monkeypatch.setattr(follower_priority, "HOST_TIMES", times)
    monkeypatch.setattr(follower_priority, "time", clock)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as process:
        follower_priority.FollowerPriority(process.pid, follower_priority.has_time_to_spare())
        assert (os.sched_getscheduler(process.pid) == os.SCHED_IDLE) == is_idle
