"""Picks out the limits that may be at a warning share, so that a watch passes the rest quickly."""

from typing import Final

from strikegate.model.house_limits import slot_of
from strikegate.state.coarse import coarse_down
from strikegate.state.fill_windows import TRADED
from strikegate.state.limits import Limit
from strikegate.state.parties import Party
from strikegate.state.state import State

CREDIT: Final = slot_of("credit_limit")
LOSS: Final = slot_of("max_loss")
OPEN_ORDERS: Final = slot_of("max_open_orders")


def limits_in_doubt(state: State, party: Party) -> list[Limit]:
    table = party.limits
    if not table.in_force:
        return []
    is_quiet = not (
        table.has_had_a_peak
        or party.open_orders > party.quiet_levels(state.last_quiet_percent).open_orders
        or sums_in_doubt(state, party)
    )
    candidates = table.throttles if is_quiet else table.all
    return [limit for limit in candidates if _may_be_near(state, limit)]


def sums_in_doubt(state: State, party: Party) -> list[Limit]:
    """The credit and loss limits among them."""
    meter, quiet = party.meter, party.quiet_levels(state.last_quiet_percent)
    if meter is not None and meter.credit_bound <= quiet.credit and quiet.is_loss_quiet(meter):
        return []
    return [
        limit
        for limit in party.limits.all
        if limit.slot in (CREDIT, LOSS) and _may_be_near(state, limit)
    ]


def _may_be_near(state: State, limit: Limit) -> bool:
    quiet, slot, meter = limit.hundredth * state.last_quiet_percent, limit.slot, limit.party.meter
    if slot == CREDIT:
        return meter is None or meter.credit_bound > coarse_down(quiet)
    if slot == LOSS:
        if meter is None:
            return True
        bound = meter.class_loss_bound() if limit.class_code else meter.loss_bound
        return bound > coarse_down(quiet)
    if slot == OPEN_ORDERS:
        return limit.party.open_orders > quiet
    if slot == TRADED:
        return state.fill_windows.of(limit).total > quiet
    return limit.recent_peak(state.now_ns) is not None
