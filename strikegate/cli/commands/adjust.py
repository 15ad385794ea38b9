"""`strikegate adjust`."""

from decimal import Decimal
from typing import Annotated

import typer

from strikegate.clearing.corporate_actions.adjustments import preview, rules_for
from strikegate.clearing.corporate_actions.parsing import read_capital_event
from strikegate.cli.clearing_options import from_tables
from strikegate.cli.options import (
    AtOption,
    ConfigOption,
    Format,
    FormatOption,
)
from strikegate.cli.output import print_rows, print_warnings
from strikegate.cli.table_options import reads_tables
from strikegate.codecs.tables.locale_detection import FormatOverrides
from strikegate.model.numbers import show
from strikegate.state.long_work import finish
from strikegate.trading.controls import require

Text = str | None


def _option(metavar: str, words: str) -> object:
    return typer.Option(metavar=metavar, help=words)


@reads_tables
def command(
    code: Annotated[str, typer.Argument(metavar="CLASS")],
    config: ConfigOption,
    new_class: Annotated[str, _option("CODE", "The class that positions move to.")],
    bonus: Annotated[Text, _option("A:B", "A new shares for B old ones.")] = None,
    rights: Annotated[Text, _option("A:B@PRICE", "A new shares for B, at a price each.")] = None,
    split: Annotated[Text, _option("X:Y", "X shares are sub-divided into Y.")] = None,
    consolidate: Annotated[Text, _option("X:Y", "X shares are consolidated into Y.")] = None,
    cash: Annotated[Text, _option("AMOUNT", "A special distribution for each share.")] = None,
    ratio: Annotated[
        Text, _option("RATIO", "The exchange's published ratio: alone, or with its event.")
    ] = None,
    close: Annotated[
        Text, _option("PRICE", "The close before the ex-date; else the table's.")
    ] = None,
    announcement_close: Annotated[Text, _option("PRICE", "For the 2% test; else --close.")] = None,
    ordinary_dividend: Annotated[Text, _option("AMOUNT", "One with the same ex-date.")] = None,
    cash_rate: Annotated[Text, _option("RATE", "Converts both from another currency.")] = None,
    at: AtOption = None,
    form: FormatOption = Format.TABLE,
    *,
    formats: FormatOverrides,
) -> None:
    """Preview the strikes and contract sizes after a capital adjustment."""
    event = read_capital_event(
        {
            "bonus": bonus,
            "rights": rights,
            "split": split,
            "consolidate": consolidate,
            "cash": cash,
            "ratio": ratio,
            "close": close,
            "announcement_close": announcement_close,
            "ordinary_dividend": ordinary_dividend,
            "cash_rate": cash_rate,
        }
    )
    state, code = from_tables(config, at, None, formats).state, code.upper()
    require("class", code, state.classes)
    option_class = state.classes[code]
    rules, stock = rules_for(option_class), state.underlying(option_class.spec.underlying)
    day = option_class.market.trading_day
    adjusted, factor, why = finish(
        preview(state, code, new_class.upper(), event, stock.close or stock.price, day)
    )
    if factor is None:
        print_warnings([f"nothing is adjusted: {why}"])
    elif not adjusted:
        print_warnings([f"nothing is adjusted: {code} has no series that expires from {day} on"])
    rows = [
        (
            symbol,
            series.symbol,
            Decimal(show(series.strike, rules.strike_places)),
            Decimal(show(series.contract_size)),
        )
        for symbol, series in adjusted.items()
    ]
    print_rows(("symbol", "new_symbol", "strike", "contract_size"), rows, form)
