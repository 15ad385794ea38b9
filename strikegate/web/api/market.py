"""Operations for classes, series, prices and market conditions, and the reload of the tables."""

import asyncio
from datetime import date
from typing import Annotated

from msgspec import Meta, Struct, field

from strikegate.config.loading import changes_for_a_restart, market_time_ns
from strikegate.errors import InputError
from strikegate.model.numbers import NS_PER_SECOND, show
from strikegate.model.reference import Prices
from strikegate.model.timestamps import show_duration, show_timestamp, to_datetime
from strikegate.monitoring.readings import lead_underlying
from strikegate.prices import controls as price_controls
from strikegate.state.instruments import SITS_OUT, LiveClass, LiveSeries
from strikegate.state.state import State
from strikegate.trading import controls
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.trading_controls import Classes
from strikegate.web.api.values import (
    Done,
    Exact,
    Figure,
    Name,
    Page,
    Paged,
    Request,
    Switch,
    Symbol,
    Volatility,
    about,
    figure,
    find,
    paced_rows,
    page,
    scaled,
)

group = OperationGroup("Market")


class ClassRow(Struct):
    code: str = field(name="class")
    rulebook: str
    open: bool
    halts: Annotated[str, about("The causes of a halt; blank if there is none.")]
    unusual_market: bool
    spread_factor: Figure
    underlying: str
    price: Figure | None
    price_age_seconds: int | None
    series: int


class SeriesQuery(Paged, kw_only=True):
    class_: Annotated[Name, about("Only this class.")] | None = field(default=None, name="class")


class SeriesRow(Struct):
    symbol: str
    expiry: date
    strike: Figure
    bid: Annotated[Figure | None, about("The best in the book.")]
    ask: Figure | None
    price: Annotated[Figure | None, about("The last trade, feed price or closing quotation.")]
    close: Figure | None
    band_centre: Figure | None
    delta: Figure | None
    mark: Annotated[Figure | None, about("The price on which margin rests.")] = None
    mark_source: str | None = None
    mark_age_seconds: int | None = None


class NewPrices(Request, kw_only=True):
    symbol: Annotated[Name, about("A series, an underlying, or a future.")]
    price: Exact | None = None
    bid: Exact | None = None
    ask: Exact | None = None
    close: Annotated[Exact | None, about("The closing quotation.")] = None
    delta: Exact | None = None
    volatility: Annotated[Volatility | None, about("Yearly, as a fraction: 0.25 is 25%.")] = None


class BandCentre(Request, kw_only=True):
    symbol: Symbol
    price: Annotated[Exact | None, about("Left out, the closing quotation applies again.")] = None


class FastMarket(Request, kw_only=True):
    state: Switch
    seconds: Annotated[int, Meta(ge=1, le=604_800, description="End it after.")] | None = None


class UnusualMarket(Classes, kw_only=True):
    state: Switch


class SpreadFactor(Classes, kw_only=True):
    factor: Annotated[Exact, about("1 is normal.")]


@group.read
def classes(call: Call, asked: Paged) -> Page[ClassRow]:
    """List the classes, with their state and their underlying's price."""
    now_ns = call.state.now_ns

    def row(each: LiveClass) -> ClassRow:
        underlying = lead_underlying(call.state, each)
        return ClassRow(
            each.code,
            each.market.name,
            each.market.is_open and SITS_OUT not in each.halts,
            "; ".join(each.halt_causes()),
            each.unusual_market,
            show(each.spread_factor),
            underlying.code if underlying else each.spec.underlying,
            figure(underlying.price) if underlying else None,
            (now_ns - underlying.priced_ns) // NS_PER_SECOND if underlying else None,
            len(each.series),
        )

    return page(call.state.classes.values(), asked, row)


@group.read
async def series(call: Call, asked: SeriesQuery) -> Page[SeriesRow]:
    """List series, with their best prices."""
    state = call.state

    def symbols() -> Page[str]:
        listed = find("class", asked.class_, state.classes).series if asked.class_ else state.series
        return page(listed, asked, str)

    def row(symbol: str) -> SeriesRow | None:
        return _series_row(state, state.series[symbol]) if symbol in state.series else None

    rows = await paced_rows(await call.service.ask(symbols), row)
    return await call.service.ask(lambda: rows)


@group.change
def set_price(call: Call, asked: NewPrices) -> Done:
    """Set figures of a series or an underlying, as the price feed does. The rest stay."""
    figures = asked.price, asked.bid, asked.ask, asked.close, asked.delta, asked.volatility
    if not any(figures):
        raise InputError("give at least one of price, bid, ask, close, delta and volatility")
    if asked.bid and asked.ask and asked.bid.scaled > asked.ask.scaled:
        raise InputError(f"the bid {asked.bid} is above the ask {asked.ask}")
    price_controls.set_prices(call.manager, [Prices(asked.symbol, *map(scaled, figures))])
    return Done(f"{asked.symbol} is repriced")


@group.change
def set_reference_price(call: Call, asked: BandCentre) -> Done:
    """Centre a series' fluctuation band on a price. Orders outside it are cancelled."""
    price_controls.set_reference_price(call.manager, asked.symbol, scaled(asked.price))
    return Done(f"the band of {asked.symbol} is centred on {asked.price or 'its close'}")


@group.change
def fast_market(call: Call, asked: FastMarket) -> Done:
    """Declare a Fast Market, or end it."""
    controls.set_fast_market(call.manager, asked.state == "on", asked.seconds)
    return Done(f"Fast Market is {asked.state}")


@group.change
def unusual_market(call: Call, asked: UnusualMarket) -> Done:
    """Declare an Unusual Market Condition in a class, or end it."""
    controls.set_unusual_market(call.manager, asked.code(), asked.state == "on")
    return Done(f"Unusual Market Condition is {asked.state} for {asked}")


@group.change
def set_spread_factor(call: Call, asked: SpreadFactor) -> Done:
    """Multiply the widest spread that market makers may quote in a class."""
    controls.set_spread_factor(call.manager, asked.code(), asked.factor.scaled)
    return Done(f"the spread factor of {asked} is {asked.factor}")


@group.change
async def reload(call: Call, asked: Request) -> Done:
    """Read the tables, participants and rulebook overrides again, all or nothing."""
    waiting = await asyncio.to_thread(changes_for_a_restart, call.service.deployment)
    changed, warnings = await call.service.reload_tables(call.operator)
    warnings += [f"the changes to [{name}] need a restart" for name in waiting]
    outcome = "the tables are reloaded" if changed else "the tables have not changed"
    return Done("\n".join([outcome, *(f"warning: {warning}" for warning in warnings)]))


@group.change
def accept_clock(call: Call, asked: Request) -> Done:
    """Go by the host's clock after it has stepped. Orders and days may then end, for good."""
    clock = call.monitor.server.clock
    if clock.step_ns > 0:
        market_time_ns(to_datetime(call.state.now_ns + clock.step_ns))  # The calendars must reach.
    step_ns = clock.accept()
    way = "forward" if step_ns > 0 else "back"
    return Done(
        f"the clock went {way} by {show_duration(step_ns)}, to {show_timestamp(clock.now())}"
    )


def _series_row(state: State, each: LiveSeries) -> SeriesRow:
    source, set_ns = state.marks.source(each)
    book, places = each.book, each.option_class.places
    bid, ask = state.sweeps.best(book, book.bids), state.sweeps.best(book, book.asks)
    return SeriesRow(
        each.symbol,
        each.spec.expiry,
        show(each.strike),
        figure(bid.price if bid else None, places),
        figure(ask.price if ask else None, places),
        figure(each.price, places),
        figure(each.close, places),
        figure(each.band_centre(), places),
        figure(state.marks.delta(each)),
        figure(state.marks.mark(each), places),
        source or None,
        (state.now_ns - set_ns) // NS_PER_SECOND if source else None,
    )
