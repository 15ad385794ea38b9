"""Quote and QuoteCancel."""

from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.gateway import requests
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import read_name
from strikegate.gateway.instructions import read_ids, read_trader
from strikegate.gateway.instruments import INSTRUMENT_TAGS, read_symbol
from strikegate.gateway.parties import read_account
from strikegate.gateway.quotes import quote_reports
from strikegate.gateway.screening import field_refusal, unsupported_field
from strikegate.market_making import protection
from strikegate.model.commands import NewQuote, Selection
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.state import State
from strikegate.trading import quotes
from strikegate.trading.order_manager import OrderManager

_QUOTE_TAGS: Final = frozenset({tags.QUOTE_REQ_ID, tags.QUOTE_TYPE})
_ENTRY_TAGS: Final = INSTRUMENT_TAGS | {tags.UNDERLYING_SYMBOL}
_CANCEL_TAGS: Final = frozenset({tags.ACCOUNT, tags.QUOTE_ID, tags.QUOTE_CANCEL_TYPE})


def quote(manager: OrderManager, client: ClientSession, message: Message) -> None:
    message.forbid_repeats(_QUOTE_TAGS)
    command = requests.read_quote(manager.state, message, client.default_account)
    about = {
        tags.QUOTE_ID: command.quote_id,
        tags.ACCOUNT: command.account,
        tags.SYMBOL: command.symbol,
    }
    if tags.QUOTE_REQ_ID in message:
        about[tags.QUOTE_REQ_ID] = read_name(tags.QUOTE_REQ_ID, message[tags.QUOTE_REQ_ID])

    is_new = not (is_marked(message) and quotes.is_standing(manager.state, client.source, command))
    batch = batch_of(manager, client, [command], message)
    client.hold()
    try:
        batch.enter_next()
    finally:
        held = client.release()
    refusal = batch.verdicts[0]
    if refusal is not None:
        status = quote_reports.REJECTED
    elif quotes.is_withdrawal(command):
        status = quote_reports.CANCELLED_FOR_SYMBOL
    else:
        status = quote_reports.ACCEPTED
    # Upstream, it is the venue that answers a quote which was forwarded.
    if not (status == quote_reports.ACCEPTED and is_new and manager.state.forwards):
        header = command.reply_header + client.addressed_to(read_trader(message))
        quote_reports.send_quote_status(client, about, status, refusal, "", header)
    for report in held:
        client.send(*report)


def batch_of(
    manager: OrderManager, client: ClientSession, commands: list[NewQuote], message: Message
) -> quotes.QuoteBatch:
    """The quotes of one Quote or MassQuote, with what the message says of them all."""
    unsupported, ids = unsupported_field(manager.state, message), read_ids(message)
    if unsupported or ids is not None:
        for command in commands:
            command.unsupported, command.instructions = unsupported, ids
    barred = held_back(message)
    return quotes.QuoteBatch(manager, client.source, commands, is_marked(message), barred)


def held_back(message: Message) -> Refusal | None:
    """Refuse PossResend: no record is kept of a quote that has traded, so it would trade again."""
    if message.poss_resend:
        detail = "a quote marked PossResend may have traded already; send a fresh one"
        return Refusal(Reason.DUPLICATE_ORDER, detail)
    return None


def is_marked(message: Message) -> bool:
    """Whether it is marked as a possible repeat."""
    return message.poss_dup or message.poss_resend


def quote_cancel(manager: OrderManager, client: ClientSession, message: Message) -> None:
    kind, account, selections = read_quote_cancel(manager.state, message)
    quote_id = read_name(
        tags.QUOTE_ID, message.fields.get(tags.QUOTE_ID, "NONE" if client.version >= "5" else None)
    )
    about = {tags.ACCOUNT: account, tags.SYMBOL: selections[0].symbol, tags.QUOTE_ID: quote_id}
    refusal = field_refusal(manager.state, message)
    refusal = refusal or quotes.withdraw(manager, client.source, account, selections)
    manager.on_quote_cancel_judged(refusal)
    if refusal is None:
        protection.reset_cancelled(manager, client.participant, selections)
    status = quote_reports.REJECTED if refusal else kind
    reply_header = requests.read_reply_header(message)
    quote_reports.send_quote_status(client, about, status, refusal, "", reply_header)


def read_quote_cancel(state: State, message: Message) -> tuple[int, str, list[Selection]]:
    """Its QuoteCancelType, its account or a blank, and what it names."""
    fields = message.fields
    entries = [
        entry.fields for entry in message.groups(tags.NO_QUOTE_ENTRIES, tags.SYMBOL, _ENTRY_TAGS)
    ]
    message.forbid_repeats(_CANCEL_TAGS if entries else _CANCEL_TAGS | _ENTRY_TAGS)
    kind, entries = message.require_int(tags.QUOTE_CANCEL_TYPE), entries or [fields]
    if kind == 1:
        symbols = dict.fromkeys(read_symbol(state, entry) for entry in entries)
        selections = [Selection(symbol=symbol) for symbol in symbols]
    elif kind == 3:
        names = dict.fromkeys(
            read_name(
                tags.UNDERLYING_SYMBOL, entry.get(tags.UNDERLYING_SYMBOL, entry.get(tags.SYMBOL))
            )
            for entry in entries
        )
        selections = [Selection(underlying=name) for name in names]
    elif kind in (2, 4):  # every series is an option, so one security type is all
        selections = [Selection()]
    else:
        raise FieldError(
            tags.QUOTE_CANCEL_TYPE, errors.VALUE_INCORRECT, "QuoteCancelType is 1, 2, 3 or 4"
        )
    return kind, read_account(message, ""), selections
