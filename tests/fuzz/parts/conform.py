"""The dictionary's native tables and the reading of times and decimals, against Python's."""

from functools import cache

from strikegate.codecs.fix import values
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message, decode
from strikegate.codecs.fix.validation import DictionaryValidator
from strikegate.model import numbers
from tests.fuzz import fix_messages, properties
from tests.fuzz.choices import Choices
from tests.fuzz.fix_messages import APPLICATION, GOOD_VALUES, TRANSPORT
from tests.fuzz.native import build_scanner

MAX_INPUT_BYTES = 200
SEEDS = [bytes(range(start, 256, step))[:200] for start in range(5) for step in (1, 2, 3, 7)]


def verdict(validator: DictionaryValidator, message: Message) -> tuple[int, int] | None:
    try:
        validator.check(message)
    except FieldError as error:
        return error.tag, error.reason
    return None


class Judges:
    """One pair of dictionaries, with the native tables and without."""

    def __init__(self, scanner, native, transport=TRANSPORT, application=APPLICATION) -> None:
        self.scanner = scanner
        self.dictionaries = transport, application
        self._make = lambda *rest: DictionaryValidator(transport, application, *rest)
        self._kept = cache(self._make)
        self._native = native

    def judge(self, raw: bytes, *switches: bool) -> tuple[bool, bool]:
        """Whether it is valid, and whether the native tables are sure of that."""
        expected = verdict(self._make(*switches, None), decode(raw))
        assert verdict(self._kept(*switches, None), decode(raw)) == expected, raw
        for scanned in self.scanner.scan(raw, 0, 1, len(raw)):
            for tag, text in scanned[0].items():
                is_time = self._native.usual_timestamp(text) is not None
                assert self._native.has_timestamp(scanned[0], tag) == is_time
            quick = self._kept(*switches, self._native)
            assert verdict(quick, Message(*scanned)) == expected, (raw, switches)
            return expected is None, quick.is_sure_of(Message(*scanned))
        return expected is None, False

    def check(self, choices: Choices) -> None:
        switches = [bool(choices.below(2)) for _ in range(3)]
        pairs = fix_messages.sound_message(choices, *self.dictionaries)
        for _ in range(4):
            raw = fix_messages.framed(pairs)
            self.judge(raw, *switches)
            properties.check_scanned(self.scanner, raw)
            pairs = fix_messages.damaged(choices, pairs)


def timestamp_in_python(text: str) -> int:
    """`parse_timestamp` asks the native part first where that is installed, but not about this."""
    decimals = len(text) - 18
    assert decimals in (-1, 3, 6, 9), text
    padded = text + ("." if decimals < 0 else "") + "0" * (12 - max(0, decimals))
    return values.parse_timestamp(padded)


def check_values(native, text: str) -> None:
    if (time_ns := native.usual_timestamp(text)) is not None:
        assert time_ns == timestamp_in_python(text), text
    if (number := native.usual_decimal(text)) is not None:
        assert number == numbers.parse(text), text


def check_misspelt_values(native, choices: Choices) -> None:
    text = choices.pick(
        [*GOOD_VALUES["UTCTIMESTAMP"], *GOOD_VALUES["PRICE"], "-123456789.12345678"]
    )
    for _ in range(4):
        check_values(native, text := fix_messages.misspelt(choices, text))
    check_values(native, choices.text())


def prepare(builder):
    native = builder.build("codecs/fix/_conform.c")
    judges = Judges(build_scanner(builder), native)

    def check(data: bytes) -> None:
        judges.check(Choices(data))
        check_misspelt_values(native, Choices(data[::-1]))

    return check
