"""Reconciles accounts' holdings with a clearer's, and corrects them."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

from msgspec.structs import replace

from strikegate.clearing.events import EntryKind, Posted
from strikegate.errors import InputError
from strikegate.model.events import HoldingsAdded
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.model.reference import Holding
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.instruments import Market
from strikegate.state.state import State
from strikegate.trading.controls import require
from strikegate.trading.order_manager import OrderManager
from strikegate.trading.recheck import recheck_resting_orders

Kind = Literal["series", "share", "future", "currency"]
MAX_NOTE_LENGTH = 200


class Break(NamedTuple):
    account: str
    asset: str
    ours: Scaled
    theirs: Scaled


def holding(state: State, account: str, asset: str, quantity: Scaled) -> Holding:
    """Build a Holding, working out whether `asset` is a series, share, future or currency."""
    require("account", account, state.accounts)
    state.waits.await_adjustment(state.accounts[account])
    kind = "series" if asset in state.series else _other_kind(state, account, asset)
    if kind in ("series", "future") and quantity % ONE:
        raise InputError(f"{show(quantity)} is not a whole number of contracts of {asset}")
    return Holding(account, kind, asset, quantity)


def reconcile(state: State, theirs: Iterable[tuple[str, str, Scaled]]) -> list[Break]:
    """Compares (account, asset, quantity) rows with what the accounts hold.

    Options and futures are compared in full, and cash and shares only where a row gives them. A row
    for an account or asset that is not known here is a break like any other. Where either party has
    an omnibus account both long and short a series, each side can be a break of its own.
    """
    stated: dict[tuple[str, str], tuple[Scaled, Scaled]] = {}
    for name, asset, quantity in theirs:
        long, short = stated.get((name, asset), (0, 0))
        stated[name, asset] = long + max(0, quantity), short + min(0, quantity)
    ours = {
        (each.account, each.asset): (each.long, -each.short)
        for account in state.accounts.values()
        for each in holdings_of(account)
        if each.kind in ("series", "future") or (each.account, each.asset) in stated
    }
    breaks = []
    for name, asset in sorted(ours.keys() | stated.keys()):
        here, there = ours.get((name, asset), (0, 0)), stated.get((name, asset), (0, 0))
        pairs = [(sum(here), sum(there))]
        account = state.accounts.get(name)
        if account and account.is_omnibus and asset in state.series and (all(here) or all(there)):
            pairs = list(zip(here, there, strict=True))
        breaks += [Break(name, asset, *pair) for pair in pairs if pair[0] != pair[1]]
    return breaks


def correct_holding(
    manager: OrderManager, account: str, asset: str, change: Scaled, opens: bool = False
) -> None:
    """Book a transfer, or correct a break. No premium or fee moves, and no limit applies.

    In an omnibus account, contracts close the other side first, unless `opens`. Records what `move`
    does, then cancels the resting orders that the new position no longer allows.
    """
    if change == 0:
        raise InputError("a correction of 0 changes nothing")
    state = manager.state
    moved, series = holding(state, account, asset, change), state.series.get(asset)
    if opens and not (series and state.accounts[account].is_omnibus):
        raise InputError("only an omnibus account's options are kept long and short at once")
    if series:
        position = state.position(state.accounts[account], series)
        offset = position.offset_after(change // ONE, opens) - position.offset
        moved = replace(moved, offset=offset * ONE)
    move(manager, moved, "a correction")
    if series:
        recheck_resting_orders(manager, series, [account])


def move(manager: OrderManager, moved: Holding, note: str) -> None:
    """Record Posted for cash, or HoldingsAdded for any other asset.

    Cash is posted to today, since HoldingsAdded would make it an opening balance.
    """
    if moved.kind != "currency":
        manager.recorder.record(HoldingsAdded((moved,)))
        return
    state = manager.state
    market = next(iter([each.market for each in state.classes.values()] or state.markets.values()))
    kind: EntryKind = "deposit" if moved.quantity > 0 else "withdrawal"
    day = business_today(state, market)
    manager.recorder.record(Posted(day, kind, moved.account, moved.asset, moved.quantity, note))


def checked_note(note: str) -> str:
    if len(note) > MAX_NOTE_LENGTH or not note.isprintable():
        raise InputError(f"a note is at most {MAX_NOTE_LENGTH} printable characters")
    return note


def business_today(state: State, market: Market) -> date:
    """Return the market's local date, or the last trading day before it."""
    return market.timetable.last_trading_day(market.timetable.local_date(state.now_ns))


def _other_kind(state: State, account: str, asset: str) -> Kind:
    kinds: dict[str, Kind] = dict.fromkeys(state.accounts[account].balances, "currency")
    for future in state.futures.values():
        kinds[future.currency] = "currency"
    for option_class in state.classes.values():
        spec = option_class.spec
        kinds[spec.currency] = kinds[spec.settlement_currency or spec.currency] = "currency"
        if option_class.market.rulebook.clearing.formula:
            kinds[spec.underlying] = "share"
            continue
        if spec.settlement == "physical":
            kinds[spec.underlying] = "currency"
    if state.future(asset):
        kinds[asset] = "future"
    require("series, share, future or currency", asset, kinds)
    return kinds[asset]
