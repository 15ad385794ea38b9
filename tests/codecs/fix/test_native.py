"""The native fields and dictionary tables give what Python gives."""

import copy
import sys
from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest

from strikegate.codecs.fix import framing
from strikegate.codecs.fix.dictionary import built_in_name, load_dictionary
from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.message import decode
from tests.counterparty.dictionaries import STANDARD
from tests.fuzz import fix_messages, properties
from tests.fuzz.choices import Choices
from tests.fuzz.native import build_scanner
from tests.fuzz.parts import conform
from tests.session.rig import enclose

STRICT = (True, False, True)


@pytest.fixture(scope="module")
def scanner(builder):
    return build_scanner(builder)


@pytest.fixture(scope="module")
def native(builder):
    return builder.build("codecs/fix/_conform.c")


@pytest.fixture(params=["every kind", "built-in", "FIX44", "FIXT11 FIX50SP2"])
def judges(request, scanner, native):
    if request.param == "every kind":
        return conform.Judges(scanner, native)
    if request.param == "built-in":
        paths = [built_in_name("4.4")]
    elif STANDARD.exists():
        paths = [str(STANDARD / f"{name}.xml") for name in request.param.split()]
    else:
        pytest.skip("the standard dictionaries are not at hand")
    return conform.Judges(scanner, native, load_dictionary(paths[0]), load_dictionary(paths[-1]))


def seeded(count):
    return [Choices(Random(seed).randbytes(4000)) for seed in range(count)]


def scanned(scanner, body):
    raw = enclose(body)
    return scanner.scan(raw, 0, 1, len(raw))[0][0]


def test_the_tables_never_pass_what_python_refuses(judges):
    is_small = judges.dictionaries[0] is fix_messages.TRANSPORT
    for choices in seeded(600 if is_small else 40):
        judges.check(choices)


def test_the_tables_are_sure_of_nearly_every_valid_message(judges):
    messages = [fix_messages.sound_message(each, *judges.dictionaries) for each in seeded(100)]
    verdicts = [judges.judge(fix_messages.framed(pairs), *STRICT) for pairs in messages]
    assert sum(is_sure for _, is_sure in verdicts) >= 95


def test_each_format_is_held_to_every_slip_of_one_character(scanner, native):
    judges = conform.Judges(scanner, native)
    for tag, field in fix_messages.APPLICATION.fields.items():
        for good in fix_messages.GOOD_VALUES.get(field.kind, ())[:2] if 700 <= tag < 800 else ():
            for at in range(len(good)):
                for slip in ("", "0", "3", "6", "9", ".", "-", ":", "x"):
                    text = good[:at] + slip + good[at + 1 :]
                    is_valid, is_sure = judges.judge(enclose(f"35=K|34=1|{tag}={text}|"), *STRICT)
                    assert is_sure == (is_valid and text != ""), (field.kind, text)


@pytest.mark.parametrize(
    ("body", "switches", "expected"),
    [
        ("11=a|7000=x|", STRICT, False),
        ("11=a|453=1|448=x|7000=?|452=1|", (False, False, True), True),
        ("11=a|999=x|", (False, False, True), False),
        ("11=a|999=x|112=x|", (True, True, True), True),
        ("11=a|453=1|448=x|112=1|452=1|", (True, True, True), False),
        ("11=a|453=1|448=x|452=1|58=t|", (True, False, False), True),
        ("11=a|453=1|448=x|452=1|58=t|", STRICT, False),
        # The transport does not define ClOrdID, so it is passed over as part of the hop.
        ("627=1|628=h|11=a|", (True, True, True), False),
        ("627=1|628=h|11=a|", STRICT, True),
    ],
)
def test_the_tables_keep_to_each_switch(scanner, native, body, switches, expected):
    raw = enclose(f"35=D|34=1|{body}")
    assert conform.Judges(scanner, native).judge(raw, *switches) == (expected, expected)


def test_times_and_decimals(native):
    for days in range(0, (date(2100, 1, 1) - date(1970, 1, 1)).days, 11):
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(days, days)
        text = moment.strftime("%Y%m%d-%H:%M:%S.000007")
        assert native.usual_timestamp(text) == days * 86_401 * 10**9 + 7000
    assert native.usual_timestamp("20270229-00:00:00") is None
    assert native.usual_decimal("-999999999.000000001") == -999_999_999_000_000_001
    for choices in seeded(1000):
        conform.check_misspelt_values(native, choices)


def test_the_fields_are_a_mapping_that_cannot_be_changed(scanner):
    fields = scanned(scanner, "35=D|11=a|75=\xe9|11=b|999999999=z|")
    expected = {8: "FIX.4.4", 9: "32", 35: "D", 11: "a", 75: "\xe9", 999999999: "z", 10: fields[10]}
    assert fields == expected == copy.deepcopy(fields) == {**fields}
    assert fields != expected | {11: "b"}
    assert (repr(fields), [*fields.values()]) == (repr(expected), [*expected.values()])
    for absent in (139, 0, -1, 11 + (1 << 32), 11 + (1 << 64), "11", None, (11,)):
        assert absent not in fields
        assert (fields.get(absent), fields.get(absent, "d")) == (None, "d")
        with pytest.raises(KeyError) as raised:
            fields[absent]
        assert raised.value.args == (absent,)
    with pytest.raises(TypeError):
        fields[11] = "c"


def test_a_reused_string_is_never_another_value(scanner):
    for size in range(1, 40):
        for at in range(size):
            for letter in "ab\xe9":
                value = "a" * at + letter + "a" * (size - at - 1)
                assert scanned(scanner, f"35=D|58={value}|")[58].encode() == value.encode()


def test_fields_keep_only_their_own_message_and_let_it_go(scanner):
    data = enclose("35=D|453=2|448=x|448=y|") * 2
    before = sys.getrefcount(data)
    fields, raw, _, _ = scanner.scan(data, 0, 1, 100)[0]
    assert sys.getrefcount(data) == before
    held = sys.getrefcount(raw)
    entry = fields.entries(453, 448, (), 2)[1]
    del fields
    assert entry.pairs()[0] == (448, "y")
    del entry
    assert sys.getrefcount(raw) == held - 1


@pytest.mark.parametrize(
    ("piece", "most"),
    [
        (lambda count: "".join(f"{10000 + 64 * at}=x|" for at in range(count)), 251),
        (lambda count: "1=x|" * count, 65_530),
        (lambda count: f"58={'x' * count}|", 65_535),
    ],
    ids=["tags", "fields", "value"],
)
def test_a_message_past_the_scanners_limits_is_read_all_the_same(scanner, monkeypatch, piece, most):
    monkeypatch.setattr(framing, "scan", scanner.scan)
    for count in (most, most + 1):
        raw = enclose(f"35=D|{piece(count)}")
        assert len(scanner.scan(raw, 0, 1, len(raw))) == (count == most)
        framer = Framer(len(raw))
        framer.feed(raw)
        (message,) = framer.take(1)
        assert message.pairs() == decode(raw).pairs()


@pytest.mark.parametrize(
    "body",
    [
        "453=2|448=x|452=1|802=2|523=s|803=1|523=t|448=y|6000=1|58=z|",
        "453=0|",
        "453=-0|",
        "453=0000000001|448=x|",
        "453=4|448=a|448=b|448=c|448=d|",
        "453=1|448=x|453=1|",
        "448=w|453=1|448=x|",
        "453=1|452=1|448=x|",
        "453=2|448=x|448=y|6000=1|6000=2|",
        "453=x|",
    ],
)
def test_groups_are_read_alike(scanner, body):
    assert properties.check_scanned(scanner, enclose(f"35=D|{body}")) == 1


@pytest.mark.parametrize("text", ["1", "007", "999999999", "12345678901", "-1", "1x", "\xb2"])
def test_the_sequence_number_is_read_alike(scanner, text):
    raw = enclose(f"35=D|34={text}|")
    properties.check_twins(scanner, raw * 300, 0, 1)
    assert properties.check_scanned(scanner, raw) == 1
    assert decode(raw).number == (-1 if text in ("1x", "\xb2") else int(text))
