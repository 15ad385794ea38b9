"""Finds the field, if any, for which a request must be refused as `UNSUPPORTED_ORDER`.

A field that is passed over may have changed what its sender meant. So each is acted on, known to
be harmless, neutral in value, in agreement with the series, or refused; see `field_table`.
"""

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message
from strikegate.codecs.fix.standard import SECRET_TAGS
from strikegate.codecs.fix.wire import has_only
from strikegate.gateway import parties
from strikegate.gateway.field_table import FIELDS, SCREENED_TYPES, FieldRule, describe, is_standard
from strikegate.gateway.instruments import read_symbol
from strikegate.gateway.series_checks import CHECKS, NamedInstrument
from strikegate.model.numbers import parse, show
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.instruments import LiveClass
from strikegate.state.state import State

Pairs = list[tuple[int, str]]

# These name the series together with other fields, and must still agree with what they found.
_ACTED_ON_AND_CHECKED: Final = frozenset({tags.SECURITY_ID, tags.CFI_CODE})
# The field with which each entry starts, in the requests that can name several instruments.
_ENTRY_STARTS: Final = {
    "i": tags.QUOTE_ENTRY_ID,
    "Z": tags.SYMBOL,
    "R": tags.SYMBOL,
    "V": tags.SYMBOL,
}
_SELECTING_TYPES: Final = ("q", "AF", "Z")
_WITH_PARTIES: Final = FIELDS[tags.PARTY_ID].acted_on_in
_MAX_SHOWN: Final = 40


def _plain_tags() -> dict[str, frozenset[int]]:
    plain: dict[str, set[int]] = {msg_type: set() for msg_type in SCREENED_TYPES}
    for tag, rule in FIELDS.items():
        for msg_type in rule.acted_on_in | rule.harmless_in:
            if msg_type in plain and (tag not in _ACTED_ON_AND_CHECKED or msg_type == "x"):
                plain[msg_type].add(tag)
    return {msg_type: frozenset(found) for msg_type, found in plain.items()}


PLAIN_TAGS: Final = _plain_tags()
"""By MsgType, the tags that need no screening, whatever their values."""


def unsupported_field(state: State, message: Message) -> str:
    """The refusal's detail, or a blank. Raises FieldError for a malformed field."""
    msg_type, fields = message.msg_type, message.fields
    plain = PLAIN_TAGS[msg_type]
    if not has_only(plain, fields):
        if msg_type not in _ENTRY_STARTS:
            if detail := screen(state, msg_type, message.select(plain, False), fields):
                return detail
        elif any(tag not in plain and is_standard(tag) for tag in fields):
            for pairs in _entries(message):
                if detail := screen(state, msg_type, pairs):
                    return detail
    reads_account = msg_type in _WITH_PARTIES
    return parties.unsupported(message) if reads_account and parties.are_named(fields) else ""


def unsupported_in_leg(state: State, fields: Fields) -> str:
    """The same for a leg, whose fields are given under the tags that an order has for them."""
    return screen(state, "D", list(fields.items()), fields)


def field_refusal(state: State, message: Message) -> Refusal | None:
    """The same as a refusal, for a request that does not go through the validators."""
    detail = unsupported_field(state, message)
    return Refusal(Reason.UNSUPPORTED_ORDER, detail) if detail else None


def _entries(message: Message) -> list[Pairs]:
    """The fields, cut so that each part names one instrument. The head goes with the first."""
    start = _ENTRY_STARTS[message.msg_type]
    entries: list[Pairs] = [[]]
    has_started = False
    set_underlying: Pairs = []
    for tag, value in message.pairs():
        if tag == start or tag == tags.QUOTE_SET_ID:
            if has_started:
                entries.append(list(set_underlying) if tag == start else [])
            has_started = tag == start
        elif tag == tags.UNDERLYING_SYMBOL and message.msg_type == "i":
            set_underlying = [(tag, value)]
        entries[-1].append((tag, value))
    return entries


def screen(state: State, msg_type: str, pairs: Pairs, fields: Fields | None = None) -> str:
    """The same for fields that name one instrument, without a look at the parties.

    A caller that gives `fields`, their first values, may leave the plain ones out of `pairs`.
    """
    plain = PLAIN_TAGS[msg_type]
    suspects = [pair for pair in pairs if pair[0] not in plain and is_standard(pair[0]) and pair[1]]
    if not suspects:
        return ""
    if fields is None:
        fields = dict(reversed(pairs))
    if msg_type == "i" and tags.UNDERLYING_SYMBOL in fields and tags.SYMBOL not in fields:
        fields = {**fields, tags.SYMBOL: fields[tags.UNDERLYING_SYMBOL]}
    named = _named(state, msg_type, fields)
    passed = passed_tags(state, msg_type, named[0].option_class) if len(named) == 1 else ()
    is_combination = _has_legs(msg_type, fields) or _names_strategy(state, fields)
    for tag, value in dict.fromkeys(suspects):
        if is_combination and _says_multileg(tag, value):
            continue
        rule = FIELDS.get(tag)
        if tag in passed or (rule is not None and _is_neutral(rule, value)):
            continue
        if tag in SECRET_TAGS:  # A refusal is journaled, so it must not quote the value.
            return f"{describe(tag)} is a secret, and is not offered outside a Logon"
        if rule is None or not rule.check:
            return f"{describe(tag)} {value[:_MAX_SHOWN]} is not offered"
        for each in named:
            if not CHECKS[rule.check](each, tag, value):
                name = each.option_class.code if each.series is None else each.series.symbol
                return f"{describe(tag)} {value[:_MAX_SHOWN]} is not offered for {name}"
    return ""


def passed_tags(state: State, msg_type: str, option_class: LiveClass) -> tuple[int, ...]:
    """The tags that go on to an outside venue with this request, which acts on them there."""
    of_class = state.passed_tags
    return of_class(option_class) if of_class is not None and msg_type in ("D", "G", "S") else ()


def _named(state: State, msg_type: str, fields: Fields) -> list[NamedInstrument]:
    """The series or class that is named. An unknown one is its handler's to refuse."""
    try:
        symbol = read_symbol(state, fields)
    except FieldError:
        symbol = ""
    series = state.series.get(symbol)
    option_class = state.classes.get(symbol) if series is None else series.option_class
    if symbol in state.strategies.by_symbol:
        option_class = state.strategies.by_symbol[symbol].option_class
    elif _has_legs(msg_type, fields):
        first = fields.get(tags.LEG_SECURITY_ID, ""), fields.get(tags.LEG_SYMBOL, "")
        leg = state.series.get(first[0]) or state.series.get(first[1])
        series, option_class = None, leg.option_class if leg else state.classes.get(first[1])
    if option_class is not None:
        return [NamedInstrument(state, option_class, series, fields)]
    if msg_type not in _SELECTING_TYPES:
        return []
    # A field narrows a selection unless it fits every class that could be selected.
    underlying = fields.get(tags.UNDERLYING_SYMBOL, "")
    return [
        NamedInstrument(state, each, None, fields)
        for each in state.classes.values()
        if underlying in ("", each.spec.underlying)
    ]


def _has_legs(msg_type: str, fields: Fields) -> bool:
    return msg_type in ("AB", "AC", "c") and tags.LEG_SYMBOL in fields


def _names_strategy(state: State, fields: Fields) -> bool:
    known = state.strategies.by_symbol
    return fields.get(tags.SYMBOL) in known or fields.get(tags.SECURITY_ID) in known


def _says_multileg(tag: int, value: str) -> bool:
    """Whether a field only says that this is a combination, or of which kind; its legs decide."""
    if tag == tags.CFI_CODE:
        return value.startswith(("M", "KM", "OM"))
    return tag == tags.SECURITY_SUB_TYPE or (tag, value) == (tags.SECURITY_TYPE, "MLEG")


def _is_neutral(rule: FieldRule, value: str) -> bool:
    if value in rule.neutral_values:
        return True
    try:
        return bool(rule.neutral_values) and show(parse(value)) in rule.neutral_values  # as 1.0
    except ValueError:
        return False
