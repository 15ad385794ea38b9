"""Mass-quote entries judged, journaled and acknowledged per second, over a real socket."""

import argparse
import asyncio
import tempfile
import time
from itertools import cycle, islice, product
from pathlib import Path
from statistics import median

from benchmarks.driver import Sender, drive
from benchmarks.harness import Contender
from benchmarks.targets import Target
from strikegate.network.client import Client, render
from tests.support.ports import free_port
from tests.support.serving import serve_process
from tests.support.venue import copy_venue, table

PATIENCE_SECONDS = 60


def symbols_for(count: int) -> list[str]:
    return [f"TKN{strike}.00F7" for strike in range(1, count + 1)]


def body(symbols: list[str], cents: int) -> str:
    fields = [(1, "MAKER-1"), (117, "q"), (301, 2), (296, 1), (302, 1), (311, "TKN")]
    fields += [(304, len(symbols)), (295, len(symbols))]
    for number, symbol in enumerate(symbols):
        fields += [(299, number), (55, symbol), (132, f"12.{cents}"), (133, f"12.{cents + 20}")]
        fields += [(134, 30), (135, 30)]
    return render(fields)


def series_table(symbols: list[str]) -> str:
    return table("series") + "".join(f"{symbol},12,,,,,\n" for symbol in symbols)


def in_turn(new: Contender, baseline: Contender | None, runs: int, messages: int) -> list[Target]:
    """With messages that were written beforehand, and answers that are only counted."""
    symbols = symbols_for(100)
    print(f"Two-sided entries a second; {messages:,} messages of {len(symbols)}")
    requests = [("i", body(symbols, cents)) for cents in range(10, 17)]
    rates = {each: [] for each in (baseline, new) if each}
    for _, each in product(range(runs), rates):
        with each.start(series=series_table(symbols)) as acceptor:
            sender = Sender("MAKER", islice(cycle(requests), messages // 2 * 2), 2, 2)
            rates[each].append(drive(acceptor.port, [sender]) * len(symbols))
    medians = {each: median(found) for each, found in rates.items()}
    for each, rate in medians.items():
        print(f"  {each.name:<36}{rate:>9,.0f}")
    return [
        Target("Mass-quote entries/s", medians[new], 2, medians.get(baseline), "the baseline's")
    ]


async def run(port: int, symbols: list[str], messages: int, in_flight: int, readers: int) -> float:
    """Returns the seconds taken. Each message moves both sides of every quote."""
    bodies = [body(symbols, cents) for cents in range(10, 17)]
    watching = [Client("127.0.0.1", port, name) for name in ("ALPHA", "BETA")[:readers]]
    for reader in watching:
        await reader.connect()
        wanted = [(267, 2), (269, 0), (269, 1), (146, 1), (55, "TKN")]
        reader.send("V", [(262, "md"), (263, 1), (264, 0), (265, 1), *wanted])
        await reader.receive(PATIENCE_SECONDS)
    async with Client("127.0.0.1", port, "MAKER") as maker:
        began = time.perf_counter()
        for number in range(messages + in_flight):
            if number >= in_flight:
                answer = await maker.receive(PATIENCE_SECONDS)
                if answer.get(297) != "0" or 368 in answer:
                    raise SystemExit(f"an entry was refused: {answer.get(58)}")
            if number < messages:
                maker.session.send("i", bodies[number % len(bodies)], time.time_ns())
        seconds = time.perf_counter() - began
    for reader in watching:
        await reader.drop()
        await reader.close()
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=100, help="in each message, up to 1000")
    parser.add_argument("--messages", type=int, default=2000)
    parser.add_argument("--in-flight", type=int, default=4)
    parser.add_argument("--sync", action="store_true", help="wait for the disk")
    parser.add_argument(
        "--stalled-readers",
        type=int,
        choices=(0, 1, 2),
        default=0,
        help="sessions that subscribe to the quoted books, and soon stop reading",
    )
    chosen = parser.parse_args()
    symbols, port = symbols_for(chosen.entries), free_port()
    series = series_table(symbols)
    with tempfile.TemporaryDirectory() as folder:
        config = copy_venue(Path(folder), port=port, sync=chosen.sync, series=series)
        with serve_process(config, port):
            work = run(port, symbols, chosen.messages, chosen.in_flight, chosen.stalled_readers)
            seconds = asyncio.run(work)
    entries = chosen.entries * chosen.messages
    print(
        f"{entries / seconds:,.0f} two-sided entries/s "
        f"({chosen.messages:,} messages of {chosen.entries} in {seconds:.2f} s)"
    )


if __name__ == "__main__":
    main()
