"""Makes messages that keep to a dictionary, and damages them, as a `Choices` directs."""

from xml.etree import ElementTree

from strikegate.codecs.fix.dictionary import Dictionary, Field, FieldLayout
from strikegate.codecs.fix.scan import KINDS, SPECIAL
from strikegate.codecs.fix.standard import ADMIN_TYPES, HOP_TAGS
from tests.fuzz.choices import Choices
from tests.session.rig import enclose

Pairs = list[tuple[int, str]]

GOOD_VALUES = {
    kind: values.split(",")
    for kinds, values in [
        ("INT", "0,-7,0012,12345678901234567890"),
        ("LENGTH NUMINGROUP SEQNUM TAGNUM", "1,007,12345678901"),
        ("DAYOFMONTH", "1,09,31"),
        ("FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE", "1,-0.5,.5,23.,5.01"),
        ("CHAR", "x,1,\xe9"),
        ("BOOLEAN", "Y,N"),
        ("MULTIPLECHARVALUE", "a,a b"),
        ("UTCTIMEONLY", "23:59:60,01:02:03.004,01:02:03.004005006007"),
        ("MONTHYEAR", "202703,20270331,202703w2,20270231"),
        ("TZTIMEONLY", "07:39Z,15:39:01+08"),
        ("TZTIMESTAMP", "20270301-07:39Z"),
        ("UTCDATE UTCDATEONLY LOCALMKTDATE DATE", "20280229,19691231,21000228"),
        ("UTCTIMESTAMP", "20270301-02:00:00,20270301-02:00:00.123456,99991231-23:59:60.000"),
    ]
    for kind in kinds.split()
}
_TEXTS = ["x", "some words", "\xe9\xff"]
_ALPHABET = "0123456789012.-: +wYNZx\xb2"
_ENVELOPE = (8, 9, 35, 10)


def _dictionary(fields: str, header: str, messages: str) -> Dictionary:
    """Fields are tag:TYPE:values. In a layout, ! marks what is required and ( ) a group."""

    def layout(text: str) -> str:
        words = []
        for word in text.split():
            named = f'name="F{word.strip("!(")}" required="{"Y" if "!" in word else "N"}"'
            opening = f"<group {named}>" if word.endswith("(") else f"<field {named}/>"
            words.append("</group>" if word == ")" else opening)
        return "".join(words)

    xml = f'<fix major="5" minor="0"><header>{layout(header)}</header>'
    xml += f"<trailer>{layout('10!')}</trailer><messages>"
    for msg_type, _, body in [each.partition(":") for each in messages.split(";")]:
        xml += f'<message msgtype="{msg_type}">{layout(body)}</message>'
    xml += "</messages><fields>"
    for tag, kind, *values in [each.split(":") for each in f"10:STRING {fields}".split()]:
        listed = "".join(f'<value enum="{value}"/>' for value in values)
        xml += f'<field number="{tag}" name="F{tag}" type="{kind}">{listed}</field>'
    return Dictionary(ElementTree.fromstring(f"{xml}</fields></fix>"))


_OF_EACH_KIND = {700 + number: kind for number, kind in enumerate(GOOD_VALUES)}
TRANSPORT = _dictionary(
    "8:STRING 9:LENGTH 35:STRING:0 34:SEQNUM 43:BOOLEAN 627:NUMINGROUP 628:STRING 112:STRING",
    "8! 9! 35! 34! 43 627( 628 )",
    "0:112",
)
APPLICATION = _dictionary(
    " ".join(f"{tag}:{kind}" for tag, kind in _OF_EACH_KIND.items())
    + " 11:STRING 18:MULTIPLEVALUESTRING:6:G:AB 54:CHAR:1:2:99 58:STRING 75:STRING 139:STRING"
    + " 453:NUMINGROUP 448:STRING 452:INT:1:24 802:INT:1:2 523:STRING 803:INT 112:INT 6000:QTY",
    "",
    f"D:11! 18 54 453( 448 58 452! 802( 523 803 ) 6000 ) 58 75 139;0:11!;"
    f"K:{' '.join(map(str, _OF_EACH_KIND))};G:11 453!( 448! 452 )",
)


def sound_message(choices: Choices, transport: Dictionary, application: Dictionary) -> Pairs:
    """From MsgType to the end of the body, with nothing that the scanner would decline."""
    msg_type = choices.pick([*transport.messages, *application.messages])
    is_own = msg_type not in ADMIN_TYPES and msg_type in application.messages
    source = application if is_own else transport
    header = _fill(choices, transport.header, transport, set())
    return [(35, msg_type), *header, *_fill(choices, source.messages[msg_type], source, set())]


def _fill(choices: Choices, layout: FieldLayout, source: Dictionary, outer: set[int]) -> Pairs:
    pairs, open_tags = [], set()
    for tag, place in layout.places.items():
        is_needed = tag in layout.required or (bool(outer) and place == 0)
        # After a group, one of its own tags would be read as part of the last entry.
        is_awkward = tag in open_tags or tag in outer or KINDS[tag % len(KINDS)] == SPECIAL
        is_wanted = not is_awkward and choices.below(len(layout.places) // 8 + 2) == 1
        if tag in _ENVELOPE or not (is_needed or is_wanted):
            continue
        group = layout.groups.get(tag)
        if group is None:
            pairs.append((tag, _good_value(choices, source.fields[tag])))
            open_tags = set()
            continue
        counts = sorted(source.fields[tag].values) or ["1", "0", "2", "03"]
        count = "1" if HOP_TAGS & group.places.keys() else choices.pick(counts)
        pairs.append((tag, count))
        for _ in range(int(count)):
            pairs += _fill(choices, group, source, outer | layout.places.keys())
        open_tags = set(group.places)
    return pairs


def _good_value(choices: Choices, field: Field) -> str:
    return choices.pick(sorted(field.values) or GOOD_VALUES.get(field.kind, _TEXTS))


def misspelt(choices: Choices, text: str) -> str:
    at = choices.below(len(text) + 1)
    return text[:at] + choices.pick(["", *_ALPHABET]) + text[at + choices.below(2) :]


def damaged(choices: Choices, pairs: Pairs) -> Pairs:
    """With one field after MsgType dropped, moved, repeated, misspelt or brought in."""
    pairs, kind = list(pairs), choices.below(7)
    at, to = (1 + choices.below(min(256, len(pairs))) for _ in range(2))
    if kind == 0 or at == len(pairs):
        pairs.insert(
            at, (choices.pick([11, 58, 112, 448, 452, 523, 999, 6000, 7000, 1 << 29]), "1")
        )
    elif kind == 1:
        del pairs[at]
    elif kind == 2:
        pairs.insert(to, pairs.pop(at))
    elif kind == 3:
        pairs.insert(to, pairs[at])
    else:
        pairs[at] = pairs[at][0], misspelt(choices, pairs[at][1])
    return pairs


def framed(pairs: Pairs) -> bytes:
    return enclose("".join(f"{tag}={value}|" for tag, value in pairs))
