"""All that clearing remembers, beyond the cash and positions that the accounts hold themselves."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from strikegate.clearing import events
from strikegate.clearing.ledger import Ledger
from strikegate.clearing.trade_log import TradeLog
from strikegate.model.events import Event
from strikegate.model.history import History
from strikegate.model.numbers import ONE, Scaled
from strikegate.state.instruments import LiveClass


def close_out_key(request_id: str) -> str:
    """How a close-out's PosReqID is kept among the session's ClOrdIDs, and for as long."""
    return f"PosReqID={request_id}"


class ClearingState:
    """Everything is kept by name, since a reload of the tables may remove the live objects."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.logs: dict[tuple[str, date], TradeLog] = {}
        self.rebates: dict[tuple[str, str, str, str], Scaled] = {}
        """By month, account, class and currency: the rebate due if the obligations are met."""
        self.free_units_used: dict[tuple[str, str], int] = {}
        """By participant and fixed charge."""
        self.instructions: dict[tuple[str, str], events.Instructed] = {}
        """By session and request id."""
        self.instructed: dict[str, dict[str, dict[tuple[str, str], events.Instructed]]] = {}
        """The same, by series and account first."""
        self.prices: dict[tuple[str, date], events.SettlementPriceSet] = {}
        self.rates: dict[tuple[str, str, date], events.RateAnnounced] = {}
        self.doubts: dict[tuple[str, str, date], events.FigureDoubted] = {}
        """The prices and rates that are held back, by their `key`."""
        self.last_exercise = 0
        self.exercises: dict[int, events.Exercise] = {}
        self.drawn: dict[int, events.Exercise] = {}
        """By `part_of`, the exercises under way, with the allocations that are still to be made."""
        self.pending: dict[str, dict[int, list[int]]] = {}
        """By account and exercise, the contracts of each side that have yet to settle."""
        self.set_offs: dict[str, dict[int, Scaled]] = {}
        """By account and exercise, the futures-style premium that has yet to settle."""
        self.lots: dict[str, dict[str, tuple[int, Scaled]]] = {}
        """By future and account: the contracts that have a price, and the sum of those prices."""
        self.calls: dict[tuple[str, str], events.MarginCall] = {}
        self.unpaid_calls: dict[tuple[str, str], events.MarginCall] = {}
        self.adjustments: dict[tuple[str, date], events.AdjustmentScheduled] = {}
        """By stock and ex-date."""
        self.adjusting: events.AdjustmentBegun | None = None
        # What it has yet to do. Its accounts are `State.unadjusted`.
        self.unadjusted_series: dict[str, None] = {}
        self.unadjusted_exercises: dict[int, None] = {}
        self.ex_dates: dict[str, date] = {}
        """By stock, the ex-date of its last adjustment."""
        self.running: dict[str, events.DayEndReached] = {}
        self.ended: dict[str, events.DayEnded] = {}

    def log(self, rulebook: str, day: date) -> TradeLog:
        log = self.logs.get((rulebook, day))
        if log is None:
            log = self.logs[rulebook, day] = TradeLog(rulebook, day)
        return log

    def price(self, underlying: str, day: date) -> Scaled | None:
        """Return the official settlement price for the day, if one has been entered."""
        entered = self.prices.get((underlying, day))
        return entered.price if entered and entered.official else None

    def first_price(self, codes: list[str], day: date) -> Scaled | None:
        """Return the day's official settlement price of the first of `codes` that has one."""
        for code in codes:
            if price := self.price(code, day):
                return price
        return None

    def set_price(self, event: events.SettlementPriceSet) -> None:
        self.prices[event.underlying, event.day] = event
        if event.official:
            self.doubts.pop(event.key(), None)

    def set_rate(self, event: events.RateAnnounced) -> None:
        self.rates[event.key()] = event
        self.doubts.pop(event.key(), None)

    def is_doubted(self, code: str, into: str, first: date, last: date) -> bool:
        """Whether a price, or with `into` a rate, is held back for a day from `first` to `last`."""
        return any(key[:2] == (code, into) and first <= key[2] <= last for key in self.doubts)

    def rate(self, currency: str, into: str, first: date, last: date) -> Scaled | None:
        """Return the latest conversion rate announced for a day from `first` to `last`."""
        found = [
            key for key in self.rates if key[:2] == (currency, into) and first <= key[2] <= last
        ]
        return self.rates[max(found)].rate if found else None

    def adjustments_of(self, stock: str) -> list[events.AdjustmentScheduled]:
        """Return the stock's scheduled adjustments, earliest first."""
        return [self.adjustments[key] for key in sorted(self.adjustments) if key[0] == stock]

    def schedule(self, event: events.AdjustmentScheduled) -> None:
        if not event.keeps_others:
            self.unschedule(event.underlying, None)
        self.adjustments[event.underlying, event.ex_date] = event

    def unschedule(self, stock: str, ex_date: date | None) -> None:
        """Drop the stock's adjustment for that ex-date, or with None all of them."""
        for each in self.adjustments_of(stock):
            if ex_date is None or ex_date == each.ex_date:
                del self.adjustments[stock, each.ex_date]

    def margin_conversion(self, option_class: LiveClass) -> tuple[str, Scaled]:
        """Return the currency of a class's margin and variation, and the rate into that.

        Until a rate is announced it is the trading currency, so that no margin is ever missed.
        """
        if option_class.converts_margin:
            into = option_class.spec.settlement_currency or ""
            if rate := self.rate(option_class.currency, into, date.min, date.max):
                return into, rate
        return option_class.currency, ONE

    def instruct(self, event: events.Instructed) -> None:
        key = event.session, event.request_id
        self.instructions[key] = event
        self.instructed.setdefault(event.symbol, {}).setdefault(event.account, {})[key] = event

    def withdraw(self, session: str, request_id: str) -> None:
        event = self.instructions.pop((session, request_id))
        accounts = self.instructed[event.symbol]
        del accounts[event.account][session, request_id]
        if not accounts[event.account]:
            del accounts[event.account]
        if not accounts:
            del self.instructed[event.symbol]

    def instructions_for(self, symbol: str, account: str = "") -> list[events.Instructed]:
        accounts = self.instructed.get(symbol, {})
        chosen = [accounts.get(account, {})] if account else accounts.values()
        return [event for events_of in chosen for event in events_of.values()]

    def keep(self, exercise: events.Exercise) -> set[str]:
        """Adds an exercise, or replaces it. Returns the accounts whose dues may have changed."""
        number, touched = exercise.number, set()
        old = self.exercises.get(number)
        for each in old.allocations if old else ():
            if self.pending.get(each.account, {}).pop(number, None):
                touched.add(each.account)
                if not self.pending[each.account]:
                    del self.pending[each.account]
        self.exercises[number] = exercise
        self.last_exercise = max(self.last_exercise, number)
        for each in exercise.allocations:
            if each.contracts and not exercise.settled:
                self.pending.setdefault(each.account, {}).setdefault(number, []).append(
                    each.contracts
                )
                touched.add(each.account)
        for name, premium in exercise.set_off.items():
            owed = self.set_offs.setdefault(name, {})
            owed[number] = premium
            if exercise.settled:
                del owed[number]
            if not owed:
                del self.set_offs[name]
            touched.add(name)
        return touched

    def dues(self, account: str) -> list[tuple[events.Exercise, int]]:
        """List the account's unsettled exercises and assignments, with their signed contracts."""
        return [
            (self.exercises[number], contracts)
            for number, sides in sorted(self.pending.get(account, {}).items())
            for contracts in sides
        ]

    def allocations_of(
        self, account: str, name: str
    ) -> Iterator[tuple[events.Exercise, events.Allocation]]:
        """Yield the account's allocations in the exercises kept of a series, a class, or all."""
        for exercise in self.exercises.values():
            if name in ("", exercise.series.symbol, exercise.option_class.code):
                allocations = exercise.allocations  # in order of account
                place = bisect_left(allocations, account, key=lambda each: each.account)
                for each in allocations[place : place + 2]:
                    if each.account == account:
                        yield exercise, each

    def call_margin(self, call: events.MarginCall, cash: Scaled) -> None:
        """Keep a call, in place of any earlier one, on an account that now has `cash`."""
        key = call.account, call.currency
        self.calls[key] = call
        if not call.paid:
            self.unpaid_calls[key] = call
            self.pay_call(call.account, call.currency, cash)

    def pay_call(self, account: str, currency: str, cash: Scaled) -> None:
        """Mark a call as paid if the account's cash has reached its margin. It then stays paid."""
        call = self.unpaid_calls.get((account, currency))
        if call is not None and call.margin is not None and cash >= call.margin:
            self.calls[account, currency] = replace(call, paid=True)
            del self.unpaid_calls[account, currency]

    def add_lot(self, future: str, account: str, quantity: int, price: Scaled | None) -> None:
        """Add futures contracts at a price. With none, they are priced at the next marking."""
        lots = self.lots.setdefault(future, {})
        priced, cost = lots.get(account, (0, 0))
        lots[account] = (priced + quantity, cost + quantity * price) if price else (priced, cost)

    def snapshot_events(self) -> Iterator[Event | History[Event]]:
        yield from self.ledger.snapshot_events()
        for key in sorted(self.logs):
            yield from self.logs[key].snapshot_events()
        rebates = tuple((*key, amount) for key, amount in sorted(self.rebates.items()))
        yield events.ClearingKept(self.last_exercise, self.lots, rebates, self.ex_dates)
        for (participant, charge), units in self.free_units_used.items():
            yield events.FreeUnitsUsed(participant, charge, units)
        yield from self.instructions.values()
        yield from self.prices.values()
        yield from self.rates.values()
        yield from self.doubts.values()
        yield from map(events.ExerciseKept, self.exercises.values())
        yield from map(events.ExpiryDrawn, self.drawn.values())
        yield events.MarginCalled(tuple(self.calls.values()))
        yield from self.ended.values()
        yield from self.running.values()
