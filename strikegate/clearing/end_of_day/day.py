"""The context that the steps of one market's end of day share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import cast

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.apply import PRICES_KEPT
from strikegate.clearing.end_of_day.noted_prices import NotedDay, NotedMarks, NotedPrices
from strikegate.clearing.events import DayEndReached, Exercise
from strikegate.clearing.margin.large_groups import PendingMargin
from strikegate.clearing.margin.portfolio import Portfolio, reach_of
from strikegate.clearing.trade_log import NetTrades, TradeLog
from strikegate.model.numbers import NS_PER_SECOND, Scaled
from strikegate.state.instruments import LiveClass, LiveSeries, Market
from strikegate.state.long_work import RUN_LENGTH, Steps, finish, runs
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position, sides_of
from strikegate.trading.order_manager import OrderManager

Work = Iterator[int]
"""A step of the end of day. At each point where it may pause, it yields the work done since the
last: about 1 for a position.

Anything can happen in a pause, even a reload of the tables, so a step keeps only names across one,
never live objects. After a crash the step starts again, so it must skip what is already done.
"""

RecordMet = Callable[[str, str, str], bool]
"""Whether a participant met its obligations as a market maker in a class and month."""


NOTED_BEFORE_NS = 300 * NS_PER_SECOND


def next_opening_ns(market: Market, day: date) -> int:
    """Return when the trading day after `day` opens, which may be that evening."""
    return market.timetable.sessions_of(market.timetable.add_trading_days(day, 1))[0][0]


def cutoff_ns(market: Market, day: date) -> int:
    """Return when instructions to exercise stop being that day's."""
    cutoff = market.rulebook.clearing.exercise_cutoff
    if cutoff is None:
        return next_opening_ns(market, day)
    return market.timetable.instant_ns(day, cutoff)


def last_price_ns(market: Market, day: date) -> int:
    """Return when prices stop being that day's: at midnight, or just before the next opening."""
    midnight = datetime.combine(day + timedelta(1), time(), market.timetable.zone)
    opening_ns = next_opening_ns(market, day) - NOTED_BEFORE_NS
    last_ns = min(int(midnight.timestamp()) * NS_PER_SECOND, opening_ns)
    return max(last_ns, market.timetable.close_of(day))


def _before(position: Position | None, later: list[NetTrades]) -> list[int]:
    """Return the position's long and short contracts as they were before the later trades."""
    quantity, offset = (position.quantity, position.offset) if position else (0, 0)
    quantity -= sum(net.quantity for net in later)
    return sides_of(quantity, max(0, offset - sum(net.offset for net in later)))


class Policy:
    """The deployment's end-of-day settings. They affect which events are recorded, never replay."""

    def __init__(self) -> None:
        self.scheduled = False
        self.list_series = False
        self.assigns = True
        """False where an outside clearer makes the assignments."""
        self.implausible_percent = 10.0
        self.implausible_share_percent = 50.0
        self.correction_minutes = 10
        self.record_met: RecordMet | None = None


class ClearingDay:
    """A day that has closed. It may be ended after the next has begun to trade, so a step asks
    here for the day's positions, cash and prices, and does not take them from the live state.
    """

    def __init__(
        self,
        manager: OrderManager,
        accounting: Accounting,
        policy: Policy,
        at: DayEndReached,
        noted: NotedPrices,
    ) -> None:
        self.manager = manager
        self.state = manager.state
        self.record = manager.recorder.record
        self.accounting = accounting
        self.clearing_state = accounting.clearing_state
        self.policy = policy
        self.rulebook = at.rulebook
        self.day = at.day
        self.close_ns = self.market.timetable.close_of(at.day)
        self.seed = at.seed
        self.before_cutoff = at.before_cutoff
        self.waiting = dict.fromkeys(at.waiting)
        self._noted_prices = noted
        self.noted_marks = NotedMarks(self.state, self.clearing_state, at.day, self.close_ns, noted)

    @property
    def noted(self) -> NotedDay | None:
        """The day's last prices; None while the live ones are still its own."""
        return self._noted_prices.days.get((self.rulebook, self.day))

    @property
    def market(self) -> Market:
        return self.state.markets[self.rulebook]

    def later(self, trading_days: int, day: date | None = None) -> date:
        return self.market.timetable.add_trading_days(day or self.day, trading_days)

    def is_backlog(self) -> bool:
        """Whether the next day has closed too, so that its end is about to follow."""
        next_close_ns = self.market.timetable.close_of(self.later(1))
        return self.policy.scheduled and next_close_ns <= self.state.now_ns

    def wait(self, what: str) -> None:
        """Note a missing input, such as a price, for the operator to supply."""
        self.waiting[what] = None

    def underlying_price(self, code: str) -> Scaled | None:
        """Return the day's settlement price, or else its last price."""
        known = self.clearing_state.prices.get((code, self.day))
        if known and self.clearing_state.ex_dates.get(code, self.day) <= self.day:
            return known.price
        return self.last_price(code)

    def last_price(self, code: str) -> Scaled | None:
        """Return the feed's price, or an earlier day's settlement price if that is newer."""
        live, future = self.state.underlyings, self.state.future(code)
        standard = future.standard_code(code) if future else code
        if future and (carried := self._carried_price(code)):
            return carried
        priced_ns = max(
            (live[each].priced_ns for each in (code, standard) if each in live), default=0
        )
        for days_back in range(1, PRICES_KEPT.days) if code in live and live[code].price else ():
            day = self.day - timedelta(days_back)
            if settled := self.clearing_state.price(code, day):
                is_adjusted = self.clearing_state.ex_dates.get(code, day) > day
                if priced_ns <= last_price_ns(self.market, day) and not is_adjusted:
                    return settled
                break
        return self.accounting.parameters().spot(code)

    def _carried_price(self, code: str) -> Scaled:
        """A quiet future's price as the marks have carried it along, to five figures; else 0.

        Its options are settled on that price, and a hedge must not be paid on one side only.
        """
        member = self.accounting.forwards.member(self.accounting.parameters().priced_as(code))
        price = member.current()
        step = 10 ** max(0, len(str(price)) - 5)
        return 0 if price == member.price else (price + step // 2) // step * step

    def final_price(self, code: str, day: date) -> Scaled | None:
        """Return a settlement price to act on: none while a correction of it is held back."""
        is_doubted = self.clearing_state.is_doubted(code, "", day, day)
        return None if is_doubted else self.clearing_state.price(code, day)

    def is_in_doubt(self, exercise: Exercise) -> bool:
        """Whether a price or a rate on which the exercise would settle is held back."""
        spec, is_doubted = exercise.option_class, self.clearing_state.is_doubted
        code, into = exercise.series.future or spec.underlying, spec.settlement_currency or ""
        return is_doubted(code, "", exercise.day, exercise.day) or (
            bool(into) and is_doubted(spec.currency, into, exercise.day, exercise.settlement_day)
        )

    def holders(self, series: LiveSeries) -> Steps[list[str]]:
        """Return in order the accounts that may have held the series when the day closed."""
        names = set(series.positions)
        for traded in [log.net_trades for log in self._later_logs(series)]:
            for run in runs(list(traded), 1000):
                names.update(name for name in run if series.symbol in traded[name])
                yield len(run) // 16
        return sorted(names)

    def held(self, name: str, series: LiveSeries) -> list[int]:
        """Return the account's long and short contracts in the series, before later trades."""
        if name not in self.state.accounts:
            return []
        logs = self._later_logs(series)
        later = [net for log in logs if (net := log.net_trades.get(name, {}).get(series.symbol))]
        return _before(series.positions.get(name), later)

    def _later_logs(self, series: LiveSeries) -> list[TradeLog]:
        return [
            log
            for log in self.clearing_state.logs.values()
            if self.day < log.day <= series.spec.expiry and self._is_unadjusted(series, log.day)
        ]

    def later_trades(self, account: LiveAccount, series: LiveSeries) -> list[NetTrades]:
        """Return what the account has traded in the series on each day after this one."""
        logs = (log for log in self.clearing_state.logs.values() if log.day > self.day)
        found = (log.net_trades.get(account.name, {}).get(series.symbol) for log in logs)
        return [net for net in found if net]

    def cash(self, account: LiveAccount, currency: str) -> Scaled:
        """Return the account's cash without later days' premium and fees. Payments since count."""
        since = (net.proceeds for _, net in self._later_trades(account) if net.currency == currency)
        return account.balances[currency].cash - sum(since)

    def margin(self, account: LiveAccount, currency: str) -> Steps[PendingMargin]:
        """Return the margin on the day's positions at its prices. Raises MissingPriceError."""
        held = {each.series: reach_of(each.sides()) for each in account.positions.values()}
        later: dict[LiveSeries, list[NetTrades]] = {}
        for series, net in self._later_trades(account):
            later.setdefault(series, []).append(net)
        for series, nets in later.items():
            held[series] = reach_of(_before(account.positions.get(series.symbol), nets))
        parameters = self.accounting.parameters()
        with self._own_prices():
            steps = Portfolio(
                parameters, self.clearing_state, account, currency, held, settled_on=self.day
            ).steps()
            if len(held) <= RUN_LENGTH:
                return finish(steps)
        swap_prices = self.state.marks.hold_prices()
        yield len(held) // 8
        while True:
            swap_prices()
            try:
                with self._own_prices():
                    work = next(steps)
            except StopIteration as end:
                return cast(PendingMargin, end.value)
            finally:
                swap_prices()
            yield work

    def _later_trades(self, account: LiveAccount) -> Iterator[tuple[LiveSeries, NetTrades]]:
        """Working back from today keeps a bust or a correction that was made in the meantime."""
        for log in self.clearing_state.logs.values():
            by_symbol = log.net_trades.get(account.name, {}) if log.day > self.day else {}
            for symbol, net in by_symbol.items():
                series = self.state.series.get(symbol)
                if series and self._is_unadjusted(series, log.day):
                    yield series, net

    def _is_unadjusted(self, series: LiveSeries, since: date) -> bool:
        """An adjustment moves contracts on, and may give their symbol to another series."""
        return self.clearing_state.ex_dates.get(series.underlying.code, since) <= since

    @contextmanager
    def _own_prices(self) -> Iterator[None]:
        """Lend the state this day's marks and time, for a calculation that records nothing."""
        state = self.state
        live = state.marks, state.now_ns
        if any(key[1] == self.day for key in self._noted_prices.days):
            state.marks = self.noted_marks
        if self.noted:
            state.now_ns = self.close_ns
        try:
            yield
        finally:
            state.marks, state.now_ns = live

    def classes(self) -> Iterator[LiveClass]:
        for code in sorted(self.state.classes):
            found = self.state.classes.get(code)
            if found is not None and found.market.name == self.rulebook:
                yield found

    def series(self) -> Iterator[LiveSeries]:
        for option_class in self.classes():
            for symbol in sorted(option_class.series):
                if found := self.state.series.get(symbol):
                    yield found
