"""How much of each of a party's limits is surely quiet: within the limit, and short of a warning.

A level is the lowest over its limits of that setting, in any layer or class, in shadow or not.
Too low a level costs only time, since what is above it meets the limits themselves.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled
from strikegate.state.coarse import coarse_down

if TYPE_CHECKING:
    from strikegate.state.limits import Limit
    from strikegate.state.meters import Meter

_ANY: Final = 2**62 - 1
"""The most that compiled code keeps in a machine word. No level is higher."""


class QuietLevels:
    def __init__(self, limits: list[Limit], percent: int) -> None:
        self.percent = percent
        """The highest share of a limit that earns no warning."""
        self.quantity = self.value = self.price_age_ns = _ANY
        self.has_collar = False
        self.collar_basis_points = self.collar_hundredths_of_ticks = _ANY
        self.open_orders = self.requests = _ANY
        self.credit = self.loss = self.class_loss = _ANY
        """These three are `Coarse`."""
        self.classes: frozenset[str] | None = None
        """Those that every list permits; None if there is no list."""
        self.enforced = 0
        """A bit for each slot in which the operator has a limit on every class, not in shadow."""
        for limit in limits:
            self._lower_to(limit)
            if limit.is_operators and not (limit.shadow or limit.class_code):
                self.enforced |= 1 << limit.slot

    def is_within_collar(self, through: Scaled, market: Scaled, tick: Scaled) -> bool:
        # One more than `through`, since a collar's own width is rounded down.
        return (
            not self.has_collar
            or 10_000 * (through + 1) <= market * self.collar_basis_points
            or 100 * through <= tick * self.collar_hundredths_of_ticks
        )

    def is_loss_quiet(self, meter: Meter) -> bool:
        return meter.loss_bound <= self.loss and meter.class_loss_bound() <= self.class_loss

    def _lower_to(self, limit: Limit) -> None:
        setting, level = limit.setting, limit.threshold * self.percent // 100
        if setting == "max_order_quantity":
            self.quantity = min(self.quantity, level)
        elif setting == "max_order_value":
            self.value = min(self.value, level)
        elif setting == "max_price_age_seconds":
            self.price_age_ns = min(self.price_age_ns, level * NS_PER_SECOND)
        elif setting in ("price_collar_percent", "price_collar_ticks"):
            self.has_collar = True
            points = limit.collar_percent * self.percent // ONE
            hundredths = limit.collar_ticks * self.percent
            self.collar_basis_points = min(self.collar_basis_points, points)
            self.collar_hundredths_of_ticks = min(self.collar_hundredths_of_ticks, hundredths)
        elif setting == "max_open_orders":
            self.open_orders = min(self.open_orders, level)
        elif setting == "max_messages_per_second":
            self.requests = min(self.requests, level)
        elif setting == "credit_limit":
            self.credit = min(self.credit, coarse_down(level))
        elif setting == "max_loss" and limit.class_code:
            self.class_loss = min(self.class_loss, coarse_down(level))
        elif setting == "max_loss":
            self.loss = min(self.loss, coarse_down(level))
        elif setting == "classes":
            self.classes = limit.classes if self.classes is None else self.classes & limit.classes
