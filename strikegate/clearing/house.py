"""Wires clearing's components to the order manager."""

from collections.abc import Callable

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.apply import ClearingComponent
from strikegate.clearing.corporate_actions.apply import AdjustmentComponent
from strikegate.clearing.end_of_day.doubts import Doubts
from strikegate.clearing.end_of_day.schedule import EndOfDay
from strikegate.clearing.exercise.settlement_days import SettlementDays
from strikegate.clearing.idempotency import IdempotencyKeys
from strikegate.prices.forwards import Forwards
from strikegate.trading.order_manager import OrderManager


class ClearingHouse:
    def __init__(self, manager: OrderManager, forwards: Forwards) -> None:
        self.manager = manager
        self.state = manager.state
        self.accounting = Accounting(manager.state, forwards, manager.long_work)
        self.clearing_state = self.accounting.clearing_state
        self.end_of_day = EndOfDay(manager, self.accounting)
        self.policy = self.end_of_day.policy
        manager.state.clearing = self.accounting
        manager.recorder.add_component(ClearingComponent(self.accounting))
        manager.recorder.add_component(AdjustmentComponent(self.accounting))
        manager.recorder.add_component(SettlementDays(manager, self.clearing_state))
        manager.recorder.add_component(self.end_of_day.noted)
        manager.recorder.add_component(self.end_of_day)
        self.doubts = Doubts(self.end_of_day)
        manager.recorder.add_component(self.doubts)
        self.idempotency_keys = IdempotencyKeys()
        manager.recorder.add_component(self.idempotency_keys)

    def start(
        self,
        new_seed: Callable[[], str],
        *,
        scheduled: bool = True,
        list_series: bool = True,
        assigns: bool = True,
    ) -> None:
        """Let the end of day run. Without `assigns`, an operator posts assignments."""
        self.end_of_day.new_seed = new_seed
        self.policy.scheduled = scheduled
        self.policy.list_series = list_series
        self.policy.assigns = assigns
        self.state.wake_at(0)

    def waiting(self) -> list[str]:
        """List the work that is blocked until an operator supplies something, for alerts."""
        latest = self.clearing_state.ended | self.clearing_state.running
        lines = [self.doubts.describe(each) for each in self.clearing_state.doubts.values()]
        lines += [f"{name}: {what}" for name, at in latest.items() for what in at.waiting]
        return lines + self.end_of_day.adjuster.obstacles()
