"""Applies clearing's events, live and in recovery alike."""

from collections.abc import Iterable
from datetime import date, timedelta

from msgspec.structs import replace

from strikegate.clearing import events
from strikegate.clearing.accounting import Accounting
from strikegate.clearing.state import close_out_key
from strikegate.model.events import Event
from strikegate.model.history import History
from strikegate.model.months import month_of
from strikegate.model.numbers import ONE, Scaled, times
from strikegate.model.table_edits import TableEdits
from strikegate.state.apply.delta_unit import fit_delta_unit
from strikegate.state.apply.holdings import add_contracts, add_futures, add_shares, change_position
from strikegate.state.apply.reference import build_futures
from strikegate.state.combinations import part_in
from strikegate.state.interfaces import Appliers, Component

EXERCISES_KEPT = timedelta(7)
PRICES_KEPT = timedelta(62)


class ClearingComponent(Component):
    def __init__(self, accounting: Accounting) -> None:
        self.accounting = accounting
        self.state = accounting.state
        self.clearing_state = accounting.clearing_state

    def appliers(self) -> Appliers:
        clearing_state = self.clearing_state
        return {
            events.Posted: lambda e: self._post(e.day, e.kind, e.account, e.currency, e.amount),
            events.FreeUnitsUsed: self._use_free_units,
            events.TradeBusted: self._bust,
            events.RebateSettled: self._settle_rebate,
            events.Instructed: clearing_state.instruct,
            events.InstructionWithdrawn: lambda e: clearing_state.withdraw(e.session, e.request_id),
            events.ClosedOut: self._close_out,
            events.SettlementPriceSet: clearing_state.set_price,
            events.RateAnnounced: clearing_state.set_rate,
            events.FigureDoubted: lambda e: clearing_state.doubts.update({e.figure.key(): e}),
            events.ExpiryDrawn: self._draw,
            events.Exercised: self._exercise,
            events.ExerciseCorrected: self._correct,
            events.ExerciseSettled: self._settle,
            events.FuturesMarked: self._mark,
            events.OptionsMarked: self._mark_options,
            events.MarginCalled: self._call,
            events.DayEndReached: lambda e: clearing_state.running.update({e.rulebook: e}),
            events.DayEnded: self._end_day,
            events.LedgerKept: clearing_state.ledger.restore,
            events.TradesKept: lambda e: clearing_state.log(e.rulebook, e.day).restore(e),
            events.ExerciseKept: lambda e: self._keep(e.exercise),
            events.ClearingKept: self._restore,
        }

    def snapshot_events(self) -> Iterable[Event | History[Event]]:
        return self.clearing_state.snapshot_events()

    def reload_conflicts(self, edits: TableEdits) -> list[str]:
        """List the accounts and classes that a reload would drop while they have dues to settle."""
        classes = {spec.code for spec in edits.new.classes} | self.state.added_classes.keys()
        clearing_state = self.clearing_state
        unsettled = [each for each in clearing_state.exercises.values() if not each.settled]
        unsettled += clearing_state.drawn.values()
        with_dues = {
            name
            for name in edits.gone_accounts
            if any(name in lots for lots in clearing_state.lots.values())
        }
        if gone := set(edits.gone_accounts):
            with_dues |= gone & {each.account for due in unsettled for each in due.allocations}
        settling = {exercise.option_class.code for exercise in unsettled}
        return [
            f"{kind} {name} is no longer listed, but has an exercise or a future to settle"
            for kind, names in (("account", with_dues), ("class", settling - classes))
            for name in sorted(names)
        ] + self._style_conflicts(edits)

    def _style_conflicts(self, edits: TableEdits) -> list[str]:
        """List the accounts that would change how they pay for what they have yet to settle."""
        is_cash = {spec.name: spec.type == "cash" for spec in edits.accounts}
        is_cash |= dict.fromkeys(edits.gone_accounts, True)
        styles = {spec.code: spec.premium_style == "futures" for spec in edits.new.classes}
        classes, errors = self.state.classes.values(), []
        has_new_style = any(
            each.is_futures_style != styles.get(each.code, False) for each in classes
        )
        for name in self.state.accounts if has_new_style else is_cash:
            account = self.state.accounts.get(name)
            if account is None or (not has_new_style and account.is_cash == is_cash[name]):
                continue
            in_use = {symbol for symbol, each in account.positions.items() if not each.is_empty()}
            for log in self.clearing_state.logs.values():  # A trade can still be cancelled.
                in_use.update(log.net_trades.get(name, ()))
            for symbol in sorted(in_use & self.state.series.keys()):
                option_class = self.state.series[symbol].option_class
                was = option_class.is_futures_style and not account.is_cash
                if was != (
                    styles.get(option_class.code, False) and not is_cash.get(name, account.is_cash)
                ):
                    errors.append(
                        f"account {name} would change between up-front and futures-style premium, "
                        f"but has a position, an order or a trade of an unended day in {symbol}"
                    )
                    break
        return errors

    def reloaded(self, edits: TableEdits) -> None:
        self.accounting.forget_lookups()

    def _changed(self, names: Iterable[str]) -> None:
        """Recalculate the margin bounds of the named accounts."""
        bounds, accounts = self.accounting.bounds(), self.state.accounts
        for name in names:
            bounds.account_changed(accounts[name])

    def _post(self, day: date, kind: str, account: str, currency: str, amount: Scaled) -> None:
        self.clearing_state.ledger.post(day, kind, account, currency, amount)
        if account in self.state.accounts:
            funds = self.state.accounts[account].funds(currency)
            funds.cash += amount
            self.clearing_state.pay_call(account, currency, funds.cash)

    def _use_free_units(self, event: events.FreeUnitsUsed) -> None:
        self.clearing_state.free_units_used[event.participant, event.charge] = event.units

    def _bust(self, event: events.TradeBusted) -> None:
        state, rebates = self.state, self.clearing_state.rebates
        for side in event.sides:
            self.clearing_state.log(event.rulebook, event.day).bust(side)
            if side.sets_price():
                state.marks.on_bust(state.series[side.symbol], side.price)
            way = 1 if side.is_buy else -1
            account = state.accounts[side.account]
            series = state.series[side.symbol]
            position = state.position(account, series)
            if position.unpaid is not None:
                position.unpaid.premium -= way * side.quantity * series.premium(side.price)
            offset = position.offset
            add_contracts(state, account, series, -way * (side.quantity - side.closed))
            add_contracts(state, account, series, -way * side.closed, opens=True)
            change = account.positions[side.symbol].offset - offset
            self.clearing_state.log(event.rulebook, event.day).add_offset(
                side.account, side.symbol, change
            )
            for kind, amount in (
                ("premium", way * side.premium),
                ("fee", side.fee),
                ("levy", side.levy),
            ):
                self._post(event.day, kind, side.account, side.currency, amount)
            key = month_of(event.day), side.account, side.class_code, side.currency
            if key in rebates:
                rebates[key] -= side.rebate
            # Reduce OrderQty with CumQty, so that the busted quantity does not return to the book.
            if order := state.orders.get(side.order_id):
                order = part_in(order, series)
                order.quantity -= side.quantity
                order.cum_qty -= side.quantity
                order.cum_value -= side.price * side.quantity
            elif not side.of_combination:
                state.completed_orders.reverse_fill(
                    side.session, side.cl_ord_id, side.order_id, side.quantity, side.price
                )

    def _close_out(self, event: events.ClosedOut) -> None:
        state = self.state
        change_position(state.accounts[event.account].positions[event.symbol], 0, -event.quantity)
        if event.session:
            key = close_out_key(event.request_id)
            state.completed_orders.add_alias(event.session, key, key)

    def _settle_rebate(self, event: events.RebateSettled) -> None:
        self.clearing_state.rebates.pop(
            (event.month, event.account, event.class_code, event.currency), None
        )
        if event.amount:
            self._post(event.day, "rebate", event.account, event.currency, event.amount)

    def _keep(self, exercise: events.Exercise) -> None:
        self._changed(self.clearing_state.keep(exercise))

    def _draw(self, event: events.ExpiryDrawn) -> None:
        self.clearing_state.drawn[event.exercise.part_of] = event.exercise

    def _exercise(self, event: events.Exercised) -> None:
        state, exercise = self.state, event.exercise
        series = state.series[exercise.series.symbol]
        set_off = {}
        for each in exercise.allocations:
            unpaid = state.position(state.accounts[each.account], series).unpaid
            if unpaid is not None and exercise.expired:
                if unpaid.premium:
                    set_off[each.account] = unpaid.premium
                unpaid.premium = unpaid.unpriced = 0
            gone = each.held if exercise.expired else each.contracts
            add_contracts(state, state.accounts[each.account], series, -gone)
        self._charge(exercise, 1)
        self._keep(replace(exercise, set_off=set_off))
        if exercise.part_of:
            whole = self.clearing_state.drawn.pop(exercise.part_of)
            if rest := whole.allocations[len(exercise.allocations) :]:
                self.clearing_state.drawn[exercise.part_of] = replace(whole, allocations=rest)

    def _correct(self, event: events.ExerciseCorrected) -> None:
        # The refund comes last, or the cash might seem for a moment to have met a margin call.
        self._charge(event.exercise, 1)
        self._charge(self.clearing_state.exercises[event.exercise.number], -1)
        self._keep(event.exercise)

    def _charge(self, exercise: events.Exercise, way: int) -> None:
        """Take the exercise fee from the holders or, with a `way` of -1, give it back."""
        for each in exercise.allocations:
            if exercise.fee and each.contracts > 0:
                amount = -way * exercise.fee * each.contracts
                self._post(
                    exercise.day, "fee", each.account, exercise.option_class.currency, amount
                )

    def _settle(self, event: events.ExerciseSettled) -> None:
        exercise = self.clearing_state.exercises[event.number]
        for each in exercise.allocations:
            for kind, asset, quantity in event.flows if each.contracts else ():
                account, amount = self.state.accounts[each.account], quantity * each.contracts
                if kind == "currency":
                    self._post(event.day, "settlement", each.account, asset, amount)
                elif kind == "share":
                    add_shares(account, asset, amount)
                else:
                    add_futures(self.state, account, asset, amount // ONE)
                    self.clearing_state.add_lot(
                        asset, each.account, amount // ONE, event.future_price
                    )
        spec = exercise.option_class
        currency = (spec.settlement_currency if event.rate else None) or spec.currency
        for name, premium in exercise.set_off.items():
            self._post(event.day, "settlement", name, currency, -times(premium, event.rate or ONE))
        self._keep(replace(exercise, flows=event.flows, final=True, settled=True, rate=event.rate))

    def _mark_options(self, event: events.OptionsMarked) -> None:
        for name, amount in event.variation.items():
            position = self.state.accounts[name].positions[event.symbol]
            unpaid = position.unpaid
            assert unpaid is not None, f"{event.symbol} is not futures-style for {name}"
            unpaid.premium += amount + unpaid.unpriced * event.value
            unpaid.unpriced = 0
            if position.account.wait is not None:
                position.account.wait.forget()
            position.recount()
            if amount:
                self._post(event.day, "variation", name, event.currency, times(amount, event.rate))

    def _mark(self, event: events.FuturesMarked) -> None:
        future, lots = event.future, self.clearing_state.lots[event.future]
        for name, amount in event.variation.items():
            account = self.state.accounts[name]
            if amount:
                self._post(event.day, "variation", name, event.currency, amount)
            held = account.futures.get(future, 0)
            if held and not event.closed:
                lots[name] = held, held * event.price
            else:
                del lots[name]
                add_futures(self.state, account, future, -held)
            self._changed([name])
        if not lots:
            del self.clearing_state.lots[future]
            self._release_terms(future[:-2])

    def _release_terms(self, root: str) -> None:
        """Let a future take the tables' terms again, once no month of it is held."""
        if all(code[:-2] != root for code in self.clearing_state.lots):
            self.state.held_futures.pop(root, None)
            build_futures(self.state)
            fit_delta_unit(self.state)

    def _call(self, event: events.MarginCalled) -> None:
        for key in event.lifted:
            del self.clearing_state.calls[key]
            self.clearing_state.unpaid_calls.pop(key, None)
        for call in event.calls:
            account = self.state.accounts.get(call.account)
            funds = account.balances.get(call.currency) if account else None
            self.clearing_state.call_margin(call, funds.cash if funds else call.cash)

    def _end_day(self, event: events.DayEnded) -> None:
        clearing_state, day = self.clearing_state, event.day
        was_running = clearing_state.running.pop(event.rulebook, None)
        clearing_state.ended[event.rulebook] = event
        if was_running is None:
            return
        for rulebook, traded in list(clearing_state.logs):
            if rulebook == event.rulebook and traded <= day:
                del clearing_state.logs[rulebook, traded]
        clearing_state.exercises = {
            number: each
            for number, each in clearing_state.exercises.items()
            if not (each.settled and each.settlement_day + EXERCISES_KEPT < day)
        }
        clearing_state.prices = {
            key: e for key, e in clearing_state.prices.items() if e.day + PRICES_KEPT >= day
        }
        # Margin needs each pair's latest rate, however old that is.
        latest = {key[:2]: key for key in sorted(clearing_state.rates)}
        clearing_state.rates = {
            key: e
            for key, e in clearing_state.rates.items()
            if e.day + PRICES_KEPT >= day or key == latest[key[:2]]
        }
        clearing_state.ledger.fold(day)
        self.accounting.forget_lookups()

    def _restore(self, event: events.ClearingKept) -> None:
        self.clearing_state.last_exercise = event.last_exercise
        self.clearing_state.lots = event.lots
        self.clearing_state.ex_dates = event.ex_dates
        self.clearing_state.rebates = {row[:4]: row[4] for row in event.rebates}
        self._changed(self.state.accounts)
