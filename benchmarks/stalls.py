"""Times another session's longest wait while the gateway acts on very many orders.

python -m benchmarks.stalls [--orders 100000 1000000] [--series 0] [--accounts 0] [--upstream]
    [ACTION ...]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path

from benchmarks.harness import Acceptor, build_fixload, gateway, run_load
from benchmarks.stall_actions import (
    add_large_accounts,
    adjust,
    band,
    close,
    disconnect,
    end_of_day,
    fill,
    funds,
    index_funds,
    kill,
    kill_then_cross,
    lose_the_venue,
    market_data,
    mass_cancel,
    mass_quotes,
    mass_status,
    operator_cancel,
    pages,
    reload,
    reload_closes,
    reload_fee,
    reload_limits,
    reload_series,
    reload_tick,
    replace_orders,
    resend,
    take_book,
)
from benchmarks.stall_venue import (
    ALLOWED_REQUESTS,
    CLOSE,
    LOT,
    SESSIONS,
    SYMBOLS,
    Venue,
    bids,
    large_tables,
    watcher,
)
from benchmarks.upstream import wait_for_venue
from tests.gateway.upstream.checks import upstream

Action = Callable[[Venue], None]

# Each row shares a venue, which is filled first.
SITTINGS: list[list[Action]] = [
    [fill, mass_status, resend, pages, market_data, reload, reload_series, reload_fee, kill],
    [replace_orders, funds, index_funds, mass_quotes],
    *([action] for action in (kill_then_cross, take_book, band)),
    *([action] for action in (mass_cancel, operator_cancel, disconnect, lose_the_venue)),
    [reload_closes, reload_limits, reload_tick],
    [close, end_of_day],
    [adjust],
]
IN_ONE_BOOK = (kill_then_cross, take_book, band)
UPSTREAM = ("fill", "mass_status", "reload", "reload_fee", "kill", "disconnect", "lose_the_venue")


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
        if {adjust, funds, index_funds, mass_quotes, market_data, pages} & {*actions}:
            add_large_accounts(tables)
        symbols = SYMBOLS[:1] if actions[0] in IN_ONE_BOOK else SYMBOLS
        for first in range(0, count, LOT):  # Before the clock starts toward the close.
            bids(first, symbols)
        lead = timedelta(seconds=self._seconds_to_start + 1.5 * count * self._seconds_an_order)
        at = (CLOSE - lead).isoformat() if {close, end_of_day, adjust} & {*actions} else ""
        with (
            self._gateway(at, tables) as acceptor,
            watcher(acceptor.port) as waits_during,
        ):
            venue, began = Venue(acceptor, count, symbols), time.monotonic()
            if fill not in actions:
                fill(venue)
                self._seconds_an_order = (time.monotonic() - began) / count
            if actions in ([end_of_day], [adjust]):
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
    if set(arguments.actions) - set(names) or any(count % LOT for count in arguments.orders):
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
