"""What must hold for any bytes. Both the seeded tests and the fuzzer check these."""

from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from strikegate.codecs.fix import scan
from strikegate.codecs.fix.dictionary import load_dictionary
from strikegate.codecs.fix.errors import FieldError, GarbledError
from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.message import FieldSet, Message, decode
from strikegate.codecs.fix.validation import DictionaryValidator
from tests.session.rig import Rig

MAX_BYTES = 512
_SOME_TAGS = frozenset({11, 58, 448, 452, 803, 6000, 99999})
DICTIONARY = load_dictionary(str(Path(__file__).parents[1] / "codecs/fix/small.xml"))
VALIDATOR = DictionaryValidator(DICTIONARY, DICTIONARY, user_defined_fields=False)


def pieces(data: bytes, cuts: list[int]) -> list[bytes]:
    edges = sorted({0, len(data), *(cut % (len(data) + 1) for cut in cuts)})
    return [data[start:end] for start, end in pairwise(edges)]


def frame_all(chunks: list[bytes], budget_bytes: int) -> tuple:
    framer = Framer(MAX_BYTES)
    messages = []
    for chunk in chunks:
        framer.feed(chunk)
        while framer.ready():
            messages += framer.take(budget_bytes)
            assert framer.took_secret == (scan.find_secret(framer.taken, 0) >= 0)
        assert framer.overflow or framer.buffered_bytes <= MAX_BYTES
    return messages, framer.garbled, framer.overflow


def check_framing(data: bytes, cuts: list[int]) -> None:
    """The split changes nothing, the fast and careful readings agree, and errors are FIX's own."""
    whole, *whole_errors = frame_all([data], 1 << 20)
    split, *split_errors = frame_all(pieces(data, cuts), 1)
    assert [each.raw for each in split] == [each.raw for each in whole]
    assert split_errors == whole_errors
    for message in whole:
        careful = decode(message.raw)
        assert (message.fields, message.repeats) == (careful.fields, careful.repeats)
        assert message.number == careful.number
        assert str(message.field_errors) == str(careful.field_errors)
        with suppress(FieldError):
            VALIDATOR.check(message)
        with suppress(FieldError):
            for entry in message.groups(453, 448, {447, 452}):
                entry.groups(802, 523, {803})
    for lenient in (False, True):
        with suppress(GarbledError):
            decode(data, lenient)


def _groups(fields: FieldSet, *nested: tuple) -> list | str:
    try:
        entries = fields.groups(*nested[0], 3) if nested else []
    except FieldError as error:
        return str(error)
    return [(each.fields, each.pairs(), _groups(each, *nested[1:])) for each in entries]


def _readings(message: Message) -> list:
    found = [message.number, message.repeats, message.pairs(), [*message.fields.items()]]
    found += [len(message.fields), [*message.fields], [*map(message.get, _SOME_TAGS)]]
    found += [message.select(_SOME_TAGS, True), message.select(_SOME_TAGS, False)]
    for members in (_SOME_TAGS, {452, 802}, ()):
        found.append(_groups(message, (453, 448, members), (802, 523, members)))
        try:
            message.forbid_repeats(members)
        except FieldError as error:
            found.append(str(error))
    return found


def check_scanned(native, data: bytes) -> int:
    """Whatever is asked of the native fields, the answer is Python's. Returns their number."""
    found = native.scan(data, 0, len(data), len(data))
    for scanned in found:
        message, careful = Message(*scanned), decode(scanned[1])
        assert _readings(message) == _readings(careful), message.raw
        assert scan.find_secret(message.raw, 0) < 0
        own = frozenset(careful.fields)
        for tags in (own, own - {max(own)}, frozenset({max(own)}), _SOME_TAGS):
            for fields in (message.fields, careful.fields):
                assert native.has_only(tags, fields) == (own <= tags)
                assert native.has_none(tags, fields) == own.isdisjoint(tags)
    return len(found)


def check_twins(native, data: bytes, start: int, stop: int) -> None:
    for arguments in ((0, len(data), MAX_BYTES), (start, stop, 100)):
        assert native.scan(data, *arguments) == scan.scan(data, *arguments)
    check_scanned(native, data[:MAX_BYTES])
    assert native.find_secret(data, start) == scan.find_secret(data, start)


def converse(chunks: list[bytes]) -> tuple:
    rig = Rig(max_message_bytes=MAX_BYTES, max_gap_messages=4)
    peer = rig.log_on()
    for chunk in chunks:
        peer.write(chunk)
    # A resend is streamed, so whether a later reset cuts it short does depend on timing.
    answers = [raw for raw in peer.read_raw() if not decode(raw).poss_dup]
    assert not any(decode(raw).field_errors for raw in answers)
    live = (rig.app.orders, rig.session.next_in, rig.session.next_out)
    rig.restart()
    assert (rig.app.orders, rig.session.next_in, rig.session.next_out) == live
    return answers, live, peer.wire.closed


def check_session(data: bytes, cuts: list[int]) -> None:
    """A session raises nothing, answers in good FIX whatever the split, and recovers as it was."""
    data = data.replace(b"CRASH", b"crash")
    assert converse(pieces(data, cuts)) == converse([data])
