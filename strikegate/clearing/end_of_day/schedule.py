"""Runs each market's end of day, as long work, and picks it up again after a restart."""

from collections.abc import Callable
from datetime import date
from itertools import chain
from typing import TypeVar

from msgspec.structs import replace

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.corporate_actions.ex_date import Adjuster
from strikegate.clearing.end_of_day import closing_prices, new_series, option_variation, settlement
from strikegate.clearing.end_of_day.day import (
    ClearingDay,
    Policy,
    Work,
    cutoff_ns,
    last_price_ns,
    next_opening_ns,
)
from strikegate.clearing.end_of_day.forgetting import Container, free
from strikegate.clearing.end_of_day.noted_prices import NotedPrices
from strikegate.clearing.events import DayEnded, DayEndReached
from strikegate.clearing.exercise import processing
from strikegate.errors import InputError
from strikegate.model.events import RequestsForgotten
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.state.instruments import Market
from strikegate.state.interfaces import Component
from strikegate.state.long_work import SlicedJob
from strikegate.trading.order_manager import OrderManager

# The journal names these, so a step is never renamed.
STEPS: dict[str, Callable[[ClearingDay], Work]] = {
    "closes": closing_prices.set_closes,
    "variation": option_variation.mark_options,
    "exercises": processing.exercise_options,
    "settlement": settlement.settle_exercises,
    "marking": settlement.mark_futures,
    "tariffs": settlement.settle_tariffs,
    "listing": new_series.list_new_series,
    "margin": settlement.call_margin,
}
FIRST_REPEATED_STEP = "exercises"
"""A repeat skips the closes, because the next day may be trading by then."""
JOB = "the end of day"
PAUSE_NS = 1_000_000
"""How soon it looks again at what must wait for other work."""
MAX_WAITING = 100

_Key = TypeVar("_Key")


def _due_ns(market: Market, day: date) -> int:
    delay_ns = market.rulebook.clearing.end_of_day_minutes * 60 * NS_PER_SECOND
    return market.timetable.close_of(day) + delay_ns


class EndOfDay(Component):
    def __init__(self, manager: OrderManager, accounting: Accounting) -> None:
        self.manager = manager
        self.state = manager.state
        self.accounting = accounting
        self.clearing_state = accounting.clearing_state
        self.policy = Policy()
        self.new_seed: Callable[[], str] | None = None
        """Makes assignment seeds. Only a serving gateway sets it, and nothing runs until then."""
        self.adjuster = Adjuster(manager, accounting)
        self.noted = NotedPrices(self.clearing_state)
        self._work: dict[str, Work] = {}
        self._noting: dict[tuple[str, date], Work] = {}
        self._queued: set[object] = set()
        """What has a job: the key of a noting, and `JOB` for any market's end of day."""

    def markets(self) -> list[Market]:
        """Return the markets that have a class, or a future that is held."""
        in_use = {option_class.market.name for option_class in self.state.classes.values()}
        in_use |= {terms.rulebook for terms in self.state.held_futures.values()}
        return [market for name, market in self.state.markets.items() if name in in_use]

    def next_day(self, market: Market) -> date:
        """Return the first day whose end of day has not begun."""
        last = self._latest(market)
        return market.timetable.add_trading_days(last.day, 1) if last else market.trading_day

    def instruction_day(self, market: Market) -> date:
        """Return the first day for which holders may still give or withdraw instructions."""
        day, last = self.next_day(market), self._latest(market)
        if last is None or last.before_cutoff:
            day = market.timetable.add_trading_days(day, -1)
        while cutoff_ns(market, day) <= self.state.now_ns:
            day = market.timetable.add_trading_days(day, 1)
        return day

    def is_behind(self) -> bool:
        """Whether a market has opened for a new day while work on an earlier one is overdue.

        That is its end of day or, where an operator runs those, the noting of its prices.
        """
        for market in self.markets():
            if ended := self.clearing_state.ended.get(market.name):
                if self.policy.scheduled:
                    day = market.timetable.add_trading_days(ended.day, 1 - ended.before_cutoff)
                else:
                    day = self._unnoted_day(market)
                if max(next_opening_ns(market, day), _due_ns(market, day)) <= self.state.now_ns:
                    return True
        return False

    def advance(self) -> None:
        """Make the adjustments and begin the ends of day that are due, and queue their work.

        An end of day records DayEndReached before each step, then DayEnded. RequestsForgotten
        follows once every market has ended that day. One that began before the cut-off for
        instructions is repeated at the cut-off, and only then exercises.
        """
        if self.new_seed is None:
            return
        state, clearing_state = self.state, self.clearing_state
        self.adjuster.resume()
        for market in self.markets():
            if market.name not in clearing_state.ended:
                eve = market.timetable.add_trading_days(market.trading_day, -1)
                is_early = self._is_before_cutoff(market, eve)
                self.manager.recorder.record(DayEnded(market.name, eve, 0, (), is_early))
            if market.name in clearing_state.running or self._pass_cutoff(market):
                continue
            self._adjust(market, overdue=False)
            if self.adjuster.is_busy:
                state.wake_at(state.now_ns + PAUSE_NS)
                continue
            day = self.next_day(market)
            due_ns = _due_ns(market, day)
            if self.policy.scheduled and due_ns <= state.now_ns:
                self._begin(market.name, day, "closes", self._is_before_cutoff(market, day))
                continue
            if self._note_prices(market):
                continue
            self._adjust(market, overdue=True)
            if self.policy.scheduled:
                state.wake_at(due_ns)
        self.adjuster.halt_overdue()
        if clearing_state.running:
            # The oldest day goes first, so that a backlog is worked off in the order of time.
            self._work_on(
                min(clearing_state.running.values(), key=lambda at: (at.day, at.rulebook))
            )

    def run(self, market: Market) -> date | None:
        """Start the next end of day if that day has closed, or else repeat the last.

        This is an operator's decision, so it does not wait for the cut-off for instructions.
        Records DayEndReached, and returns the day; or None if a new venue has had no day to end.
        """
        if running := self.clearing_state.running.get(market.name):
            raise InputError(f"the end of {running.day} is under way for {market.name}")
        if (day := self.day_to_run(market)) is not None:
            is_repeat = day < self.next_day(market)
            self._begin(market.name, day, FIRST_REPEATED_STEP if is_repeat else "closes")
        return day

    def day_to_run(self, market: Market) -> date | None:
        """Return the day that `run` would end or repeat, while no end of day is under way."""
        day = self.next_day(market)
        if market.timetable.close_of(day) <= self.state.now_ns:
            return day
        last = self.clearing_state.ended.get(market.name)
        if last is None:
            raise InputError("the end of day runs only in a serving gateway")
        today = market.timetable.local_date(self.state.now_ns)
        return None if not last.ended_ns and last.day < today else last.day

    def repeat(self, market: Market) -> date:
        """Run the last end of day again, to do only what it left undone, and return its day.

        Records DayEndReached, unless a running end of day is still at its first step.
        """
        running = self.clearing_state.running.get(market.name)
        if running is None and market.name not in self.clearing_state.ended:
            raise InputError("the end of day runs only in a serving gateway")
        if running is None:
            ended = self.clearing_state.ended[market.name]
            self._begin(market.name, ended.day, FIRST_REPEATED_STEP, ended.before_cutoff)
        elif running.step != "closes":
            self._work.pop(market.name, None)
            self.manager.recorder.record(replace(running, step=FIRST_REPEATED_STEP, waiting=()))
        return self.clearing_state.running[market.name].day

    def _latest(self, market: Market) -> DayEndReached | DayEnded | None:
        running, ended = self.clearing_state.running, self.clearing_state.ended
        return running.get(market.name) or ended.get(market.name)

    def _is_before_cutoff(self, market: Market, day: date) -> bool:
        rules = market.rulebook.clearing
        has_cutoff = rules.american and rules.exercise_cutoff is not None
        return has_cutoff and self.state.now_ns < cutoff_ns(market, day)

    def _pass_cutoff(self, market: Market) -> bool:
        """Begin the run that a day's exercises were left for, if it is due; say whether it was."""
        ended = self.clearing_state.ended[market.name]
        if not ended.before_cutoff:
            return False
        if self._is_before_cutoff(market, ended.day):
            self.state.wake_at(cutoff_ns(market, ended.day))
            return False
        if self.policy.scheduled:
            self._begin(market.name, ended.day, FIRST_REPEATED_STEP)
        else:
            self.manager.recorder.record(replace(ended, before_cutoff=False))
        return self.policy.scheduled

    def _begin(self, rulebook: str, day: date, step: str, before_cutoff: bool = False) -> None:
        if self.new_seed is None:
            raise InputError("the end of day runs only in a serving gateway")
        self._noting.pop((rulebook, day), None)
        at = DayEndReached(rulebook, day, self.new_seed(), step, (), before_cutoff)
        self.manager.recorder.record(at)
        self.state.wake_at(self.state.now_ns)

    def _work_on(self, at: DayEndReached) -> None:
        if JOB not in self._queued:
            if at.rulebook not in self._work:
                self._work[at.rulebook] = self._steps(at)
            self._queue(JOB, self._work, at.rulebook)

    def _queue(self, ticket: object, works: dict[_Key, Work], key: _Key) -> None:
        if self._gives_way():
            self.state.wake_at(self.state.now_ns + PAUSE_NS)
        elif ticket not in self._queued:
            self._queued.add(ticket)
            self.add_job(self._job(ticket, works, key))

    def _gives_way(self) -> bool:
        """Each step takes it that ended orders are gone, and that no change is half made."""
        state = self.state
        return bool(state.sweeps.pending or len(state.later_rows)) or self.adjuster.is_busy

    def add_job(self, work: Work) -> None:
        self.state.long_work.add(SlicedJob(JOB, "", work))

    def _job(self, ticket: object, works: dict[_Key, Work], key: _Key) -> Work:
        """Go on with the work until it is done or withdrawn; `advance` then says what is next."""
        while key in works and not self._gives_way():
            amount = next(works[key], None)
            if amount is None:
                works.pop(key, None)
            else:
                yield amount
        self._queued.discard(ticket)
        self.state.wake_at(self.state.now_ns)

    def _unnoted_day(self, market: Market) -> date:
        """Return the first day that may yet be ended or repeated, and has no prices noted."""
        ended = self.clearing_state.ended[market.name]
        day = ended.day if ended.ended_ns else market.timetable.add_trading_days(ended.day, 1)
        while self.noted.is_complete(market.name, day):
            day = market.timetable.add_trading_days(day, 1)
        return day

    def _note_prices(self, market: Market) -> bool:
        """Have a day's last prices noted if that is due, and return whether it is."""
        state, day = self.state, self._unnoted_day(market)
        key, due_ns = (market.name, day), last_price_ns(market, day)
        if due_ns > state.now_ns:
            state.wake_at(due_ns)
            return False
        if key not in self._noting:
            context = self._day(DayEndReached(*key, "", "closes"))
            self._noting[key] = closing_prices.note_prices(context)
        self._queue(key, self._noting, key)
        return True

    def _day(self, at: DayEndReached) -> ClearingDay:
        return ClearingDay(self.manager, self.accounting, self.policy, at, self.noted)

    def _steps(self, at: DayEndReached) -> Work:
        day = self._day(at)
        if at.step == "closes" and not self.policy.scheduled and self._is_unnoted(day):
            yield from closing_prices.note_prices(day)
        names = list(STEPS)
        for name in names[names.index(at.step) :]:
            if name != at.step:
                day.record(replace(at, step=name, waiting=tuple(day.waiting)[:MAX_WAITING]))
            yield from STEPS[name](day)
        last = self.clearing_state.ended[at.rulebook]
        is_repeat = last.day == at.day
        ended_ns = last.ended_ns if is_repeat else self.state.now_ns
        waiting = tuple(day.waiting)[:MAX_WAITING]
        dropped = self._tables_to_drop(at)
        day.record(DayEnded(at.rulebook, at.day, ended_ns, waiting, at.before_cutoff))
        if not is_repeat and all(self._is_past(market, at.day) for market in self.markets()):
            dropped += self.state.completed_orders.containers(at.day)
            day.record(RequestsForgotten(at.day))
        self.add_job(chain(self.clearing_state.ledger.finish_folding(), free(dropped)))

    def _tables_to_drop(self, at: DayEndReached) -> list[Container]:
        """Those that DayEnded drops."""
        tables: list[Container] = [*self.accounting.containers()]
        for (rulebook, day), log in self.clearing_state.logs.items():
            if rulebook == at.rulebook and day <= at.day:
                tables += log.containers()
        return tables

    def _is_unnoted(self, day: ClearingDay) -> bool:
        is_due = last_price_ns(day.market, day.day) <= self.state.now_ns
        return is_due and not self.noted.is_complete(day.rulebook, day.day)

    def _is_past(self, market: Market, day: date) -> bool:
        ended = self.clearing_state.ended.get(market.name)
        return ended is None or market.timetable.add_trading_days(ended.day, 1) > day

    def _adjust(self, market: Market, overdue: bool) -> None:
        """Start the market's capital adjustments that are due.

        One is due after the end of the day before its ex-date. With `overdue`, take those for which
        nobody has run that end of day, as the ex-date opens.
        """
        state, planned = self.state, self.clearing_state.adjustments
        earliest = {key[0]: key for key in sorted(planned, reverse=True)}
        for key in sorted(earliest.values()):
            adjustment = planned[key]
            stock = adjustment.underlying
            option_class = self.accounting.parameters().stock_class(stock)
            if option_class is None or option_class.market is not market:
                continue
            # Those who exercise on the eve do so for the old shares, up to the cut-off.
            is_over = not self.clearing_state.ended[market.name].before_cutoff
            eve_has_ended = is_over and self.next_day(market) >= adjustment.ex_date
            has_opened = market.timetable.sessions_of(adjustment.ex_date)[0][0] <= state.now_ns
            if (has_opened and not eve_has_ended) if overdue else eve_has_ended:
                was = state.underlying(stock)
                eve = market.timetable.add_trading_days(adjustment.ex_date, -1)
                close = self.clearing_state.price(stock, eve)
                close = close or (was.close if eve_has_ended else None) or was.price or was.close
                self.adjuster.start(adjustment, close)
