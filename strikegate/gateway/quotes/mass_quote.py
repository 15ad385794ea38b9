"""MassQuote, and its acknowledgement with a verdict for each entry."""

from functools import partial
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message
from strikegate.codecs.fix.values import clean_text
from strikegate.gateway import codes, requests
from strikegate.gateway.application import Gateway
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import echo, read_name, read_time
from strikegate.gateway.instructions import read_trader
from strikegate.gateway.instruments import INSTRUMENT_TAGS
from strikegate.gateway.parties import read_account
from strikegate.gateway.quotes import quote_entry, quote_reports
from strikegate.gateway.quotes.long_mass_quote import JOB, enter_the_rest
from strikegate.model.commands import NewQuote
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.long_work import SlicedJob
from strikegate.state.state import State
from strikegate.trading.quotes import QuoteBatch

MAX_ENTRIES: Final = 1000
ENTRIES_AT_ONCE: Final = 100
MAX_EXPLAINED: Final = 10

# QuoteResponseLevel(301)
_NEVER: Final = "0"
_ONLY_REFUSALS: Final = "1"
_EACH: Final = "2"
_SUMMARY: Final = "3"

_TAGS: Final = frozenset(
    {
        tags.ACCOUNT,
        tags.QUOTE_ID,
        tags.QUOTE_REQ_ID,
        tags.DEF_BID_SIZE,
        tags.DEF_OFFER_SIZE,
        tags.QUOTE_RESPONSE_LEVEL,
        tags.QUOTE_TYPE,
    }
)
_SET_TAGS: Final = frozenset(
    {tags.TOT_NO_QUOTE_ENTRIES, tags.UNDERLYING_SYMBOL, tags.QUOTE_SET_VALID_UNTIL_TIME}
)
_ENTRY_TAGS: Final = INSTRUMENT_TAGS | {
    tags.VALID_UNTIL_TIME,
    tags.BID_PX,
    tags.OFFER_PX,
    tags.BID_SIZE,
    tags.OFFER_SIZE,
}


class QuoteSet:
    def __init__(self, fields: Fields, quotes: list[NewQuote]) -> None:
        self.fields = fields
        self.quotes = quotes
        self.verdicts: list[Refusal | None] = []


def mass_quote(gateway: Gateway, client: ClientSession, message: Message) -> None:
    manager = gateway.manager
    message.forbid_repeats(_TAGS)
    fields = message.fields
    read_name(tags.QUOTE_ID, fields.get(tags.QUOTE_ID))
    if tags.QUOTE_REQ_ID in fields:
        read_name(tags.QUOTE_REQ_ID, fields[tags.QUOTE_REQ_ID])
    level = fields.get(tags.QUOTE_RESPONSE_LEVEL, _EACH)
    if level not in (_NEVER, _ONLY_REFUSALS, _EACH, _SUMMARY):
        raise FieldError(tags.QUOTE_RESPONSE_LEVEL, errors.VALUE_INCORRECT)
    account = read_account(message, client.default_account)
    reply_header = requests.read_kept_reply_header(message)
    sets = read_sets(manager.state, message, account, reply_header)

    commands = [quote for each in sets for quote in each.quotes]
    batch = quote_entry.batch_of(manager, client, commands, message)
    header = reply_header + client.addressed_to(read_trader(message))
    client.hold()
    batch.enter(ENTRIES_AT_ONCE if manager.long_work.per_slice else MAX_ENTRIES)
    held = client.release()
    if batch.is_done():
        _acknowledge(client, batch, fields, account, sets, level, header)
    else:
        answer = partial(_acknowledge, client, batch, fields, account, sets, level, header)
        job = gateway.in_hand(message, enter_the_rest(batch, client.session, answer))
        manager.long_work.add(SlicedJob(JOB, client.source.name, job, is_urgent=True))
    for report in held:
        client.send(*report)


def _acknowledge(
    client: ClientSession,
    batch: QuoteBatch,
    fields: Fields,
    account: str,
    sets: list[QuoteSet],
    level: str,
    header: str,
) -> None:
    start = 0
    for quote_set in sets:
        quote_set.verdicts = batch.verdicts[start : start + len(quote_set.quotes)]
        start += len(quote_set.quotes)
    if body := _acknowledgement(client, fields, account, sets, level):
        client.send("b", body, header)


def read_sets(state: State, message: Message, account: str, reply_header: str) -> list[QuoteSet]:
    """Read the whole message before any of it is acted on. Raises FieldError."""
    message.require(tags.NO_QUOTE_SETS)
    shared = requests.SharedTerms(account, reply_header)
    shared.bid_size = message.get(tags.DEF_BID_SIZE)
    shared.offer_size = message.get(tags.DEF_OFFER_SIZE)
    sets, room = [], MAX_ENTRIES
    for quote_set in message.groups(tags.NO_QUOTE_SETS, tags.QUOTE_SET_ID, _SET_TAGS, MAX_ENTRIES):
        read_name(tags.QUOTE_SET_ID, quote_set[tags.QUOTE_SET_ID])
        shared.symbol = quote_set.get(tags.UNDERLYING_SYMBOL)
        if shared.symbol is not None:
            read_name(tags.UNDERLYING_SYMBOL, shared.symbol)
        entries = quote_set.groups(
            tags.NO_QUOTE_ENTRIES, tags.QUOTE_ENTRY_ID, _ENTRY_TAGS, MAX_ENTRIES
        )
        if not entries:
            raise FieldError(
                tags.NO_QUOTE_ENTRIES, errors.REQUIRED_TAG_MISSING, "A quote set has no entries"
            )
        room -= len(entries)
        if room < 0:
            raise FieldError(
                tags.NO_QUOTE_ENTRIES, errors.VALUE_INCORRECT, f"More than {MAX_ENTRIES} entries"
            )
        until = quote_set.get(tags.QUOTE_SET_VALID_UNTIL_TIME)
        shared.until_ns = (
            None if until is None else read_time(tags.QUOTE_SET_VALID_UNTIL_TIME, until)
        )
        quotes = []
        for entry in entries:
            fields = entry.fields
            entry_id = read_name(tags.QUOTE_ENTRY_ID, fields[tags.QUOTE_ENTRY_ID])
            quotes.append(requests.read_quote_entry(state, fields, entry_id, shared))
        sets.append(QuoteSet(quote_set.fields, quotes))
    if not sets:
        raise FieldError(tags.NO_QUOTE_SETS, errors.VALUE_INCORRECT, "There are no quote sets")
    return sets


def _acknowledgement(
    client: ClientSession, fields: Fields, account: str, sets: list[QuoteSet], level: str
) -> str:
    refused = [
        (each.quotes[at].quote_id, refusal)
        for each in sets
        for at, refusal in enumerate(each.verdicts)
        if refusal is not None
    ]
    if level == _NEVER or (level == _ONLY_REFUSALS and not refused):
        return ""
    body = echo(fields, tags.QUOTE_ID, tags.QUOTE_REQ_ID)
    if account and not client.is_42:
        body += f"1={account}\x01"
    if level != _SUMMARY or client.version >= "5.0SP1":  # which is when the standard gained it
        body += echo(fields, tags.QUOTE_RESPONSE_LEVEL)
    if len(refused) == sum(len(each.quotes) for each in sets):
        body += f"297={quote_reports.REJECTED}\x01300={_code(client, refused[0][1])}\x01"
    else:
        body += f"297={quote_reports.ACCEPTED}\x01"
    # FIX gives an entry no text of its own.
    reasons = [clean_text(f"{refusal} (entry {name})") for name, refusal in refused[:MAX_EXPLAINED]]
    if len(refused) > MAX_EXPLAINED:
        reasons.append(f"and {len(refused) - MAX_EXPLAINED} more")
    if reasons:
        body += f"58={' / '.join(reasons)}\x01"
    groups = [group for each in sets if (group := _set_group(client, each, level))]
    return body + (f"296={len(groups)}\x01{''.join(groups)}" if groups else "")


def _set_group(client: ClientSession, quote_set: QuoteSet, level: str) -> str:
    has_statuses = client.version >= "5.0SP1"
    accepted, rejected = ("1167=0\x01", "1167=5\x01") if has_statuses else ("", "")
    entries, lists_each = [], level == _EACH
    for at, quote in enumerate(quote_set.quotes):
        refusal = quote_set.verdicts[at]
        if refusal is not None and level != _SUMMARY:
            verdict = f"{rejected}368={_code(client, refusal)}\x01"
        elif lists_each:
            verdict = accepted
        else:
            continue
        entries.append(f"299={quote.quote_id}\x0155={quote.symbol}\x01{verdict}")
    if not entries and level != _SUMMARY:
        return ""
    total = len(quote_set.quotes)
    group = f"{echo(quote_set.fields, tags.QUOTE_SET_ID, tags.UNDERLYING_SYMBOL)}304={total}\x01"
    if has_statuses:
        passed = quote_set.verdicts.count(None)
        group += f"1169={passed}\x011170={total - passed}\x01"
    return group + (f"295={len(entries)}\x01{''.join(entries)}" if entries else "")


def _code(client: ClientSession, refusal: Refusal) -> int:
    """A reject code for every refusal, as an entry with none would read as accepted."""
    code = codes.quote_reject_reason(refusal.reason, client.version)
    if code is not None:
        return code
    return 3 if refusal.reason in (Reason.QUOTE_SIZE, Reason.BAD_QUANTITY, Reason.RATE_LIMIT) else 9
