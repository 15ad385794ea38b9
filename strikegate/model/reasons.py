"""Why a request is refused."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Literal

from msgspec import Struct

from strikegate.model.house_limits import Layer


class Reason(StrEnum):
    UNKNOWN_ACCOUNT = "UNKNOWN_ACCOUNT"
    DUPLICATE_ORDER = "DUPLICATE_ORDER"
    TRADING_STOPPED = "TRADING_STOPPED"
    BLOCKED = "BLOCKED"
    RATE_LIMIT = "RATE_LIMIT"
    UNSUPPORTED_ORDER = "UNSUPPORTED_ORDER"
    UNKNOWN_SERIES = "UNKNOWN_SERIES"
    BAD_COMBINATION = "BAD_COMBINATION"
    NOT_APPROVED = "NOT_APPROVED"
    SERIES_EXPIRED = "SERIES_EXPIRED"
    MARKET_CLOSED = "MARKET_CLOSED"
    MARKET_HALTED = "MARKET_HALTED"
    NOT_MARKET_MAKER = "NOT_MARKET_MAKER"
    QUOTE_PROTECTION = "QUOTE_PROTECTION"
    BAD_QUANTITY = "BAD_QUANTITY"
    BAD_EXPIRY = "BAD_EXPIRY"
    CABINET_PRICE = "CABINET_PRICE"
    TICK_SIZE = "TICK_SIZE"
    MAX_FLUCTUATION = "MAX_FLUCTUATION"
    POST_ONLY = "POST_ONLY"
    QUOTE_CROSSED = "QUOTE_CROSSED"
    QUOTE_SIZE = "QUOTE_SIZE"
    QUOTE_SPREAD = "QUOTE_SPREAD"
    ORDER_SIZE = "ORDER_SIZE"
    ORDER_VALUE = "ORDER_VALUE"
    PRICE_COLLAR = "PRICE_COLLAR"
    OPEN_ORDERS = "OPEN_ORDERS"
    CLOSE_ONLY = "CLOSE_ONLY"
    SHORT_RESTRICTED = "SHORT_RESTRICTED"
    POSITION_LIMIT = "POSITION_LIMIT"
    INSUFFICIENT_FUNDS = "INSUFFICIENT_FUNDS"
    LOSS_LIMIT = "LOSS_LIMIT"
    CREDIT_LIMIT = "CREDIT_LIMIT"
    MISSING_PRICE = "MISSING_PRICE"
    CUSTOM_RULE = "CUSTOM_RULE"
    CHECK_FAILED = "CHECK_FAILED"
    UNKNOWN_ORDER = "UNKNOWN_ORDER"
    TOO_LATE = "TOO_LATE"
    BAD_AMENDMENT = "BAD_AMENDMENT"
    ORDER_PENDING = "ORDER_PENDING"
    BLOCK_SIZE = "BLOCK_SIZE"
    BLOCK_PRICE = "BLOCK_PRICE"
    BLOCK_MISMATCH = "BLOCK_MISMATCH"
    BLOCK_COUNTERPARTY = "BLOCK_COUNTERPARTY"
    SELF_MATCH = "SELF_MATCH"
    VENUE_DOWN = "VENUE_DOWN"
    VENUE_REJECTED = "VENUE_REJECTED"


class Refusal(Struct, frozen=True, gc=False):
    reason: Reason
    detail: str
    """The offending value and the limit."""

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"


class Breach(Refusal, frozen=True, gc=False):
    """A refusal by a house limit whose action is to block its party."""

    scope: Literal["participant", "account"]
    name: str
    layer: Layer
    setting: str
    threshold: int


class MissingPriceError(Exception):
    """A figure cannot be worked out; the text names the input that it lacks."""


class UpperBoundError(Exception):
    """Only an upper bound on a figure can be had in a short step, and that is over the limit."""


class KeepsChangingError(Exception):
    """A figure has had to be begun again too often for a request to wait any longer."""


class Unready(BaseException):
    """A figure is too long for this step. Take `steps`, then judge again: see `state/waits.py`.

    It is not an Exception, since the rules turn each of those into a refusal.
    """

    def __init__(self, steps: Iterator[int]) -> None:
        self.steps = steps
