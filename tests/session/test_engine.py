"""Batches, durability, recovery and the operator's controls."""

import pytest

from strikegate.errors import InputError, JournalError
from strikegate.journal.memory import MemoryStore
from strikegate.session import control
from strikegate.session.engine import TURN_NS
from strikegate.session.inbound import TURN_ANSWERS
from strikegate.session.record import Record, SessionChange, decode_record
from tests.session.rig import Rig, SlowStore, settings


def slow_rig(store, **limits):
    rig = Rig(store=store, **limits)
    peer = rig.connect()
    peer.ask("A", "98=0|108=30|")
    store.settle()
    rig.run()
    assert peer.read()
    return rig, peer


def test_one_flush_is_one_record_and_one_write_a_socket():
    rig = Rig(settings(), settings("BETA"))
    peers = [rig.log_on(), rig.log_on("BETA")]
    before = rig.store.last_number
    for order_id in "ab":
        for peer in peers:
            rig.engine.received(peer.connection, peer.compose("D", f"11={order_id}|"))
    rig.run()
    [(_, payload)] = rig.store.records(before)
    record = decode_record(payload)
    assert record.events == b"a\x01a\x01b\x01b\x01"
    assert [(each.name, each.next_in, [each.messages]) for each in record.sessions] == [
        (peer.name, 4, peer.wire.writes) for peer in peers
    ]


def test_nothing_leaves_before_it_is_durable():
    rig, peer = slow_rig(SlowStore())
    confirmed = []
    assert peer.ask("D", "11=a|") == peer.ask("D", "11=b|") == peer.ask("5") == []
    rig.engine.when_durable(lambda: confirmed.append(True))
    rig.store.settle()
    rig.run()
    assert (peer.read(), peer.wire.closed, confirmed) == (["35=8|34=2|11=a"], False, [])
    rig.store.settle()
    assert (peer.read(), peer.wire.closed) == (["35=8|34=3|11=b", "35=5|34=4"], True)
    assert confirmed == [True]


def test_a_stalled_journal_stops_the_reading_and_not_the_session():
    rig, peer = slow_rig(SlowStore(), max_batch_bytes=1000, turn_bytes=500)
    peer.write(b"".join(peer.compose("D", f"11={n}|") for n in range(2000)))
    rig.wait(40)
    rig.wait(40)
    assert len(rig.app.orders) < 30
    assert not peer.wire.reading
    while rig.store.waiting:
        rig.store.settle()
        rig.run()
    assert rig.app.orders == [str(n) for n in range(2000)]
    assert (peer.wire.reading, peer.wire.closed) == (True, False)


@pytest.mark.parametrize("arrival", ["together", "apart", "behind a gap"])
def test_requests_with_long_answers_take_turns_with_other_clients(arrival):
    rig = Rig(settings(), settings("BETA"))
    greedy, other = rig.log_on(), rig.log_on("BETA")
    run_order = rig.app.on_message

    def answer_at_length(session, message, now_ns):
        run_order(session, message, now_ns)
        for _ in range(TURN_ANSWERS if session.name == "ALPHA" else 0):
            session.send("8", "", now_ns)

    rig.app.on_message = answer_at_length
    before = rig.store.last_number
    asked = [greedy.compose("D", f"11={n}|") for n in range(5)]
    reads = {"together": [b"".join(asked)], "apart": asked, "behind a gap": asked[::-1]}
    for data in reads[arrival]:
        rig.engine.received(greedy.connection, data)
    rig.engine.input_ended(greedy.connection)
    other.write(other.compose("D", "11=other|"))
    assert rig.app.orders.index("other") <= 3
    assert [order for order in rig.app.orders if order != "other"] == list("01234")
    records = [decode_record(payload) for _, payload in rig.store.records(before)]
    assert max(len(record.events.split(b"\x01")) - 1 for record in records) == 2
    assert sum(each.startswith("35=8") for each in greedy.read()) == 5 * (TURN_ANSWERS + 1)


def test_requests_that_are_dear_to_judge_take_turns_with_other_clients():
    rig = Rig(settings(), settings("BETA"))
    dear, other = rig.log_on(), rig.log_on("BETA")
    run_order = rig.app.on_message

    def judge_slowly(session, message, now_ns):
        run_order(session, message, now_ns)
        rig.now_ns += TURN_NS + 1

    rig.app.on_message = judge_slowly
    rig.engine.received(dear.connection, b"".join(dear.compose("D", f"11={n}|") for n in range(5)))
    rig.engine.input_ended(dear.connection)
    other.write(other.compose("D", "11=other|"))
    assert rig.app.orders == ["0", "other", *"1234"]


@pytest.fixture
def venue_and_client():
    """The venue has thousands of messages waiting, and each takes a whole turn."""
    rig = Rig(settings("VENUE", connect=("127.0.0.1:1",)), settings("BETA"))
    venue, client, run_order = rig.dial(), rig.log_on("BETA"), rig.app.on_message
    venue.ask("A", "98=0|108=30|")

    def take_a_turn(session, message, now_ns):
        run_order(session, message, now_ns)
        rig.now_ns += TURN_NS + 1

    rig.app.on_message = take_a_turn
    rig.engine.received(
        venue.connection, b"".join(venue.compose("D", "11=v|") for _ in range(5000))
    )
    return rig, client


@pytest.mark.parametrize(("count", "turns"), [(1, 1), (5000, 3)])
def test_only_a_client_that_floods_gives_way_to_a_venue_and_not_for_ever(
    venue_and_client, count, turns
):
    rig, client = venue_and_client
    flood = b"".join(client.compose("D", "11=c|") for _ in range(count))
    rig.engine.received(client.connection, flood)
    assert ("c" in rig.app.orders) == (count == 1)
    for _ in range(3 * 17):
        rig.engine.flush()
    assert rig.app.orders.count("c") == turns and rig.app.orders.count("v") > 50


def test_long_work_gives_way_to_a_venue_too(venue_and_client):
    rig, slices = venue_and_client[0], []
    rig.app.has_work = lambda: True
    rig.app.do_work = lambda now_ns: slices.append(1) or "work"
    for _ in range(3 * 17):
        rig.engine.flush()
    assert len(slices) == 3


def test_an_answer_does_not_wait_for_the_next_slice_of_long_work():
    rig, heard_by_then = Rig(), []
    peer = rig.log_on()
    rig.app.has_work = lambda: not heard_by_then
    rig.app.do_work = lambda now_ns: heard_by_then.append(peer.read()) or "work"
    rig.engine.received(peer.connection, peer.compose("D", "11=a|"))
    rig.engine.flush()
    assert heard_by_then == [["35=8|34=2|11=a"]]


def test_a_snapshot_under_load_holds_exactly_its_records():
    rig, peer = slow_rig(SlowStore(snapshot_every=3))
    for n in range(20):
        peer.ask("D", f"11={n}|")
        if n % 2:
            rig.store.settle()
            rig.run()
    while rig.store.waiting:
        rig.store.settle()
        rig.run()
    assert rig.store.latest_snapshot().number > 6
    rig.restart()
    assert (rig.app.orders, rig.session.next_in) == ([str(n) for n in range(20)], 22)


def test_reading_goes_on_when_a_snapshot_is_due_and_no_batch_is_empty():
    """As with a slow disk, where a timer has always sent something by the time a record is in."""
    rig, peer = slow_rig(SlowStore(snapshot_every=1))
    for n in range(6):
        rig.report(f"unasked-{n}")
        peer.ask("D", f"11={n}|")
        rig.store.settle()
        assert len(rig.app.orders) == n + 1
    assert rig.store.latest_snapshot().number > 4


def test_a_flood_takes_only_its_share_of_each_flush():
    rig = Rig(settings(), settings("BETA"), turn_bytes=1000)
    flooder, other = rig.log_on(), rig.log_on("BETA")
    for _ in range(10):
        rig.engine.received(
            flooder.connection, b"".join(flooder.compose("D", "11=f|") for _ in range(100))
        )
    rig.engine.received(other.connection, other.compose("D", "11=mine|"))
    rig.engine.flush()
    assert other.read() == ["35=8|34=2|11=mine"]
    assert len(flooder.read()) < 15
    rig.run()
    assert len(rig.app.orders) == 1001


def test_a_crash_counts_as_a_logout_once():
    rig = Rig()
    rig.log_on()
    for events in (["logout"], []):
        rig.restart()
        assert rig.app.events == events


def test_a_session_that_leaves_the_settings_keeps_its_numbers_and_messages():
    rig = Rig(store=MemoryStore(snapshot_every=1))
    rig.report("kept")
    rig.restart(settings("BETA"))
    rig.log_on("BETA")
    assert rig.connect().ask("A", "98=0|108=30|") == []
    rig.restart(settings())
    assert rig.log_on().ask("2", "7=1|16=1|") == ["35=8|34=1|43=Y|11=kept"]


def test_records_are_kept_for_resends_until_a_reset_or_their_age_frees_them():
    rig = Rig(settings(), settings("BETA"))
    rig.log_on("BETA").ask("D", "11=a|")
    rig.wait(7200)
    rig.report("b")
    registry, last = rig.engine.registry, rig.store.last_number
    assert registry.keep_from(0) == 2
    assert registry.keep_from(rig.now_ns) == last
    rig.log_on(more="141=Y|")
    assert registry.keep_from(0) == rig.store.last_number + 1


@pytest.mark.parametrize("snapshot_every", [0, 1])
def test_what_an_operator_does_survives_a_restart(snapshot_every):
    rig = Rig(store=MemoryStore(snapshot_every))
    peer = rig.log_on()
    control.add(rig.engine, settings("BETA", account="B-1"))
    control.resequence(rig.engine, "BETA", 7, 9)
    control.set_enabled(rig.engine, "ALPHA", False)
    assert (peer.ask("D", "11=late|"), rig.app.orders) == (["35=5|34=2"], [])
    rig.restart()
    assert rig.engine.sessions["BETA"].settings.account == "B-1"
    assert rig.connect("BETA", 7).ask("A", "98=0|108=30|") == ["35=A|34=9|98=0|108=30"]
    assert rig.connect(number=2).ask("A", "98=0|108=30|") == []
    control.set_enabled(rig.engine, "ALPHA", True)
    rig.log_on(number=2)


@pytest.mark.parametrize(
    ("action", "arguments", "cause"),
    [
        (control.add, [settings()], "already a session named ALPHA"),
        (control.add, [settings("B", password="x")], "would be journaled"),
        (control.set_enabled, ["NOBODY", True], "no session named"),
        (control.resequence, ["ALPHA", 0, None], "is from 1 to"),
        (control.resequence, ["ALPHA", 5, 5], "is connected"),
    ],
)
def test_controls_refuse_with_the_cause(action, arguments, cause):
    rig = Rig()
    rig.log_on()
    with pytest.raises(InputError, match=cause):
        action(rig.engine, *arguments)


def test_format_1_stays_readable_and_a_later_one_is_refused():
    payload = b"\x01\x94\x05\x91\x9a\xa1A\x02\x03\x04\xc3\xc3\xc2\x02\x02\xc4\x01m\xc4\x01o\x90"
    change = SessionChange("A", 2, 3, 4, True, True, False, 2, 2, b"m")
    assert decode_record(payload) == Record(5, [change], b"o", [])
    with pytest.raises(JournalError, match="format 09"):
        decode_record(b"\x09" + payload[1:])
