"""The native parts that write messages and records agree with their twins and the standards."""

import asyncio
import errno
import os
import resource
import sys
from random import Random
from types import SimpleNamespace
from zlib import crc32

import pytest

from strikegate.codecs.fix import frames
from strikegate.journal.disk import Disk
from strikegate.journal.file import FileStore
from strikegate.journal.reached import read_reached
from tests.fuzz.parts import checksums as checksums_part
from tests.fuzz.parts import frames as frames_part
from tests.fuzz.parts import syncer as syncer_part
from tests.journal.helpers import SMALL, until
from tests.session.rig import enclose


@pytest.fixture(scope="module")
def builder(builder):
    """One that builds each file once."""
    built = {}

    def build(source):
        try:
            return built.get(source) or built.setdefault(source, builder.build(source))
        except ImportError as error:
            if "this processor" not in str(error):
                raise
            pytest.skip(str(error))

    return SimpleNamespace(build=build)


@pytest.mark.parametrize(
    ("part", "runs"), [(frames_part, 300), (checksums_part, 1000), (syncer_part, 30)]
)
def test_the_twins_agree(builder, part, runs):
    check, random = part.prepare(builder), Random(1)
    for _ in range(runs):
        check(random.randbytes(random.randrange(part.MAX_INPUT_BYTES)))


def test_a_frame_is_as_the_standard_has_it_at_every_length(builder):
    for twin in (frames, builder.build("codecs/fix/_frames.c")):
        raw = twin.frame("FIX.4.2", "B", 12, "49=A\x01", "58=\xe9\u4e2d\x01")
        assert raw == enclose("35=B|34=12|49=A|58=\xe9?|", "FIX.4.2")
        buffer, expected = twin.FrameBuffer(), b""
        for size in range(1100):
            number, text = 10 ** (size % 19) - size % 2, "\xff" * size
            buffer.add("FIX.4.4", "AE", number, "49=A\x01", "57=B\x01", f"58={text}\x01")
            expected += enclose(f"35=AE|34={number}|49=A|57=B|58={text}|")
        assert buffer.take() == expected


def test_a_message_that_is_refused_leaves_the_buffer_as_it_was(builder):
    buffer = builder.build("codecs/fix/_frames.c").FrameBuffer()
    good = ["FIX.4.4", "0", 1, "", "", ""]
    buffer.add(*good)
    for bad in [good[:5], *([*good[:at], b"x", *good[at + 1 :]] for at in range(6))]:
        with pytest.raises(TypeError):
            buffer.add(*bad)
    assert buffer.take() == enclose("35=0|34=1|")


def test_the_checksum_is_zlibs_at_every_length(builder):
    native, data = builder.build("journal/_checksums.c"), Random(2).randbytes(1 << 21)
    assert native.crc32(b"123456789") == 0xCBF43926
    for size in [*range(300), len(data)]:
        assert native.crc32(data[:size]) == crc32(data[:size]), size


@pytest.fixture
async def store(builder, tmp_path, monkeypatch):
    """A store whose records go through the native thread, whichever build is installed."""
    native = builder.build("journal/_syncer.c")
    monkeypatch.setitem(sys.modules, "strikegate.journal._syncer", native)
    store = FileStore.open(tmp_path, sync=True, sizes=SMALL._replace(segment_bytes=200_000))
    store.serve_from_threads()
    yield store
    await store.close()


async def test_records_of_any_size_are_kept_across_segments(store, tmp_path):
    payloads = [bytes([size % 251]) * size for size in [10, 20, 30, 5000, 70_000] * 7]
    for payload in payloads:
        durable = asyncio.Event()
        store.append(payload, durable.set)
        await durable.wait()
    assert [each for _, each in store.records(0)] == payloads
    assert (store.read(30), read_reached(Disk(), tmp_path)) == (payloads[29], 35)
    assert len(list(tmp_path.glob("*.journal"))) == 3


async def test_the_loop_does_not_wait_for_a_large_record_but_a_close_does(store):
    confirmed = []
    store.append(bytes(50_000), lambda: confirmed.append(1))
    assert (confirmed, store.last_number) == ([], 0)
    await store.close()
    assert (confirmed, list(store.records(0))) == ([1], [(1, bytes(50_000))])


async def test_a_record_that_only_partly_fits_is_removed_and_stops_the_store(store, tmp_path):
    failures, confirmed = [], []
    store.on_failure = failures.append
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 24, limits[1]))
        store.append(b"x" * (1 << 24), lambda: confirmed.append(1))
        await until(lambda: failures or confirmed)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not confirmed
    assert os.strerror(errno.EFBIG) in str(failures[0])
    assert (tmp_path / f"{1:020}.journal").stat().st_size == 32
