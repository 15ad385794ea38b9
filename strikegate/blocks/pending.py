"""The blocks that wait for the other firm, and the TradeReportIDs that have been used."""

from collections.abc import Iterable
from itertools import islice
from typing import Final

from strikegate.blocks.events import BlockAlleged, BlockBooked, BlockEnded, BlockReported
from strikegate.model.events import Event, KillSwitchSet
from strikegate.model.reasons import Reason
from strikegate.model.table_edits import TableEdits
from strikegate.state.interfaces import Appliers, Component, EventListener
from strikegate.state.recorder import Recorder
from strikegate.state.reload_conflicts import rows_with_new_contracts
from strikegate.state.state import State

MAX_PENDING: Final = 100
"""The most blocks of one participant's that may wait at a time."""
_ENDED_AT_ONCE: Final = 50
_TAKEN: Final = "taken"


def _owner(participant: str) -> str:
    """The name under which its TradeReportIDs are filed. No session's name starts with this."""
    return f"==blocks {participant}"


class _Stops(EventListener):
    def __init__(self, state: State) -> None:
        self._state = state

    def on_event(self, event: Event) -> None:
        if isinstance(event, KillSwitchSet):
            self._state.wake_at(self._state.now_ns)


class PendingBlocks(Component):
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._state = recorder.state
        self.by_id: dict[str, BlockAlleged] = {}
        recorder.add_listener(_Stops(recorder.state))

    def is_used(self, participant: str, request_id: str) -> bool:
        return self._state.completed_orders.has(_owner(participant), request_id)

    def was_taken(self, participant: str, request_id: str) -> bool:
        found = self._state.completed_orders.first_id(_owner(participant), request_id)
        return found == _TAKEN and self.is_used(participant, request_id)

    def is_full(self, participant: str) -> bool:
        return sum(each.participant == participant for each in self.by_id.values()) >= MAX_PENDING

    def appliers(self) -> Appliers:
        return {
            BlockReported: self._use_id,
            BlockAlleged: self._add,
            BlockEnded: self._remove,
            BlockBooked: self._remove,
        }

    def snapshot_events(self) -> Iterable[Event]:
        return self.by_id.values()

    def reload_conflicts(self, edits: TableEdits) -> list[str]:
        """A block would otherwise be booked on terms that its first firm never agreed to."""
        waiting = {leg.symbol for each in self.by_id.values() for leg in each.legs}
        return [
            f"series {new.symbol} has a new strike or size, but a block in it waits for an answer"
            for new in rows_with_new_contracts(self._state, edits)
            if new.symbol in waiting
            and (old := self._state.series.get(new.symbol))
            and (new.strike, new.contract_size) != (old.strike, old.contract_size)
        ]

    def advance(self) -> None:
        """Record BlockEnded for those whose time is up, or whose first firm has been stopped."""
        state = self._state
        due = filter(None, map(self._ending, list(self.by_id.values())))
        ended = list(islice(due, _ENDED_AT_ONCE))
        for event in ended:
            self._recorder.record(event)
        if len(ended) == _ENDED_AT_ONCE:
            state.wake_at(state.now_ns + 1)
        for each in self.by_id.values():
            state.wake_at(max(each.expires_ns, state.now_ns + 1))

    def _ending(self, alleged: BlockAlleged) -> BlockEnded | None:
        state = self._state
        if alleged.expires_ns <= state.now_ns:
            return BlockEnded(alleged, "lapsed")
        account = state.accounts.get(alleged.side.account)
        if state.stopped or (account and any(party.stopped for party in account.parties)):
            cause = f"{Reason.TRADING_STOPPED}: the kill switch has been pulled"
            return BlockEnded(alleged, "withdrawn", cause=cause)
        return None

    def _use_id(self, event: BlockReported) -> None:
        outcome = _TAKEN if event.taken else "refused"
        self._state.completed_orders.add_alias(_owner(event.participant), event.request_id, outcome)

    def _add(self, event: BlockAlleged) -> None:
        self.by_id[event.block_id] = event
        self._state.wake_at(event.expires_ns)

    def _remove(self, event: BlockEnded | BlockBooked) -> None:
        if event.alleged is not None:
            del self.by_id[event.alleged.block_id]
