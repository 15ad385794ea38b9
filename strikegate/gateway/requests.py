"""Reads orders and quotes from FIX messages into commands. A malformed one raises FieldError."""

from datetime import date
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message
from strikegate.codecs.fix.wire import has_only, has_timestamp
from strikegate.gateway.codes import SIDES, TIMES_IN_FORCE
from strikegate.gateway.fields import read_date, read_name, read_number, read_time
from strikegate.gateway.instructions import read_instructions
from strikegate.gateway.instruments import INSTRUMENT_TAGS, NO_SYMBOL, read_symbol
from strikegate.gateway.legs import read_legs
from strikegate.gateway.parties import NAMING_TAGS, read_account
from strikegate.gateway.screening import PLAIN_TAGS, passed_tags, unsupported_field
from strikegate.model.commands import (
    DAY,
    GOOD_TILL_DATE,
    AmendOrder,
    CancelOrder,
    NewOrder,
    NewQuote,
)
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import Scaled
from strikegate.state.state import State

_ORDER_TAGS: Final = INSTRUMENT_TAGS | {
    tags.ACCOUNT,
    tags.CL_ORD_ID,
    tags.ORDER_ID,
    tags.ORDER_QTY,
    tags.ORD_TYPE,
    tags.ORIG_CL_ORD_ID,
    tags.PRICE,
    tags.SIDE,
    tags.TIME_IN_FORCE,
    tags.TRANSACT_TIME,
    tags.EXPIRE_TIME,
    tags.EXPIRE_DATE,
}
_INSTRUCTION_TAGS: Final = frozenset(
    {tags.EXEC_INST, tags.MIN_QTY, tags.POSITION_EFFECT, tags.SENDER_SUB_ID}
)
_ORDER_TAGS_ONCE: Final = _ORDER_TAGS | _INSTRUCTION_TAGS
# An order with only these tags has nothing to screen and no instructions, as most orders do.
_SIMPLE_ORDER_TAGS: Final = PLAIN_TAGS["D"] - _INSTRUCTION_TAGS - NAMING_TAGS
_ROUTING_TAGS: Final = frozenset({tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID})
# With only these, it also names its series by Symbol alone, and has no route to be answered by.
_BARE_ORDER_TAGS: Final = _SIMPLE_ORDER_TAGS - (INSTRUMENT_TAGS - {tags.SYMBOL}) - _ROUTING_TAGS
_QUOTE_TAGS: Final = INSTRUMENT_TAGS | {
    tags.ACCOUNT,
    tags.VALID_UNTIL_TIME,
    tags.QUOTE_ID,
    tags.BID_PX,
    tags.OFFER_PX,
    tags.BID_SIZE,
    tags.OFFER_SIZE,
}
# Values that FIX defines. Any other is malformed, where these are only not offered.
_FIX_ORD_TYPES: Final = frozenset("123456789ABCDEFGHIJKLMPQ")
_FIX_TIMES_IN_FORCE: Final = frozenset("0123456789")


class SharedTerms:
    """What a quote takes from its message and its quote set, where it gives none of its own."""

    def __init__(self, account: str, reply_header: str) -> None:
        self.account = account
        self.reply_header = reply_header
        self.symbol: str | None = None
        self.until_ns: int | None = None
        self.bid_size: str | None = None
        self.offer_size: str | None = None


def read_new_order(state: State, message: Message, default_account: str | None) -> NewOrder:
    return _read_order(state, message, default_account, DAY)


def read_amendment(state: State, message: Message) -> AmendOrder:
    order = _read_order(state, message, "", "")
    orig_cl_ord_id, order_id = _read_target(message.fields)
    return AmendOrder(order, orig_cl_ord_id, order_id)


def read_cancel(message: Message) -> CancelOrder:
    message.forbid_repeats(_ORDER_TAGS)
    fields = message.fields
    cl_ord_id = read_name(tags.CL_ORD_ID, fields.get(tags.CL_ORD_ID))
    if tags.TRANSACT_TIME in fields and not has_timestamp(fields, tags.TRANSACT_TIME):
        read_time(tags.TRANSACT_TIME, fields[tags.TRANSACT_TIME])
    orig_cl_ord_id, order_id = _read_target(fields)
    return CancelOrder(cl_ord_id, orig_cl_ord_id, order_id)


def read_quote(state: State, message: Message, default_account: str | None) -> NewQuote:
    message.forbid_repeats(_QUOTE_TAGS)
    fields = message.fields
    quote_id = read_name(tags.QUOTE_ID, fields.get(tags.QUOTE_ID))
    shared = SharedTerms(read_account(message, default_account), read_kept_reply_header(message))
    return read_quote_entry(state, fields, quote_id, shared)


def read_quote_entry(state: State, fields: Fields, quote_id: str, shared: SharedTerms) -> NewQuote:
    """The fields that a Quote and an entry of a MassQuote have in common."""
    symbol = read_symbol(state, fields, shared.symbol)
    bid, bid_size = _read_quote_side(fields, tags.BID_PX, tags.BID_SIZE, shared.bid_size)
    ask, ask_size = _read_quote_side(fields, tags.OFFER_PX, tags.OFFER_SIZE, shared.offer_size)
    if (
        bid is None
        and ask is None
        and tags.BID_SIZE not in fields
        and tags.OFFER_SIZE not in fields
    ):
        raise FieldError(tags.OFFER_PX, errors.REQUIRED_TAG_MISSING)
    until_ns = shared.until_ns
    if tags.VALID_UNTIL_TIME in fields:
        until_ns = read_time(tags.VALID_UNTIL_TIME, fields[tags.VALID_UNTIL_TIME])
    return NewQuote(
        quote_id,
        shared.account,
        symbol,
        bid,
        bid_size,
        ask,
        ask_size,
        until_ns,
        shared.reply_header,
    )


def read_side(text: str | None) -> str:
    if text is None:
        raise FieldError(tags.SIDE, errors.REQUIRED_TAG_MISSING)
    if text not in SIDES:
        raise FieldError(tags.SIDE, errors.VALUE_INCORRECT)
    return text


def read_reply_header(message: Message) -> str:
    """The OnBehalfOf and DeliverTo fields that take an answer back to a third party."""
    return (
        message.reply_header()
        if tags.ON_BEHALF_OF_COMP_ID in message.fields or tags.DELIVER_TO_COMP_ID in message.fields
        else ""
    )


def read_kept_reply_header(message: Message) -> str:
    """The same, with its length bounded, for when it is kept or is on many answers."""
    fields = message.fields
    if tags.ON_BEHALF_OF_COMP_ID not in fields and tags.DELIVER_TO_COMP_ID not in fields:
        return ""
    for tag in (
        tags.ON_BEHALF_OF_COMP_ID,
        tags.ON_BEHALF_OF_SUB_ID,
        tags.DELIVER_TO_COMP_ID,
        tags.DELIVER_TO_SUB_ID,
        tags.ON_BEHALF_OF_LOCATION_ID,
        tags.DELIVER_TO_LOCATION_ID,
    ):
        if fields.get(tag):
            read_name(tag, fields[tag])
    return message.reply_header()


def _read_order(
    state: State, message: Message, default_account: str | None, usual_time_in_force: str
) -> NewOrder:
    fields = message.fields
    is_bare = has_only(_BARE_ORDER_TAGS, fields)
    is_simple = is_bare or has_only(_SIMPLE_ORDER_TAGS, fields)
    if is_simple and tags.ACCOUNT in fields:
        account = read_name(tags.ACCOUNT, fields[tags.ACCOUNT])
    else:
        account = read_account(message, default_account)
    message.forbid_repeats(_ORDER_TAGS_ONCE)
    cl_ord_id = read_name(tags.CL_ORD_ID, fields.get(tags.CL_ORD_ID))
    is_multileg = len(message.msg_type) == 2
    if is_multileg and tags.SYMBOL not in fields and tags.SECURITY_ID not in fields:
        symbol = NO_SYMBOL
    elif is_bare:
        symbol = read_name(tags.SYMBOL, fields.get(tags.SYMBOL))
    else:
        symbol = read_symbol(state, fields)
    side, unsupported = fields.get(tags.SIDE), ""
    if side != "1" and side != "2":
        unsupported = f"Side(54) {read_side(side)} is not offered"
    quantity = read_number(tags.ORDER_QTY, fields.get(tags.ORDER_QTY))
    if not has_timestamp(fields, tags.TRANSACT_TIME):
        read_time(tags.TRANSACT_TIME, fields.get(tags.TRANSACT_TIME))

    ord_type = fields.get(tags.ORD_TYPE) or message.require(tags.ORD_TYPE)
    price: Scaled | None = None
    if ord_type == "2" or tags.PRICE in fields:
        price = read_number(tags.PRICE, fields.get(tags.PRICE))
    if ord_type != "2" and ord_type != "1":
        if ord_type not in _FIX_ORD_TYPES:
            raise FieldError(tags.ORD_TYPE, errors.VALUE_INCORRECT)
        unsupported = f"OrdType(40) {ord_type} is not offered"
    elif ord_type == "1" and price == 0:
        price = None  # some engines fill every field, and mean by zero that there is no price

    time_in_force, code = usual_time_in_force, fields.get(tags.TIME_IN_FORCE)
    if code is not None:
        time_in_force = TIMES_IN_FORCE.get(code, "")
        if not time_in_force:
            if code not in _FIX_TIMES_IN_FORCE:
                raise FieldError(tags.TIME_IN_FORCE, errors.VALUE_INCORRECT)
            unsupported = f"TimeInForce(59) {code} is not offered"
    good_till: date | int | None = None
    if tags.EXPIRE_TIME in fields:
        good_till = read_time(tags.EXPIRE_TIME, fields[tags.EXPIRE_TIME])
    elif tags.EXPIRE_DATE in fields:
        good_till = read_date(tags.EXPIRE_DATE, fields[tags.EXPIRE_DATE])
    elif time_in_force == GOOD_TILL_DATE and usual_time_in_force:
        raise FieldError(tags.EXPIRE_DATE, errors.REQUIRED_TAG_MISSING)

    instructions: Instructions | None = None
    if not is_simple:
        series = state.series.get(symbol)
        passed = () if series is None else passed_tags(state, "D", series.option_class)
        instructions, not_offered = read_instructions(message, passed)
        unsupported = unsupported or not_offered or unsupported_field(state, message)
    command = NewOrder(
        cl_ord_id,
        account,
        symbol,
        side == "1",
        quantity,
        price,
        ord_type == "1",
        time_in_force,
        good_till,
        "" if is_bare else read_kept_reply_header(message),
        unsupported,
        instructions,
    )
    if is_multileg:
        command.legs, not_offered = read_legs(state, message, quantity)
        command.unsupported = unsupported or not_offered
    return command


def _read_target(fields: Fields) -> tuple[str, int]:
    if tags.ORIG_CL_ORD_ID in fields or tags.ORDER_ID not in fields:
        return read_name(tags.ORIG_CL_ORD_ID, fields.get(tags.ORIG_CL_ORD_ID)), 0
    return "", read_order_id(fields[tags.ORDER_ID])


def read_order_id(text: str) -> int:
    """Zero, which no order has, for an id that the gateway cannot have given."""
    return int(text) if len(text) < 19 and text.isascii() and text.isdigit() else 0


def _read_quote_side(
    fields: Fields, price_tag: int, size_tag: int, default_size: str | None
) -> tuple[Scaled | None, Scaled]:
    price_text, size_text = fields.get(price_tag), fields.get(size_tag)
    price = None if price_text is None else read_number(price_tag, price_text)
    if size_text is None:
        # A price of zero withdraws the side, so it takes no size.
        return price, read_number(size_tag, default_size) if price else 0
    size = read_number(size_tag, size_text)
    if size and price is None:
        raise FieldError(price_tag, errors.REQUIRED_TAG_MISSING)
    return price, size
