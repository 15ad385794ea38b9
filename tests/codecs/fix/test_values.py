from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strikegate.codecs.fix import values

NOON_NS = int(datetime(2027, 3, 1, 12, 34, 56, tzinfo=UTC).timestamp()) * 10**9


@pytest.mark.parametrize(
    ("decimals", "extra_ns"),
    [
        ("", 0),
        (".123", 123_000_000),
        (".123456", 123_456_000),
        (".123456789", 123_456_789),
        (".123456789999", 123_456_789),
    ],
)
def test_timestamps_take_every_standard_precision(decimals, extra_ns):
    for _ in ("worked out", "remembered"):
        assert values.parse_timestamp("20270301-12:34:56" + decimals) == NOON_NS + extra_ns


def test_a_leap_second_is_a_time():
    assert values.parse_timestamp("20161231-23:59:60") == values.parse_timestamp(
        "20170101-00:00:00"
    )


@pytest.mark.parametrize(
    "text",
    [
        *("", "20270301", "20270301-12:34", "20270230-12:34:56", "20270301-24:00:00"),
        *("20270301 12:34:56", "00000101-00:00:00", "2027030\xb9-12:34:56"),
        *("20270301-12:34:56" + end for end in (".", ".1", ".1234", ".1_3", ",123", "Z", ".-12")),
    ],
)
def test_malformed_timestamps(text):
    with pytest.raises(ValueError, match=r"timestamp|date|decimals"):
        values.parse_timestamp(text)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 4 * 10**18))
def test_formatting_agrees_with_the_calendar(time_ns):
    seconds, fraction = divmod(time_ns, 10**9)
    whole = datetime.fromtimestamp(seconds, UTC).strftime("%Y%m%d-%H:%M:%S")
    assert values.format_timestamp_to(time_ns, 0) == whole
    assert values.format_timestamp(time_ns) == f"{whole}.{fraction // 10**6:03}"
    assert values.parse_timestamp(values.format_timestamp_to(time_ns, 9)) == time_ns


@pytest.mark.parametrize(("text", "value"), [("0", 0), ("-7", -7), ("0" * 5000 + "23", 23)])
def test_integers(text, value):
    assert values.parse_int(text) == value


@pytest.mark.parametrize("text", ["", "-", "+1", " 1", "1_0", "1e3", "1.0", "\xb2", "9" * 5000])
def test_what_python_takes_for_an_integer_and_fix_does_not(text):
    with pytest.raises(ValueError, match=r"integer|digits"):
        values.parse_int(text)


def test_dates():
    assert values.parse_date("20280229") == date(2028, 2, 29)
    with pytest.raises(ValueError, match="not a date"):
        values.parse_date("20270229")


def test_text_cannot_start_another_field_or_line():
    assert values.clean_text("caf\xe9\x0135=5\n\u4e2d") == "caf\xe9 35=5 ?"
    assert values.clean_text("x" * 9000) == "x" * 512
