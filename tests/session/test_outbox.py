"""One buffer serves the journal and the socket, and each gets just its own messages, in order."""

from tests.session.rig import Rig, SlowStore, brief, cut_messages


def journaled(rig) -> list[str]:
    return [brief(raw) for each in rig.changes() for raw in cut_messages(each.messages)[0]]


def test_kept_and_transient_messages_interleave_on_the_socket_alone():
    rig = Rig()
    peer, session = rig.log_on(), rig.session
    for order_id in "abcde":
        send = session.send_transient if order_id == "c" else session.send
        send("8", f"11={order_id}\x01", rig.now_ns)
    session.logout("", rig.now_ns)
    rig.report("f")
    a, b, c, d, e = (f"35=8|34={2 + at}|11={each}" for at, each in enumerate("abcde"))
    assert peer.read() == [a, b, c, d, e, "35=5|34=7"]
    assert journaled(rig) == [a, b, d, e, "35=8|34=8|11=f"]


def test_a_resend_follows_the_answers_before_it_and_leads_those_after():
    rig = Rig()
    peer = rig.log_on()
    asked = [("D", "11=a|"), ("2", "7=2|16=0|"), ("D", "11=b|")]
    peer.write(b"".join(peer.compose(*each) for each in asked))
    assert peer.read() == ["35=8|34=2|11=a", "35=8|34=2|43=Y|11=a", "35=8|34=3|11=b"]


def test_what_was_written_for_a_connection_that_is_lost_is_still_journaled():
    rig = Rig()
    peer = rig.log_on()
    rig.session.send("8", "11=a\x01", rig.now_ns)
    rig.engine.lost(peer.connection)
    rig.report("b")
    assert (peer.read(), journaled(rig)) == ([], ["35=8|34=2|11=a", "35=8|34=3|11=b"])


def test_while_records_overlap_turns_are_short_and_a_free_store_is_fed_first():
    store = SlowStore()
    rig = Rig(store=store)
    peer = rig.connect()
    peer.write(peer.compose("A", "98=0|108=30|"))
    store.settle()
    rig.run()
    requests = [peer.compose("D", f"11={number:03}|58={'x' * 930}|") for number in range(40)]
    assert {len(each) for each in requests} <= set(range(1000, 1024))
    rig.engine.received(peer.connection, b"".join(requests))
    assert len(rig.app.orders) == 9  # those that begin within 8 KiB
    for _ in range(2):
        rig.engine.flush()
    store.settle()
    rig.engine.flush()
    assert len(rig.app.orders) == 27
    store.settle()
    assert [change.last - change.first + 1 for change in rig.changes() if change.first] == [9, 9]
