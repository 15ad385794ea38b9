"""Reads and writes the legs of a combination: the group NoLegs(555)."""

from collections.abc import Iterable
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message
from strikegate.gateway.field_table import describe
from strikegate.gateway.fields import read_number
from strikegate.gateway.instructions import POSITION_EFFECTS
from strikegate.gateway.instruments import read_symbol
from strikegate.gateway.screening import unsupported_in_leg
from strikegate.model.commands import Leg
from strikegate.model.numbers import Scaled, times
from strikegate.state.state import State

MAX_LEGS: Final = 200
"""More are malformed. Each market has its own, lower limit, with a refusal of its own."""
INSTRUMENT_TAG_OF: Final = {
    tags.LEG_SYMBOL: tags.SYMBOL,
    tags.LEG_SECURITY_ID: tags.SECURITY_ID,
    tags.LEG_CFI_CODE: tags.CFI_CODE,
    tags.LEG_SECURITY_TYPE: tags.SECURITY_TYPE,
    tags.LEG_MATURITY_MONTH_YEAR: tags.MATURITY_MONTH_YEAR,
    tags.LEG_MATURITY_DATE: tags.MATURITY_DATE,
    tags.LEG_STRIKE_PRICE: tags.STRIKE_PRICE,
    tags.LEG_CONTRACT_MULTIPLIER: tags.CONTRACT_MULTIPLIER,
    tags.LEG_SECURITY_EXCHANGE: tags.SECURITY_EXCHANGE,
    tags.LEG_CURRENCY: tags.CURRENCY,
    tags.LEG_PUT_OR_CALL: tags.PUT_OR_CALL,
}
"""A leg names its series as an order does, under other tags. They are in the group's order."""
_LEG_TAG_OF: Final = {tag: leg_tag for leg_tag, tag in INSTRUMENT_TAG_OF.items()}
_QUANTITIES: Final = (tags.LEG_ORDER_QTY, tags.LEG_QTY)
_MEMBERS: Final = frozenset(
    {*INSTRUMENT_TAG_OF, *_QUANTITIES, tags.LEG_RATIO_QTY, tags.LEG_SIDE, tags.LEG_POSITION_EFFECT}
)


def read_legs(state: State, message: Message, quantity: Scaled) -> tuple[tuple[Leg, ...], str]:
    """The legs of an order for `quantity`, and what is not offered of them, or a blank."""
    if tags.NO_LEGS not in message and not _MEMBERS.isdisjoint(message.fields):
        raise FieldError(tags.NO_LEGS, errors.REQUIRED_TAG_MISSING)
    legs, unsupported = [], ""
    entries = message.groups(tags.NO_LEGS, tags.LEG_SYMBOL, _MEMBERS, MAX_LEGS)
    for number, entry in enumerate(entries, 1):
        leg, why = _read_leg(state, entry.fields, quantity)
        legs.append(leg)
        if why and not unsupported:
            unsupported = f"leg {number} ({leg.symbol}): {why}"
    return tuple(legs), unsupported


def write_legs(ratios: Iterable[tuple[str, int]]) -> str:
    """From each leg's symbol and its ratio, which is negative for a sale."""
    # LegSymbol, LegRatioQty, LegSide; NoLegs
    entries = [
        f"600={symbol}\x01623={abs(ratio)}\x01624={'1' if ratio > 0 else '2'}\x01"
        for symbol, ratio in ratios
    ]
    return f"555={len(entries)}\x01{''.join(entries)}"


def read_leg_series(state: State, fields: Fields) -> tuple[str, str]:
    """The series that a leg names, and which of its terms is not offered, or a blank."""
    instrument = {tag: fields[own] for own, tag in INSTRUMENT_TAG_OF.items() if own in fields}
    try:
        return read_symbol(state, instrument), unsupported_in_leg(state, instrument)
    except FieldError as error:
        raise FieldError(_LEG_TAG_OF.get(error.tag, error.tag), error.reason) from None


def _read_leg(state: State, fields: Fields, quantity: Scaled) -> tuple[Leg, str]:
    symbol, why = read_leg_series(state, fields)
    ratio = read_number(tags.LEG_RATIO_QTY, fields.get(tags.LEG_RATIO_QTY))
    side, effect = fields.get(tags.LEG_SIDE), fields.get(tags.LEG_POSITION_EFFECT, "D")
    if side is None:
        raise FieldError(tags.LEG_SIDE, errors.REQUIRED_TAG_MISSING)
    if side not in ("1", "2"):
        why = f"LegSide(624) {side[:40]} is not offered"
    if effect not in POSITION_EFFECTS:
        why = f"LegPositionEffect(564) {effect[:40]} is not offered"
    for tag in _QUANTITIES:
        if tag in fields and read_number(tag, fields[tag]) != times(quantity, ratio):
            why = f"{describe(tag)} is not the order's quantity times the leg's ratio"
    return Leg(symbol, side == "1", ratio, POSITION_EFFECTS.get(effect, "")), why
