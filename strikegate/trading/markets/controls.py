"""What an operator can do for market makers and listings. A wrong call only raises InputError."""

import re

from strikegate.errors import InputError
from strikegate.market.listing import flexible_option
from strikegate.market.numbers import Scaled
from strikegate.market.reference import Prices, Series
from strikegate.trading.controls import list_series, require
from strikegate.trading.desk import Desk
from strikegate.trading.markets import protection
from strikegate.trading.markets.floor import Markets


def reset_quote_protection(markets: Markets, participant: str, class_code: str = "") -> list[str]:
    """Returns the classes in which it had tripped. A blank class means all of them."""
    state = markets.desk.state
    require("participant", participant, state.participants)
    if class_code:
        require("class", class_code, state.classes)
    return protection.reset(markets.desk, participant, lambda code: class_code in ("", code))


def list_flexible_option(
    desk: Desk,
    class_code: str,
    is_call: bool,
    strike: Scaled,
    month: str,
    close: Scaled | None = None,
    delta: Scaled | None = None,
    volatility: Scaled | None = None,
) -> Series:
    """Index Regulation 002. It trades once it has a delta, or a volatility to work one out from."""
    require("class", class_code, desk.state.classes)
    if not re.fullmatch(r"[2-9]\d{3}-(0[1-9]|1[0-2])", month, re.ASCII):
        raise InputError(f"a month is written as 2027-05, not {month!r}")
    option_class = desk.state.classes[class_code]
    market = option_class.market
    try:
        series = flexible_option(
            option_class.terms, market.timetable, market.trading_day, is_call, strike, month
        )
    except ValueError as error:
        raise InputError(f"{class_code}: {error}") from None
    prices = Prices(series.symbol, close=close, delta=delta, volatility=volatility)
    list_series(desk, [series], [] if prices == Prices(series.symbol) else [prices])
    return series
