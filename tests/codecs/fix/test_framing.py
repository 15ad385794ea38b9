import pytest

from strikegate.codecs.fix.framing import Framer
from tests.fuzz.properties import frame_all
from tests.session.rig import enclose

FIRST = enclose("35=D|34=2|11=first|")
SECOND = enclose("35=D|34=3|95=12|96=8=FIX|10=00||11=second|")


def raws(*chunks):
    messages, garbled, overflow = frame_all(list(chunks), 1 << 20)
    return [each.raw for each in messages], garbled, overflow


def test_a_split_at_any_byte_changes_nothing():
    stream = FIRST + SECOND + FIRST
    for cut in range(len(stream) + 1):
        assert raws(stream[:cut], stream[cut:]) == ([FIRST, SECOND, FIRST], 0, "")


@pytest.mark.parametrize(
    "bad",
    [
        FIRST[:-4] + b"999\x01",
        FIRST.replace(b"9=19", b"9=9"),
        FIRST.replace(b"9=19", b"9="),
        FIRST.replace(b"9=19", b"9=-19"),
        enclose("34=2|35=D|"),
        enclose("35=D|x=1|"),
        b"\r\n8=FI",
    ],
)
def test_the_message_after_a_garbled_one_is_read(bad):
    assert raws(FIRST + bad + SECOND) == ([FIRST, SECOND], 1, "")


def test_a_length_may_have_leading_zeros():
    front = b"8=FIX.4.4\x019=000000000005\x0135=0\x01"
    raw = front + b"10=%03d\x01" % (sum(front) % 256)
    assert raws(raw) == ([raw], 0, "")


@pytest.mark.parametrize("digits", [b"513\x01", b"9" * 17, b"0" * 5000])
def test_a_length_over_the_limit_ends_the_stream_without_waiting_for_the_body(digits):
    messages, _, overflow = raws(FIRST + b"8=FIX.4.4\x019=" + digits)
    assert messages == [FIRST]
    assert "limit of 512 bytes" in overflow


def test_a_message_of_exactly_the_limit_is_read():
    assert raws(enclose(f"35=B|58={'x' * 480}|"))[0][0][-7:-4] == b"10="
    assert len(enclose(f"35=B|58={'x' * 480}|")) == 512
    assert raws(enclose(f"35=B|58={'x' * 481}|"))[2]


def test_garbage_is_not_kept_and_ends_the_stream_at_the_limit():
    framer = Framer(1000)
    for _ in range(10):
        framer.feed(b"x" * 100)
        assert (framer.take(4096), framer.buffered_bytes, framer.overflow) == ([], 0, "")
    framer.feed(b"x" + FIRST)
    assert framer.take(4096) == []
    assert "1000 garbled bytes" in framer.overflow


def test_a_budget_leaves_the_rest_for_later():
    framer = Framer(1000)
    framer.feed(FIRST * 5)
    assert [len(framer.take(2 * len(FIRST))) for _ in range(4)] == [2, 2, 1, 0]
