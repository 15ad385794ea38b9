import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from strikegate.codecs.fix import scan
from strikegate.codecs.fix.standard import SECRET_TAGS
from tests.fuzz import properties
from tests.fuzz.native import build_scanner
from tests.session.rig import enclose

seeded = settings(
    derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)

TAGS = "7 10 11 16 34 36 43 44 45 95 96 112 115 123 141 448 452 453 628 802 6001 99999 0 -1 07 x"
fields = st.builds(
    b"%s=%s\x01".__mod__,
    st.tuples(
        st.sampled_from(TAGS.encode().split()),
        st.sampled_from([b"0", b"1", b"2", b"4", b"Y", b"", b"a=b"]) | st.binary(max_size=4),
    ),
)


@st.composite
def messages(draw):
    """Mostly well framed, since random bytes would never get past the checksum."""
    msg_type, number = draw(st.sampled_from("DDD012345AF")), draw(st.integers(1, 5))
    header = f"35={msg_type}\x0134={number}\x0149=ALPHA\x0152=20270301-02:00:00\x0156=GATE\x01"
    raw = enclose(header.encode() + b"".join(draw(st.lists(fields, max_size=4))))
    if draw(st.integers(0, 4)) == 4:
        at = draw(st.integers(0, len(raw)))
        return raw[:at] + draw(st.binary(max_size=2)) + raw[at + draw(st.integers(0, 3)) :]
    return raw


streams = st.lists(messages() | st.binary(max_size=20), max_size=6).map(b"".join)
cuts = st.lists(st.integers(0, 1000), max_size=8)


@pytest.fixture(scope="module")
def native(builder):
    return build_scanner(builder)


@seeded
@given(streams, cuts)
def test_any_bytes_in_any_split(stream, cuts):
    properties.check_framing(stream, cuts)
    properties.check_session(stream, cuts)


@seeded
@given(streams, st.integers(0, 3), st.integers(0, 400))
def test_the_twins_agree(native, stream, start, stop):
    properties.check_twins(native, stream, start, stop)


def test_the_twins_agree_on_each_kind_of_tag(native):
    for tag in range(2100):
        for body in (f"35=D|{tag}=x|11=a|", f"35=D|11=a|{tag}=x|", f"35=D|{tag}=x|{tag}=y|"):
            properties.check_twins(native, enclose(body), 0, 1)


@pytest.mark.parametrize("byte", [0x7F, 0xFF])
def test_the_checksum_is_right_past_the_range_of_its_shortcut(byte):
    for size in range(1200):
        assert scan.checksum(bytes([byte]) * size) == byte * size % 256


def test_the_twins_find_the_same_secrets(native):
    for tag in range(2100):
        for before in (b"", b"\x01", b"|", b"=", b"\x010", b"\x01000000", b"\x011234567", b"x"):
            data = b"%s%d=a" % (before, tag)
            assert native.find_secret(data, 0) == scan.find_secret(data, 0), data
    assert {
        tag for tag in range(2100) if native.find_secret(b"\x01%d=" % tag, 0) > 0
    } == SECRET_TAGS
