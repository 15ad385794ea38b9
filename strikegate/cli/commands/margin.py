"""`strikegate margin`."""

from typing import Annotated

import typer

from strikegate.cli.clearing_options import NO_POSITIONS, from_tables
from strikegate.cli.options import AtOption, ConfigOption, Format, FormatOption, HoldingsOption
from strikegate.cli.output import print_rows, print_warnings
from strikegate.errors import InputError
from strikegate.market.reasons import MissingPriceError
from strikegate.trading.clearing_reports import money, report


def command(
    config: ConfigOption,
    holdings: HoldingsOption = None,
    at: AtOption = None,
    explain: Annotated[bool, typer.Option("--explain", help="Show each leg's working.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Work out each account's margin from the tables."""
    house = from_tables(config, at, holdings)
    rows, faults = [], []
    for name, account in sorted(house.state.accounts.items()):
        for currency in house.keeper.currencies(account):
            try:
                rows.append(
                    (name, currency, money(house.keeper.portfolio(account, currency).total()))
                )
            except MissingPriceError as error:
                faults.append(f"{name}: {error}")
    if faults:
        raise InputError(*faults)
    if not rows:
        print_warnings([NO_POSITIONS])
    print_warnings(
        f"{symbol} stopped trading on {series.terms.expiry}, and is margined as if still open"
        for symbol, series in sorted(house.state.series.items())
        if series.positions and series.last_trading_ns <= house.state.now_ns
    )
    if explain:
        print_rows(*report(house, "margin"), form)
    else:
        print_rows(("account", "currency", "margin"), rows, form)
