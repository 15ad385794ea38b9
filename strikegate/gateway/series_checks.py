"""Compares a field that describes the contract with the series or class that a request names.

`request_fields.csv` says which check each field gets. One that disagrees refuses the request,
since its sender means another contract than the one that would trade.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Fields
from strikegate.gateway.fields import read_date, read_number, read_time
from strikegate.model.exchanges import EXCHANGE_NAMES
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.state import State

_DAY_SESSION: Final = "1"  # TradingSessionID(336)


class NamedInstrument(NamedTuple):
    """What a request, or one entry of it, is about. A whole class has no series."""

    state: State
    option_class: LiveClass
    series: LiveSeries | None
    fields: Fields


def _is_currency(currency: str, value: str) -> bool:
    # ISO 4217 has no CNH, so some systems write offshore renminbi as CNY.
    return value == currency or (value, currency) == ("CNY", "CNH")


def _security_id(named: NamedInstrument, tag: int, value: str) -> bool:
    return value == named.option_class.code or (
        named.series is not None and value == named.series.symbol
    )


def _other_name(named: NamedInstrument, tag: int, value: str) -> bool:
    """Free text and other schemes' ids pass, unless they are the symbol of something else."""
    is_listed = value in named.state.series or value in named.state.classes
    return not is_listed or _security_id(named, tag, value)


def _is_american(named: NamedInstrument) -> bool:
    return named.option_class.market.rulebook.clearing.american


def _cfi_code(named: NamedInstrument, tag: int, value: str) -> bool:
    """ISO 10962: O for an option, then call or put, then the exercise style. X is unstated."""
    style = "A" if _is_american(named) else "E"
    return value[0] in "OX" and value[1:2] in ("C", "P", "X", "") and value[2:3] in (style, "X", "")


def _market(named: NamedInstrument, tag: int, value: str) -> bool:
    """Its rulebook's name, or the day session where that is the only one."""
    market = named.option_class.market
    is_day = tag == tags.TRADING_SESSION_ID and value == _DAY_SESSION
    return value == market.name or (is_day and market.rulebook.hours.after_hours is None)


def _underlying(named: NamedInstrument, tag: int, value: str) -> bool:
    spec, series = named.option_class.spec, named.series
    return value in (spec.underlying, spec.code) or (
        series is not None and value == series.underlying.code
    )


def _trade_date(named: NamedInstrument, tag: int, value: str) -> bool:
    """Today at the exchange, or the trading day, which after hours is a later one."""
    market = named.option_class.market
    today = market.timetable.local_date(named.state.now_ns)
    return read_date(tag, value) in (today, market.trading_day)


def _not_later_day(named: NamedInstrument, tag: int, value: str) -> bool:
    """An exercise cannot be held for a later day. FIX requires the field, so an old date passes."""
    return read_date(tag, value) <= named.option_class.market.trading_day


def _shown_in_full(named: NamedInstrument, tag: int, value: str) -> bool:
    quantity = named.fields.get(tags.ORDER_QTY)
    return quantity is not None and read_number(tag, value) >= read_number(tags.ORDER_QTY, quantity)


def _quoted_sizes(named: NamedInstrument) -> list[int]:
    sizes = (tags.BID_SIZE, tags.OFFER_SIZE)
    return [read_number(tag, named.fields.get(tag, "0")) for tag in sizes]


def _side(named: NamedInstrument, tag: int, value: str) -> bool:
    """A quote may name its side, if it has only that one."""
    bid, offer = _quoted_sizes(named)
    return (value == "1" and bid > 0 and not offer) or (value == "2" and offer > 0 and not bid)


def _size(named: NamedInstrument, tag: int, value: str) -> bool:
    """A quote may give its size again, if every side has that size."""
    return set(_quoted_sizes(named)) - {0} == {read_number(tag, value)}


CHECKS: Final[dict[str, Callable[[NamedInstrument, int, str], bool]]] = {
    "cfi_code": _cfi_code,
    "class": lambda named, tag, value: value == named.option_class.code,
    "contract_size": lambda named, tag, value: (
        read_number(tag, value) == (named.series or named.option_class.spec).contract_size
    ),
    "currency": lambda named, tag, value: _is_currency(named.option_class.currency, value),
    "exchange": lambda named, tag, value: (
        value.upper() in EXCHANGE_NAMES.get(named.option_class.market.name.partition("-")[0], ())
    ),
    "exercise_style": lambda named, tag, value: value == ("1" if _is_american(named) else "0"),
    "flexible": lambda named, tag, value: (
        value == ("Y" if named.series is not None and named.series.spec.flexible else "N")
    ),
    "market": _market,
    "not_later": lambda named, tag, value: read_time(tag, value) <= named.state.now_ns,
    "other_name": _other_name,
    "security_id": _security_id,
    "settlement": lambda named, tag, value: (
        value == ("C" if named.option_class.spec.settlement == "cash" else "P")
    ),
    "settlement_currency": lambda named, tag, value: _is_currency(
        named.option_class.spec.settlement_currency or named.option_class.currency, value
    ),
    "not_later_day": _not_later_day,
    "shown_in_full": _shown_in_full,
    "side": _side,
    "size": _size,
    "tick": lambda named, tag, value: read_number(tag, value) == named.option_class.tick,
    "trade_date": _trade_date,
    "underlying": _underlying,
}
