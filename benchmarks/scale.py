"""What a large venue, many sessions and a long day cost."""

import subprocess
import time
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import product, repeat
from pathlib import Path
from statistics import median

from benchmarks import driver
from benchmarks.driver import REPORTS_A_ROUND, Sender, drive
from benchmarks.harness import Acceptor, Contender, gateway, run_load
from benchmarks.targets import Target
from tests.support.messages import SERIES
from tests.support.venue import session, table

CLASSES = [f"Q{first}{second}" for first, second in product("ABCDEFGHIJ", repeat=2)]
# Ten months of calls and of puts, at fifty strikes.
SYMBOLS = [
    f"{code}{strike}.00{month}7"
    for code, strike, month in product(CLASSES, range(25, 75), "CDEFGHIJKLOPQRSTUVWX")
]
ACCOUNTS = [f"CLIENT-{number}" for number in range(10_000)]
_SERIES_AN_ACCOUNT = 20
_LOT = 100_000


def venue_tables(symbols: list[str], accounts: list[str]) -> dict[str, str]:
    codes = sorted({symbol[:3] for symbol in symbols})
    terms = "HKD,1000,0.01,physical,B,1,1,no,30,3.00,,50000,,,1000"
    rows = {
        "classes": [f"{code},hkex-stock,{code},{terms}" for code in codes],
        "series": [f"{symbol},5.00,,,,," for symbol in symbols],
        "underlyings": [f"{code},48.00,47.95,48.00" for code in codes],
        "accounts": [f"{name},BENCH,margin,,1000,10000000,allow" for name in accounts],
        "holdings": [f"{name},HKD,1000000000" for name in accounts],
    }
    return {name: table(name) + "\n".join(lines) + "\n" for name, lines in rows.items()}


class LargeVenue:
    """It has a tenth as many series as resting orders, and a hundredth as many accounts."""

    def __init__(self, resting: int) -> None:
        self.resting = resting
        self.symbols, self.accounts = SYMBOLS[: resting // 10], ACCOUNTS[: resting // 100]

    def place(self, number: int) -> tuple[str, str]:
        """Each account keeps to twenty series, and each series has two accounts."""
        pair = number % (len(self.accounts) * _SERIES_AN_ACCOUNT)
        return self.accounts[pair // _SERIES_AN_ACCOUNT], self.symbols[pair % len(self.symbols)]

    def fill(self, acceptor: Acceptor) -> float:
        """Returns the bytes that each resting order took."""
        before = acceptor.resident_bytes()
        for first in range(0, self.resting, _LOT):
            orders = map(self._resting_order, range(first, min(first + _LOT, self.resting)))
            drive(acceptor.port, [Sender("BENCH", orders, 125, 125)])
        return (acceptor.resident_bytes() - before) / self.resting

    def _resting_order(self, number: int) -> driver.Request:
        """Clear of the prices that the load trades at; one in a hundred is in its own book."""
        account, symbol = self.place(number)
        side, away = "12"[number // 7 % 2], 10 + number % 97
        price = f"{(500 - away if side == '1' else 500 + away) / 100:.2f}"
        symbol = symbol if number % 100 else SERIES
        return driver.order(f"rest-{number}", account, symbol, side, price)


def _spread_load(port: int, prefix: str, places: list[tuple[str, str]]) -> float:
    return drive(port, [Sender("BENCH", driver.rounds(prefix, places), 100, 10 * REPORTS_A_ROUND)])


def large_venue(
    fixload: Path, contenders: list[Contender], runs: int, resting: int, requests: int
) -> list[Target]:
    """The last contender is the one that the targets are for, and it gets both loads."""
    venue, new, rounds = LargeVenue(resting), contenders[-1], requests // 100 * 10
    print(f"{len(venue.symbols):,} series, {len(venue.accounts):,} accounts and", end=" ")
    print(f"{resting:,} resting orders; {requests:,} requests a run")
    tables, large, sizes = venue_tables(venue.symbols, venue.accounts), {}, {}
    spread, small_spread = {each: [] for each in contenders}, {each: [] for each in contenders}
    in_one_book, small_in_one_book = [], []
    with ExitStack() as running:
        for each in contenders:
            began = time.monotonic()
            large[each] = running.enter_context(each.start(**tables))
            print(f"  {each.name}: listening {time.monotonic() - began:.1f} s after the start")
            sizes[each] = venue.fill(large[each])
            print(f"  {each.name}: {sizes[each]:,.0f} bytes a resting order")
        for acceptor in large.values():
            acceptor.wait_until_idle()
        for run, each in product(range(runs), contenders):
            with each.start() as small:
                places = [("BENCH-1", SERIES)] * rounds
                small_spread[each].append(_spread_load(small.port, "one", places))
                if each is new:
                    small_in_one_book.append(run_load(fixload, small.port, requests)["per_second"])
            places = [venue.place((run * rounds + turn) * 7919) for turn in range(rounds)]
            spread[each].append(_spread_load(large[each].port, f"spread{run}", places))
            large[each].wait_until_idle()
            if each is new:
                in_one_book.append(run_load(fixload, large[each].port, requests)["per_second"])
                large[each].wait_until_idle()
    print("  The yardstick's load")
    _print_share(new.name, in_one_book, small_in_one_book, "the small venue's")
    print("  Each round in another book")
    for each in contenders:
        _print_share(each.name, spread[each], small_spread[each], "the small venue's")
    rate, small_rate = median(spread[new]), median(small_spread[new])
    return [
        Target("Requests/s, large venue, spread", rate, 0.8, small_rate, "the small venue's"),
        Target("Bytes a resting order", sizes[new], 700, is_most=True),
    ]


def finished_requests(fixload: Path, contenders: list[Contender], requests: int) -> list[Target]:
    """One run each, since memory hardly varies. It includes the record of their trades."""
    print(f"Memory over {requests:,} finished requests")
    for each in contenders:
        with each.start() as acceptor:
            run_load(fixload, acceptor.port, requests // 100 * 10)  # Buffers reach their sizes.
            before = acceptor.resident_bytes()
            run_load(fixload, acceptor.port, requests)
            size = (acceptor.resident_bytes() - before) / requests
        print(f"  {each.name:<36}{size:>9,.0f} bytes a request")
    return [Target("Bytes a finished request", size, 150, is_most=True)]


def many_sessions(python: str, runs: int, sessions: int = 500) -> None:
    print(f"{sessions} sessions, each in its own book, against one")
    names = [f"S{number}" for number in range(sessions)]
    settings = "\n".join(session(name, "BENCH") for name in names)
    tables = venue_tables(SYMBOLS[:sessions], ACCOUNTS[:sessions])

    def rate(count: int, burst: int) -> float:
        with gateway(python, settings, **tables) as acceptor:
            reports, rounds = burst // 10 * REPORTS_A_ROUND, 52_000 // count
            senders = [
                Sender(name, driver.rounds(name, repeat(place, rounds)), burst, reports)
                for name, *place in zip(names[:count], ACCOUNTS, SYMBOLS, strict=False)
            ]
            return drive(acceptor.port, senders)

    one, deep, shallow = zip(
        *[(rate(1, 130), rate(sessions, 130), rate(sessions, 10)) for _ in range(runs)], strict=True
    )
    _print_share("260 in flight on each", deep, one, "one session's")
    _print_share("20 in flight on each", shallow, one, "one session's with 260")


def long_day(fixload: Path, python: str, requests: int) -> None:
    """Stock options only, from shortly before their close, so that the day can be ended."""
    print(f"Memory over {requests:,} finished requests")
    seconds = 10 + requests // 50_000
    stocks = tuple(row[:3] for row in table("classes").splitlines() if ",hkex-stock," in row)
    kept = {"classes": ("class", *stocks), "series": ("sym", *stocks), "holdings": ("acc", "BENCH")}
    tables = {
        name: "".join(row for row in table(name).splitlines(True) if row.startswith(starts))
        for name, starts in kept.items()
    }
    at = datetime.fromisoformat("2027-03-01T16:00+08:00") - timedelta(seconds=seconds)
    with gateway(python, at=at.isoformat(), **tables) as acceptor:
        closes = time.monotonic() + seconds
        before = acceptor.resident_bytes()
        run_load(fixload, acceptor.port, requests)
        full = acceptor.resident_bytes()
        time.sleep(max(0, closes + 1 - time.monotonic()))
        control = [python, "-m", "strikegate", "ctl", "--config", ".", "end-of-day"]
        subprocess.run(control, cwd=acceptor.folder, check=True, stdout=subprocess.DEVNULL)
        time.sleep(5)
        after = acceptor.resident_bytes()
    print(f"  {(full - before) / requests:.0f} bytes a request")
    print(
        f"  {before / 1e6:.0f} MB, then {full / 1e6:.0f} MB; {after / 1e6:.0f} MB once the day ends"
    )


def _print_share(name: str, rates: list[float], base: list[float], of: str) -> None:
    print(
        f"  {name:<36}{median(rates):>9,.0f} a second, {median(rates) / median(base):.0%} of {of}"
    )
