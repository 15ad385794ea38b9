"""Clearing's reports, as rows."""

import re
from collections.abc import Callable, Generator, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple, cast

from msgspec.structs import replace

from strikegate.clearing.house import ClearingHouse
from strikegate.clearing.large_positions import large_positions
from strikegate.clearing.ledger import KINDS, participant_account
from strikegate.clearing.margin.large_groups import PendingMargin
from strikegate.clearing.margin.legs import MarginLine
from strikegate.errors import InputError
from strikegate.market_making.performance import MakerPerformance
from strikegate.market_making.reports import PerformanceRow, maker_rows
from strikegate.model.cells import Cell
from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled, show, times
from strikegate.model.reasons import MissingPriceError
from strikegate.model.reference import Holding
from strikegate.model.timestamps import to_datetime
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.long_work import Steps
from strikegate.state.parties import LiveAccount
from strikegate.state.state import State
from strikegate.state.suspense import SUSPENSE
from strikegate.trading.controls import require

Rows = Iterator[tuple[Cell, ...]]
PAUSE = ()
"""Yielded in place of a row after work that may have made none, so the caller can let trading run.
"""


class ClearingReport(NamedTuple):
    columns: tuple[str, ...]
    rows: Rows
    """Computed lazily. Trading may go on between one row and the next."""


def money(amount: Scaled | None) -> Decimal | None:
    return None if amount is None else Decimal(show(amount, 2))


def number(value: Scaled | None) -> Decimal | None:
    return None if value is None else Decimal(show(value))


class _Query:
    def __init__(
        self, clearing: ClearingHouse, account: str, participant: str, period: str
    ) -> None:
        self.accounting = clearing.accounting
        self.state, self.clearing_state = clearing.state, clearing.clearing_state
        self.account, self.participant, self.period = account, participant, period

    def wants(self, name: str) -> bool:
        if self.account and name != self.account:
            return False
        if not self.participant or name == participant_account(self.participant):
            return True
        account = self.state.accounts.get(name)
        return account is not None and account.participant.name == self.participant

    def accounts(self) -> Iterator[LiveAccount]:
        for name in [self.account] if self.account else sorted(self.state.accounts):
            if self.wants(name) and name in self.state.accounts:
                yield self.state.accounts[name]

    def balances(self) -> list[tuple[str, str]]:
        return [key for key in self.clearing_state.ledger.balances() if self.wants(key[0])]

    def margin(
        self, account: LiveAccount, currency: str
    ) -> Generator[tuple[()], None, tuple[list[MarginLine], str]]:
        """Yield pauses, and return the lines or else why there are none."""
        account = self.state.accounts.get(account.name, account)
        try:
            margin = yield from _pausing(self.accounting.portfolio(account, currency).steps(True))
        except MissingPriceError as error:
            return [], str(error)
        yield from (PAUSE for _ in margin.steps())
        return margin.lines(), ""


def _pausing(steps: Steps[PendingMargin]) -> Generator[tuple[()], None, PendingMargin]:
    try:
        while True:
            next(steps)
            yield PAUSE
    except StopIteration as end:
        return cast(PendingMargin, end.value)


def _trades(query: _Query) -> Rows:
    for key, log in sorted(query.clearing_state.logs.items()):
        if key[1].isoformat().startswith(query.period):
            for side in log.sides(query.account):
                if query.wants(side.account):
                    yield (
                        *(log.day, to_datetime(side.at_ns), side.trade_id, side.account),
                        *(side.symbol, "buy" if side.is_buy else "sell", side.quantity),
                        *(number(side.price), side.currency),
                        *(money(side.premium), money(side.fee), money(side.levy), side.cabinet),
                        *(side.trade_id in log.busted, side.session, side.cl_ord_id, side.order_id),
                        side.block,
                    )
                else:
                    yield PAUSE


def _valued(query: _Query, holdings: list[Holding]) -> Rows:
    """Return a row for each holding: kind, asset, quantity, price, value and currency."""
    parameters, rows = query.accounting.parameters(), []
    for held in holdings:
        price: Scaled | None = None
        value, currency = None, None
        if held.kind == "currency":
            value, currency = held.quantity, held.asset
        elif held.kind == "series":
            series = query.state.series[held.asset]
            price, currency = query.state.marks.mark(series), series.option_class.currency
            value = price and times(times(price, series.contract_size), held.quantity)
        else:
            terms = query.state.future(held.asset) or parameters.stock_class(held.asset)
            price, currency = parameters.spot(held.asset), terms.currency if terms else None
            value = times(price, held.quantity) if price and held.kind == "share" else None
        quantity = number(held.quantity)
        rows.append((held.kind, held.asset, quantity, number(price), money(value), currency))
    return iter(rows)


def _positions(query: _Query) -> Rows:
    for account in query.accounts():
        holdings = holdings_of(account)
        for each, row in zip(holdings, _valued(query, holdings), strict=True):
            source = _mark_source(query.state, each.kind, each.asset)
            yield account.name, *row, *source, *_long_and_short(each)
    for held in query.state.suspense.positions() if query.wants(SUSPENSE) else ():
        series, quantity = held.series, held.quantity * ONE
        mark = query.state.marks.mark(series)
        value = mark and times(times(mark, series.contract_size), quantity)
        figures = number(quantity), number(mark), money(value), series.option_class.currency
        source = _mark_source(query.state, "series", series.symbol)
        yield (
            SUSPENSE,
            "series",
            series.symbol,
            *figures,
            *source,
            *_long_and_short(Holding(SUSPENSE, "series", series.symbol, quantity)),
        )


def _long_and_short(held: Holding) -> tuple[Decimal | None, Decimal | None]:
    return (None, None) if held.kind == "currency" else (number(held.long), number(held.short))


def _mark_source(state: State, kind: str, asset: str) -> tuple[str | None, int | None]:
    """Return what a series' mark rests on, and its age in seconds."""
    source, set_ns = state.marks.source(state.series[asset]) if kind == "series" else ("", 0)
    return (source, (state.now_ns - set_ns) // NS_PER_SECOND) if source else (None, None)


def _statements(query: _Query) -> Rows:
    for key in query.balances():
        opening, moved = query.clearing_state.ledger.statement(query.period, *key)
        figures = map(money, (opening, *moved, opening + sum(moved)))
        yield (*key, *figures) if opening or any(moved) else PAUSE


def _fees(query: _Query) -> Rows:
    possible_rebates: dict[tuple[str, str], Scaled] = {}
    for (month, name, _, currency), amount in query.clearing_state.rebates.items():
        if month.startswith(query.period):
            possible_rebates[name, currency] = possible_rebates.get((name, currency), 0) + amount
    for key in query.balances():
        _, moved = query.clearing_state.ledger.statement(query.period, *key)
        paid = [-moved[KINDS.index(kind)] for kind in ("fee", "levy", "charge", "rebate")]
        figures = map(money, (*paid, sum(paid), possible_rebates.get(key, 0)))
        yield (*key, *figures) if any(paid) else PAUSE


def _margin(query: _Query) -> Rows:
    for account in query.accounts():
        for currency in query.accounting.currencies(account):
            lines, missing = yield from query.margin(account, currency)
            if missing:
                yield account.name, currency, "missing price", None, None, None, None, missing
            for strategy, symbol, quantity, against, margin, explanation in lines:
                figures = number(quantity), against or None, money(margin), explanation
                yield account.name, currency, strategy, symbol, *figures
        yield PAUSE


def _margin_calls(query: _Query) -> Rows:
    for (name, currency), call in sorted(query.clearing_state.calls.items()):
        if query.wants(name) and (account := query.state.accounts.get(name)):
            funds, margin = account.balances.get(currency), call.margin
            called = None if margin is None else margin - call.cash
            left = None if margin is None else max(0, margin - (funds.cash if funds else 0))
            figures = map(money, (margin, call.cash, called, 0 if call.paid else left))
            yield call.day, name, account.participant.name, currency, *figures, call.missing or None


def _exercises(query: _Query) -> Rows:
    for exercise in list(query.clearing_state.exercises.values()):
        set_off = dict(exercise.set_off)
        for each in exercise.allocations:
            if query.wants(each.account) and exercise.day.isoformat().startswith(query.period):
                count = each.contracts
                head = exercise.day, each.account, exercise.series.symbol
                tail = number(exercise.price or None), exercise.settlement_day, exercise.settled
                outcome = "exercised" if count > 0 else "assigned"
                for flow in exercise.flows if count else ():
                    yield (
                        *head,
                        outcome,
                        abs(count),
                        flow.asset,
                        number(flow.quantity * count),
                        *tail,
                    )
                if exercise.expired and each.held != count:
                    yield *head, "lapsed", abs(each.held - count), None, None, *tail
                if premium := set_off.pop(each.account, 0):
                    currency = exercise.option_class.currency
                    yield *head, "set off", abs(each.held), currency, number(-premium), *tail


def _instructions(query: _Query) -> Rows:
    for each in list(query.clearing_state.instructions.values()):
        if query.wants(each.account):
            kind = "decline" if each.decline else "exercise"
            yield (
                each.day,
                each.account,
                each.symbol,
                kind,
                each.quantity,
                each.session,
                each.request_id,
            )


def _large_positions(query: _Query) -> Rows:
    for name in sorted({account.holder.name for account in query.accounts()}):
        if holder := query.state.holders.get(name):
            for found in large_positions(holder, query.accounting.parameters()):
                yield name, *found[:-2], number(found.size), found.level
        yield PAUSE


def _market_makers(query: _Query) -> Rows:
    performance = next(
        component for component in query.state.components if isinstance(component, MakerPerformance)
    )
    account = query.state.accounts.get(query.account)
    participant = account.participant.name if account else query.participant
    return iter(maker_rows(performance, participant, query.period[:7]))


def _client_default(query: _Query) -> Rows:
    """What the exchange's Report of Client Default asks for."""
    account = query.state.accounts[query.account]
    head = account.participant.name, account.holder.name, account.name
    sides = [
        replace(held, quantity=quantity, offset=0)
        for held in holdings_of(account)
        for quantity in (held.long, -held.short)
        if quantity
    ]
    for kind, asset, quantity, _, value, currency in _valued(query, sides):
        is_owned = isinstance(quantity, Decimal) and quantity > 0
        pledged = kind == "currency" or (kind == "share" and is_owned)
        yield *head, "collateral" if pledged else "position", asset, quantity, value, currency, None
    for currency in query.accounting.currencies(account):
        lines, missing = yield from query.margin(account, currency)
        margin = None if missing else money(sum(line.margin for line in lines))
        method = f"stock options by {account.spec.margin_method}, others by risk-array"
        yield *head, "margin", None, None, margin, currency, missing or method


def _adjustments(query: _Query) -> Rows:
    for (stock, _), planned in sorted(query.clearing_state.adjustments.items()):
        event = planned.event
        terms = f"{show(event.left)}:{show(event.right)}" if event.left else None
        for code, new_code in planned.new_classes.items():
            amount, ratio = number(event.amount or None), number(event.ratio)
            yield stock, planned.ex_date, event.kind, terms, amount, code, new_code, ratio


def _end_of_day(query: _Query) -> Rows:
    for name, ended in sorted(query.clearing_state.ended.items()):
        running = query.clearing_state.running.get(name)
        at = running or ended
        waiting = list(at.waiting)
        if at.before_cutoff and _has_exercises(query, name, at.day):
            cutoff = query.state.markets[name].rulebook.clearing.exercise_cutoff
            waiting.append(f"exercises follow the cut-off at {cutoff}")
        yield name, at.day, running.step if running else "done", "; ".join(waiting) or None


def _has_exercises(query: _Query, rulebook: str, day: date) -> bool:
    instructed = query.clearing_state.instructed
    return any(
        series.positions and (series.spec.expiry == day or symbol in instructed)
        for option_class in query.state.classes.values()
        if option_class.market.name == rulebook
        for symbol, series in option_class.series.items()
    )


REPORTS: dict[str, tuple[str, Callable[[_Query], Rows]]] = {
    "trades": (
        "day time trade_id account symbol side quantity price currency premium fee levy cabinet "
        "busted session cl_ord_id order_id block",
        _trades,
    ),
    "positions": (
        "account kind asset quantity price value currency mark_source mark_age_seconds long short",
        _positions,
    ),
    "statements": (f"account currency opening {' '.join(KINDS)} closing", _statements),
    "fees": ("account currency fee levy charge rebate total possible_rebate", _fees),
    "margin": ("account currency strategy symbol quantity against margin working", _margin),
    "margin-calls": (
        "day account participant currency margin cash call outstanding missing",
        _margin_calls,
    ),
    "exercises": (
        "day account symbol outcome contracts asset quantity price settlement_day settled",
        _exercises,
    ),
    "instructions": ("day account symbol instruction quantity session request_id", _instructions),
    "large-positions": ("holder kind scope long short size level", _large_positions),
    "market-makers": (" ".join(PerformanceRow._fields), _market_makers),
    "client-default": (
        "participant holder account section asset quantity amount currency note",
        _client_default,
    ),
    "adjustments": ("underlying ex_date event terms amount class new_class ratio", _adjustments),
    "end-of-day": ("rulebook day step waiting", _end_of_day),
}


def report(
    clearing: ClearingHouse,
    name: str,
    account: str = "",
    participant: str = "",
    period: str = "",
    *,
    pauses: bool = False,
) -> ClearingReport:
    """Return the named report, narrowed to an account, a participant or a period.

    `period` is a day or a month, such as 2027-03; blank is all that is kept. With `pauses` the rows
    have `PAUSE` among them.
    """
    require("report", name, REPORTS)
    if account or name == "client-default":
        if not account:
            raise InputError("the client-default report is for one account, which must be named")
        if (name, account) != ("positions", SUSPENSE):
            require("account", account, clearing.state.accounts)
    if participant:
        require("participant", participant, clearing.state.participants)
    if not re.fullmatch(r"(\d{4}-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?", period, re.ASCII):
        raise InputError(f"a period is a day or a month, such as 2027-03, not {period[:20]!r}")
    if name in ("statements", "fees") and clearing.clearing_state.ledger.is_folded(period):
        raise InputError(f"{period} is no longer kept apart; ask for a longer or later period")
    columns, rows = REPORTS[name]
    found = rows(_Query(clearing, account, participant, period))
    return ClearingReport(tuple(columns.split()), found if pauses else filter(None, found))
