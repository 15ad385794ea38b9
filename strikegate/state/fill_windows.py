"""The contracts that each party under an execution throttle has traded of late."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import i64

from strikegate.model.house_limits import slot_of
from strikegate.state.sliding_count import SlidingCount

if TYPE_CHECKING:
    from strikegate.state.limits import Limit, LimitTable
    from strikegate.state.positions import Position
    from strikegate.state.state import State

TRADED: Final = slot_of("max_traded_quantity")
TRADED_BIT: Final[i64] = 1 << TRADED
_EXACT_FILLS: Final = 1000
"""Past this many in a window, those in one thousandth of it are kept as one, at the last's time."""


class FillWindows:
    def __init__(self) -> None:
        self.by_key: dict[tuple[str, ...], SlidingCount] = {}
        """By `Limit.key`, so that a window outlasts a change of its limit."""
        self.tripped: dict[tuple[str, ...], None] = {}
        """Those that a fill has taken past their limit, whose party has yet to be blocked."""

    def of(self, limit: Limit) -> SlidingCount:
        window = limit.window
        if window is None:
            window = limit.window = self.by_key.setdefault(limit.key(), SlidingCount())
        return window

    def count(self, state: State, position: Position, quantity: int) -> None:
        account, code = position.account, position.series.option_class.standard_code
        self._count(state, account.limits, code, quantity)
        self._count(state, account.participant.limits, code, quantity)

    def is_any_over(self, table: LimitTable) -> bool:
        """Whether a window held more than its limit at its last fill."""
        over = [limit for limit in table.throttles if self.of(limit).total > limit.threshold]
        table.may_be_throttled = len(over) > 0
        return table.may_be_throttled

    def traded(self, limit: Limit, now_ns: int) -> int:
        return self.of(limit).since(now_ns - limit.window_ns)

    def _count(self, state: State, table: LimitTable, code: str, quantity: int) -> None:
        now_ns = state.now_ns
        for limit in table.throttles:
            if limit.class_code and limit.class_code != code:
                continue
            window = limit.window or self.of(limit)
            if not window.add_again(now_ns, quantity):
                window.add(now_ns, quantity, _EXACT_FILLS, limit.kept_ns // _EXACT_FILLS)
                # Only a fill makes a window forget, so that recovery gives the same one.
                window.expire(now_ns - limit.kept_ns)
            if window.total > limit.threshold:
                table.may_be_throttled = True
                if not limit.shadow and self.traded(limit, now_ns) > limit.threshold:
                    self.tripped[limit.key()] = None
                    state.wake_at(now_ns)
