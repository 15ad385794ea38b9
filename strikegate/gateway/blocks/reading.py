"""Reads a TradeCaptureReport into a `BlockReport`. A malformed one raises FieldError."""

from collections.abc import Iterable
from typing import Final

from msgspec.structs import replace

from strikegate.blocks.events import BlockLeg, BlockSide
from strikegate.blocks.reports import BlockAction, BlockReport, net_value
from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, GroupEntry, Message, decode
from strikegate.gateway import parties
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import read_name, read_number, read_time
from strikegate.gateway.instructions import read_instructions, read_trader
from strikegate.gateway.instruments import INSTRUMENT_TAGS, NO_SYMBOL, read_symbol
from strikegate.gateway.legs import INSTRUMENT_TAG_OF, read_leg_series
from strikegate.gateway.requests import read_kept_reply_header, read_side
from strikegate.gateway.screening import screen
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import ONE, Scaled, show, times
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.state import State

_MAX_LEGS: Final = 40
_MAX_REF_LENGTH: Final = 512
_BLOCK: Final = "1"  # TrdType(828)
# By TradeReportType(856) and TradeReportTransType(487). FIX's own flows answer with a Replace.
_ACTIONS: Final[dict[tuple[str, str], BlockAction]] = {
    ("0", "0"): "submit",
    ("0", "1"): "withdraw",
    ("2", "0"): "accept",
    ("2", "2"): "accept",
    ("3", "0"): "decline",
    ("3", "1"): "decline",
    ("3", "2"): "decline",
    ("6", "0"): "withdraw",
    ("6", "1"): "withdraw",
}
# PartyRole(452)
_EXECUTING_FIRM: Final = 1
_CONTRA_FIRM: Final = 17
_CONTRA_ROLES: Final = frozenset({_CONTRA_FIRM, 37})  # and the contra trader
_SIDE_TAGS: Final = parties.GROUP_MEMBERS[tags.NO_PARTY_IDS] | {tags.ACCOUNT, tags.POSITION_EFFECT}
_LEG_TAGS: Final = frozenset(
    {tags.LEG_SIDE, tags.LEG_RATIO_QTY, tags.LEG_QTY, tags.LEG_PRICE, tags.LEG_LAST_PX}
    | {tags.LEG_POSITION_EFFECT, *INSTRUMENT_TAG_OF}
)
_PRICE_TAGS: Final = (tags.LEG_LAST_PX, tags.LEG_PRICE)
_OF_SEVERAL_LEGS: Final = ((tags.SECURITY_TYPE, "MLEG"), (tags.MULTI_LEG_REPORTING_TYPE, "3"))
_ONCE: Final = INSTRUMENT_TAGS | {
    tags.TRADE_REPORT_ID,
    tags.TRADE_REPORT_REF_ID,
    tags.TRADE_REPORT_TYPE,
    tags.TRADE_REPORT_TRANS_TYPE,
    tags.TRD_TYPE,
    tags.LAST_QTY,
    tags.LAST_PX,
}


class _FlawError(Exception):
    """The report is well formed, but is to be refused."""

    def __init__(self, detail: str, reason: Reason = Reason.UNSUPPORTED_ORDER) -> None:
        self.refusal = Refusal(reason, detail)


def read_block_report(state: State, client: ClientSession, message: Message) -> BlockReport:
    message.forbid_repeats(_ONCE)
    fields = message.fields
    request_id = read_name(tags.TRADE_REPORT_ID, fields.get(tags.TRADE_REPORT_ID))
    kind = fields.get(tags.TRADE_REPORT_TYPE, "0"), fields.get(tags.TRADE_REPORT_TRANS_TYPE, "0")
    report = BlockReport(action=_ACTIONS.get(kind, "submit"), request_id=request_id)
    if report.action != "submit":
        report.ref_id = message.require(tags.TRADE_REPORT_REF_ID)
        if len(report.ref_id) > _MAX_REF_LENGTH:
            words = f"Longer than {_MAX_REF_LENGTH} characters"
            raise FieldError(tags.TRADE_REPORT_REF_ID, errors.VALUE_INCORRECT, words)
    try:
        if kind not in _ACTIONS:
            raise _FlawError(
                f"TradeReportType(856) {kind[0][:40]} with TradeReportTransType(487) "
                f"{kind[1][:40]} is not offered"
            )
        # A decline or a withdrawal names its block by id, so no other field can stop it.
        if report.action in ("submit", "accept"):
            _read_block(state, client, message, report)
    except _FlawError as flaw:
        report.flaw = flaw.refusal
    return report


def _read_block(state: State, client: ClientSession, message: Message, report: BlockReport) -> None:
    fields, is_new = message.fields, report.action == "submit"
    if fields.get(tags.TRD_TYPE, "" if is_new else _BLOCK) != _BLOCK:
        raise _FlawError("only a block trade, TrdType(828) 1, can be reported")
    if is_new and tags.TRADE_REPORT_REF_ID in fields:
        raise _FlawError("TradeReportRefID(572) is not offered on a new block")
    if tags.TRANSACT_TIME in fields:
        read_time(tags.TRANSACT_TIME, fields[tags.TRANSACT_TIME])
    if is_new or tags.LAST_QTY in fields:
        report.quantity = read_number(tags.LAST_QTY, fields.get(tags.LAST_QTY))
    if tags.LAST_PX in fields:
        report.price = read_number(tags.LAST_PX, fields[tags.LAST_PX])
    entries = _group(message, tags.NO_LEGS, tags.LEG_SYMBOL, _LEG_TAGS)
    if entries:
        report.is_net_priced = None not in (report.quantity, report.price) and not any(
            tag in fields for tag in _PRICE_TAGS
        )
        report.legs = tuple(_read_leg(state, entry, report) for entry in entries)
    else:
        _read_outright(state, fields, report)
    _read_sides(state, client, message, report, entries)
    if entries:
        _check_legs(state, message, report)
    elif detail := screen(state, message.msg_type, message.pairs()):
        raise _FlawError(detail)


def _read_outright(state: State, fields: Fields, report: BlockReport) -> None:
    is_new = report.action == "submit"
    if is_new or fields.get(tags.SYMBOL, NO_SYMBOL) != NO_SYMBOL or tags.SECURITY_ID in fields:
        report.symbol = read_symbol(state, fields)
    if is_new and report.price is None:
        raise FieldError(tags.LAST_PX, errors.REQUIRED_TAG_MISSING)
    if report.symbol and report.quantity is not None and report.price is not None:
        report.legs = (BlockLeg(report.symbol, True, report.quantity, report.price),)


def _group(message: Message, count: int, first: int, members: frozenset[int]) -> list[GroupEntry]:
    """A group's entries. A member outside them all would be passed over, so it is an error."""
    entries = message.groups(count, first, members, _MAX_LEGS)
    for tag, _ in message.pairs():
        if tag == count and entries:
            break
        if tag == first or tag in members:
            raise FieldError(tag, errors.GROUP_OUT_OF_ORDER)
    return entries


def _read_leg(state: State, entry: GroupEntry, report: BlockReport) -> BlockLeg:
    units = report.quantity
    symbol, unsupported = read_leg_series(state, entry.fields)
    if unsupported:
        raise _FlawError(f"{symbol}: {unsupported}")
    side = entry.require(tags.LEG_SIDE)
    if side not in ("1", "2"):
        raise _FlawError(f"{symbol}: LegSide(624) {side[:40]} is not offered")
    prices = {0} if report.is_net_priced else _numbers(entry, _PRICE_TAGS)
    if len(prices) != 1:
        detail = f"{symbol}: give every leg one LegLastPx(637) or LegPrice(566), or none"
        raise _FlawError(detail, Reason.BLOCK_PRICE)
    quantities = _numbers(entry, (tags.LEG_QTY,))
    if tags.LEG_RATIO_QTY in entry or not quantities:
        ratio = read_number(tags.LEG_RATIO_QTY, entry.get(tags.LEG_RATIO_QTY) or "1")
        if units is None:
            raise FieldError(tags.LAST_QTY, errors.REQUIRED_TAG_MISSING)
        if ratio <= 0 or ratio % ONE:
            detail = f"{symbol}: LegRatioQty(623) {show(ratio)} is not a whole number above 0"
            raise _FlawError(detail, Reason.BAD_COMBINATION)
        quantities.add(times(ratio, units))
    if len(quantities) != 1:
        detail = f"{symbol}: LegQty(687) is not LegRatioQty(623) x LastQty(32)"
        raise _FlawError(detail, Reason.BAD_QUANTITY)
    return BlockLeg(symbol, side == "1", quantities.pop(), prices.pop())


def _numbers(entry: GroupEntry, among: Iterable[int]) -> set[Scaled]:
    return {read_number(tag, entry[tag]) for tag in among if tag in entry}


def _check_legs(state: State, message: Message, report: BlockReport) -> None:
    """What the message says of the whole must be true of its legs."""
    legs, fields = report.legs, message.fields
    if len(legs) == 1:
        detail = "NoLegs(555) is 1; a block in one series names it in Symbol(55)"
        raise _FlawError(detail, Reason.BAD_COMBINATION)
    listed = [state.series[leg.symbol] for leg in legs if leg.symbol in state.series]
    names = {name for each in listed for name in (each.symbol, each.option_class.code)}
    symbol = fields.get(tags.SYMBOL, NO_SYMBOL)
    is_whole = len(listed) == len(legs)
    if is_whole and symbol != NO_SYMBOL and symbol not in names:
        raise _FlawError(f"Symbol(55) is neither {NO_SYMBOL} nor the class of a leg")
    if terms := sorted(INSTRUMENT_TAGS.intersection(fields) - {tags.SYMBOL}):
        raise _FlawError(f"tag {terms[0]} describes one series, and is not offered beside legs")
    if report.quantity is not None and report.quantity <= 0:
        raise _FlawError(f"LastQty(32) {show(report.quantity)} is not above 0", Reason.BAD_QUANTITY)
    # FIX requires LastPx, so a zero may only mean that the legs have the prices.
    price = None if report.is_net_priced else report.price
    if price and report.quantity and net_value(legs) != price * report.quantity:
        net = show(net_value(legs) // report.quantity)
        detail = f"LastPx(31) {show(price)} is not the legs' net price, {net}"
        raise _FlawError(detail, Reason.BLOCK_PRICE)
    ignored = {(tags.SYMBOL, symbol), *_OF_SEVERAL_LEGS}
    rest = list(dict.fromkeys(pair for pair in message.pairs() if pair not in ignored))
    for series in listed:
        if detail := screen(state, message.msg_type, [(tags.SYMBOL, series.symbol), *rest]):
            raise _FlawError(detail)


def _read_sides(
    state: State,
    client: ClientSession,
    message: Message,
    report: BlockReport,
    legs: list[GroupEntry],
) -> None:
    """Read the sender's own sides, and the other firm."""
    entries = _side_entries(message)
    ways = [read_side(entry.get(tags.SIDE)) for entry in entries]
    if not set(ways) <= {"1", "2"} or len(set(ways)) < len(ways):
        raise _FlawError("a block has one buyer, Side(54) 1, and one seller, 2")
    firms, own = set(), []
    for entry in entries:
        if reason := parties.unsupported(entry, _CONTRA_ROLES):
            raise _FlawError(reason)
        named = parties.read_parties(entry)
        contra = {each.id for each in named if each.role == _CONTRA_FIRM}
        executing = {each.id for each in named if each.role == _EXECUTING_FIRM}
        executing &= state.participants.keys()
        firm = client.source.participant
        # Of two sides, that which has no account and names another firm is that firm's.
        others = (executing or contra) - {firm}
        if len(entries) == 2 and others and not parties.read_account(entry, ""):
            firms |= others
        else:
            own.append(entry)
            firms |= contra - ({firm} if len(entries) == 2 else set())
    if len(firms) > 1 or not own:
        raise _FlawError("a block is between the sender and at most one other firm")
    if len(own) == 2 and (firms or report.action == "accept"):
        raise _FlawError("a block between two firms has only the sender's own account")
    if len(own) == 1 and not firms and report.action == "submit":
        detail = "give both sides, or the other firm in Parties with PartyRole(452) 17"
        raise _FlawError(detail, Reason.BLOCK_COUNTERPARTY)
    effects = [leg.get(tags.LEG_POSITION_EFFECT) for leg in legs]
    if any(effects) and len(own) == 2:
        raise _FlawError("LegPositionEffect(564) is not offered with both sides; use 77 in each")
    report.contra_firm = next(iter(firms), "")
    report.sides = tuple(
        BlockSide(
            client.source.name,
            report.request_id,
            parties.read_account(entry, client.default_account),
            entry[tags.SIDE] == "1",
            _instructions(message, entry, effects if any(effects) else [None]),
            read_kept_reply_header(message),
        )
        for entry in own
    )


def _side_entries(message: Message) -> list[Message]:
    """Each side as a message of its own, for the readers of an order's account and parties."""
    message.require(tags.NO_SIDES)
    entries = [each.pairs() for each in message.groups(tags.NO_SIDES, tags.SIDE, (), 2)]
    if not entries:
        raise FieldError(tags.NO_SIDES, errors.VALUE_INCORRECT)
    pairs = message.pairs()
    if len(entries) == 1:
        entries = [pairs]  # Wherever a field stands, it can only be this side's.
    else:
        for tag, _ in pairs[: len(pairs) - len(entries[0]) - len(entries[1])]:
            if tag in _SIDE_TAGS or tag == tags.SIDE:
                raise FieldError(tag, errors.GROUP_OUT_OF_ORDER)
    sides = [
        _as_message(pair for pair in entry if pair[0] in _SIDE_TAGS or pair[0] == tags.SIDE)
        for entry in entries
    ]
    for side in sides:
        side.forbid_repeats({tags.SIDE, tags.ACCOUNT, tags.POSITION_EFFECT})
    return sides


def _as_message(pairs: Iterable[tuple[int, str]]) -> Message:
    text = "".join(f"{tag}={value}\x01" for tag, value in pairs)
    return decode(f"35=AE\x01{text}".encode("latin-1"), lenient=True)


def _instructions(
    message: Message, side: Message, leg_effects: list[str | None]
) -> tuple[Instructions, ...]:
    """A leg's own position effect stands in place of its side's."""
    found = []
    ids = tuple(each for each in parties.read_parties(side) if each.role not in _CONTRA_ROLES)
    for effect in leg_effects:
        effect = effect or side.get(tags.POSITION_EFFECT) or "D"
        read, unsupported = read_instructions(_as_message([(tags.POSITION_EFFECT, effect)]), ())
        if unsupported:
            raise _FlawError(unsupported)
        trader = read_trader(message)
        found.append(replace(read or Instructions(), trader=trader, parties=ids, block=True))
    return tuple(found)
