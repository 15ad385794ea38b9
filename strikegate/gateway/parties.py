"""Reads who a request is for and from: its account, wherever it is named, and Parties.

An account may be in Account(1), ClearingAccount(440), a single allocation, a party with an
account's role, or a party's sub-id. All that are given must agree.
"""

from functools import lru_cache
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields, Message, group_count
from strikegate.codecs.fix.values import parse_int
from strikegate.codecs.fix.wire import has_none
from strikegate.gateway.fields import read_name, read_number
from strikegate.model.instructions import IDENTIFYING_ROLES, PartyId

MAX_PARTIES: Final = 16
MAX_SUB_IDS: Final = 8

# PartyRole(452): customer, position and clearing account.
_ACCOUNT_ROLES: Final = frozenset({24, 38, 83})
# PartySubIDType(803): a securities account's number or name, or a fund's account. Then the types
# that choose a cash account or a kind of position account, which are not offered.
_ACCOUNT_SUB_ID_TYPES: Final = frozenset({"10", "19", "22"})
_REFUSED_SUB_ID_TYPES: Final = frozenset({"15", "23", "26"})
_MEMBER_TAGS: Final = frozenset(
    {tags.PARTY_ID_SOURCE, tags.PARTY_ROLE, tags.PARTY_ROLE_QUALIFIER, tags.NO_PARTY_SUB_IDS}
    | {tags.PARTY_SUB_ID, tags.PARTY_SUB_ID_TYPE}
)
_PARTY_TAGS: Final = _MEMBER_TAGS | {tags.NO_PARTY_IDS, tags.PARTY_ID}
_ALLOC_TAGS: Final = frozenset({tags.NO_ALLOCS, tags.ALLOC_ACCOUNT, tags.ALLOC_QTY})
_ALLOC_ACCOUNT: Final = frozenset({tags.ALLOC_ACCOUNT})
GROUP_MEMBERS: Final = {tags.NO_PARTY_IDS: _PARTY_TAGS, tags.NO_ALLOCS: _ALLOC_TAGS}
"""A session that ignores one of these counts ignores the whole group."""
NAMING_TAGS: Final = _PARTY_TAGS | _ALLOC_TAGS | {tags.CLEARING_ACCOUNT}
_ONCE: Final = frozenset({tags.ACCOUNT, tags.CLEARING_ACCOUNT, tags.NO_PARTY_IDS, tags.NO_ALLOCS})
# The highest PartyRole that each version defines.
_LAST_ROLE: Final = {"4.3": 20, "4.4": 38, "5.0": 78, "5.0SP1": 81}
_CACHE_ENTRIES: Final = 1024
_CACHED_LENGTH: Final = 256

# A desk names the same few parties all day, so each list is read once and its orders share it.
_known_parties: Final[dict[tuple[tuple[int, str], ...], tuple[PartyId, ...]]] = {}
# A request's parties are wanted for its account, its instructions and its screening in turn.
_last_read: Final[list[tuple[Message | None, tuple[PartyId, ...]]]] = [(None, ())]


def are_named(fields: Fields) -> bool:
    """Whether the message has any of the fields that this module reads, beyond Account(1)."""
    return not has_none(NAMING_TAGS, fields)


def read_account(message: Message, default: str | None) -> str:
    """The first account that is named, or else `default`. With None, one must be named."""
    if are_named(message.fields) and (accounts := _accounts(message)):
        return accounts[0]
    name = message.fields.get(tags.ACCOUNT, default)
    return "" if name == "" and tags.ACCOUNT not in message else read_name(tags.ACCOUNT, name)


def read_parties(message: Message) -> tuple[PartyId, ...]:
    if has_none(_PARTY_TAGS, message.fields):
        return ()
    owner, parties = _last_read[0]
    if owner is not message:
        pairs = tuple(message.select(_PARTY_TAGS, True))
        known = _known_parties.get(pairs)
        parties = _learn_parties(pairs) if known is None else known
        _last_read[0] = message, parties
    return parties


def _learn_parties(pairs: tuple[tuple[int, str], ...]) -> tuple[PartyId, ...]:
    entries: list[list[tuple[int, str]]] = []
    counts = []
    for tag, value in pairs:
        if tag == tags.NO_PARTY_IDS:
            counts.append(value)
            continue
        if tag == tags.PARTY_ID:
            entries.append([])
        elif not entries:
            raise FieldError(tag, errors.GROUP_OUT_OF_ORDER)
        entries[-1].append((tag, value))
    if not counts:
        raise FieldError(tags.NO_PARTY_IDS, errors.REQUIRED_TAG_MISSING)
    if group_count(tags.NO_PARTY_IDS, counts[0], MAX_PARTIES) != len(entries):
        raise FieldError(tags.NO_PARTY_IDS, errors.GROUP_COUNT_INCORRECT)
    parties = tuple([_party(entry) for entry in entries])
    if sum([len(value) + 1 for _, value in pairs]) <= _CACHED_LENGTH:
        if len(_known_parties) >= _CACHE_ENTRIES:
            _known_parties.clear()
        _known_parties[pairs] = parties
    return parties


def unsupported(message: Message, acted_on: frozenset[int] = frozenset()) -> str:
    """Why the parties or allocations cannot be honoured, or a blank.

    `acted_on` are further roles, which the caller reads.
    """
    for party in read_parties(message):
        role = party.role
        if role not in IDENTIFYING_ROLES and role not in _ACCOUNT_ROLES and role not in acted_on:
            return f"PartyRole(452) {party.role} is not offered"
        for _, kind in party.sub_ids:
            if kind in _REFUSED_SUB_ID_TYPES:
                return f"PartySubIDType(803) {kind} is not offered"
    fields = message.fields
    allocated = message.select(_ALLOC_ACCOUNT, True)
    count = group_count(tags.NO_ALLOCS, fields.get(tags.NO_ALLOCS, "0"), 1 << 30)
    if max(count, len(allocated)) > 1:
        return "NoAllocs(78) above 1 is not offered; an order is for one account"
    if count != len(allocated) or (tags.ALLOC_QTY in fields and not allocated):
        raise FieldError(tags.NO_ALLOCS, errors.GROUP_COUNT_INCORRECT)
    if tags.ALLOC_QTY in fields and read_number(
        tags.ALLOC_QTY, fields[tags.ALLOC_QTY]
    ) != read_number(tags.ORDER_QTY, fields.get(tags.ORDER_QTY)):
        return "AllocQty(80) is not the whole order; an order is for one account"
    accounts = _accounts(message)
    if len(accounts) > 1:
        return f"the request names two accounts, {accounts[0]!r} and {accounts[1]!r}"
    return ""


@lru_cache(maxsize=256)
def write_parties(parties: tuple[PartyId, ...], version: str, as_sent: bool) -> str:
    """The Parties group. Unless `as_sent`, only what the recipient's version defines."""
    if not as_sent and version != "5.0SP2":
        parties = tuple([each for each in parties if each.role <= _LAST_ROLE.get(version, 0)])
    if not parties or version == "4.2":
        return ""
    text = f"453={len(parties)}\x01"  # NoPartyIDs
    for party in parties:
        in_full = as_sent or version == "5.0SP2"
        # PartyID, PartyIDSource, PartyRole, PartyRoleQualifier
        text += f"448={party.id}\x01"
        if party.source and (in_full or party.source < "I"):
            text += f"447={party.source}\x01"
        text += f"452={party.role}\x01"
        if party.qualifier and in_full:
            text += f"2376={party.qualifier}\x01"
        if party.sub_ids and in_full:
            text += _write_sub_ids(party.sub_ids, version)
    return text


def _write_sub_ids(sub_ids: tuple[tuple[str, str], ...], version: str) -> str:
    # NoPartySubIDs, PartySubID, PartySubIDType. FIX 4.3 has one PartySubID, and no group.
    if version == "4.3":
        return f"523={sub_ids[0][0]}\x01"
    entries = [f"523={name}\x01" + (f"803={kind}\x01" if kind else "") for name, kind in sub_ids]
    return f"802={len(entries)}\x01{''.join(entries)}"


def _accounts(message: Message) -> list[str]:
    message.forbid_repeats(_ONCE)
    fields = message.fields
    named = [
        read_name(tag, fields[tag])
        for tag in (tags.ACCOUNT, tags.CLEARING_ACCOUNT, tags.ALLOC_ACCOUNT)
        if tag in fields
    ]
    for party in read_parties(message):
        if party.role in _ACCOUNT_ROLES:
            named.append(party.id)
        named += [name for name, kind in party.sub_ids if kind in _ACCOUNT_SUB_ID_TYPES]
    return list(dict.fromkeys(named)) if len(named) > 1 else named


def _party(pairs: list[tuple[int, str]]) -> PartyId:
    fields: dict[int, str] = {}
    sub_ids: list[tuple[str, str]] = []
    for tag, value in pairs:
        read_name(tag, value)
        if tag == tags.PARTY_SUB_ID:
            sub_ids.append((value, ""))
        elif tag == tags.PARTY_SUB_ID_TYPE and sub_ids:
            sub_ids[-1] = (sub_ids[-1][0], value)
        elif tag in fields:
            raise FieldError(tag, errors.TAG_REPEATED)
        else:
            fields[tag] = value
    if len(sub_ids) > MAX_SUB_IDS:
        raise FieldError(tags.NO_PARTY_SUB_IDS, errors.VALUE_INCORRECT, f"More than {MAX_SUB_IDS}")
    if tags.PARTY_ROLE not in fields:
        raise FieldError(tags.PARTY_ROLE, errors.REQUIRED_TAG_MISSING)
    try:
        role = parse_int(fields[tags.PARTY_ROLE])
    except ValueError:
        raise FieldError(tags.PARTY_ROLE, errors.INCORRECT_FORMAT) from None
    source = fields.get(tags.PARTY_ID_SOURCE, "")
    qualifier = fields.get(tags.PARTY_ROLE_QUALIFIER, "")
    return PartyId(fields[tags.PARTY_ID], source, role, qualifier, tuple(sub_ids))
