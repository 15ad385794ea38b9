"""Finds the house limits that a request is surely far from, which the chain then passes over.

It gives no verdict and no warning. Each measure is taken once and set against the account's and the
participant's `QuietLevels`. A limit that is not named here, or is in any doubt, is judged in full.
"""

from typing import Final

from strikegate.model.house_limits import slot_of
from strikegate.state.coarse import Coarse
from strikegate.state.limits import REQUIRED_SLOT
from strikegate.state.order_request import OrderRequest
from strikegate.state.parties import Party
from strikegate.state.quiet_levels import QuietLevels
from strikegate.validators.credit_limit import added_bound
from strikegate.validators.funds import added_cost
from strikegate.validators.order_size import largest_quantity
from strikegate.validators.order_value import largest_value
from strikegate.validators.price_collar import furthest_through

_SIZE: Final = 1 << slot_of("max_order_quantity")
_VALUE: Final = 1 << slot_of("max_order_value")
_COLLAR: Final = 1 << slot_of("price_collar_percent")
_OPEN_ORDERS: Final = 1 << slot_of("max_open_orders")
_RATE: Final = 1 << slot_of("max_messages_per_second")
_PRICE_AGE: Final = 1 << slot_of("max_price_age_seconds")
_CLASSES: Final = 1 << slot_of("classes")
_CREDIT: Final = 1 << slot_of("credit_limit")
_LOSS: Final = 1 << slot_of("max_loss")
_TRADED: Final = 1 << slot_of("max_traded_quantity")
_REQUIRED: Final = 1 << REQUIRED_SLOT
_ON_SUMS: Final = _CREDIT | _LOSS
_ON_THE_PARTY: Final = _OPEN_ORDERS | _RATE | _TRADED | _CLASSES | _ON_SUMS
_OTHERS: Final = ~(_SIZE | _VALUE | _COLLAR | _PRICE_AGE | _REQUIRED | _ON_THE_PARTY)
"""These are always in doubt."""


def limits_to_judge(request: OrderRequest, in_force: int) -> int:
    """The bits of `in_force`, less those whose limits would neither refuse it nor warn of it."""
    if not request.has_series:
        return in_force
    state, account, series = request.state, request.account, request.series
    own = account.limits.quiet_levels(state.last_quiet_percent)
    firm = account.participant.limits.quiet_levels(state.last_quiet_percent)
    added = added_bound(request, added_cost(request)) if in_force & _CREDIT else 0
    doubts = _OTHERS | _doubts_about(account, own, request, added)
    doubts |= _doubts_about(account.participant, firm, request, added)
    if in_force & _SIZE:
        quantity = largest_quantity(request)
        if quantity > own.quantity or quantity > firm.quantity:
            doubts |= _SIZE
    # Amid a sweep, valuing a sale takes from the step's work, which a refused request must not.
    if in_force & _VALUE and (
        state.sweeps.pending or largest_value(request) > min(own.value, firm.value)
    ):
        doubts |= _VALUE
    if in_force & _COLLAR and not _is_within_collars(request, own, firm):
        doubts |= _COLLAR
    if in_force & _PRICE_AGE:
        age_ns = state.now_ns - series.underlying.priced_ns
        if series.underlying.price is None or age_ns > min(own.price_age_ns, firm.price_age_ns):
            doubts |= _PRICE_AGE
    if state.required_mask & ~(own.enforced | firm.enforced):
        doubts |= _REQUIRED
    return in_force & doubts


def _is_within_collars(request: OrderRequest, own: QuietLevels, firm: QuietLevels) -> bool:
    market = request.series.price
    if market is None:
        return False
    through, tick = furthest_through(request, market), request.series.option_class.tick
    return through == 0 or (
        own.is_within_collar(through, market, tick) and firm.is_within_collar(through, market, tick)
    )


def _doubts_about(party: Party, levels: QuietLevels, request: OrderRequest, added: Coarse) -> int:
    """Among the limits on what one party has or may do. `added` bounds the request's credit."""
    doubts, recent, classes, meter = 0, party.recent_requests, levels.classes, party.meter
    if party.open_orders >= levels.open_orders:
        doubts |= _OPEN_ORDERS
    if (0 if recent is None else recent.total) >= levels.requests:
        doubts |= _RATE
    if party.limits.may_be_throttled and request.state.fill_windows.is_any_over(party.limits):
        doubts |= _TRADED
    if classes is not None and request.series.option_class.standard_code not in classes:
        doubts |= _CLASSES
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
