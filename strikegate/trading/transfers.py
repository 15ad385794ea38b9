"""Deposits and withdrawals: of a currency, or of shares that are lodged as cover."""

from strikegate.errors import InputError
from strikegate.market.numbers import Scaled, show
from strikegate.market.reasons import MissingPriceError
from strikegate.trading.assets import checked_note, holding, move
from strikegate.trading.clearing_house import ClearingHouse


def deposit(house: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = "") -> None:
    _move(house, account, asset, amount, 1, note)


def withdraw(
    house: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = ""
) -> None:
    """Only what margin and working orders leave free."""
    _move(house, account, asset, amount, -1, note)


def _move(house: ClearingHouse, name: str, asset: str, amount: Scaled, way: int, note: str) -> None:
    moved = holding(house.state, name, asset, way * amount)
    if moved.kind not in ("currency", "share"):
        raise InputError(f"{asset} is a {moved.kind}; only cash and shares can be paid in or out")
    if amount <= 0:
        raise InputError(f"the amount must be above 0, not {show(amount)}")
    note = checked_note(note)
    if way < 0:
        _check_free(house, name, asset, amount, moved.kind == "share")
    move(house.desk, moved, note)


def _check_free(house: ClearingHouse, name: str, asset: str, amount: Scaled, shares: bool) -> None:
    account, keeper, currency = house.state.accounts[name], house.keeper, asset
    if shares:
        if amount > account.shares.get(asset, 0):
            raise InputError(f"{name} holds only {show(account.shares.get(asset, 0))} {asset}")
        stock_class = keeper.parameters().stock_class(asset)
        currency = stock_class.currency if stock_class else ""
    funds = account.balances.get(currency)
    cash, committed = (funds.cash, funds.committed) if funds else (0, 0)
    try:
        before = keeper.worst_margin(account, currency, {})
        after = keeper.worst_margin(account, currency, {}, {asset: amount}) if shares else before
    except MissingPriceError as error:
        raise InputError(str(error)) from None
    figures = f"cash {show(cash)}, margin {show(after)}, working orders {show(committed)}"
    if shares and after > max(before, cash - committed):
        raise InputError(f"{name} needs those shares as cover: without them, {figures}")
    if not shares and amount > (free := cash - committed - after):
        raise InputError(f"{name} has only {show(max(0, free))} {asset} free: {figures}")
