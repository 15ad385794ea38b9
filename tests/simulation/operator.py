"""What an operator may do in the middle of it all."""

import contextlib
from datetime import timedelta
from functools import partial
from random import Random

from msgspec.structs import replace

from strikegate.clearing import controls as clearing_controls
from strikegate.clearing import trade_bust, transfers
from strikegate.clearing.events import CapitalEvent
from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.limits.controls import Author, change_limits, unblock
from strikegate.model.events import OrderScope
from strikegate.model.numbers import ONE
from strikegate.model.reference import HouseLimits, PositionLimitOverride, Prices, Reference
from strikegate.prices.controls import set_prices, set_reference_price
from strikegate.trading import controls
from strikegate.trading.reference_data import load_changes, load_reference
from strikegate.trading.table_changes import TableChanges
from tests.simulation.traders import ACCOUNTS

LIMITS = (
    {"credit_limit": 300_000 * ONE},
    {"max_loss": 100 * ONE, "on_breach": "block"},
    {"max_traded_quantity": 15, "traded_window_seconds": 5},
)


def operate(gateway: Gateway, random: Random, tables: Reference) -> None:
    manager, clearing = gateway.manager, gateway.core.clearing
    account = random.choice(ACCOUNTS["ALPHA"])
    switch, amount = random.random() < 0.4, random.randrange(45, 55) * ONE
    party = random.choice(manager.state.accounts[account].parties)
    limits = random.choice(LIMITS)
    until_ns = manager.state.now_ns + ONE if switch else 0
    actions = [
        partial(load_reference, manager, tables),
        partial(controls.set_kill_switch, manager, "account", account, switch),
        partial(set_prices, manager, [Prices("HKZ", amount)]),
        partial(set_reference_price, manager, "HKZ50.00F7", 8 * ONE if switch else None),
        partial(controls.set_halt, manager, "HSI", switch),
        partial(controls.set_fast_market, manager, switch),
        partial(
            controls.set_house_limits, manager, "account", account, HouseLimits(max_open_orders=2)
        ),
        partial(
            controls.set_position_limit,
            manager,
            PositionLimitOverride("holder", account, "HKZ", 20),
        ),
        partial(change_limits, manager, party, limits, Author("risk"), "", until_ns),
        partial(gateway.core.deletions.cancel, OrderScope(account=account), switch),
        partial(unblock, manager, party, Author("risk")),
        partial(transfers.deposit, clearing, account, "HKD", 1000 * amount),
        partial(transfers.withdraw, clearing, account, "HKD", amount),
        partial(clearing_controls.set_settlement_price, clearing, "HSI", 400 * amount),
        partial(clearing_controls.run_end_of_day, clearing),
        *[partial(trade_bust.bust_trade, clearing, random.randrange(1, 6))] * 3,
    ]
    with contextlib.suppress(InputError):
        random.choice(actions)()


def operate_on_many(gateway: Gateway, random: Random) -> None:
    """Split the stock tomorrow, or reload with a new close for every series and a new account."""
    manager, state = gateway.manager, gateway.state
    old, more = state.reference, random.choice((1, -1)) * ONE // 100
    prices = tuple(replace(each, close=each.close + more) for each in old.series_prices)
    account = replace(old.accounts[0], name=f"NEW{len(old.accounts)}", holder="NEW")
    new = replace(old, series_prices=prices, accounts=(*old.accounts, account))
    ex_date = state.markets["hkex-stock"].trading_day + timedelta(1)
    split = {"HKZ": "HKY"}, ex_date, CapitalEvent("split", ONE, 2 * ONE)
    with contextlib.suppress(InputError):
        if random.random() < 0.3 and not gateway.core.clearing.clearing_state.adjustments:
            clearing_controls.schedule_adjustment(gateway.core.clearing, *split)
        else:
            load_changes(manager, TableChanges(old, new, (), state.now_ns), in_parts=True)
