"""A gateway full of one session's orders, and a second session that times its own waits."""

import json
import multiprocessing
import os
import select
import socket
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from benchmarks import driver, scale
from benchmarks.harness import Acceptor
from strikegate.codecs.fix.values import format_timestamp
from strikegate.codecs.fix.wire import frame
from strikegate.server.follower_priority import read_times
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
LOT = 1000
_LOOK_SECONDS = 0.001


def _framed(comp_id: str, first: int, requests: list[driver.Request]) -> bytes:
    header = f"49={comp_id}\x0152={format_timestamp(time.time_ns())}\x0156=STRIKEGATE\x01"
    return b"".join(
        frame("FIX.4.4", kind, number, header, body)
        for number, (kind, body) in enumerate(requests, first)
    )


@cache
def bids(first: int, symbols: tuple[str, ...]) -> bytes:
    """A lot of the owner's orders, numbered to follow its Logon and the lots before."""
    orders = [
        driver.order(f"o{n}", "OWN", symbols[n % len(symbols)], "1", f"4.{n % 97:02}")
        for n in range(first, first + LOT)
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
        self.lots = [bids(first, symbols) for first in range(0, count, LOT)]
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
