"""Lists and delists series, and keeps those that are listed in line with their rows."""

from collections.abc import Iterable

from strikegate.model.events import (
    SeriesDelisted,
)
from strikegate.model.reference import Series
from strikegate.model.table_edits import contract_of
from strikegate.state.instruments import LiveSeries
from strikegate.state.positions import Position
from strikegate.state.state import State


def take_series_row(state: State, spec: Series) -> None:
    state.table_series[spec.symbol] = spec
    if spec.symbol in state.delisted:
        state.delisted[spec.symbol] = spec


def list_by_rows(state: State, symbols: Iterable[str]) -> None:
    """List, unlist or give new terms to each, as its row in the table or else its listing says."""
    unlisted = []
    for symbol in symbols:
        spec = None if symbol in state.delisted else state.table_series.get(symbol)
        spec, series = spec or state.added_series.get(symbol), state.series.get(symbol)
        if spec is not None and spec.class_code in state.classes:
            if series is None:
                add_series(state, spec)
            else:
                _relist(state, series, spec)
        elif series is not None:
            _unlist(state, series)
            unlisted.append(symbol)
    state.marks.forget_unlisted(unlisted)


def _relist(state: State, series: LiveSeries, spec: Series) -> None:
    option_class, was = state.classes[spec.class_code], series.spec
    underlying = state.underlying(spec.future or option_class.spec.underlying)
    if was == spec and underlying is series.underlying:
        return
    if contract_of(was) != contract_of(spec):
        _drop_positions(state, series)
    series.option_class.remove_series(series)
    del series.underlying.series[spec.symbol]
    series.adopt(spec, option_class, underlying)
    underlying.series[spec.symbol] = series
    option_class.add_series(series)
    state.marks.forget_unlisted([spec.symbol])
    adopt_positions(state, series.positions)


def _unlist(state: State, series: LiveSeries) -> None:
    _drop_positions(state, series)
    series.option_class.remove_series(series)
    del state.series[series.symbol], series.underlying.series[series.symbol]


def put_series_in_order(state: State) -> None:
    """That of the tables, as it would be from a snapshot."""
    symbols = [*[each.symbol for each in state.reference.series], *state.added_series]
    state.series = {each: state.series[each] for each in symbols if each in state.series}
    for option_class in state.classes.values():
        option_class.series = {}
    for symbol, series in state.series.items():
        series.option_class.series[symbol] = series


def apply_delisted(state: State, event: SeriesDelisted) -> None:
    for symbol in event.symbols:
        state.added_series.pop(symbol, None)
        state.controls.pop(("ReferencePriceSet", symbol), None)
        if symbol in state.table_series:
            state.delisted[symbol] = state.table_series[symbol]
        series = state.series.get(symbol)
        if series is not None:
            _unlist(state, series)
            state.marks.on_delisted(series)


def add_series(state: State, spec: Series) -> None:
    """Unless its class is gone, or its symbol is taken."""
    option_class = state.classes.get(spec.class_code)
    if option_class is not None and spec.symbol not in state.series:
        underlying = state.underlying(spec.future or option_class.spec.underlying)
        series = LiveSeries(spec, option_class, underlying)
        state.series[spec.symbol] = underlying.series[spec.symbol] = series
        option_class.add_series(series)


def _drop_positions(state: State, series: LiveSeries) -> None:
    state.suspense.drop(series)
    state.strategies.remove_on(series)
    for position in list(series.positions.values()):
        assert position.is_empty(), f"{series.symbol} was delisted with a position or an order"
        position.detach()


def adopt_positions(state: State, positions: dict[str, Position]) -> None:
    for position in list(positions.values()):
        if position.is_empty():
            position.detach()
            continue
        position.adopt(state.new_position(position.account, position.series))
        if position.open_buy_qty or position.open_sell_qty:
            state.has_outdated_reserves = True
            if position.surcharge:
                state.surcharged[position] = None
