"""`strikegate report`."""

from typing import Annotated

import typer

from strikegate.clearing.past_trades import PastTrades
from strikegate.cli.options import ConfigOption, Format, FormatOption
from strikegate.cli.output import print_rows, print_warnings
from strikegate.config.loading import load
from strikegate.errors import InputError
from strikegate.journal.reader import JournalReader
from strikegate.session.record import APPLICATION_CHUNK, decode_record
from strikegate.trading.clearing_reports import REPORTS, report
from strikegate.trading.controls import require
from strikegate.trading.venue import Venue


def command(
    name: Annotated[str, typer.Argument(metavar="REPORT", help=", ".join(REPORTS))],
    config: ConfigOption,
    account: Annotated[str, typer.Option(metavar="NAME", help="Only this account.")] = "",
    participant: Annotated[str, typer.Option(metavar="ID", help="Only this participant.")] = "",
    period: Annotated[
        str, typer.Option("--period", metavar="PERIOD", help="A day or a month: 2027-03.")
    ] = "",
    form: FormatOption = Format.TABLE,
) -> None:
    """Print a clearing report from the journal, whether or not the gateway is running."""
    require("report", name, REPORTS)
    deployment = load(config)
    if deployment.settings.journal.nats:
        raise InputError("this journal is on NATS; ask the gateway, with `strikegate ctl report`")
    reader = JournalReader(deployment.data_dir / "journal")
    venue = _recover(reader)
    columns, rows = report(venue.clearing, name, account, participant, period)
    if name == "trades" and period:
        past = PastTrades(venue.state, period)
        for _, payload in reader.history():
            past.read(venue.decode(decode_record(payload).outcomes))
        if past.untraced:
            print_warnings([f"the journal no longer has the orders of {past.untraced} fills"])
        venue.clearing.books.logs = past.logs
    print_rows(columns, rows, form)


def _recover(reader: JournalReader) -> Venue:
    venue, snapshot = Venue(), reader.latest_snapshot()
    for chunk in snapshot.chunks if snapshot else ():
        if chunk.startswith(APPLICATION_CHUNK):
            venue.restore(chunk[1:])
    for _, payload in reader.records(snapshot.number if snapshot else 0):
        venue.replay(decode_record(payload).outcomes)
    return venue
