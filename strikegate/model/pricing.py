"""Black's 1976 model for options on a forward price, undiscounted."""

from math import erfc, log, sqrt
from typing import Final

_ROOT_TWO: Final = sqrt(2.0)
_HIGHEST_VOLATILITY: Final = 20.0
_erfc: Final = erfc
"""Compiled code looks an imported name up at each call, but not a final one."""


def normal(x: float) -> float:
    return 0.5 * _erfc(-x / _ROOT_TWO)


def black76(is_call: bool, forward: float, strike: float, volatility: float, years: float) -> float:
    """The option's value. With no time or no volatility left, that is its intrinsic value."""
    sign = 1.0 if is_call else -1.0
    intrinsic = max(sign * (forward - strike), 0.0)
    deviation = volatility * sqrt(max(years, 0.0))
    if deviation <= 0.0 or forward <= 0.0 or strike <= 0.0:
        return intrinsic
    d1 = log(forward / strike) / deviation + deviation / 2.0
    value = sign * (forward * normal(sign * d1) - strike * normal(sign * (d1 - deviation)))
    return max(value, intrinsic)


def black76_delta(
    is_call: bool, forward: float, strike: float, volatility: float, years: float
) -> float:
    """The slope of the value against the forward: 0 to 1 for a call, -1 to 0 for a put."""
    deviation = volatility * sqrt(max(years, 0.0))
    if deviation <= 0.0 or forward <= 0.0 or strike <= 0.0:
        call = 1.0 if forward > strike else 0.0 if forward < strike else 0.5
    else:
        call = normal(log(forward / strike) / deviation + deviation / 2.0)
    return call if is_call else call - 1.0


def implied_volatility(
    is_call: bool, forward: float, strike: float, value: float, years: float
) -> float | None:
    """The volatility at which `black76` gives `value`, or None where no volatility does."""
    if years <= 0.0 or forward <= 0.0 or strike <= 0.0:
        return None
    low, high = 0.0, _HIGHEST_VOLATILITY
    if not black76(is_call, forward, strike, low, years) < value:
        return None
    if not value < black76(is_call, forward, strike, high, years):
        return None
    for _ in range(48):
        middle = (low + high) / 2.0
        if black76(is_call, forward, strike, middle, years) < value:
            low = middle
        else:
            high = middle
    return (low + high) / 2.0
