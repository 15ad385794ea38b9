"""Answers MarketDataRequest with books by price level, trades and closing quotations."""

from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.instruments import INSTRUMENT_TAGS, read_symbol
from strikegate.gateway.market_data import subscribing
from strikegate.gateway.market_data.book_subscription import (
    BID,
    CLOSE,
    OFFER,
    TRADE,
    BookSubscription,
    SubscriptionOptions,
)
from strikegate.gateway.market_data.publisher import MAX_SUBSCRIPTIONS, DataRequest, Publisher
from strikegate.gateway.market_data.tape import BookChanges, Tapes
from strikegate.gateway.orders.execution_reports import text

MAX_DEPTH: Final = 50
MAX_SYMBOLS: Final = 2000
_MAX_ENTRY_TYPES: Final = 64

# MDUpdateType(265)
_FULL_REFRESH: Final = "0"
_INCREMENTAL: Final = "1"

# MDReqRejReason(281)
_UNKNOWN_SYMBOL: Final = "0"
_DUPLICATE_ID: Final = "1"
_NO_ROOM: Final = "2"
_BAD_KIND: Final = "4"
_BAD_DEPTH: Final = "5"
_BAD_UPDATE_TYPE: Final = "6"
_BAD_AGGREGATION: Final = "7"
_BAD_ENTRY_TYPE: Final = "8"


class _RefusedError(Exception):
    def __init__(self, code: str, detail: str) -> None:
        self.code = code
        self.detail = detail


class BookData:
    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher
        self._state = publisher.state
        self._tapes = Tapes(publisher)
        self._follows_orders = False
        publisher.recorder.add_listener(self._tapes)

    def request(self, client: ClientSession, message: Message) -> None:
        """Send snapshots, subscribe or unsubscribe; or send a MarketDataRequestReject."""
        request = subscribing.read_request(client, message, tags.MD_REQ_ID)
        try:
            kind = message.require(tags.SUBSCRIPTION_REQUEST_TYPE)
            if kind in (subscribing.SNAPSHOT, subscribing.SUBSCRIBE):
                self._start(request, message)
            elif kind != subscribing.UNSUBSCRIBE:
                raise _RefusedError(_BAD_KIND, "UNSUPPORTED_REQUEST: 263 is 0, 1 or 2")
            elif not self._publisher.unsubscribe(request):
                raise _RefusedError("", subscribing.NOT_SUBSCRIBED)
        except _RefusedError as refused:
            # MDReqID, MDReqRejReason, Text
            code = f"281={refused.code}\x01" if refused.code else ""
            request.send("Y", f"262={request.id}\x01{code}{text(refused.detail)}")

    def _start(self, request: DataRequest, message: Message) -> None:
        publisher = self._publisher
        options = self._read_options(message)
        if publisher.is_subscribed(request):
            raise _RefusedError(_DUPLICATE_ID, subscribing.DUPLICATE)
        symbols = self._read_symbols(message)
        if len(symbols) > publisher.room(request.client):
            raise _RefusedError(_NO_ROOM, subscribing.NO_ROOM)
        if request.subscribes and not self._follows_orders:
            # Listen to orders only from the first subscription, so they cost nothing until then.
            self._follows_orders = True
            publisher.recorder.add_listener(BookChanges(publisher))
        subscriptions = (
            BookSubscription(request, self._state, self._tapes, symbol, options)
            for symbol in symbols
        )
        publisher.add(request, subscriptions, len(symbols))

    def _read_options(self, message: Message) -> SubscriptionOptions:
        message.forbid_repeats({tags.MARKET_DEPTH, tags.MD_UPDATE_TYPE, tags.AGGREGATED_BOOK})
        kinds = frozenset(
            entry[tags.MD_ENTRY_TYPE]
            for entry in message.groups(
                tags.NO_MD_ENTRY_TYPES, tags.MD_ENTRY_TYPE, (), _MAX_ENTRY_TYPES
            )
        )
        if not kinds:
            raise FieldError(tags.NO_MD_ENTRY_TYPES, errors.REQUIRED_TAG_MISSING)
        depth = (
            -1
            if message.require(tags.MARKET_DEPTH).startswith("-")
            else message.require_int(tags.MARKET_DEPTH)
        )
        if not 0 <= depth <= MAX_DEPTH:
            detail = f"UNSUPPORTED_REQUEST: MarketDepth(264) is 0 to {MAX_DEPTH}"
            raise _RefusedError(_BAD_DEPTH, detail)
        if message.get(tags.MD_UPDATE_TYPE) not in (None, _FULL_REFRESH, _INCREMENTAL):
            raise _RefusedError(
                _BAD_UPDATE_TYPE, "UNSUPPORTED_REQUEST: MDUpdateType(265) is 0 or 1"
            )
        if tags.AGGREGATED_BOOK in message and not message.flag(tags.AGGREGATED_BOOK):
            raise _RefusedError(_BAD_AGGREGATION, "UNSUPPORTED_REQUEST: books are by price level")
        if not kinds <= {BID, OFFER, TRADE, CLOSE}:
            detail = "UNSUPPORTED_REQUEST: MDEntryType(269) is 0, 1, 2 or 5"
            raise _RefusedError(_BAD_ENTRY_TYPE, detail)
        if self._state.forwards and kinds != {CLOSE}:
            raise _RefusedError(
                _BAD_ENTRY_TYPE,
                "UNSUPPORTED_REQUEST: orders go to an outside venue, so this gateway knows only "
                "its own; take books and trades from that venue",
            )
        return SubscriptionOptions(
            kinds, depth or MAX_DEPTH, message.get(tags.MD_UPDATE_TYPE) == _INCREMENTAL
        )

    def _read_symbols(self, message: Message) -> list[str]:
        state = self._state
        entries = message.groups(tags.NO_RELATED_SYM, tags.SYMBOL, INSTRUMENT_TAGS, MAX_SYMBOLS)
        if not entries:
            raise FieldError(tags.NO_RELATED_SYM, errors.REQUIRED_TAG_MISSING)
        symbols: dict[str, None] = {}
        for name in dict.fromkeys(read_symbol(state, entry.fields) for entry in entries):
            if name in state.series or name in state.strategies.by_symbol:
                symbols[name] = None
            elif name in state.classes and state.classes[name].series:
                if len(symbols) <= MAX_SUBSCRIPTIONS:  # Past that, it is refused in any case.
                    symbols.update(dict.fromkeys(state.classes[name].series))
            else:
                detail = f"UNKNOWN_SERIES: {name!r} is not a listed series, or a class with any"
                raise _RefusedError(_UNKNOWN_SYMBOL, detail)
        return list(symbols)
