"""Answers SecurityListRequest and SecurityDefinitionRequest, which in FIX 4.2 also gives lists."""

from collections.abc import Callable, Iterator
from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.values import format_date
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.instruments import INSTRUMENT_TAGS, read_symbol
from strikegate.gateway.market_data import strategy_definitions, subscribing
from strikegate.gateway.market_data.publisher import (
    LISTINGS,
    MAX_SUBSCRIPTIONS,
    DataRequest,
    Publisher,
    Subscription,
)
from strikegate.gateway.orders.execution_reports import text
from strikegate.model.numbers import show
from strikegate.state.instruments import LiveSeries
from strikegate.state.state import State

SERIES_PER_MESSAGE: Final = 100
SERIES_SEARCHED_AT_ONCE: Final = 1000
MAX_LISTS: Final = 20
"""The most lists that one session may await or subscribe to."""

# SecurityListRequestType(559)
_BY_SYMBOL: Final = 0
_BY_TYPE: Final = 1
_BY_MARKET: Final = (3, 5)  # TradingSessionID, MarketSegmentID
_ALL_SECURITIES: Final = 4
# SecurityRequestType(321)
_ONE_SECURITY: Final = (0, 1, 4)
_LIST_SECURITIES: Final = 3

_Filter = Callable[[LiveSeries], bool]


def list_request(publisher: Publisher, client: ClientSession, message: Message) -> None:
    """Answer a SecurityListRequest with SecurityList fragments, or end its subscription."""
    request = subscribing.read_request(client, message, tags.SECURITY_REQ_ID)
    if subscribing.unsubscribes(publisher, request, message):
        return
    message.forbid_repeats(INSTRUMENT_TAGS)
    kind, fields = message.require_int(tags.SECURITY_LIST_REQUEST_TYPE), message.fields
    wanted: _Filter
    if kind == _BY_SYMBOL:
        wanted = _by_symbol(read_symbol(publisher.state, fields))
    elif kind == _BY_TYPE:
        wanted = _by_type(fields.get(tags.SECURITY_TYPE, "OPT"), fields.get(tags.CFI_CODE, "O"))
    elif kind in _BY_MARKET:
        wanted = _by_market(
            fields.get(tags.MARKET_SEGMENT_ID) or message.require(tags.TRADING_SESSION_ID)
        )
    elif kind == _ALL_SECURITIES:
        wanted = _by_type("OPT", "O")
    else:
        request.send("y", f"{_ids(request, 0)}560=1\x01")  # SecurityRequestResult: unsupported
        return
    subscribing.start(publisher, request, [_ListSubscription(request, publisher.state, wanted)])


def definition_request(publisher: Publisher, client: ClientSession, message: Message) -> None:
    """Answer a SecurityDefinitionRequest with a series or a strategy or, in FIX 4.2, a list."""
    request, state = (
        subscribing.read_request(client, message, tags.SECURITY_REQ_ID),
        publisher.state,
    )
    message.forbid_repeats(INSTRUMENT_TAGS)
    kind, fields = message.require_int(tags.SECURITY_REQUEST_TYPE), message.fields
    if kind == _LIST_SECURITIES and client.is_42:
        wanted = _by_type(fields.get(tags.SECURITY_TYPE, "OPT"), "O")
        if tags.SYMBOL in fields:
            wanted = _by_symbol(read_symbol(state, fields))
        request.subscribes = False
        subscribing.start(publisher, request, [_ListSubscription(request, state, wanted)])
        return
    # SecurityResponseType(323) is 5 for unsupported, 1 for found and 6 for not found.
    if kind not in _ONE_SECURITY:
        answer = "323=5\x01" + text("UNSUPPORTED_REQUEST: ask for one series, or for a list")
    elif fields.get(tags.NO_LEGS, "0") != "0" or tags.LEG_SYMBOL in fields:
        answer = strategy_definitions.define(publisher.recorder, client, message)
    elif series := state.series.get(symbol := read_symbol(state, fields)):
        answer = f"323=1\x01{_definition(client, series)}"
    elif strategy := state.strategies.by_symbol.get(symbol):
        answer = f"323=1\x01{strategy_definitions.definition(client, strategy)}"
    else:
        answer = "323=6\x01" + text(f"UNKNOWN_SERIES: {symbol!r} is not listed")
    total = (
        f"393={int(answer.startswith('323=1'))}\x01" if client.is_42 else ""
    )  # TotalNumSecurities
    request.send("d", f"{_ids(request, 0)}{total}{answer}")


class _ListSubscription(Subscription):
    """Sends a list in fragments. A subscriber then gets newly listed series as further lists."""

    weight = MAX_SUBSCRIPTIONS // MAX_LISTS
    work = SERIES_PER_MESSAGE // 2

    def __init__(self, request: DataRequest, state: State, wanted: _Filter) -> None:
        super().__init__(request, LISTINGS)
        self._state = state
        self._wanted = wanted
        self._known: set[str] = set()
        self._search: Iterator[bool] | None = None
        self._unsent: list[LiveSeries] = []
        self._total = 0
        self._messages = 0

    def serve(self) -> bool:
        if not self._unsent:
            self._search = self._search or self._find_new()
            if next(self._search, False):
                return True
            self._search = None
            if self._messages and not self._unsent:
                return self.is_stale
        count = min(SERIES_PER_MESSAGE, len(self._unsent))
        self._send([self._unsent.pop() for _ in range(count)])
        return bool(self._unsent) or self.is_stale

    def _find_new(self) -> Iterator[bool]:
        """Fill `_unsent` from the series as they are listed now, with pauses."""
        self.is_stale = False
        listed, known = list(self._state.series.values()), set[str]()
        new: list[LiveSeries] = []
        for first in range(0, len(listed), SERIES_SEARCHED_AT_ONCE):
            if first:
                yield True
            some = listed[first : first + SERIES_SEARCHED_AT_ONCE]
            new += [s for s in some if s.symbol not in self._known and self._wanted(s)]
            if self.request.subscribes:
                known.update([series.symbol for series in some])
        self._unsent, self._total, self._known = new[::-1], len(new), known

    def _send(self, fragment: list[LiveSeries]) -> None:
        request, client = self.request, self.request.client
        self._messages += 1
        # TotNoRelatedSym; SecurityResponseType in FIX 4.2, else SecurityRequestResult and
        # LastFragment; NoRelatedSym
        body = f"{_ids(request, self._messages)}393={self._total}\x01"
        if client.is_42:
            body += "323=4\x01" if fragment else "323=6\x01"
            entries = [_related(series) for series in fragment]
        else:
            body += "560=0\x01" if fragment else "560=2\x01"
            body += f"893={'N' if self._unsent else 'Y'}\x01" if client.from_44 else ""
            entries = [_definition(client, series) for series in fragment]
        if entries:
            body += f"146={len(entries)}\x01{''.join(entries)}"
        request.send("d" if client.is_42 else "y", body)


def _ids(request: DataRequest, part: int) -> str:
    # SecurityReqID, SecurityResponseID
    return f"320={request.id}\x01322={request.id}-{part or 1}\x01"


def _by_symbol(name: str) -> _Filter:
    def wanted(series: LiveSeries) -> bool:
        spec = series.option_class.spec
        return name in (series.symbol, spec.code, spec.underlying, series.underlying.code)

    return wanted


def _by_type(security_type: str, cfi_code: str) -> _Filter:
    prefix = cfi_code[:2].rstrip("X")
    return lambda series: security_type == "OPT" and _cfi_code(series).startswith(prefix)


def _by_market(name: str) -> _Filter:
    return lambda series: series.option_class.market.name == name


def _cfi_code(series: LiveSeries) -> str:
    return "OCXXXX" if series.is_call else "OPXXXX"


def _definition(client: ClientSession, series: LiveSeries) -> str:
    """The fields that define a series, in the order of each version's dictionary."""
    spec, option_class = series.spec, series.option_class
    # Symbol(55), SecurityGroup(1151), CFICode(461), SecurityType(167), MaturityMonthYear(200),
    # MaturityDay(205), MaturityDate(541), PutOrCall(201), StrikePrice(202),
    # ContractMultiplier(231), MinPriceIncrement(969), NoUnderlyings(711), UnderlyingSymbol(311),
    # Currency(15)
    month, call = spec.month.replace("-", ""), f"201={int(series.is_call)}\x01"
    sizes = f"202={show(series.strike)}\x01231={show(series.contract_size)}\x01"
    currency = f"15={option_class.currency}\x01"
    if client.is_42:
        dates = f"200={month}\x01205={spec.expiry.day}\x01"
        return f"55={series.symbol}\x01167=OPT\x01{dates}{call}{sizes}{currency}"
    kind = f"461={_cfi_code(series)}\x01"
    if client.from_44:  # FIX 4.3 has no security type for options
        kind += "167=OPT\x01"
    kind += f"200={month}\x01541={format_date(spec.expiry)}\x01"
    underlying = f"711=1\x01311={series.underlying.code}\x01"
    if client.version >= "5.0SP1":
        kind = f"1151={option_class.code}\x01{kind}"
        rest = f"{sizes}969={show(option_class.tick)}\x01{call}{underlying}"
    else:
        rest = f"{call}{sizes}{underlying}" if client.from_44 else sizes
    return f"55={series.symbol}\x01{kind}{rest}{currency}"


def _related(series: LiveSeries) -> str:
    """An entry of a FIX 4.2 list, which uses the fields that are otherwise for underlyings."""
    spec = series.spec
    # The Underlying forms of Symbol, SecurityType, MaturityMonthYear, MaturityDay, PutOrCall,
    # StrikePrice, ContractMultiplier and Currency
    return (
        f"311={series.symbol}\x01310=OPT\x01313={spec.month.replace('-', '')}\x01"
        f"314={spec.expiry.day}\x01315={int(series.is_call)}\x01316={show(series.strike)}\x01"
        f"436={show(series.contract_size)}\x01318={series.option_class.currency}\x01"
    )
