"""How much of each of a party's limits is surely quiet: within the limit, and short of a warning.

A level is the lowest over its limits of that setting, in any layer or class, in shadow or not.
Where the measure is of one request, an account's level is no higher than its participant's.
Too low a level costs only time, since what is above it meets the limits themselves.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled
from strikegate.state.coarse import coarse_down

if TYPE_CHECKING:
    from strikegate.state.limits import Limit
    from strikegate.state.meters import Meter

_ANY: Final = 2**62 - 1
"""The most that compiled code keeps in a machine word. No level is higher."""


class QuietLevels:
    def __init__(self, limits: list[Limit], percent: int, firm: QuietLevels | None) -> None:
        self.firm = firm
        """The participant's, if these are an account's."""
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
        self.last_permitted = ""
        self.enforced: i64 = 0
        """A bit for each slot in which the operator has a limit on every class, not in shadow."""
        for limit in limits:
            self._lower_to(limit)
            if limit.is_operators and not (limit.shadow or limit.class_code):
                self.enforced |= 1 << limit.slot
        if firm is not None:
            self._lower_to_firms(firm)

    def permits(self, class_code: str) -> bool:
        if class_code != self.last_permitted:
            if self.classes is not None and class_code not in self.classes:
                return False
            self.last_permitted = class_code
        return True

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
            points = limit.collar_percent * self.percent // ONE
            self._lower_collar(points, limit.collar_ticks * self.percent)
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
            self._narrow_to(limit.classes)

    def _lower_to_firms(self, firm: QuietLevels) -> None:
        self.quantity = min(self.quantity, firm.quantity)
        self.value = min(self.value, firm.value)
        self.price_age_ns = min(self.price_age_ns, firm.price_age_ns)
        if firm.has_collar:
            self._lower_collar(firm.collar_basis_points, firm.collar_hundredths_of_ticks)
        if firm.classes is not None:
            self._narrow_to(firm.classes)
        self.enforced |= firm.enforced

    def _lower_collar(self, basis_points: int, hundredths_of_ticks: int) -> None:
        self.has_collar = True
        self.collar_basis_points = min(self.collar_basis_points, basis_points)
        self.collar_hundredths_of_ticks = min(self.collar_hundredths_of_ticks, hundredths_of_ticks)

    def _narrow_to(self, classes: frozenset[str]) -> None:
        if self.classes is None or classes <= self.classes:
            self.classes = classes
        elif not self.classes <= classes:
            self.classes &= classes
