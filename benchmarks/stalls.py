"""Times another session's longest wait while the gateway acts on very many orders.

python -m benchmarks.stalls [--orders 100000 1000000] [--series 0] [--accounts 0] [--upstream]
    [ACTION ...]
"""

import argparse
import json
import multiprocessing
import os
import select
import socket
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from benchmarks import driver, scale
from benchmarks.harness import Acceptor, build_fixload, gateway, run_load
from benchmarks.upstream import wait_for_venue
from strikegate.codecs.fix.values import format_timestamp
from strikegate.codecs.fix.wire import frame
from strikegate.server.follower_priority import read_times
from tests.gateway.upstream.checks import upstream
from tests.support.large_accounts import index_series
from tests.support.venue import session

SYMBOLS = tuple(f"HKZ{strike}.00{month}7" for strike in range(100, 110) for month in "DEFGILPQRS")
LEGS = [f"HKZ{30 + n // 10 / 2:.2f}{'DEFGIPQRSU'[n % 10]}7" for n in range(1000)]
QUOTED = [symbol.replace("HKZ", "CHX") for symbol in LEGS]
INDEX_LEGS = index_series(2000)
CLOSE = datetime.fromisoformat("2027-03-01T16:00+08:00")
# The owner's orders are written once for every venue, so their SendingTime may be old.
SESSIONS = (
    session("OWNER", "BENCH", cancel_on_disconnect="all")
    + "max_latency_seconds = 0\n"
    + session("WATCHER", "BETA")
    + session("TICKER", "BETA", role="price-feed")
)
LONGEST_SECONDS = 300
ALLOWED_REQUESTS = 1000
_LOT = 1000
_LOOK_SECONDS = 0.001


def _framed(comp_id: str, first: int, requests: list[driver.Request]) -> bytes:
    header = f"49={comp_id}\x0152={format_timestamp(time.time_ns())}\x0156=STRIKEGATE\x01"
    return b"".join(
        frame("FIX.4.4", kind, number, header, body)
        for number, (kind, body) in enumerate(requests, first)
    )


@cache
def _bids(first: int, symbols: tuple[str, ...]) -> bytes:
    """A lot of the owner's orders, numbered to follow its Logon and the lots before."""
    orders = [
        driver.order(f"o{n}", "OWN", symbols[n % len(symbols)], "1", f"4.{n % 97:02}")
        for n in range(first, first + _LOT)
    ]
    return _framed("OWNER", first + 2, orders)


class Client:
    def __init__(self, port: int, comp_id: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), LONGEST_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._comp_id, self.sent = comp_id, 0
        self.send([("A", "98=0\x01108=0\x01141=Y\x01")])
        self.read_until(b"\x0135=A\x01")

    def send(self, requests: list[driver.Request]) -> None:
        self.socket.sendall(_framed(self._comp_id, self.sent + 1, requests))
        self.sent += len(requests)

    def read_until(self, wanted: bytes, times: int = 1) -> None:
        tail = b""
        while times > 0:
            data = tail + self.socket.recv(1 << 18)
            is_refused = b"\x01150=8\x01" in data or b"\x0135=j\x01" in data
            assert len(data) > len(tail) and not is_refused, f"refused: {data[-300:]!r}"
            times -= data.count(wanted)
            tail = data[1 - len(wanted) :]

    def log_out(self) -> None:
        self.send([("5", "")])
        self.read_until(b"\x0135=5\x01")


class Wait(NamedTuple):
    seconds: float
    paused_seconds: float
    """How much of it the machine stood still, as a virtual one does when its host is busy."""


def _seconds_queued() -> float:
    return read_times(os.getpid())[1] / 1e9


def _time_a_heartbeat(client: Client) -> Wait:
    """A timer that rings late, and not for want of a core, shows that the machine was paused."""
    queued, began, late = _seconds_queued(), time.perf_counter(), 0.0
    client.send([("1", f"112={client.sent}\x01")])
    looked, has_come = time.perf_counter(), False
    while not has_come:
        has_come = bool(select.select([client.socket], [], [], _LOOK_SECONDS)[0])
        before, looked = looked, time.perf_counter()
        if looked - before > 2 * _LOOK_SECONDS:
            late += looked - before - _LOOK_SECONDS
        assert looked < began + LONGEST_SECONDS, "the gateway has stopped answering"
    client.read_until(b"\x01112=%d\x01" % (client.sent - 1))
    return Wait(time.perf_counter() - began, max(0, late - (_seconds_queued() - queued)))


def watch(port: int, pipe: Connection) -> None:
    """In a process of its own: from one word to the next, times a TestRequest each millisecond."""
    client = Client(port, "WATCHER")
    while True:
        pipe.send(pipe.recv())
        waits = []
        while not pipe.poll(0.001):
            waits.append(_time_a_heartbeat(client))
        pipe.recv()
        pipe.send(waits)


class Venue:
    """A gateway on which one session is to have `count` bids resting."""

    def __init__(self, acceptor: Acceptor, count: int, symbols: tuple[str, ...]) -> None:
        self.acceptor, self.count = acceptor, count
        self.lots = [_bids(first, symbols) for first in range(0, count, _LOT)]
        self.owner = Client(acceptor.port, "OWNER")
        self.remark = ""

    def fetch(self, path: str, body: bytes | None = None) -> bytes:
        token = (self.acceptor.folder / "data/operator.token").read_text().strip()
        url = f"http://127.0.0.1:{self.acceptor.http_port}/{path}"
        request = urllib.request.Request(url, body, {"Authorization": f"Bearer {token}"})
        with urllib.request.urlopen(request, timeout=LONGEST_SECONDS) as answer:
            return answer.read()

    def get(self, query: str) -> Any:
        return json.loads(self.fetch(f"api/v1/{query}"))

    def operate(self, operation: str, **fields: object) -> None:
        began = time.perf_counter()
        self.fetch(f"api/v1/{operation}", json.dumps(fields).encode())
        self.remark = f"answered in {(time.perf_counter() - began) * 1000:,.0f} ms"

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + LONGEST_SECONDS
        while not is_done():
            assert time.monotonic() < deadline, "the gateway has not finished"
            time.sleep(0.2)

    def hear_ends(self, status: str = "4") -> None:
        self.owner.read_until(f"\x01150={status}\x01".encode(), self.count)


def fill(venue: Venue) -> None:
    """The orders arrive as fast as the gateway takes them."""
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(venue.hear_ends, "0")
        for lot in venue.lots:
            venue.owner.socket.sendall(lot)
        heard.result()
    venue.owner.sent += venue.count


def kill(venue: Venue) -> None:
    venue.operate("kill", participant="BENCH")
    venue.hear_ends()


def kill_then_cross(venue: Venue) -> None:
    """The worst case: an order meets every swept one, in a single book."""
    seller = Client(venue.acceptor.port, "ALPHA")
    venue.operate("kill", participant="BENCH")
    seller.send([driver.order("crosses", "ALPHA-HOUSE", SYMBOLS[0], "2", "4.00")])
    venue.hear_ends()


def take_book(venue: Venue) -> None:
    """One order trades with every one of them."""
    seller = Client(venue.acceptor.port, "ALPHA")
    kind, body = driver.order("takes", "ALPHA-HOUSE", SYMBOLS[0], "2", "4.00")
    seller.send([(kind, body.replace("\x0138=10\x01", f"\x0138={10 * venue.count}\x01"))])
    with ThreadPoolExecutor() as pool:
        pool.submit(seller.read_until, b"\x01150=F\x01", venue.count)
        venue.hear_ends("F")


def mass_cancel(venue: Venue) -> None:
    venue.owner.send([("q", "11=all\x01530=7\x0160=20270301-02:00:00\x01")])
    venue.hear_ends()


def operator_cancel(venue: Venue) -> None:
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(venue.hear_ends)
        venue.operate("cancel", session="OWNER", on_behalf=True)
        heard.result()


def disconnect(venue: Venue) -> None:
    venue.owner.socket.close()
    venue.wait_until(lambda: not venue.get("status")["working_orders"])


def lose_the_venue(venue: Venue) -> None:
    """Upstream only: the link is dropped and made again, which puts every order in doubt."""
    venue.operate("disable-session", session="upstream")
    venue.wait_until(lambda: venue.get("routes")["rows"][0]["in_doubt"] == venue.count)
    venue.operate("enable-session", session="upstream")
    venue.wait_until(lambda: venue.get("routes")["rows"][0]["in_doubt"] < venue.count)
    time.sleep(venue.count / 100_000)


def close(venue: Venue) -> None:
    venue.hear_ends("C")


def end_of_day(venue: Venue) -> None:
    venue.operate("end-of-day", rulebook="hkex-stock")
    venue.wait_until(lambda: not any(each["step"] for each in venue.get("day")["markets"]))
    time.sleep(0.5)  # It then frees what it has dropped.


def band(venue: Venue) -> None:
    venue.operate("set-reference-price", symbol=SYMBOLS[0], price="9.00")
    venue.hear_ends()


def mass_status(venue: Venue) -> None:
    venue.owner.send([("AF", f"584=s\x01585=1\x0155={SYMBOLS[0]}\x01")])
    venue.owner.read_until(b"\x01912=Y\x01")


def resend(venue: Venue) -> None:
    """Of the first 100,000 reports."""
    count = min(venue.count, 100_000)
    venue.owner.send([("2", f"7=2\x0116={count + 1}\x01")])
    venue.owner.read_until(b"\x0143=Y\x01", count)


def market_data(venue: Venue) -> None:
    """A list of every series, and the books of up to 19,000 of them while a sweep begins."""
    reader = Client(venue.acceptor.port, "BETA")
    reader.send([("x", "320=all\x01559=4\x01")])
    reader.read_until(b"\x01893=Y\x01")
    classes = [row for row in venue.get("classes?limit=500")["rows"] if row["series"]]
    classes = [row for row in classes if row["rulebook"] == "hkex-stock"][:18]
    names = "".join(f"55={row['class']}\x01" for row in classes)
    terms = "262=books\x01263={}\x01264=1\x01265=1\x01267=1\x01269=0\x01"
    terms += f"146={len(classes)}\x01{names}"
    reader.send([("V", terms.format(1))])
    reader.read_until(b"\x0135=W\x01", sum(row["series"] for row in classes))
    venue.operate("cancel", account="LARGE")
    reader.send([("V", terms.format(2)), ("5", "")])
    reader.read_until(b"\x0135=5\x01")


def pages(venue: Venue) -> None:
    """What the console and Prometheus ask for."""
    venue.fetch("metrics")
    for query in (
        *("status", "orders?limit=500", "orders?account=LARGE", f"book?symbol={SYMBOLS[0]}"),
        *("series?limit=500", "chain?class=HKZ", "positions?limit=500", "risk", "standings", "day"),
    ):
        venue.get(query)


def reload(venue: Venue) -> None:
    with (venue.acceptor.folder / "accounts.csv").open("a") as file:
        file.write("ANOTHER,BENCH,house\n")
    venue.operate("reload")


def reload_fee(venue: Venue) -> None:
    """A new tier changes the fee that every order reserves."""
    classes = venue.acceptor.folder / "classes.csv"
    classes.write_text(classes.read_text().replace("physical,B,1,", "physical,B,2,"))
    venue.operate("reload")
    time.sleep(venue.count / 300_000)


def reload_series(venue: Venue) -> None:
    with (venue.acceptor.folder / "series.csv").open("a") as file:
        file.write("HKZ199.00F7,0.05\n")
    venue.operate("reload")


def replace_orders(venue: Venue) -> None:
    """Up to 200,000 are each cancelled for a new one, and then 5,000 more are added."""
    owner, count = venue.owner, min(venue.count, 200_000)
    for first in range(0, count + 5000, _LOT // 4):
        requests = []
        for n in range(first, first + _LOT // 4):
            symbol = SYMBOLS[n % len(SYMBOLS)]
            terms = f"11=c{n}\x0141=o{n}\x0154=1\x0155={symbol}\x0160=20270301-02:00:00\x01"
            requests += [("F", terms)] if n < count else []
            requests.append(driver.order(f"r{n}", "OWN", symbol, "1", "4.00"))
        owner.send(requests)
        owner.read_until(b"\x01150=0\x01", _LOT // 4)
    venue.count += 5000


def _sell_while_ticking(
    venue: Venue, seller: Client, account: str, prices: dict[str, str], *ticks: str
) -> None:
    """Each sale follows a tick. `ticks` are an underlying's symbol, and then its prices in turn."""
    feed = Client(venue.acceptor.port, "TICKER")
    for number, symbol in enumerate(list(prices)[:: len(prices) // 20]):
        price = ticks[1 + number % (len(ticks) - 1)]
        feed.send([("X", f"268=1\x01279=0\x01269=2\x0155={ticks[0]}\x01270={price}\x01")])
        time.sleep(0.02)
        seller.send([driver.order(f"{account}{number}", account, symbol, "2", prices[symbol])])
        seller.read_until(b"\x01150=0\x01")
    feed.log_out()


def funds(venue: Venue) -> None:
    """Sales by an account with 1,000 legs on a stock, and cash below its running upper bound."""
    prices = dict.fromkeys(LEGS, "5.00")
    _sell_while_ticking(venue, venue.owner, "LARGE", prices, "HKZ", "48.00", "48.02")


def index_funds(venue: Venue) -> None:
    """The same with 2,000 legs on an index, which also jumps out of the bounds' range."""
    seller = Client(venue.acceptor.port, "ALPHA")
    _sell_while_ticking(venue, seller, "INDEX", INDEX_LEGS, "HSI", "20000", "20010", "20900")


def mass_quotes(venue: Venue) -> None:
    """Five of 1,000 entries, by a maker whose funds are checked and are below its running bound."""
    maker = Client(venue.acceptor.port, "MAKER")
    sides = "132=4.99\x01133=5.01\x01134=30\x01135=30\x01"
    entries = "".join(f"299={n}\x0155={symbol}\x01{sides}" for n, symbol in enumerate(QUOTED))
    for number in range(5):
        head = f"117=q{number}\x011=MAKER-2\x01301=3\x01296=1\x01302=1\x01304={len(QUOTED)}\x01"
        maker.send([("i", f"{head}295={len(QUOTED)}\x01{entries}")])
        maker.read_until(b"\x01297=0\x01")
    maker.log_out()


def add_large_accounts(tables: dict[str, str]) -> None:
    draw, series = Random(1), dict.fromkeys(LEGS, "5.00") | INDEX_LEGS
    tables["holdings"] += "LARGE,HKD,60000000\nINDEX,HKD,200000000\nMAKER-2,HKD,560000000\n"
    for account, symbols in ("LARGE", LEGS), ("INDEX", INDEX_LEGS):
        sizes = (-20, -10, 10, 20) if account == "LARGE" else (-2, -1, 1, 2)
        tables["holdings"] += "".join(f"{account},{s},{draw.choice(sizes)}\n" for s in symbols)
    head, _, rows = tables["accounts"].partition("\n")
    tables["accounts"] = f"{head},pre_trade_margin\n{rows}LARGE,BENCH,margin\nINDEX,ALPHA,margin\n"
    tables["accounts"] += "MAKER-2,MAKER,market-maker,,,,,yes\n"
    series |= dict.fromkeys(QUOTED, "5.00")
    listed = {row.partition(",")[0] for row in tables["series"].splitlines()}
    tables["series"] += "".join(f"{s},{price}\n" for s, price in series.items() if s not in listed)


Action = Callable[[Venue], None]

# Each row shares a venue, which is filled first.
SITTINGS: list[list[Action]] = [
    [fill, mass_status, resend, pages, market_data, reload, reload_series, reload_fee, kill],
    [replace_orders, funds, index_funds, mass_quotes],
    *([action] for action in (kill_then_cross, take_book, band)),
    *([action] for action in (mass_cancel, operator_cancel, disconnect, lose_the_venue)),
    [close, end_of_day],
]
IN_ONE_BOOK = (kill_then_cross, take_book, band)
UPSTREAM = ("fill", "mass_status", "reload", "reload_fee", "kill", "disconnect", "lose_the_venue")


def large_tables(more_series: int = 0, more_accounts: int = 0) -> dict[str, str]:
    """Each further account holds ten series."""
    accounts = scale.ACCOUNTS[:more_accounts]
    tables = scale.venue_tables(scale.SYMBOLS[:more_series], accounts)
    tables = {name: text.rstrip() + "\n" for name, text in tables.items()}
    held = [f"{name},{s},1\n" for n, name in enumerate(accounts) for s in SYMBOLS[n % 10 :: 10]]
    return tables | {
        "classes": tables["classes"].replace(",3.00,,50000,", ",3.00,,,"),
        "series": tables["series"] + "".join(f"{s},5.00\n" for s in SYMBOLS),
        "accounts": tables["accounts"] + "OWN,BENCH,house\n",
        "holdings": tables["holdings"] + "".join(held),
    }


@contextmanager
def watcher(port: int) -> Iterator[Callable[[Callable[[], None]], list[Wait]]]:
    """Gives a function that does something, and returns another session's waits meanwhile."""
    context = multiprocessing.get_context("spawn")  # A fork would hold the owner's socket open.
    pipe, far_end = context.Pipe()

    def tell(word: str) -> Any:
        pipe.send(word)
        assert pipe.poll(LONGEST_SECONDS)
        return pipe.recv()

    def waits_during(work: Callable[[], None]) -> list[Wait]:
        tell("start")
        work()
        time.sleep(0.01)
        return tell("stop")

    process = context.Process(target=watch, args=(port, far_end), daemon=True)
    process.start()
    try:
        yield waits_during
    finally:
        process.kill()


class Trials:
    def __init__(self, more_series: int, more_accounts: int, is_upstream: bool) -> None:
        with tempfile.TemporaryDirectory() as name, gateway(sys.executable) as acceptor:
            rate = run_load(build_fixload(Path(name)), acceptor.port, 200_000)["per_second"]
        self.allowed_ms = 1000 * ALLOWED_REQUESTS / rate
        print(f"{rate:,.0f} ordinary requests a second, so {self.allowed_ms:.1f} ms is allowed")
        self._is_upstream = is_upstream
        self._more = more_series, more_accounts
        self._seconds_to_start = 2 + more_series / 10_000 + more_accounts / 2000
        self._seconds_an_order = 3 / rate
        """A guess, until a venue has been filled."""

    @contextmanager
    def _gateway(self, at: str, tables: dict[str, str]) -> Iterator[Acceptor]:
        with ExitStack() as stack:
            settings = SESSIONS
            if self._is_upstream:
                venue = stack.enter_context(gateway(sys.executable, **tables))
                settings += upstream(venue.port, "", "BENCH")
            acceptor = stack.enter_context(gateway(sys.executable, settings, at=at, **tables))
            if self._is_upstream:
                wait_for_venue(acceptor)
            yield acceptor

    def run(self, actions: list[Action], count: int) -> None:
        tables = large_tables(*self._more)
        if {funds, index_funds, mass_quotes, market_data, pages} & {*actions}:
            add_large_accounts(tables)
        symbols = SYMBOLS[:1] if actions[0] in IN_ONE_BOOK else SYMBOLS
        for first in range(0, count, _LOT):  # Before the clock starts toward the close.
            _bids(first, symbols)
        lead = timedelta(seconds=self._seconds_to_start + 1.5 * count * self._seconds_an_order)
        at = (CLOSE - lead).isoformat() if {close, end_of_day} & {*actions} else ""
        with (
            self._gateway(at, tables) as acceptor,
            watcher(acceptor.port) as waits_during,
        ):
            venue, began = Venue(acceptor, count, symbols), time.monotonic()
            if fill not in actions:
                fill(venue)
                self._seconds_an_order = (time.monotonic() - began) / count
            if actions == [end_of_day]:
                close(venue)
            for action in actions:
                venue.remark = ""
                waits = waits_during(partial(action, venue))
                over = sum(1000 * each.seconds > self.allowed_ms for each in waits)
                unpaused = max(each.seconds - each.paused_seconds for each in waits)
                print(
                    f"{count:>9,} orders, {action.__name__:<16}"
                    f"{1000 * max(waits).seconds:>7,.1f} ms, or {1000 * unpaused:>4,.1f} without "
                    f"the machine's pauses; {over:,} of {len(waits):,} waits too long",
                    *([venue.remark] if venue.remark else []),
                    sep="; ",
                    flush=True,
                )


def main() -> None:
    names = [action.__name__ for sitting in SITTINGS for action in sitting]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("actions", nargs="*", help=", ".join(names))
    parser.add_argument("--orders", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--series", type=int, default=0, help="list so many more, up to 100,000")
    parser.add_argument("--accounts", type=int, default=0, help="add so many, up to 10,000")
    parser.add_argument("--upstream", action="store_true", help="forward to a second gateway")
    arguments = parser.parse_args()
    if set(arguments.actions) - set(names) or any(count % _LOT for count in arguments.orders):
        parser.error("name the listed actions only, and whole thousands of orders")
    trials = Trials(arguments.series, arguments.accounts, arguments.upstream)
    built_in = [name for name in names if name != "lose_the_venue"]
    wanted = arguments.actions or (UPSTREAM if arguments.upstream else built_in)
    for count in arguments.orders:
        for sitting in SITTINGS:
            if chosen := [each for each in sitting if each.__name__ in wanted]:
                trials.run(chosen, count)


if __name__ == "__main__":
    main()
