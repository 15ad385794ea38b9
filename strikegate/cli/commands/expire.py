"""`strikegate expire`."""

from typing import Annotated

import typer

from strikegate.cli.clearing_options import from_tables, read_pairs
from strikegate.cli.options import AtOption, ConfigOption, Format, FormatOption, HoldingsOption
from strikegate.cli.output import print_rows, print_warnings
from strikegate.market.moments import to_datetime
from strikegate.trading.clearing_reports import number
from strikegate.trading.expiry_preview import expiring, preview_expiry


def command(
    config: ConfigOption,
    at: AtOption = None,
    price: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PRICE", help="An underlying's or a future's settlement price."),
    ] = None,
    more_prices: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=PRICE]...", help="More of --price.")
    ] = None,
    rate: Annotated[
        list[str] | None,
        typer.Option(metavar="FROM:TO=RATE", help="For a class that settles in another currency."),
    ] = None,
    holdings: HoldingsOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Preview what a day's expiry moves, before fees. A negative quantity is paid or short."""
    prices = read_pairs("--price", [*(price or ()), *(more_prices or ())], "HSI=20150")
    rates = read_pairs("--rate", rate or [], "CNH:HKD=1.08")
    house = from_tables(config, at, holdings)
    day = (at or to_datetime(house.state.now_ns)).date()
    series = expiring(house.state, day if at else None)
    if not series:
        print_warnings([f"no series expires on {day}"])
    moves = preview_expiry(house, series, prices, rates)
    rows = [
        (account, symbol, asset, number(quantity)) for account, symbol, asset, quantity in moves
    ]
    print_rows(("account", "symbol", "asset", "quantity"), rows, form)
