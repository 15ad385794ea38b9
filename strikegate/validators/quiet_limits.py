"""Finds the house limits that a request is surely far from, which the chain then passes over.

It gives no verdict and no warning. Each measure is taken once and set against the account's and the
participant's `QuietLevels`. A limit that is not named here, or is in any doubt, is judged in full.
"""

from typing import Final

from strikegate.model.house_limits import slot_of
from strikegate.model.numbers import Scaled
from strikegate.state.coarse import Coarse
from strikegate.state.limits import REQUIRED_SLOT
from strikegate.state.meters import NO_BOUND
from strikegate.state.order_request import OrderRequest
from strikegate.state.parties import Party
from strikegate.state.quiet_levels import QuietLevels
from strikegate.state.state import State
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


def quiet_limits(request: OrderRequest, in_force: int) -> int:
    """A bit for each slot whose limits would neither refuse the request nor warn of it."""
    if not request.has_series:
        return 0
    state, account, series = request.state, request.account, request.series
    own = account.limits.quiet_levels(state.last_quiet_percent)
    firm = account.participant.limits.quiet_levels(state.last_quiet_percent)
    quiet = 0
    if in_force & _SIZE:
        quantity = largest_quantity(request)
        if quantity <= own.quantity and quantity <= firm.quantity:
            quiet |= _SIZE
    # Amid a sweep, valuing a sale takes from the step's work, which a refused request must not.
    if in_force & _VALUE and not state.sweeps.pending:
        value = largest_value(request)
        if value <= own.value and value <= firm.value:
            quiet |= _VALUE
    if in_force & _COLLAR and (market := series.price) is not None:
        quiet |= _quiet_collar(request, market, own, firm)
    if in_force & _PRICE_AGE and series.underlying.price is not None:
        age_ns = state.now_ns - series.underlying.priced_ns
        if age_ns <= own.price_age_ns and age_ns <= firm.price_age_ns:
            quiet |= _PRICE_AGE
    if not state.required_mask & ~(own.enforced | firm.enforced):
        quiet |= _REQUIRED
    if in_force & _ON_THE_PARTY:
        added = added_bound(request, added_cost(request)) if in_force & _CREDIT else NO_BOUND
        for_account = _quiet_for(request, account, own, added)
        quiet |= for_account & _quiet_for(request, account.participant, firm, added)
    return quiet


def _quiet_collar(
    request: OrderRequest, market: Scaled, own: QuietLevels, firm: QuietLevels
) -> int:
    through, account = furthest_through(request, market), request.account
    if through > 0:
        tick = request.series.option_class.tick
        if account.limits.in_force & _COLLAR and not _is_within(own, through, market, tick):
            return 0
        if account.participant.limits.in_force & _COLLAR:
            return _COLLAR if _is_within(firm, through, market, tick) else 0
    return _COLLAR


def _is_within(levels: QuietLevels, through: Scaled, market: Scaled, tick: Scaled) -> bool:
    # One more, since a collar's own width is rounded down.
    return (
        10_000 * (through + 1) <= market * levels.collar_basis_points
        or 100 * through <= tick * levels.collar_hundredths_of_ticks
    )


def _quiet_for(request: OrderRequest, party: Party, levels: QuietLevels, added: Coarse) -> int:
    """Of the limits on what one party has or may do. `added` bounds the request's credit."""
    state, in_force = request.state, party.limits.in_force
    quiet = _ON_THE_PARTY & ~in_force
    if party.open_orders < levels.open_orders:
        quiet |= _OPEN_ORDERS
    recent = party.recent_requests
    if (0 if recent is None else recent.total) < levels.requests:
        quiet |= _RATE
    if in_force & _TRADED and _has_traded_little(state, party, levels):
        quiet |= _TRADED
    if levels.classes is not None and request.series.option_class.standard_code in levels.classes:
        quiet |= _CLASSES
    meter = party.meter
    if (
        meter is not None
        and meter.bounds_version == state.bounds_version
        and not meter.is_behind_a_jump
    ):
        if in_force & _CREDIT and meter.credit_bound + added <= levels.credit:
            quiet |= _CREDIT
        if levels.is_loss_quiet(meter) and request.position.funds.base_rate:
            quiet |= _LOSS
    return quiet


def _has_traded_little(state: State, party: Party, levels: QuietLevels) -> bool:
    for limit in party.limits.throttles:
        if state.fill_windows.of(limit).total > levels.traded:
            return False
    return True
