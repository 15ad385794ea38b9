"""While the disk hangs, nothing is answered that it does not hold, and all else goes on."""

import asyncio
import errno
import threading
from itertools import count

import pytest

from strikegate import Disconnected
from strikegate.errors import JournalError
from strikegate.journal.disk import Disk
from strikegate.network.client import Client
from tests.journal.held_disk import held
from tests.journal.helpers import use_small_files
from tests.support.messages import order
from tests.support.serving import ask, serving, until
from tests.support.venue import copy_venue
from tests.web.operated import operated, verdict


async def passes_of_the_loop():
    for _ in range(200):
        await asyncio.sleep(0)


async def test_a_held_sync_delays_answers_and_nothing_else(tmp_path):
    async with operated(copy_venue(tmp_path, sync=True)) as venue:
        alpha, beta = await venue.client("ALPHA"), await venue.client("BETA")
        heard, ticks = alpha.session.next_in, []
        venue.service.gateway.tick_hooks.append(lambda: ticks.append(True))
        with held("sync") as hold:
            alpha.send("D", order("a"))
            await until(lambda: hold.is_reached)
            alpha.send("D", order("b"))
            beta.send("0", {})
            await until(lambda: len(venue.state.orders) == 2 and len(ticks) > 2)
            await until(lambda: venue.service.runner.sessions["BETA"].next_in == 3)
            await until(venue.server.unready)
            assert (await venue.request("GET", "/healthz"))[0] == 200
            assert await venue.request("GET", "/readyz") == (503, "waiting for the disk\n")
            assert (await venue.metrics())["ready"] == 0
            assert (await venue.get("status"))["working_orders"] == 2
            # The kill switch acts at once, though its answer too must wait.
            kill = asyncio.create_task(venue.post("kill", participant="ALPHA"))
            await until(lambda: not venue.state.orders)
            await passes_of_the_loop()
            assert (alpha.session.next_in, kill.done()) == (heard, False)
        await kill
        reports = [await alpha.receive(30) for _ in range(4)]
        assert [each[11] + each[150] for each in reports] == ["a0", "b0", "a4", "b4"]
        assert await verdict(beta, "c", account="BETA-HOUSE") == "accepted"


async def test_what_waits_for_the_disk_is_bounded_and_keeps_its_order(tmp_path):
    limits = "[fix.limits]\nmax_batch_bytes = 2000\nturn_bytes = 1000"
    async with serving(copy_venue(tmp_path, limits, sync=True)) as running:
        alpha = await running.client("ALPHA")
        session = running.service.runner.sessions["ALPHA"]
        with held("sync") as hold:
            alpha.send("D", order("first", quantity=1))
            await until(lambda: hold.is_reached)
            for number in range(200):
                alpha.send("D", order(f"o{number}", quantity=1))
            await until(lambda: not running.service.runner.engine.group_commit.has_room())
            await passes_of_the_loop()
            # An order takes over 100 bytes, and one turn may pass the limit.
            assert session.next_in < 3 + (2000 + 1000) // 100
        answered = [(await alpha.receive(30))[11] for _ in range(201)]
        assert answered == ["first", *(f"o{number}" for number in range(200))]


async def test_a_sync_that_fails_late_stops_the_gateway_with_nothing_answered(tmp_path):
    config = copy_venue(tmp_path, sync=True)
    with pytest.raises(JournalError, match=r"cannot write .*journal: Input/output error"):
        async with serving(config) as running:
            alpha = await running.client("ALPHA")
            await ask(alpha, "D", order("kept"))
            with held("sync") as hold:
                alpha.send("D", order("lost"))
                await until(lambda: hold.is_reached)
                hold.error = OSError(errno.EIO, "Input/output error")
            with pytest.raises(Disconnected):
                await alpha.receive(30)
            assert "Input/output error" in running.server.unready()
    async with serving(config) as running:
        assert [each.cl_ord_id for each in running.state.orders.values()] == ["kept"]


@pytest.mark.parametrize("reset", [False, True], ids=["a resend", "after a reset"])
async def test_a_held_read_delays_that_session_alone(tmp_path, reset):
    async with serving(copy_venue(tmp_path)) as running:
        alpha, beta = await running.client("ALPHA"), await running.client("BETA")
        for name in "abc":
            await ask(alpha, "D", order(name))
        await alpha.drop()
        await until(lambda: not running.service.runner.sessions["ALPHA"].logged_on)
        with held("read") as hold:
            if reset:
                alpha = await running.client("ALPHA")
            else:
                again = Client("127.0.0.1", running.port, "ALPHA")
                again.session.next_out = alpha.session.next_out
                alpha = again
                await alpha.connect()
            await until(lambda: hold.is_reached)
            assert await verdict(beta, "d", account="BETA-HOUSE") == "accepted"
            # It sleeps until the record comes.
            await until(lambda: not running.service.runner.scheduler._due)
        assert [(await alpha.receive(30))[11] for _ in range(3)] == ["a", "b", "c"]
        await alpha.close()


@pytest.mark.parametrize(("sync", "expected"), [(True, set()), (False, {"write"})])
async def test_serving_makes_no_other_call_on_the_disk_from_the_loop(
    tmp_path, monkeypatch, sync, expected
):
    """It goes through new segments, snapshots, retention, the `reached` file and the stop."""
    on_the_loop = set()

    def watched(name, real):
        def call(*arguments, **options):
            if threading.current_thread() is threading.main_thread():
                on_the_loop.add(name)
            return real(*arguments, **options)

        return call

    use_small_files(monkeypatch)
    async with serving(copy_venue(tmp_path, sync=sync)) as running:
        for name, real in list(vars(Disk).items()):
            if callable(real) and name[0] != "_" and name not in ("close", "unlock"):
                monkeypatch.setattr(Disk, name, watched(name, real))
        alpha, files, taken = await running.client("ALPHA"), running.server.files, set()
        for number in count():
            await ask(alpha, "D", order(f"o{number}", quantity=1))
            await until(lambda: not files.snapshot_under_way())
            taken.add(files.snapshot_number)
            if len(taken) > 3:
                break
        assert len(list(files.directory.glob("*.journal"))) > 3
        assert len(list(files.directory.glob("*.snapshot"))) == 2
    assert on_the_loop == expected
