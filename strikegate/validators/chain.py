"""Runs the rules, in the order in which their reasons are reported. One that raises refuses."""

import logging
from typing import Final

from mypy_extensions import i64

from strikegate.model.commands import DAY
from strikegate.model.reasons import KeepsChangingError, Reason, Refusal
from strikegate.state.order_request import OrderRequest
from strikegate.validators.approval import Approval
from strikegate.validators.base import EachPrice, Validator
from strikegate.validators.cabinet_trade import CabinetTrade
from strikegate.validators.close_only import CloseOnly
from strikegate.validators.closing_order import ClosingOrder
from strikegate.validators.credit_limit import CreditLimit
from strikegate.validators.custom import CustomRule, run_custom_rule
from strikegate.validators.daily_requests import DailyRequests
from strikegate.validators.duplicate_order import DuplicateOrder
from strikegate.validators.funds import SufficientFunds
from strikegate.validators.house_limit import HouseLimit
from strikegate.validators.kill_switch import KillSwitch
from strikegate.validators.known_account import KnownAccount
from strikegate.validators.known_series import KnownSeries
from strikegate.validators.loss_limit import LossLimit
from strikegate.validators.market_maker import MarketMaker
from strikegate.validators.max_fluctuation import MaxFluctuation
from strikegate.validators.message_rate import MessageRate
from strikegate.validators.open_orders import OpenOrders
from strikegate.validators.order_size import OrderSize
from strikegate.validators.order_value import OrderValue
from strikegate.validators.permitted_classes import PermittedClasses
from strikegate.validators.position_limit import PositionLimit
from strikegate.validators.post_only import PostOnly
from strikegate.validators.price_age import PriceAge
from strikegate.validators.price_collar import PriceCollar
from strikegate.validators.protection_price import ProtectionPrice
from strikegate.validators.quantity import MinQuantity, Quantity
from strikegate.validators.quiet_limits import limits_to_judge
from strikegate.validators.quote_crossed import QuoteCrossed
from strikegate.validators.quote_protection import QuoteProtection, protection_refusal
from strikegate.validators.quote_size import QuoteSize
from strikegate.validators.quote_spread import QuoteSpread
from strikegate.validators.required_limits import RequiredLimits
from strikegate.validators.series_expiry import SeriesExpiry
from strikegate.validators.short_position import ShortPosition
from strikegate.validators.supported import Supported
from strikegate.validators.tick_size import TickSize
from strikegate.validators.time_in_force import TimeInForce
from strikegate.validators.traded_quantity import TradedQuantity
from strikegate.validators.trading_hours import Halt, TradingHours

log: Final = logging.getLogger(__name__)

ORDERS: Final = 1
QUOTES: Final = 2
BOTH: Final = ORDERS | QUOTES
INSTRUCTED: Final = 4
"""Orders that have `Instructions`."""
UNUSUAL: Final = 8
"""All but a plain order or quote: for the day, at a limit, in a listed series, and no more."""
_KINDS: Final = 16


def _rules() -> list[tuple[int, Validator]]:
    """`KnownAccount` comes before these, since the account decides which of them apply."""
    return [
        (ORDERS, DuplicateOrder()),
        (BOTH, KillSwitch()),
        (BOTH, TradedQuantity()),
        (BOTH, MessageRate()),
        (ORDERS, DailyRequests()),
        (UNUSUAL, Supported()),
        (UNUSUAL, KnownSeries()),
        (BOTH, Approval()),
        (BOTH, PermittedClasses()),
        (BOTH, RequiredLimits()),
        (BOTH, SeriesExpiry()),
        (BOTH, TradingHours()),
        (BOTH, Halt()),
        (QUOTES, MarketMaker()),
        (QUOTES, QuoteProtection()),
        (BOTH, Quantity()),
        (INSTRUCTED, MinQuantity()),
        (UNUSUAL, TimeInForce()),
        (UNUSUAL, ProtectionPrice()),
        (BOTH, EachPrice([CabinetTrade(), TickSize(), MaxFluctuation()])),
        (INSTRUCTED, PostOnly()),
        (QUOTES, QuoteCrossed()),
        (QUOTES, QuoteSize()),
        (QUOTES, QuoteSpread()),
        (BOTH, OrderSize()),
        (BOTH, OrderValue()),
        (BOTH, PriceAge()),
        (BOTH, PriceCollar()),
        (ORDERS, OpenOrders()),
        (BOTH, CloseOnly()),
        (INSTRUCTED, ClosingOrder()),
        (BOTH, ShortPosition()),
        (BOTH, PositionLimit()),
        (BOTH, SufficientFunds()),
        (BOTH, LossLimit()),
        (BOTH, CreditLimit()),
    ]


class _Custom(Validator):
    def __init__(self, name: str, rule: CustomRule) -> None:
        super().__init__()
        self.name = name
        self.rule = rule

    def check(self, request: OrderRequest) -> Refusal | None:
        return run_custom_rule(self.name, self.rule, request)


class Chain:
    def __init__(self, custom_rules: dict[str, CustomRule]) -> None:
        self._account = KnownAccount()
        self._rules = _rules()
        self._rules += [(BOTH, _Custom(name, rule)) for name, rule in custom_rules.items()]
        self._plans: dict[int, list[Validator]] = {}
        self._last_key: i64 = -1
        self._last_plan: list[Validator] = []
        self.passes_over_quiet_limits = True
        """No verdict or warning depends on it, and a test turns it off to show that."""

    def first_refusal(self, request: OrderRequest) -> Refusal | None:
        """The verdict on a resolved request: None accepts it."""
        if not request.has_account:
            return self._account.check(request)
        try:
            for rule in self._plan(request, self.passes_over_quiet_limits):
                refusal = rule.check(request)
                if refusal is not None:
                    return refusal
        except Exception as error:
            return failed(error)
        return None

    def shadow_refusal(self, request: OrderRequest) -> Refusal | None:
        """What the limits on trial would have said of a request that has passed."""
        if request.is_quote and (tripped := protection_refusal(request, True)):
            return tripped
        account = request.account
        if not (account.limits.has_shadow or account.participant.limits.has_shadow):
            return None
        try:
            for rule in self._plan(request, self.passes_over_quiet_limits):
                if isinstance(rule, HouseLimit) and (refusal := rule.check_limits(request, True)):
                    return refusal
        except Exception as error:
            return failed(error)
        return None

    def all_refusals(self, request: OrderRequest) -> list[Refusal]:
        """Every reason that applies, up to the first decisive one."""
        refusals = self._account.check_all(request)
        for rule in [] if refusals else self._plan(request, False):
            try:
                found = rule.check_all(request)
            except Exception as error:
                found = [failed(error)]
            refusals += found
            if found and rule.decisive:
                break
        return refusals

    def rules_for(self, requests: list[OrderRequest]) -> list[Validator]:
        """The rules that any of one account's requests must meet, in order."""
        if not requests[0].has_account:
            return [self._account]
        planned = {rule for request in requests for rule in self._plan(request, False)}
        return [rule for _, rule in self._rules if rule in planned]

    def _plan(self, request: OrderRequest, without_quiet: bool) -> list[Validator]:
        """The rules for this kind of request, less the house limits that are not set."""
        account = request.account
        kind: i64 = QUOTES if request.is_quote else ORDERS
        if request.instructions is not None:
            kind |= UNUSUAL if request.is_quote else UNUSUAL | INSTRUCTED
        elif (
            request.time_in_force != DAY
            or request.good_till is not None
            or request.is_market
            or request.unsupported
            or not request.has_series
        ):
            kind |= UNUSUAL
        in_force = account.limits.in_force | account.participant.limits.in_force
        in_force |= request.state.required_bit
        if in_force and without_quiet:
            in_force = limits_to_judge(request, in_force)
        key = in_force * _KINDS + kind
        if key != self._last_key:
            plan = self._plans.get(key)
            if plan is None:
                plan = self._plans[key] = [
                    rule
                    for kinds, rule in self._rules
                    if kinds & kind and (rule.slot < 0 or in_force >> rule.slot & 1)
                ]
            self._last_key, self._last_plan = key, plan
        return self._last_plan


def failed(error: Exception) -> Refusal:
    if isinstance(error, KeepsChangingError):
        return Refusal(Reason.CHECK_FAILED, f"{error}, so try again shortly")
    log.error("a validator failed, so the request is refused", exc_info=error)
    return Refusal(Reason.CHECK_FAILED, f"a validator raised {type(error).__name__}")
