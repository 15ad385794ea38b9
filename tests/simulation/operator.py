"""What an operator may do in the middle of it all."""

import contextlib
from functools import partial
from random import Random

from strikegate.errors import InputError
from strikegate.gateway.application import Gateway
from strikegate.market.numbers import ONE
from strikegate.market.reference import HouseLimits, PositionLimit, Prices, Reference
from strikegate.trading import clearing_controls, controls, error_trades, transfers
from tests.simulation.traders import ACCOUNTS


def operate(gateway: Gateway, random: Random, tables: Reference) -> None:
    desk, house = gateway.desk, gateway.venue.clearing
    account = random.choice(ACCOUNTS["ALPHA"])
    switch, amount = random.random() < 0.4, random.randrange(45, 55) * ONE
    actions = [
        partial(controls.load_reference, desk, tables),
        partial(controls.set_kill_switch, desk, "account", account, switch),
        partial(controls.set_prices, desk, [Prices("HKZ", amount)]),
        partial(controls.set_reference_price, desk, "HKZ50.00F7", 8 * ONE if switch else None),
        partial(controls.set_halt, desk, "HSI", switch),
        partial(controls.set_fast_market, desk, switch),
        partial(
            controls.set_house_limits, desk, "account", account, HouseLimits(max_open_orders=2)
        ),
        partial(controls.set_position_limit, desk, PositionLimit("holder", account, "HKZ", 20)),
        partial(transfers.deposit, house, account, "HKD", 1000 * amount),
        partial(transfers.withdraw, house, account, "HKD", amount),
        partial(clearing_controls.set_settlement_price, house, "HSI", 400 * amount),
        partial(clearing_controls.run_end_of_day, house),
        *[partial(error_trades.bust_trade, house, random.randrange(1, 6))] * 3,
    ]
    with contextlib.suppress(InputError):
        random.choice(actions)()
