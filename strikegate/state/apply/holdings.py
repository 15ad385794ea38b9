"""Changes to what an account holds, other than by its own orders' fills."""

from strikegate.model.events import HoldingsAdded, UnpaidPremiumKept
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reference import Holding
from strikegate.state.instruments import LiveSeries
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.state import State


def add_contracts(
    state: State, account: LiveAccount, series: LiveSeries, quantity: int, opens: bool = False
) -> None:
    """Add contracts as a fill would. Unless they open, they close the other side first."""
    position = state.position(account, series)
    change_position(position, quantity, position.offset_after(quantity, opens) - position.offset)


def change_position(position: Position, quantity: int, offset: int) -> None:
    """Add to the net quantity, and to what is held both long and short."""
    position.quantity += quantity
    position.offset += offset
    position.series.corrections += 1
    position.recount()


def add_shares(account: LiveAccount, code: str, quantity: Scaled) -> None:
    _add(account.shares, code, quantity)


def add_futures(state: State, account: LiveAccount, code: str, quantity: int) -> None:
    """Add futures, which count by their size in every limit group on their underlying."""
    _add(account.futures, code, quantity)
    count_futures(state, account, code, quantity)


def count_futures(state: State, account: LiveAccount, code: str, quantity: int) -> None:
    future = state.future(code)
    if future is None:
        return
    state.held_futures[future.spec.root] = future.spec
    for group, delta in future.limit_deltas.items():
        exposure = account.holder.exposure(group)
        counted = quantity * (delta // state.delta_divisor)
        exposure.long += counted
        exposure.short -= counted


def add_holding(state: State, holding: Holding) -> None:
    account = state.accounts[holding.account]
    if holding.kind == "series":
        position = state.position(account, state.series[holding.asset])
        change_position(position, holding.quantity // ONE, holding.offset // ONE)
    elif holding.kind == "future":
        add_futures(state, account, holding.asset, holding.quantity // ONE)
    elif holding.kind == "share":
        add_shares(account, holding.asset, holding.quantity)
    else:
        account.funds(holding.asset).cash += holding.quantity


def apply_holdings(state: State, event: HoldingsAdded) -> None:
    for holding in event.holdings:
        add_holding(state, holding)
        state.clearing.holding_added(holding)


def apply_unpaid_kept(state: State, event: UnpaidPremiumKept) -> None:
    position = state.position(state.accounts[event.account], state.series[event.symbol])
    assert position.unpaid is not None, f"{event.symbol} changed style with premium unpaid"
    position.unpaid.premium, position.unpaid.unpriced = event.premium, event.unpriced
    position.recount()


def holdings_of(account: LiveAccount) -> list[Holding]:
    name = account.name
    holdings = [
        *(Holding(name, "currency", code, funds.cash) for code, funds in account.balances.items()),
        *(Holding(name, "share", code, held) for code, held in account.shares.items()),
        *(Holding(name, "future", code, held * ONE) for code, held in account.futures.items()),
        *(
            Holding(name, "series", symbol, position.quantity * ONE, position.offset * ONE)
            for symbol, position in account.positions.items()
        ),
    ]
    held = [holding for holding in holdings if holding.quantity or holding.offset]
    return sorted(held, key=lambda holding: (holding.kind, holding.asset))


def _add(balances: dict[str, int], code: str, quantity: int) -> None:
    balances[code] = balances.get(code, 0) + quantity
    if not balances[code]:
        del balances[code]
