"""House limit: the day's loss, by the marks. Past it the party can only close."""

from typing import ClassVar

from strikegate.model.numbers import Scaled, show
from strikegate.model.reasons import Reason, UpperBoundError
from strikegate.state.limits import Limit
from strikegate.state.order_request import OrderRequest
from strikegate.state.state import State
from strikegate.validators.credit_limit import added_bound, require_little_added
from strikegate.validators.funds import added_cost
from strikegate.validators.house_limit import HouseLimit


class LossLimit(HouseLimit):
    setting: ClassVar[str] = "max_loss"
    reason: ClassVar[Reason] = Reason.LOSS_LIMIT

    def measure(self, request: OrderRequest, limit: Limit) -> int:
        state, funds = request.state, request.position.funds
        meter = state.meters.ready(limit.party, request.account)
        own = request.account.tally
        assert own is not None
        if not funds.base_rate:  # Once it had traded, its loss could not be known.
            own.valuer.in_base(1, funds.currency)
        bound = meter.class_loss_bound() if limit.class_code else meter.loss_bound
        if meter.is_behind_a_jump and 4 * bound > limit.coarse_threshold:
            require_little_added(request, limit, meter, added_bound(request, added_cost(request)))
        if bound <= limit.coarse_threshold:
            return 0
        losses = meter.exact(True, limit.class_code)
        losses.renew(state, own)
        loss = losses.amount()
        if loss > limit.threshold and not losses.is_exact():
            state.meters.hurry()
            raise UpperBoundError(f"the loss of {limit} is still being added up")
        return loss

    def lets_through(self, request: OrderRequest) -> bool:
        return request.only_closes()

    def describe(self, request: OrderRequest, limit: Limit, used: int) -> str:
        return self.describe_loss(request.state, limit, used)

    def describe_loss(self, state: State, limit: Limit, loss: Scaled) -> str:
        base = state.reference.limit_policy.base_currency
        return (
            f"{limit} has lost {show(loss)} {base} today, above {show(limit.threshold)}, "
            "and may only close"
        )
