"""Applies the events of capital adjustments, live and in recovery alike."""

from collections.abc import Iterator

from msgspec.structs import replace

from strikegate.clearing import events
from strikegate.clearing.accounting import Accounting
from strikegate.model.events import Event
from strikegate.state.apply.holdings import add_contracts, add_shares
from strikegate.state.interfaces import Appliers, Component


class AdjustmentComponent(Component):
    def __init__(self, accounting: Accounting) -> None:
        self._accounting = accounting
        self._state = accounting.state
        self._clearing_state = accounting.clearing_state

    def appliers(self) -> Appliers:
        clearing_state = self._clearing_state
        return {
            events.AdjustmentScheduled: clearing_state.schedule,
            events.AdjustmentDropped: lambda e: clearing_state.unschedule(e.underlying, e.ex_date),
            events.AdjustmentBegun: self._begin,
            events.Adjusted: self._adjust,
            events.AdjustmentEnded: self._end,
        }

    def snapshot_events(self) -> Iterator[Event]:
        clearing_state = self._clearing_state
        if (begun := clearing_state.adjusting) is not None:
            yield replace(
                begun,
                series={each: begun.series[each] for each in clearing_state.unadjusted_series},
                exercises=tuple(clearing_state.unadjusted_exercises),
                accounts=tuple(self._state.unadjusted),
            )
        yield from clearing_state.adjustments.values()

    def _begin(self, event: events.AdjustmentBegun) -> None:
        clearing_state = self._clearing_state
        self._take_effect(event)
        clearing_state.adjusting = event
        clearing_state.unadjusted_series = dict.fromkeys(event.series)
        clearing_state.unadjusted_exercises = dict.fromkeys(event.exercises)
        self._state.unadjusted = dict.fromkeys(event.accounts)
        self._state.bounds_version += 1

    def _take_effect(self, event: events.AdjustmentBegun | events.Adjusted) -> None:
        self._clearing_state.unschedule(event.underlying, event.ex_date)
        self._clearing_state.ex_dates[event.underlying] = event.ex_date

    def _end(self, event: events.AdjustmentEnded) -> None:
        self._clearing_state.adjusting = None

    def _adjust(self, event: events.Adjusted) -> None:
        state, clearing_state = self._state, self._clearing_state
        begun, changed = clearing_state.adjusting, {*event.shares, *event.accounts}
        if begun is None:
            self._take_effect(event)
        else:
            for name, symbols in event.positions.items():
                for old in symbols:
                    self._move(name, old, begun.series[old].symbol)
        for old, new in event.symbols.items():
            clearing_state.unadjusted_series.pop(old, None)
            for name in list(state.series[old].positions) if old in state.series else ():
                self._move(name, old, new)
            self._move_instructions("", old, new)
        for name, change in event.shares.items():
            add_shares(state.accounts[name], event.underlying, change)
        for exercise in event.exercises:
            clearing_state.unadjusted_exercises.pop(exercise.number, None)
            changed |= clearing_state.keep(exercise)
        for name in event.accounts:
            del state.unadjusted[name]
        for name in changed & state.accounts.keys():
            self._accounting.bounds().account_changed(state.accounts[name])

    def _move(self, name: str, old: str, new: str) -> None:
        state = self._state
        self._move_instructions(name, old, new)
        position = state.series[old].positions.get(name)
        if position is None:  # It was flat, and a replay drops those at other times.
            return
        for held in position.sides():
            add_contracts(state, position.account, position.series, -held)
            add_contracts(state, position.account, state.series[new], held, opens=True)
        if position.is_empty():
            position.detach()

    def _move_instructions(self, account: str, old: str, new: str) -> None:
        """With a blank, every account's."""
        clearing_state = self._clearing_state
        if old in clearing_state.instructed:
            for instruction in clearing_state.instructions_for(old, account):
                clearing_state.withdraw(instruction.session, instruction.request_id)
                clearing_state.instruct(replace(instruction, symbol=new))
