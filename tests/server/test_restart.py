"""What a stop, a failing disk and changed tables do to a real gateway."""

import asyncio
import errno
import os
import resource

import pytest

from strikegate.errors import InputError, JournalError
from strikegate.journal.disk import Disk
from strikegate.journal.file import FileStore, Sizes
from strikegate.network.client import Client, Disconnected
from strikegate.server.service import Service
from strikegate.session.record import Record, encode_record
from tests.server.processes import GatewayProcess, orders_and_fills, wait_until
from tests.support.messages import SERIES, cancel, order, pick
from tests.support.serving import ask, serving, until
from tests.support.venue import copy_venue, session, table


async def started(gateway, **options):
    gateway.start(**options)
    await asyncio.to_thread(wait_until, gateway.listens, "it served")


async def test_sigterm_logs_clients_out_and_exits_cleanly(tmp_path):
    with GatewayProcess(tmp_path) as gateway:
        await started(gateway)
        async with Client("127.0.0.1", gateway.port, "ALPHA") as client:
            await ask(client, "D", order("a"))
            gateway.process.terminate()
            with pytest.raises(Disconnected, match="Shutting down"):
                await client.receive(60)
            assert await asyncio.to_thread(gateway.process.wait, 60) == 0
            assert "Traceback" not in gateway.log()
            await started(gateway)
            await client.connect()
            assert pick(await ask(client, "F", cancel("b", "a")), 150, 41) == ("4", "a")


async def test_a_restart_with_a_lower_keep_days_frees_the_disk(tmp_path):
    config = copy_venue(tmp_path)
    async with serving(config) as gateway:
        journal = gateway.server.journal_dir
    store = FileStore.open(journal, sync=False, sizes=Sizes(segment_bytes=1))
    service = Service(gateway.server.deployment, store, gateway.server.clock)
    service.recover()
    for _ in range(3):
        store.append(encode_record(Record(0, [], b"", [])), lambda: None)
        store.take_snapshot(service.runner.engine.registry.snapshot, store.last_number + 1)
        await until(lambda: not store.snapshot_under_way())
    await store.close()
    oldest = min(journal.glob("*.journal"))
    for path in journal.glob("*.journal"):
        os.utime(path, (0, path.stat().st_mtime - 10 * 86_400))
    async with serving(config):
        assert oldest.exists()
    config.write_text(config.read_text().replace("[journal]", "[journal]\nkeep_days = 9"))
    async with serving(config):
        assert not oldest.exists()


async def test_a_comp_id_that_changes_hands_shows_nothing_of_the_earlier_participant(tmp_path):
    async with serving(copy_venue(tmp_path, session("DESK", "ALPHA"))) as gateway:
        client = await gateway.client("DESK")
        await ask(client, "D", order("a"))
        assert (await ask(client, "F", cancel("b", "a")))[150] == "4"
        await client.drop()
    async with serving(copy_venue(tmp_path, session("DESK", "BETA"))) as gateway:
        client = await gateway.client("DESK")
        status = await ask(client, "H", {11: "a", 54: "1", 55: SERIES})
        assert pick(status, 150, 37, 1) == ("I", "NONE", None)


async def test_a_full_disk_answers_nothing_unrecorded_and_a_restart_loses_nothing(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with GatewayProcess(tmp_path, sync=False) as gateway:
        await started(gateway, preexec_fn=limit_files)
        async with Client("127.0.0.1", gateway.port, "ALPHA") as client:
            answered = 0
            with pytest.raises(Disconnected):
                while answered < 10_000:
                    assert (await ask(client, "D", order(f"o{answered}", quantity=1)))[150] == "0"
                    answered += 1
            assert orders_and_fills(gateway.journal) == (answered, 0)
            await asyncio.to_thread(gateway.wait_for_log, "File too large")
            assert gateway.readiness() == 503
            gateway.process.terminate()
            assert await asyncio.to_thread(gateway.process.wait, 60) == 2
            await started(gateway)
            await client.connect()
            assert pick(await client.receive(60), 11, 150) == (f"o{answered}", "0")
            assert orders_and_fills(gateway.journal) == (answered + 1, 0)


async def test_a_failed_sync_stops_answers_and_readiness(tmp_path, monkeypatch):
    def fail(disk, handle):
        raise OSError(errno.EIO, "Input/output error")

    config = copy_venue(tmp_path, sync=True)
    with pytest.raises(JournalError, match="Input/output error"):
        async with serving(config) as running:
            client = await running.client("ALPHA")
            await ask(client, "D", order("told"))
            monkeypatch.setattr(Disk, "sync", fail)
            monkeypatch.setattr(Disk, "is_plain", False)
            with pytest.raises(Disconnected):
                await ask(client, "D", order("untold"))
            assert "Input/output error" in running.server.unready()
    monkeypatch.undo()
    async with serving(config) as running:
        assert [each.cl_ord_id for each in running.state.orders.values()] == ["told"]


async def test_a_second_gateway_on_the_same_journal_does_not_start(tmp_path):
    config = copy_venue(tmp_path)
    async with serving(config):
        with pytest.raises(JournalError, match="in use by another gateway"):
            async with serving(config):
                pass


@pytest.fixture
async def traded(tmp_path):
    """ALPHA-HOUSE has bought 60 from BETA-HOUSE, and still bids for 40."""
    config = copy_venue(tmp_path)
    async with serving(config) as running:
        await ask(await running.client("ALPHA"), "D", order("bid", quantity=100))
        beta = await running.client("BETA")
        await ask(beta, "D", order("offer", "sell", 60, account="BETA-HOUSE"))
    return config


async def test_a_lower_limit_binds_new_orders_and_rewrites_nothing(traded):
    (traded.parent / "classes.csv").write_text(table("classes").replace(",50000,", ",50,", 1))
    async with serving(traded) as running:
        assert running.state.accounts["ALPHA-HOUSE"].positions[SERIES].quantity == 60
        client = await running.client("ALPHA")
        refusal = await ask(client, "D", order("more", quantity=1))
        assert refusal[58].startswith("POSITION_LIMIT: long calls + short puts would be 101")
        assert pick(await ask(client, "F", cancel("out", "bid")), 150, 14) == ("4", "60")


@pytest.mark.parametrize(
    ("file", "old", "new", "reason"),
    [
        ("accounts.csv", "BETA-HOUSE", "BETA-OTHER", "BETA-HOUSE .* holds"),
        ("classes.csv", "HKD,1000,", "HKD,500,", f"series {SERIES} has a new"),
        ("gateway.toml", 'comp_id = "ALPHA"', 'comp_id = "OMEGA"', "session ALPHA .* live orders"),
    ],
)
async def test_a_change_that_would_orphan_something_is_refused(traded, file, old, new, reason):
    path = traded.parent / file
    before = path.read_text()
    path.write_text(before.replace(old, new))
    with pytest.raises(InputError, match=reason):
        async with serving(traded):
            pass
    path.write_text(before)
    async with serving(traded) as running:
        assert [each.leaves for each in running.state.orders.values()] == [40]
