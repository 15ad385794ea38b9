"""Finds the house limits that a request is surely far from, which the chain then passes over.

It gives no verdict and no warning. Each measure is taken once and set against `QuietLevels`.
A limit that is not named here, or is in any doubt, is judged in full.
"""

from typing import Final

from mypy_extensions import i64

from strikegate.model.house_limits import slot_of
from strikegate.state.coarse import Coarse
from strikegate.state.fill_windows import TRADED_BIT
from strikegate.state.limits import REQUIRED_SLOT
from strikegate.state.order_request import OrderRequest
from strikegate.state.parties import Party
from strikegate.state.quiet_levels import QuietLevels
from strikegate.validators.credit_limit import added_bound
from strikegate.validators.funds import added_cost
from strikegate.validators.order_size import largest_quantity
from strikegate.validators.order_value import largest_value
from strikegate.validators.price_collar import furthest_through

_SIZE: Final[i64] = 1 << slot_of("max_order_quantity")
_VALUE: Final[i64] = 1 << slot_of("max_order_value")
_COLLAR: Final[i64] = 1 << slot_of("price_collar_percent")
_OPEN_ORDERS: Final[i64] = 1 << slot_of("max_open_orders")
_RATE: Final[i64] = 1 << slot_of("max_messages_per_second")
_PRICE_AGE: Final[i64] = 1 << slot_of("max_price_age_seconds")
_CLASSES: Final[i64] = 1 << slot_of("classes")
_CREDIT: Final[i64] = 1 << slot_of("credit_limit")
_LOSS: Final[i64] = 1 << slot_of("max_loss")
_REQUIRED: Final[i64] = 1 << REQUIRED_SLOT
_ON_SUMS: Final[i64] = _CREDIT | _LOSS
_ON_THE_PARTY: Final[i64] = _OPEN_ORDERS | _RATE | TRADED_BIT | _ON_SUMS
_OTHERS: Final[i64] = ~(
    _SIZE | _VALUE | _COLLAR | _PRICE_AGE | _CLASSES | _REQUIRED | _ON_THE_PARTY
)
"""These are always in doubt."""


def limits_to_judge(request: OrderRequest, in_force: i64) -> i64:
    """The bits of `in_force`, less those whose limits would neither refuse it nor warn of it."""
    if not request.has_series:
        return in_force
    state, account, series = request.state, request.account, request.series
    levels, doubts = account.quiet_levels(state.last_quiet_percent), _OTHERS
    if in_force & _ON_THE_PARTY:
        added = added_bound(request, added_cost(request)) if in_force & _CREDIT else 0
        firm = levels.firm
        assert firm is not None
        doubts |= _doubts_about(account, levels, request, added)
        doubts |= _doubts_about(account.participant, firm, request, added)
    if in_force & _SIZE and largest_quantity(request) > levels.quantity:
        doubts |= _SIZE
    # Amid a sweep, valuing a sale takes from the step's work, which a refused request must not.
    if in_force & _VALUE and (state.sweeps.pending or largest_value(request) > levels.value):
        doubts |= _VALUE
    if in_force & _COLLAR and not _is_within_collar(request, levels):
        doubts |= _COLLAR
    if in_force & _PRICE_AGE and (
        series.underlying.price is None
        or state.now_ns - series.underlying.priced_ns > levels.price_age_ns
    ):
        doubts |= _PRICE_AGE
    if in_force & _CLASSES and not levels.permits(series.option_class.standard_code):
        doubts |= _CLASSES
    if state.required_mask & ~levels.enforced:
        doubts |= _REQUIRED
    return in_force & doubts


def _is_within_collar(request: OrderRequest, levels: QuietLevels) -> bool:
    market = request.series.price
    if market is None:
        return False
    through = furthest_through(request, market)
    return through == 0 or levels.is_within_collar(
        through, market, request.series.option_class.tick
    )


def _doubts_about(party: Party, levels: QuietLevels, request: OrderRequest, added: Coarse) -> i64:
    """Among the limits on what one party has or may do. `added` bounds the request's credit."""
    doubts: i64 = 0
    recent, meter = party.recent_requests, party.meter
    if party.open_orders >= levels.open_orders:
        doubts |= _OPEN_ORDERS
    if (0 if recent is None else recent.total) >= levels.requests:
        doubts |= _RATE
    if party.limits.may_be_throttled and request.state.fill_windows.is_any_over(party.limits):
        doubts |= TRADED_BIT
    if (
        meter is None
        or meter.bounds_version != request.state.bounds_version
        or meter.is_behind_a_jump
    ):
        return doubts | (party.limits.in_force & _ON_SUMS)
    if meter.credit_bound + added > levels.credit:
        doubts |= _CREDIT
    if not (levels.is_loss_quiet(meter) and request.position.funds.base_rate):
        doubts |= _LOSS
    return doubts
