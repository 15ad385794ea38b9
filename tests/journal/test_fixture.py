"""A journal of format 1 opens for ever. If this fails, change the code and not the fixture."""

import json
import shutil
import struct
from datetime import date
from hashlib import sha256
from zlib import crc32

import msgspec
import pytest

from strikegate.audit.messages import messages_of
from strikegate.audit.records import decode_events
from strikegate.journal.reader import JournalReader
from strikegate.journal.replicated.parts import RecordPart, unpack_part
from strikegate.network.client import Client
from strikegate.session.record import decode_record
from tests.journal import (
    make_controls_fixture,
    make_history_fixture,
    make_marks_fixture,
    make_messages_fixture,
    make_slices_fixture,
)
from tests.journal.make_fixture import FIXTURES, stored_shapes
from tests.support.combinations import HIGH
from tests.support.core import scaled
from tests.support.messages import SERIES, order, pick
from tests.support.serving import ask, serving, until
from tests.support.venue import copy_venue

FORMAT_1 = FIXTURES / "format-1"


@pytest.mark.parametrize("left_out", [(), ("*.snapshot",)], ids=["snapshot", "records alone"])
async def test_a_gateway_starts_on_it(tmp_path, left_out):
    ignore = shutil.ignore_patterns(*left_out)
    shutil.copytree(FORMAT_1, tmp_path / "data" / "journal", ignore=ignore)
    async with serving(copy_venue(tmp_path)) as running:
        state = running.state
        assert bool(running.server.files.snapshot_number) != bool(left_out)
        (live,) = state.orders.values()
        assert (live.cl_ord_id, live.quantity, live.cum_qty) == ("raised", 20, 7)
        assert state.accounts["BETA-HOUSE"].positions[SERIES].quantity == -7

        client = Client("127.0.0.1", running.port, "ALPHA")
        client.session.next_out = running.service.runner.sessions["ALPHA"].next_in
        async with client:
            resent = []
            while len(resent) < 9:
                if (message := await client.receive(30)).msg_type == "8":
                    resent.append(pick(message, 11, 150))
            assert resent == [
                *[("rests", "0"), ("off-tick", "8"), ("lapses", "0"), ("rests", "F")],
                *[("lapses", "C"), ("raised", "5"), ("pulled", "0"), ("pulls", "4")],
                ("raised", "F"),
            ]
            stopped = await ask(client, "D", order("new", account="ALPHA-SMALL"))
            assert stopped[58].startswith("TRADING_STOPPED")
            assert (await ask(client, "D", order("pulled")))[58].startswith("DUPLICATE_ORDER")


@pytest.mark.parametrize("left_out", [(), ("*.snapshot",)], ids=["snapshot", "records alone"])
async def test_a_gateway_starts_on_one_with_marks_and_a_sweep(tmp_path, left_out):
    ignore = shutil.ignore_patterns(*left_out)
    shutil.copytree(make_marks_fixture.TARGET, tmp_path / "data" / "journal", ignore=ignore)
    async with serving(make_marks_fixture.deployment(tmp_path)) as running:
        state = running.state
        omnibus, own = state.accounts["OMNI"], state.accounts["OWN"]
        assert omnibus.positions[SERIES].sides() == [10, -4]
        assert state.marks.source(state.series[SERIES])[0] == "quote"
        assert state.marks.mark(state.series[SERIES]) == scaled("5.20")
        # The futures-style call has moved no premium, only the fee and the levy.
        assert (own.futures, own.funds("HKD").cash) == ({"HSIH7": 2}, -scaled("10.54"))
        assert [each.day for each in state.reference.span] == [date(2027, 2, 26)]
        await until(lambda: "swept" not in state.source("ALPHA").orders)
        assert state.completed_orders.has("ALPHA", "swept")


@pytest.mark.parametrize("left_out", [(), ("*.snapshot",)], ids=["snapshot", "records alone"])
async def test_a_gateway_starts_on_one_with_combinations_blocks_and_limits(tmp_path, left_out):
    ignore = shutil.ignore_patterns(*left_out)
    shutil.copytree(make_controls_fixture.TARGET, tmp_path / "data" / "journal", ignore=ignore)
    async with serving(make_controls_fixture.deployment(tmp_path)) as running:
        state = running.state
        house, small = state.accounts["ALPHA-HOUSE"], state.accounts["ALPHA-SMALL"]
        assert state.source("ALPHA").orders["spread"].leaves == 6
        assert (house.positions[SERIES].quantity, house.positions[HIGH].quantity) == (504, -4)
        assert small.is_blocked
        lapses = {each.until_ns for each in small.overrides.values()}
        assert lapses == {make_controls_fixture.LAPSES_NS}
        kept = b"".join(running.service.gateway.core.snapshot())
        assert b"BlockAlleged" in kept and make_controls_fixture.TOKEN_HASH.encode() in kept
        await until(lambda: house.positions[make_controls_fixture.DEEP].quantity == 5)


@pytest.mark.parametrize("left_out", [(), ("*.snapshot",)], ids=["snapshot", "records alone"])
async def test_a_gateway_finishes_the_adjustment_and_the_reload_in_one(tmp_path, left_out):
    ignore = shutil.ignore_patterns(*left_out)
    shutil.copytree(make_slices_fixture.TARGET, tmp_path / "data" / "journal", ignore=ignore)
    async with serving(make_slices_fixture.deployment(tmp_path)) as running:
        state = running.state
        await until(lambda: not (state.unadjusted or state.classes["HKY"].halts))
        call, put = state.series["HKY27.50F7"], state.series["HKY22.50R7"]
        assert {name: each.quantity for name, each in call.positions.items()} == {"A": 3, "B": -3}
        assert (put.positions["C"].quantity, state.accounts["B"].shares) == (
            1,
            {"HKZ": scaled(6000)},
        )
        assert not len(state.later_rows)


@pytest.mark.parametrize("snapshots", [2, 1, 0])
async def test_a_gateway_starts_on_one_with_history_files(tmp_path, snapshots):
    journal, trades = tmp_path / "data" / "journal", make_history_fixture.TRADES
    shutil.copytree(make_history_fixture.TARGET, journal)
    assert len(JournalReader(journal).verify().snapshots) == 2
    for path in sorted(journal.glob("*.snapshot"))[snapshots:]:
        path.unlink()
    async with serving(make_history_fixture.deployment(tmp_path)) as running:
        state, clearing = running.state, running.service.gateway.core.clearing
        assert state.completed_orders.first_id("ALPHA", "early-cancel") == "early"
        assert state.completed_orders.find_completed("BETA", "s0").cum_qty == 1
        (log,) = clearing.clearing_state.logs.values()
        assert [side.trade_id for side in log.sides("BETA-HOUSE")] == list(range(1, trades + 1))
        client = Client("127.0.0.1", running.port, "ALPHA")
        client.session.next_out = running.service.runner.sessions["ALPHA"].next_in
        async with client:
            resent = [(await client.receive(30))[150] for _ in range(3 + trades)]
        assert resent == ["0", "4", "0", *"F" * trades]


def test_a_history_file_and_its_link_are_as_the_manual_says():
    def frames(data):
        offset = 32
        while (frame := struct.unpack_from("<4sIQ", data, offset))[2]:
            yield frame[2], data[offset + 24 : offset + 24 + frame[1]]
            offset += 24 + frame[1]

    snapshot = max(make_history_fixture.TARGET.glob("*.snapshot")).read_bytes()
    assert struct.unpack_from("<8sI", snapshot) == (b"SGSNAPSH", 2)
    number, link = next(frames(snapshot))
    name, files = msgspec.msgpack.decode(link)
    assert (number, name, len(files)) == (2**63 + 1, "sent messages", 2)
    data = (make_history_fixture.TARGET / files[0]).read_bytes()
    assert struct.unpack_from("<8sIQ", data) == (b"SGHISTRY", 1, int(files[0][:20]))
    chunks = [chunk for _, chunk in frames(data)]
    assert files[0][21:] == sha256(b"".join(chunks)).hexdigest()[:16] + ".history"
    assert (chunks[0][0], msgspec.msgpack.decode(chunks[0][1:])[:3]) == (4, ["ALPHA", 1, True])


@pytest.mark.parametrize(
    "fixture",
    [FORMAT_1, make_marks_fixture.TARGET, make_controls_fixture.TARGET, make_slices_fixture.TARGET],
    ids=lambda at: at.name,
)
def test_what_was_stored_has_only_gained_optional_fields(fixture):
    now = stored_shapes()
    for name, then in json.loads((fixture / "shapes.json").read_text()).items():
        assert now[name]["array"] == then["array"], name
        assert set(now[name]["required"]) <= set(then["required"]), name
        assert set(then["fields"]) <= set(now[name]["fields"]), name
        if then["array"]:
            assert now[name]["fields"][: len(then["fields"])] == then["fields"], name


def test_its_bytes_are_as_the_manual_says():
    data = (FORMAT_1 / f"{1:020}.journal").read_bytes()
    assert struct.unpack_from("<8sIQQI", data) == (b"SGJOURNL", 1, 1, 0, crc32(data[:28]))
    marker, length, number, checksum, own = struct.unpack_from("<4sIQII", data, 32)
    assert (marker, number, own) == (b"\xf5SG\n", 1, crc32(data[32:52]))
    assert checksum == crc32(data[56 : 56 + length])


def test_a_message_in_a_stream_is_as_the_manual_says():
    body = struct.pack("<IQII", 1, 7, 2, 3) + b"w" * 16 + b"data"
    message = body + struct.pack("<I", crc32(body))
    assert unpack_part("S", 1, message) == RecordPart(7, 2, 3, b"w" * 16, b"data")
    assert RecordPart(7, 2, 3, b"w" * 16, b"data").pack() == message


async def test_one_with_messages_is_as_the_manual_says_and_a_gateway_starts_on_it(tmp_path):
    payloads = [payload for _, payload in JournalReader(make_messages_fixture.TARGET).history()]
    traffic = [each for payload in payloads for each in msgspec.msgpack.decode(payload[1:])[4]]
    assert [kind for _, kind, _, _ in traffic] == [3, 0, 1, 0, 2, 0, 4]
    assert traffic[4] == ["ALPHA", 2, b"noise", ""]
    record = decode_record(payloads[3])
    happened = decode_events(record.events)
    assert msgspec.to_builtins(happened[-1].sides) == ([False, scaled("7"), scaled("5.001")],)
    assert messages_of(record, happened)[0].problem.startswith("TICK_SIZE")
    shutil.copytree(make_messages_fixture.TARGET, tmp_path / "data" / "journal")
    async with serving(copy_venue(tmp_path)) as running:
        assert [each.cl_ord_id for each in running.state.orders.values()] == ["padded"]
