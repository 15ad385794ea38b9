"""Lets a request wait for a figure that is too long for one step, such as a large account's margin.

An *attempt* is a try at judging a request. Where a figure outlasts the step, the attempt ends with
`Unready`, having changed nothing. The figure is finished in slices, and the next attempt finds it.

A request's figures are at the underlyings' prices of when the first began. Fills and cancels leave
them true, since they cover every way in which the working orders can fill. The account's other
requests queue behind it, and any other change to the account has them worked out again. Nothing
here is journaled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Final, TypeVar, cast

from strikegate.model.reasons import KeepsChangingError, Unready
from strikegate.state.long_work import Steps, runs

if TYPE_CHECKING:
    from strikegate.model.events import Filled
    from strikegate.state.instruments import LiveSeries
    from strikegate.state.orders import Order
    from strikegate.state.parties import LiveAccount, LiveParticipant
    from strikegate.state.positions import Position
    from strikegate.state.state import State

T = TypeVar("T")
Reach = dict["LiveSeries", tuple[int, int]]
"""By series, the lowest and the highest quantity that working orders can leave."""
Fills = list[tuple["Order", "Filled"]]

VALUING: Final = "valuing an account"
_NO_ATTEMPT: Final = -1
_FLAT: Final = (0, 0)
_READ_PER_WORK: Final = 16
_WORK_PER_SWAP: Final = 60
_MOST_INTERRUPTIONS: Final = 5


class Waits:
    def __init__(self, state: State) -> None:
        self._state = state
        self.attempt_at = _NO_ATTEMPT
        """The number of the last event before the attempt. Once it records one, it cannot wait."""
        self.current: Wait | None = None
        """That of the attempt or the slice in hand, if it has needed one."""
        self.spent = 0
        """On figures, since the message or the slice began."""
        self.awaited: dict[str, None] = {}
        """The accounts that a capital adjustment should take next."""
        self._pretending: LiveAccount | None = None

    def begin_attempt(self) -> None:
        self.attempt_at, self.spent = self._state.event_number, 0

    def involve(self, participant: LiveParticipant) -> None:
        """Say that the attempt may value this participant's accounts as well as its sender's."""
        if self._can_wait():
            wait = self.current = self.current or Wait(self._state, True)
            wait.involved[participant] = None

    @contextmanager
    def pretending(self, account: LiveAccount) -> Iterator[None]:
        """While it holds orders that are not real, its wait ignores it, and it cannot wait."""
        wait, account.wait, self._pretending = account.wait, None, account
        try:
            yield
        finally:
            account.wait, self._pretending = wait, None

    def take_wait(self) -> Wait:
        """End an attempt that has raised Unready. Whoever takes its wait must `end` that."""
        wait, self.current, self.attempt_at = self.current, None, _NO_ATTEMPT
        assert wait is not None
        return wait

    def end_attempt(self) -> bool:
        """End it, and its wait. Returns whether it had one."""
        self.attempt_at = _NO_ATTEMPT
        if self.current is None:
            return False
        self.take_wait().end()
        return True

    def wait_for(self, action: Callable[[], int]) -> Iterator[int]:
        """For a job: make as many attempts as it takes. The action returns the work that it did."""
        wait = Wait(self._state)
        work = yield from wait.until_done(action)
        wait.end()
        yield work + self.spent

    def figure(
        self, account: LiveAccount, key: object, steps: Steps[T], holds_prices: bool = True
    ) -> T:
        """Return what the steps do, for which `key` stands. In an attempt, may raise Unready."""
        self.await_adjustment(account)
        wait, can_wait = self.current, self._can_wait() and account is not self._pretending
        is_waiting = wait is not None and len(wait.queued_at) > 0
        if can_wait and (is_waiting or 2 * len(account.positions) >= self._room()):
            turn = self._turn_at(account)
            if turn is not None:
                turn.check_progress(account)
                return cast(T, turn.figure((account, key), steps, holds_prices))
            can_wait = False
        self.current = None
        try:
            while not can_wait or self._room() > 0:
                self.spent += next(steps)
        except StopIteration as end:
            return cast(T, end.value)
        finally:
            self.current = wait
        # They began with nobody watching the account, so they must begin again.
        wait = self.current = wait or Wait(self._state, True)
        raise Unready(wait.take_turn(account))

    def await_adjustment(self, account: LiveAccount) -> None:
        """In an attempt, raise Unready if a capital adjustment has yet to reach the account."""
        if account.name in self._state.unadjusted and self._can_wait():
            self.current = self.current or Wait(self._state, True)
            raise Unready(self._until_adjusted(account.name))

    def _until_adjusted(self, name: str) -> Iterator[int]:
        while name in self._state.unadjusted:
            self.awaited[name] = None
            yield self._state.long_work.per_slice

    def is_widened(self, account: LiveAccount) -> bool:
        """Whether its figures take in the rest of a mass quote, and so are upper bounds."""
        wait = self.current
        return wait is not None and self._can_wait() and wait.is_widened(account)

    def give_way(self, account: LiveAccount) -> None:
        """Call before judging a request of an account that has a wait. May raise Unready."""
        wait = account.wait
        if wait is not None and not (self._can_wait() and self._turn_at(account) is wait):
            wait.forget()

    def reach_of(self, account: LiveAccount) -> Steps[Reach]:
        """Read the account's reach, for a figure. The caller may change what it is given."""
        wait = self.current
        if wait is not None:
            return dict((yield from wait.reach_of(account)))
        reach: Reach = {}
        for position in account.positions.values():
            reach[position.series] = position.reach()
        return reach

    def fills_from_now(self, account: LiveAccount) -> Fills:
        """For a figure that fills do change: a list to which each will be added."""
        fills: Fills = []
        if self.current is not None:
            self.current.fill_lists.append((account, fills))
        return fills

    def _room(self) -> int:
        return self._state.long_work.per_slice - self.spent

    def _can_wait(self) -> bool:
        state = self._state
        return self.attempt_at == state.event_number and state.long_work.per_slice > 0

    def _turn_at(self, account: LiveAccount) -> Wait | None:
        wait = self.current = self.current or Wait(self._state, True)
        if wait.queued_at and account.participant not in wait.queued_at:
            return None  # A reload has moved it. To join a queue late could be to wait for ever.
        if not wait.has_turn(account):
            raise Unready(wait.take_turn(account))
        return wait


class _Result:
    def __init__(self, value: object, error: Exception | None) -> None:
        self.value = value
        self.error = error


class Wait:
    """What has been worked out for one request. A participant's waits take turns."""

    def __init__(self, state: State, may_give_up: bool = False) -> None:
        self._state = state
        self._may_give_up = may_give_up
        self._interruptions = 0
        self.involved: dict[LiveParticipant, None] = {}
        self.queued_at: list[LiveParticipant] = []
        """It joins all its queues at once, so no two waits can each be ahead of the other."""
        self.shared: dict[object, object] = {}
        """What its figures have in common, so that they can be compared."""
        self.has_narrowed = False
        """Whether fills or cancels have left its figures higher than they need be."""
        self.fill_lists: list[tuple[LiveAccount, Fills]] = []
        self._widened: LiveAccount | None = None
        self._results: dict[object, _Result] = {}
        self._reach: dict[LiveAccount, Reach] = {}
        self._unread: dict[str, Position] = {}
        self._accounts: list[LiveAccount] = []
        self._swap_prices: Callable[[], None] | None = None
        self._reference = state.reference
        self._version = 0

    def has_turn(self, account: LiveAccount) -> bool:
        """Join the queue. At its head, begin to watch the account."""
        if not self.queued_at:
            self.queued_at = list(self.involved | {account.participant: None})
            for participant in self.queued_at:
                participant.waits.append(self)
        for participant in self.queued_at:
            if participant.waits[0] is not self:
                return False
        if account.wait is not self:
            account.wait = self
            self._accounts.append(account)
        return True

    def take_turn(self, account: LiveAccount) -> Iterator[int]:
        while not self.has_turn(account):
            yield self._state.long_work.per_slice

    def check_progress(self, account: LiveAccount) -> None:
        """If the account keeps changing, refuse a client's request, and have a job queue again."""
        if self._interruptions >= _MOST_INTERRUPTIONS:
            if self._may_give_up:
                raise KeepsChangingError(f"{account} kept changing while it was valued")
            self.end()
            self._interruptions = 0
            raise Unready(self.take_turn(account))

    def end(self) -> None:
        self.forget()
        for account in self._accounts:
            if account.wait is self:
                account.wait = None
        self._accounts.clear()
        for participant in self.queued_at:
            participant.waits.remove(self)
        self.queued_at = []

    def forget(self) -> None:
        self._interruptions += bool(self._reach)
        self._version += 1
        self._results, self.shared, self._reach, self._unread = {}, {}, {}, {}
        self._swap_prices, self._reference = None, self._state.reference
        self._widened, self.has_narrowed, self.fill_lists = None, False, []

    def note(self, position: Position) -> None:
        """A position of a watched account has been counted again."""
        reach = self._reach.get(position.account)
        if reach is None or self._unread.get(position.series.symbol) is position:
            return
        now, read = position.reach(), reach.get(position.series, _FLAT)
        if not is_within(now, read):
            self.forget()
        elif now != read:
            self.has_narrowed = True

    def note_fill(self, order: Order, fill: Filled) -> None:
        for account, fills in self.fill_lists:
            if account is order.position.account:
                fills.append((order, fill))

    def attempt(self, action: Callable[[], T]) -> T:
        """Raises Unready: take its steps, and try again."""
        waits = self._state.waits
        outer = waits.current, waits.attempt_at
        waits.current = self
        waits.begin_attempt()
        try:
            return action()
        finally:
            waits.current, waits.attempt_at = outer

    def until_done(self, action: Callable[[], T]) -> Steps[T]:
        while True:
            try:
                return self.attempt(action)
            except Unready as unready:
                steps = unready.steps
            yield self._state.waits.spent
            yield from steps

    def figure(self, key: object, steps: Steps[object], holds_prices: bool) -> object:
        state = self._state
        if self._reference is not state.reference:
            self.forget()
        if key not in self._results:
            rest = self._work_out(key, steps, holds_prices)
            for work in rest:
                state.waits.spent += work
                if key not in self._results and state.waits.spent >= state.long_work.per_slice:
                    raise Unready(rest)
        result = self._results[key]
        if result.error is not None:
            raise result.error
        return result.value

    def reach_of(self, account: LiveAccount) -> Steps[Reach]:
        reach = self._reach.get(account)
        if reach is None:
            reach = self._reach[account] = {}
            unread = self._unread = account.positions.copy()
            for run in runs(list(unread.values())):
                for position in run:
                    del unread[position.series.symbol]
                    reach[position.series] = position.reach()
                yield 1 + len(run) // _READ_PER_WORK
        return reach

    def widen(self, account: LiveAccount, wanted: Reach) -> Iterator[int]:
        """Have its figures cover that reach as well, unless the account changes meanwhile."""
        yield from self.take_turn(account)
        self.forget()
        version = self._version
        reach = yield from self.reach_of(account)
        for series, (low, high) in wanted.items():
            read = reach.get(series, _FLAT)
            reach[series] = min(low, read[0]), max(high, read[1])
        if self._version == version:
            self._widened = account
        else:
            self.forget()

    def is_widened(self, account: LiveAccount) -> bool:
        return self._widened is account and self._reference is self._state.reference

    def covers(self, account: LiveAccount, instead: Reach) -> bool:
        reach = self._reach[account]
        return all(is_within(each, reach.get(series, _FLAT)) for series, each in instead.items())

    def _work_out(self, key: object, steps: Steps[object], holds_prices: bool) -> Iterator[int]:
        """It stops with no result if the account or the tables change in a pause."""
        state, version, swap_prices = self._state, self._version, None
        if holds_prices:
            swap_prices = self._swap_prices = self._swap_prices or state.marks.hold_prices()
        while self._version == version and self._reference is state.reference:
            outer, state.waits.current, work = state.waits.current, self, 0
            if swap_prices:
                swap_prices()
            try:
                while work < _WORK_PER_SWAP and 2 * work < state.long_work.per_slice:
                    work += next(steps)
            except StopIteration as end:
                self._results[key] = _Result(end.value, None)
            except Exception as error:  # The request meets it, as it would have in one step.
                self._results[key] = _Result(None, error)
            finally:
                state.waits.current = outer
                if swap_prices:
                    swap_prices()
            is_done = key in self._results
            yield work
            if is_done:
                return


def is_within(inner: tuple[int, int], outer: tuple[int, int]) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]
