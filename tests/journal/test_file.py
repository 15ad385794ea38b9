import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path
from random import Random

import pytest

from strikegate.errors import JournalError
from strikegate.journal.disk import Disk
from strikegate.journal.file import FileStore, Sizes
from strikegate.journal.memory import MemoryStore
from strikegate.journal.reader import JournalReader
from tests.journal.fake_disk import Crash, FakeDisk
from tests.journal.helpers import SMALL, fill, no_descriptors_left, numbered, payload, until

HERE = Path("journal")


def on(disk: FakeDisk, sync: bool = True, keep_days: int = 0) -> FileStore:
    return FileStore.open(HERE, sync=sync, keep_days=keep_days, sizes=SMALL, disk=disk)


@pytest.mark.parametrize("sync", [True, False])
async def test_records_come_back_across_segments_and_restarts(tmp_path, sync):
    for round_ in range(1, 4):
        store = FileStore.open(tmp_path / "new" / "journal", sync=sync, sizes=SMALL)
        fill(store, 100)
        last = round_ * 100
        assert list(store.records(0)) == numbered(1, last)
        assert list(store.records(57)) == numbered(58, last)
        assert list(store.records(last)) == []
        assert [(at, store.read(at)) for at in range(1, last + 1)] == numbered(1, last)
        await store.close()


@pytest.mark.parametrize("make", [MemoryStore, lambda: on(FakeDisk())])
def test_every_store_keeps_the_same_contract(make):
    store = make()
    assert (store.last_number, store.latest_snapshot()) == (0, None)
    fill(store, 3)
    store.take_snapshot(lambda: [b"one", b"", b"three"], 1)
    store.append(b"", lambda: None)
    number, chunks = store.latest_snapshot()
    assert (number, list(chunks)) == (3, [b"one", b"", b"three"])
    assert list(store.records(2)) == [(3, payload(3)), (4, b"")]
    for absent in (0, 5):
        with pytest.raises(JournalError, match=f"no record {absent}"):
            store.read(absent)


async def test_a_second_process_is_locked_out_until_the_first_closes(tmp_path):
    store = FileStore.open(tmp_path, sync=False)
    code = (
        "import pathlib, sys; from strikegate.journal.file import FileStore;"
        "FileStore.open(pathlib.Path(sys.argv[1]), sync=False)"
    )
    command = [sys.executable, "-c", code, tmp_path]
    assert b"in use by another gateway" in subprocess.run(command, capture_output=True).stderr
    (tmp_path / "lock").unlink()
    assert b"in use by another gateway" in subprocess.run(command, capture_output=True).stderr
    await store.close()
    assert subprocess.run(command).returncode == 0


async def test_the_journal_goes_on_when_no_descriptor_is_left(tmp_path):
    store = FileStore.open(tmp_path, sync=True, sizes=SMALL)
    with no_descriptors_left() as take_the_rest:
        for _ in range(8):
            fill(store, 16)
            take_the_rest()
            assert store.read(1) == payload(1)
            take_the_rest()
        store.take_snapshot(lambda: [b"state"], 1)
        assert not store.snapshot_under_way()
    assert (store.snapshot_number, list(store.records(0))) == (128, numbered(1, 128))
    await store.close()


def test_a_directory_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(JournalError, match=r"cannot open the journal at .*taken"):
        FileStore.open(tmp_path / "taken" / "journal", sync=True)


@pytest.mark.parametrize("failing", [{"write"}, {"sync"}, {"sync", "truncate"}, {"create"}])
@pytest.mark.parametrize("before", [3, 16])
def test_a_failed_append_is_never_confirmed_and_a_restart_loses_nothing(failing, before):
    disk = FakeDisk()
    store = on(disk)
    fill(store, before)
    failures, confirmed = [], []
    store.on_failure = failures.append
    disk.failing = failing
    while not failures:
        store.append(payload(store.last_number + 1), lambda: confirmed.append(True))
    told = before + len(confirmed)
    assert bool(confirmed) <= (failing == {"create"})
    disk.failing = set()
    store.append(b"too late", lambda: confirmed.append(True))
    assert (before + len(confirmed), len(failures)) == (told, 1)
    assert "cannot write journal/" in str(failures[0])

    disk.kill_process()
    store = on(disk)
    assert store.last_number in (told, told + 1)
    fill(store, 10)
    disk.cut_power()
    assert list(on(disk).records(0)) == numbered(1, store.last_number)


@pytest.mark.parametrize("sync", [True, False])
def test_whatever_was_confirmed_survives_a_crash_at_any_step(sync):
    for seed in range(150):
        random = Random(seed)
        disk, told = FakeDisk(random), []
        for _ in range(8):
            disk.crash_in = random.randrange(60)
            with contextlib.suppress(Crash):
                work_until_the_crash(on(disk, sync), random, told)
            disk.cut_power() if sync and random.random() < 0.7 else disk.kill_process()


def work_until_the_crash(store: FileStore, random: Random, told: list[bytes]) -> None:
    snapshot = store.latest_snapshot()
    found = list(snapshot.chunks) if snapshot else []
    found += [record for _, record in store.records(len(found))]
    assert found[: len(told)] == told
    assert len(found) <= len(told) + 1
    told[:] = found
    for number in range(max(len(told) - 9, 1), len(told) + 1):
        assert store.read(number) == told[number - 1]
    while True:
        record = random.randbytes(random.choice((0, 30, 400, 1500)))
        store.append(record, lambda record=record: told.append(record))
        if store.wants_snapshot():
            store.take_snapshot(lambda: told, len(told) - 9)


def test_without_sync_a_snapshot_is_never_ahead_of_the_journal():
    for seed in range(30):
        disk = FakeDisk(Random(seed))
        store = on(disk, sync=False)
        fill(store, 50)
        store.take_snapshot(lambda: [b"state"], 1)
        disk.cut_power()
        store = on(disk, sync=False)
        assert store.latest_snapshot().number == 50
        assert list(store.records(0)) == numbered(1, 50)


@pytest.mark.parametrize(
    ("keep_from", "age_days", "first_kept"),
    # A segment holds 16 records. The older of the two snapshots that are kept is at record 64.
    [(200, 8, 65), (40, 8, 33), (33, 8, 33), (32, 8, 17), (200, 6, 1)],
)
def test_retention_keeps_what_resends_recovery_and_audit_need(keep_from, age_days, first_kept):
    disk = FakeDisk()
    disk.age = age_days * 86_400
    store = on(disk, keep_days=7)
    for _ in range(3):
        fill(store, 32)
        store.take_snapshot(lambda: [b"state"], min(keep_from, store.last_number + 1))
    assert sum(name.endswith(".snapshot") for name in disk.names(HERE)) == 2
    disk.cut_power()
    store = on(disk)
    assert store.first_number == first_kept
    assert [(at, store.read(at)) for at in range(first_kept, 97)] == numbered(first_kept, 96)


@pytest.mark.parametrize(("size", "records"), [(10, 25), (6_000, 50), (50_000, 73)])
def test_the_interval_between_snapshots_follows_their_size_within_bounds(size, records):
    # A record takes 124 bytes, and a snapshot 80 more than its chunk.
    disk = FakeDisk()
    store = on(disk)
    fill(store, 5)
    store.take_snapshot(lambda: [bytes(size)], 1)
    fill(store, records - 1)
    assert not store.wants_snapshot()
    disk.kill_process()
    store = on(disk)
    assert not store.wants_snapshot()
    fill(store, 1)
    assert store.wants_snapshot()


async def test_a_failed_snapshot_is_reported_and_stops_nothing(tmp_path, caplog):
    def chunks():
        yield b"half"
        raise ValueError("no more")

    store = FileStore.open(tmp_path, sync=False, sizes=SMALL)
    fill(store, 30)
    store.take_snapshot(chunks, 1)
    await until(lambda: not store.snapshot_under_way())
    assert (store.snapshot_failures, store.latest_snapshot()) == (1, None)
    assert "ValueError: no more" in caplog.text
    assert not list(tmp_path.glob("*.partial"))
    assert not store.wants_snapshot()
    fill(store, 30)
    assert store.wants_snapshot()
    await store.close()


async def fill_three_segments(store, between=lambda: True):
    """Returns the payloads. `between` must come true after each."""
    store.serve_from_threads()
    payloads = [bytes([number]) * 400_000 for number in range(7)]
    for number, each in enumerate(payloads, 1):
        store.append(each, lambda: None)
        await until(lambda number=number: store.last_number == number and between())
    return payloads


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux sets blocks aside")
@pytest.mark.parametrize("sync", [False, True])
async def test_each_segment_has_its_blocks_before_it_is_written(tmp_path, sync):
    reserved = {}

    class Watched(Disk):
        def write(self, handle, data, offset):
            if data.startswith(b"SGJOURNL"):
                reserved[len(reserved)] = os.fstat(handle).st_size, os.fstat(handle).st_blocks * 512
            super().write(handle, data, offset)

    def is_prepared():
        return all(each.name != "journal-next" for each in threading.enumerate())

    store = FileStore.open(tmp_path, sync=sync, sizes=Sizes(segment_bytes=1 << 20), disk=Watched())
    payloads = await fill_three_segments(store, is_prepared)
    assert [(size, blocks >= 1 << 20) for size, blocks in reserved.values()][1:] == [(0, True)] * 2
    await store.close()
    assert [each for _, each in JournalReader(tmp_path).records(0)] == payloads
    assert not list(tmp_path.glob("*.partial"))
    assert max(tmp_path.glob("*.journal")).stat().st_blocks * 512 < 1 << 19


@pytest.mark.parametrize("fault", ["no thread", "no file"])
async def test_records_are_kept_where_no_blocks_can_be_set_aside(tmp_path, monkeypatch, fault):
    start = threading.Thread.start

    def refuse(thread):
        if thread.name != "journal-next":
            start(thread)
        elif fault == "no thread":
            raise RuntimeError("can't start new thread")
        else:
            thread.run()
            (tmp_path / "next.partial").unlink()

    monkeypatch.setattr(threading.Thread, "start", refuse)
    store = FileStore.open(tmp_path, sync=False, sizes=Sizes(segment_bytes=1 << 20))
    payloads = await fill_three_segments(store)
    await store.close()
    assert [each for _, each in JournalReader(tmp_path).records(0)] == payloads
