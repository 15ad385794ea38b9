"""Throughput with every house limit on against that with none, at 10 and at 10,000 accounts.

Each round of the yardstick's load comes from another account of one participant. Each case has a
gateway. They take short turns with the same messages, since a shared host changes speed from one
second to the next, and a share is the median over the turns.
"""

import argparse
import sys
import time
from contextlib import ExitStack
from copy import copy
from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

from benchmarks import driver
from benchmarks.driver import REPORTS_A_ROUND, Sender, drive
from benchmarks.harness import Acceptor, gateway
from strikegate.model.house_limits import LIMIT_SETTINGS
from tests.support.messages import SERIES
from tests.support.venue import session, table

FAR = {
    "max_order_quantity": 1000,
    "max_order_value": 10_000_000,
    "price_collar_percent": 20,
    "price_collar_ticks": 50,
    "max_open_orders": 1_000_000,
    "max_messages_per_second": 10_000_000,
    "max_price_age_seconds": 86_400,
    "credit_limit": 40_000_000_000,
    "max_loss": 40_000_000_000,
    "max_traded_quantity": 1_000_000_000,
    "traded_window_seconds": 10,
}
"""With `classes`, all but close-only and the bar on shorts, which would refuse this load."""
_CLASS = "HKZ"
_ROUNDS_A_BURST = 13
_LEAST_WARMING_BURSTS = 100
_FEES_A_ROUND = 120


class Timing(NamedTuple):
    rate: float
    thread_seconds: float
    """The trading thread's processor time for each request, which other work disturbs less."""
    generator_share: float
    """Of a core. Near 1, the generator would be what is measured."""


def deployment(accounts: list[str], account_limits: dict[str, int]) -> tuple[str, dict[str, str]]:
    """With any limits, the accounts and their participant have them all, and again in the class."""
    settings = '[[participants]]\nid = "FIRM"\nmarkets = ["hkex-stock"]\nclient_business = true\n'
    columns = "account,participant,type,self_match"
    cells = "FIRM,margin,allow"
    tables = {}
    if account_limits:
        required = [name for name in FAR if LIMIT_SETTINGS[name].is_ceiling]
        settings += "".join(f"{name} = {value}\n" for name, value in FAR.items())
        settings += f'classes = ["{_CLASS}"]\non_breach = "block"\n'
        settings += f"[limits]\nrequired = {[*required, 'classes']}\n"
        columns += f",{','.join(account_limits)},classes,on_breach"
        cells += f",{','.join(map(str, account_limits.values()))},{_CLASS},block"
        tables["class_limits"] = _class_limits(accounts)
    header = table("holdings").splitlines()[0]
    return settings + session("FIRM", "FIRM"), tables | {
        "accounts": "\n".join([columns, *(f"{name},{cells}" for name in accounts), ""]),
        "holdings": "\n".join([header, *(f"{name},HKD,1000000000" for name in accounts), ""]),
    }


def _class_limits(accounts: list[str]) -> str:
    limits = {name: str(value) for name, value in FAR.items() if LIMIT_SETTINGS[name].by_class}
    parties = ["participant,FIRM", *(f"account,{name}" for name in accounts)]
    rows = [f"{party},{_CLASS},{','.join(limits.values())}" for party in parties]
    return "\n".join([f"scope,name,class,{','.join(limits)}", *rows, ""])


def _load(prefix: str, accounts: list[str], first_burst: int, bursts: int) -> Sender:
    rounds = range(first_burst * _ROUNDS_A_BURST, (first_burst + bursts) * _ROUNDS_A_BURST)
    places = [(accounts[number % len(accounts)], SERIES) for number in rounds]
    burst = len(driver.ROUND) * _ROUNDS_A_BURST, REPORTS_A_ROUND * _ROUNDS_A_BURST
    return Sender("FIRM", driver.rounds(prefix, places), *burst)


def _thread_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def _time(acceptor: Acceptor, load: Sender) -> Timing:
    pid = acceptor.process.pid
    thread_before, own_before = _thread_seconds(pid), time.process_time()
    rate = drive(acceptor.port, [copy(load)])
    thread, own = _thread_seconds(pid) - thread_before, time.process_time() - own_before
    return Timing(rate, thread / load.requests, own * rate / load.requests)


def _run(count: int, bursts: int, turns: int, timings: dict[str, list[Timing]]) -> None:
    """Start a gateway for each case, and add the timings of their turns."""
    accounts = [f"CLIENT-{number}" for number in range(count)]
    warming = max(_LEAST_WARMING_BURSTS, -(-count // _ROUNDS_A_BURST))  # Every account trades.
    rounds_each = -(-(warming + turns * bursts) * _ROUNDS_A_BURST // count)
    near = FAR | {"max_loss": _FEES_A_ROUND * rounds_each + 1000}
    cases = {"no limits": {}, "every limit": FAR, "and each account near its loss limit": near}
    with ExitStack() as stack:
        acceptors = {}
        for name, limits in cases.items():
            settings, tables = deployment(accounts, limits)
            acceptors[name] = stack.enter_context(gateway(sys.executable, settings, **tables))
            drive(acceptors[name].port, [_load("warm", accounts, 0, warming)])
        for turn in range(turns):
            load = _load(f"t{turn}", accounts, warming + turn * bursts, bursts)
            for name in reversed(cases) if turn % 2 else cases:
                timings.setdefault(name, []).append(_time(acceptors[name], load))


def compare(count: int, bursts: int, turns: int, runs: int) -> None:
    timings: dict[str, list[Timing]] = {}
    for _ in range(runs):  # One process can be quicker than its twin for as long as it lives.
        _run(count, bursts, turns, timings)
    print(f"{count:,} accounts")
    for name, found in timings.items():
        rate, thread_seconds, generator_share = map(median, zip(*found, strict=True))
        shares = [a.rate / b.rate for a, b in zip(found, timings["no limits"], strict=True)]
        low, share, high = quantiles(shares)
        print(
            f"  {name:<38}{rate:>9,.0f} a second, {share:>6.1%} "
            f"(quartiles {low:.0%} and {high:.0%}); {thread_seconds * 1e6:.2f} µs of the "
            f"thread each; the generator takes {generator_share:.0%} of a core",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.controls", description=__doc__)
    parser.add_argument("--accounts", type=int, nargs="+", default=[10, 10_000])
    parser.add_argument("--bursts", type=int, default=50, help="of 130 requests, in each turn")
    parser.add_argument("--turns", type=int, default=24, help="in each run")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    for count in options.accounts:
        compare(count, options.bursts, options.turns, options.runs)


if __name__ == "__main__":
    main()
