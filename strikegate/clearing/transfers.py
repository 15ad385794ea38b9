"""Deposits and withdrawals: of a currency, or of shares that are lodged as cover."""

from strikegate.clearing.house import ClearingHouse
from strikegate.clearing.reconciliation import checked_note, holding, move
from strikegate.errors import InputError
from strikegate.model.numbers import Scaled, show
from strikegate.model.reasons import MissingPriceError
from strikegate.validators.funds import BY_UPPER_BOUND


def deposit(
    clearing: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = ""
) -> None:
    """Pay in cash or shares. Records Posted for cash, or HoldingsAdded for shares."""
    _move(clearing, account, asset, amount, 1, note)


def withdraw(
    clearing: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = ""
) -> None:
    """Pay out cash or shares that margin and working orders leave free.

    Records Posted for cash, or HoldingsAdded for shares.
    """
    _move(clearing, account, asset, amount, -1, note)


def _move(
    clearing: ClearingHouse, name: str, asset: str, amount: Scaled, way: int, note: str
) -> None:
    moved = holding(clearing.state, name, asset, way * amount)
    if moved.kind not in ("currency", "share"):
        raise InputError(f"{asset} is a {moved.kind}; only cash and shares can be paid in or out")
    if amount <= 0:
        raise InputError(f"the amount must be above 0, not {show(amount)}")
    note = checked_note(note)
    if way < 0:
        _check_free(clearing, name, asset, amount, moved.kind == "share")
    move(clearing.manager, moved, note)


def _check_free(
    clearing: ClearingHouse, name: str, asset: str, amount: Scaled, shares: bool
) -> None:
    account, accounting, currency = clearing.state.accounts[name], clearing.accounting, asset
    if shares:
        if amount > account.shares.get(asset, 0):
            raise InputError(f"{name} holds only {show(account.shares.get(asset, 0))} {asset}")
        stock_class = accounting.parameters().stock_class(asset)
        currency = stock_class.currency if stock_class else ""
    if account.bounds_version != clearing.state.bounds_version:
        accounting.refresh_bounds(account)
    funds = account.balances.get(currency)
    cash, reserved = (funds.cash, funds.reserved_cash) if funds else (0, 0)
    taken, shares_out = accounting.bounds_taken(), {asset: amount} if shares else {}
    try:
        steps = accounting.worst_case(account, currency).without_shares(shares_out)
        after = accounting.figure(account, "withdrawal", steps)
        are_needed = shares and after > cash - reserved
        if are_needed:
            steps = accounting.worst_case(account, currency).fall_without(asset, amount)
            are_needed = not accounting.is_sure_to_fall(account, "cover", steps, 0)
    except MissingPriceError as error:
        raise InputError(str(error)) from None
    figures = f"cash {show(cash)}, margin {show(after)}, working orders {show(reserved)}"
    figures += "" if accounting.bounds_taken() == taken else BY_UPPER_BOUND
    if are_needed:
        raise InputError(f"{name} needs those shares as cover: without them, {figures}")
    if not shares and amount > (free := cash - reserved - after):
        raise InputError(f"{name} has only {show(max(0, free))} {asset} free: {figures}")
