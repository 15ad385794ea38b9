"""What is left of the throughput while a feed ticks 2,000 index series that are widely held."""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import count, cycle, islice
from multiprocessing.connection import Connection
from random import Random
from statistics import harmonic_mean

from benchmarks import driver
from benchmarks.harness import Acceptor, gateway
from benchmarks.stall_venue import Client
from strikegate.codecs.fix.values import format_timestamp
from strikegate.codecs.fix.wire import frame
from strikegate.model.pricing import black76
from tests.support.venue import session, table

MONTHS = "DEFGHIJKLPQRSTUVWX"
SERIES = {
    f"HSI{strike}{month}7": (month < "M", strike, 4 + index % 9)
    for strike in range(17_200, 22_800, 50)
    for index, month in enumerate(MONTHS)
}
POSITIONS = 100_000
TICKS_A_SECOND, TICKS_A_WRITE = 10_000, 10
ROUNDS = 13_000
_TICKS_BETWEEN_POLLS = 500
_FEED_SECONDS = 20
_MOST_WARM_RUNS = 3


def value(symbol: str, spot: float, volatility: float) -> int:
    is_call, strike, month = SERIES[symbol]
    years = (date(2027, month, 28) - date(2027, 3, 1)).days / 365
    return max(1, round(black76(is_call, spot, strike, volatility, years)))


def tables(accounts: list[str]) -> dict[str, str]:
    """No series has a given delta, and each holder is under HSI's position limit."""
    draw, symbols = Random(1), list(SERIES)
    holdings = [
        f"{name},{symbol},{draw.choice((-10, 10))}\n"
        for name in accounts
        for symbol in draw.sample(symbols, POSITIONS // len(accounts))
    ]
    return {
        "series": table("series") + "".join(f"{s},{value(s, 20_000, 0.2)}\n" for s in symbols),
        "accounts": table("accounts")
        + "".join(f"{name},FIRM,house,,,,allow\n" for name in accounts),
        "holdings": table("holdings") + "".join(holdings),
    }


def ticks() -> Iterator[str]:
    """One in ten is the index's, which wanders. The rest are series', at noisy volatilities."""
    draw, symbols, spot = Random(2), list(SERIES), 20_000.0
    for number in count():
        if number % 10:
            symbol = draw.choice(symbols)
            kind, price = "2", value(symbol, spot, draw.gauss(0.2, 0.003))
        else:
            spot += draw.gauss(0, 0.5)
            symbol, kind, price = "HSI", "3", round(spot, 2)
        yield f"268=1\x01279=0\x01269={kind}\x0155={symbol}\x01270={price}\x01"


def feed(port: int, pipe: Connection) -> None:
    """In a process of its own, which writes each run's ticks beforehand.

    Each run takes up the prices where the last left them, and reports the rate at which the
    gateway took its ticks.
    """
    client, source, bodies, number = Client(port, "TICKER"), ticks(), [], 2
    while pipe.recv() == "prepare":
        bodies += islice(source, TICKS_A_SECOND * _FEED_SECONDS - len(bodies))
        header = f"49=TICKER\x0152={format_timestamp(time.time_ns())}\x0156=STRIKEGATE\x01"
        messages = [frame("FIX.4.4", "X", at, header, b) for at, b in enumerate(bodies, number)]
        pipe.send("ready")
        began, sent = time.perf_counter(), 0
        while sent % _TICKS_BETWEEN_POLLS or not pipe.poll():
            time.sleep(max(0, began + sent / TICKS_A_SECOND - time.perf_counter()))
            assert sent < len(messages), "the load has outlasted the feed"
            client.socket.sendall(b"".join(messages[sent : sent + TICKS_A_WRITE]))
            sent += TICKS_A_WRITE
        pipe.recv()
        client.socket.sendall(frame("FIX.4.4", "1", number + sent, header, "112=done\x01"))
        client.read_until(b"\x01112=done\x01")
        pipe.send(sent / (time.perf_counter() - began))
        bodies, number = bodies[sent:], number + sent + 1


def load(prefix: str, accounts: list[str]) -> driver.Sender:
    """The yardstick's rounds at index prices, each by the next account in another series."""
    places = islice(zip(cycle(accounts), cycle(list(SERIES)[900:1099])), ROUNDS)
    requests = [
        (kind, body.replace("\x0144=4.", "\x0144=4").replace("\x0144=5.", "\x0144=5"))
        for kind, body in driver.rounds(prefix, places)
    ]
    requests = [(kind, body.replace("\x0138=10\x01", "\x0138=1\x01")) for kind, body in requests]
    return driver.Sender("FIRM", requests, 130, 13 * driver.REPORTS_A_ROUND)


@contextmanager
def feeding(port: int) -> Iterator[Connection]:
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    ticker = context.Process(target=feed, args=(port, far_end), daemon=True)
    ticker.start()
    try:
        yield pipe
    finally:
        ticker.kill()


def with_feed(port: int, pipe: Connection, sender: driver.Sender) -> tuple[float, float]:
    """Returns requests a second, and ticks a second."""
    pipe.send("prepare")
    assert pipe.poll(60) and pipe.recv()
    rate = driver.drive(port, [sender])
    pipe.send("stop")
    assert pipe.poll(60)
    return rate, pipe.recv()


def measure(acceptor: Acceptor, accounts: list[str], runs: int) -> tuple[float, float, float]:
    """Returns requests a second without the feed and with it, and ticks a second."""
    port, quiet, ticking = acceptor.port, [], []
    with feeding(port) as pipe:
        # The first snapshot's process has every position to load, which no later one has.
        with_feed(port, pipe, load("warm", accounts))
        for run in range(_MOST_WARM_RUNS):
            if not acceptor.snapshots():
                driver.drive(port, [load(f"w{run}", accounts)])
        # Quiet, ticking, ticking, quiet and so on, so that a drift favours neither.
        for run in range(2 * runs):
            sender = load(f"r{run}", accounts)
            if run % 4 in (1, 2):
                ticking.append(with_feed(port, pipe, sender))
            else:
                quiet.append(driver.drive(port, [sender]))
    # The whole time counts: a median would hide what only some runs pay, such as a recount.
    rate, taken = map(harmonic_mean, zip(*ticking, strict=True))
    return harmonic_mean(quiet), rate, taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, nargs="+", default=[50, 1000])
    parser.add_argument("--runs", type=int, default=4, help="with the feed, and as many without")
    arguments = parser.parse_args()
    settings = '[[participants]]\nid = "FIRM"\nmarkets = ["hkex-index"]\n'
    settings += session("FIRM", "FIRM") + session("TICKER", "FIRM", role="price-feed")
    for holders in arguments.accounts:
        accounts = [f"H{number}" for number in range(holders)]
        with gateway(sys.executable, settings, **tables(accounts)) as acceptor:
            quiet, rate, taken = measure(acceptor, accounts, arguments.runs)
        print(
            f"{len(SERIES):,} series, {POSITIONS:,} positions in {holders:,} accounts: "
            f"{quiet:,.0f} requests a second; with {taken:,.0f} "
            f"ticks a second {rate:,.0f}, or {rate / quiet:.0%}"
        )


if __name__ == "__main__":
    main()
