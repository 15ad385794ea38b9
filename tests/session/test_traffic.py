"""What the journal keeps of the bytes that came in: all of them, but for secrets and floods."""

import random

import pytest

from strikegate.audit.messages import messages_of
from strikegate.session.traffic import MAX_UNREAD_BYTES, STRANGER_BYTES_PER_MINUTE
from tests.session.rig import Rig, enclose, settings

LOGON = "98=0|108=30|"
SECRET = "hunter2"


def kept(rig, direction="in"):
    found = (each for record in rig.records() for each in messages_of(record, ()))
    return [each for each in found if direction in (each.direction, None)]


def journal(rig):
    return b"".join(payload for _, payload in rig.store.records(0))


@pytest.mark.parametrize("seed", range(5))
def test_messages_are_kept_byte_for_byte_however_they_are_split(seed):
    rig, draw = Rig(turn_bytes=200), random.Random(seed)
    peer = rig.connect()
    sent = [peer.compose("A", LOGON)]
    sent += [peer.compose("D", f"11={number}|58=\xe9=|296=1|1554=x|") for number in range(20)]
    sent += [peer.compose("D", "58=no id|"), peer.compose("0")]
    stream = b"".join(sent)
    while stream:
        size = draw.randint(1, 400)
        peer.write(stream[:size])
        stream = stream[size:]
    assert [each.raw for each in kept(rig)] == sent
    assert [each.raw for each in kept(rig, "out")] == peer.read_raw()
    [rejected] = [each for each in kept(rig) if each.problem]
    assert (rejected.sequence, rejected.problem[:19]) == (22, "rejected for tag 11")


def test_requests_that_wait_for_a_later_turn_are_kept_once():
    rig = Rig()
    peer = rig.log_on()
    handle = rig.app.on_message

    def hold(session, message, now_ns):
        handle(session, message, now_ns)
        session.next_out += 3000  # A long answer, which ends the turn.

    rig.app.on_message = hold
    peer.write(b"".join(peer.compose("D", f"11={name}|") for name in "abc"))
    assert [each.get(11) for each in kept(rig)[1:]] == rig.app.orders == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ("553=me|554=hunter2|925=hunter22|58=x|", "553=me|554=*******|925=********|58=x|"),
        ("95=11|96=hunter2|1=a|58=x|", "95=11|96=***********|58=x|"),
        ("1401=7|1402=hunter2|1403=8|1404=|hunter2|", "1401=7|1402=*******|1403=8|1404=********|"),
        ("553=me554=hunter2|58=x|", "553=me554=*******|58=x|"),
        ("108=30554=hunter2|58=x|", "108=30554=*******|58=x|"),
        # Where a length is wrong or missing, nothing says where the secret ends.
        ("95=3|96=hunter2|1=hunter2|", "95=3|96=*****************|"),
        ("96=a|1=hunter2|", "96=***********|"),
        ("0554=hunter2|58=x|", "0554=************|"),
        ("554=a|" * 17 + "554=hunter2|", "554=*|" * 16 + "554=*************|"),
    ],
)
def test_only_the_secrets_are_masked(sent, shown):
    rig = Rig()
    peer = rig.log_on()
    raw = peer.compose("BE", sent)
    peer.write(raw)
    expected = raw.decode("latin-1").replace("\x01", "|").replace(sent, shown)
    assert kept(rig)[-1].text == expected


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize("is_after_a_gap", [True, False])
def test_a_password_that_runs_on_from_another_value_goes_no_further(is_kept, is_after_a_gap):
    rig = Rig()
    rig.engine.batch.traffic.enabled = is_kept
    peer = rig.log_on()
    bodies = ["11=a|", "11=b554=@|", "11=c|1=ME925=@|", "11=d|58=554=@|", "11=e554=|", "11=f554==|"]
    sent = [peer.compose("D", body.replace("@", SECRET)) for body in bodies]
    sent += [peer.compose("1", f"112=x554={SECRET}|"), peer.compose("5", f"58=bye554={SECRET}|")]
    for raw in [*sent[1:-1], sent[0], sent[-1]] if is_after_a_gap else sent:
        peer.write(raw)
    answers = b"".join(peer.read_raw())
    assert rig.app.orders == ["a", "d", "e554=", "f554=="]
    assert answers.count(b"58=The value runs into tag ") == 3
    assert SECRET.encode() not in answers + journal(rig)


@pytest.mark.parametrize(
    "body",
    [
        "11=a1402=@|",
        "11=a1404=@|",
        "11=a|1401=71402=@|",
        "95=7|11=a96=@|",
        "11=a|95=796=@|",
        "11=a|90=791=@|",
        "11=a554==@|",
        "11=a96=b925=@|",
    ],
)
def test_a_value_that_runs_on_into_any_secret_is_rejected(body):
    rig = Rig()
    peer = rig.log_on()
    for each in (body.replace("@", SECRET), "11=desk96=b|", "11=c1402==|"):
        peer.write(peer.compose("D", each))
    assert SECRET.encode() not in b"".join(peer.read_raw()) + journal(rig)
    assert rig.app.orders == ["desk96=b", "c1402=="]


def spoilt(raw):
    """A message that went wrong in each way that hides a field's end or its start."""
    yield raw[:-4] + b"999\x01"
    yield raw.replace(b"\x019=", b"\x019=1")
    yield raw.replace(b"\x019=", b"\x019=99999")
    yield raw.replace(b"\x01", b"|")
    yield raw.replace(b"554=", b"554")
    yield raw.replace(b"554=", b"554=\x01")
    yield raw.replace(b"\x01554=", b"554=")
    yield raw.replace(b"8=FIX", b"8=FOX")
    yield raw[: raw.index(b"554=") + 4 + len(SECRET)]


@pytest.mark.parametrize("is_logged_on", [True, False])
def test_no_password_is_kept_from_a_garbled_message_wherever_a_read_ends(is_logged_on):
    good = Rig().connect().compose("A", f"{LOGON}554={SECRET}|141=Y|")
    at = good.index(b"554=")
    for raw in spoilt(good):
        for cut in (0, 3, *range(at - 1, at + 12)):
            rig = Rig()
            peer = rig.log_on() if is_logged_on else rig.connect()
            peer.write(raw[:cut])
            peer.write(raw[cut:])
            rig.wait(11)
            peer.drop()
            assert any(each.problem for each in kept(rig)), (raw, cut)
            assert b"hunt" not in journal(rig) and b"ter2" not in journal(rig), (raw, cut)


def test_garbled_bytes_are_kept_between_their_neighbours():
    rig = Rig()
    peer = rig.log_on()
    before, after = peer.compose("D", "11=a|"), peer.compose("D", "11=c|")
    bad = peer.compose("D", "11=b|", 9)[:-4] + b"999\x01"
    peer.write(before + bad + after)
    found = [(each.raw, each.problem) for each in kept(rig)[1:]]
    assert found == [(before, ""), (bad, "garbled, and so passed over"), (after, "")]


def test_a_refused_logon_is_kept_with_why_and_without_its_password():
    rig = Rig(settings(password_hash="hash"))
    peer = rig.connect()
    raw = peer.compose("A", f"{LOGON}554={SECRET}|141=Y|")
    peer.write(raw)
    rig.engine.authenticated(peer.connection, False)
    rig.connect("NOBODY").ask("A", LOGON)
    rig.connect().write(b"GET / HTTP/1.1\r\nAuthorization: Bearer hunter2\r\n\r\n")
    wrong, unknown, other = kept(rig)
    assert (wrong.session, wrong.raw) == ("ALPHA", raw.replace(b"hunter2", b"*******"))
    assert "127.0.0.1" in wrong.problem and wrong.problem.endswith("the password is wrong")
    assert (unknown.session, unknown.get(49), set(other.text)) == ("", "NOBODY", {"*"})


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_our_own_password_is_not_kept(version):
    rig = Rig(settings(connect=("127.0.0.1:1",), password=SECRET, version=version))
    [sent] = rig.dial().read_raw()
    assert [each.raw for each in kept(rig, "out")] == [sent.replace(b"hunter2", b"*******")]
    assert b"hunter2" in sent


def test_strangers_have_an_allowance_and_cannot_use_up_a_sessions():
    rig = Rig(settings(username="me"))
    for _ in range(100):
        rig.connect().write(enclose("35=A|49=NOBODY|58=" + "x" * 10_000 + "|"))
    *most, last = kept(rig)
    assert {len(each.raw) for each in most} == {MAX_UNREAD_BYTES}
    assert len(journal(rig)) < STRANGER_BYTES_PER_MINUTE and "left out" in last.problem
    rig.connect().ask("A", LOGON)
    assert kept(rig)[-1].problem.endswith("the Username is wrong")
    rig.wait(60)
    rig.connect("LATER").ask("A", LOGON)
    assert kept(rig)[-1].get(49) == "LATER"


def test_a_flood_that_leads_to_nothing_is_cut_short_but_orders_are_still_kept():
    rig = Rig()
    rig.engine.batch.traffic.flood_bytes_per_minute = 50_000
    peer = rig.log_on()
    for _ in range(100):
        peer.ask("0", f"58={'x' * 10_000}|")
    assert len(journal(rig)) < 55_000
    assert [each.problem[:16] for each in kept(rig) if each.problem] == ["over 50000 bytes"]
    peer.ask("D", "11=a|")
    assert kept(rig)[-1].get(11) == "a"


def test_the_reason_for_leaving_bytes_unread_quotes_no_password():
    rig = Rig()
    peer = rig.log_on()
    peer.write(peer.compose("5", f"58=bye554={SECRET}|") + peer.compose("D", "11=a|")[:30])
    assert kept(rig)[-1].problem == "not read: the counterparty logged out: bye554=*******"
    assert SECRET.encode() not in journal(rig)
