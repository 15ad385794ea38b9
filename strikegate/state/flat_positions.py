"""Drops the positions that have no contracts and no orders, as markets open and close.

That only frees memory. A snapshot leaves them out too, so it does not matter when it is done.
"""

from collections.abc import Iterator

from strikegate.state.instruments import LiveSeries, Market
from strikegate.state.live_orders import ORDERS_PASSED_PER_WORK
from strikegate.state.long_work import runs
from strikegate.state.state import State


def drop_flat(state: State, market: Market) -> Iterator[int]:
    """Long work. A position may be taken up again, or dropped by a reload, in any pause."""
    state.changed_markets.discard(market)
    for option_class in [each for each in state.classes.values() if each.market is market]:
        held = [each for each in option_class.series.values() if each.positions]
        yield len(option_class.series) // ORDERS_PASSED_PER_WORK
        for series in held:
            yield from drop_flat_in(series)


def drop_flat_in(series: LiveSeries) -> Iterator[int]:
    for run in runs(list(series.positions.values())):
        for position in run:
            if position.attached and position.is_empty():
                position.detach()
        yield 1 + 2 * len(run) // ORDERS_PASSED_PER_WORK
