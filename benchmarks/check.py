"""Time and peak memory of `strikegate check` on a table and a FIX log, at each length."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

VENUE = Path(__file__).parents[1] / "tests" / "venue"
CLOSES_IN_CENTS = {"HKZ50.00F7": 500, "HKZ55.00F7": 300, "CHX50.00L7": 700, "TKN400.00C7": 1200}
ACCOUNTS = ("ALPHA-HOUSE", "ALPHA-SMALL", "BETA-HOUSE", "BENCH-1")


def orders(count: int) -> Iterator[tuple[int, str, str, bool, int, str]]:
    """One in twenty is off the tick."""
    draw = random.Random(1)
    symbols = list(CLOSES_IN_CENTS)
    for number in range(count):
        symbol = draw.choice(symbols)
        whole, cents = divmod(CLOSES_IN_CENTS[symbol] + draw.randint(-99, 99), 100)
        price = f"{whole}.{cents:02}" + ("5" if draw.random() < 0.05 else "")
        yield number, draw.choice(ACCOUNTS), symbol, draw.random() < 0.5, draw.randint(1, 9), price


def table(count: int) -> Iterator[str]:
    yield "id,account,symbol,side,quantity,price\n"
    for number, account, symbol, is_buy, quantity, price in orders(count):
        yield f"{number},{account},{symbol},{'buy' if is_buy else 'sell'},{quantity},{price}\n"


def log(count: int) -> Iterator[str]:
    stamp = "20270301-02:00:00.000"
    for number, account, symbol, is_buy, quantity, price in orders(count):
        body = (
            f"35=D\x0134={number + 1}\x0149=DESK\x0152={stamp}\x0156=STRIKEGATE\x011={account}\x01"
            f"11={number}\x0138={quantity}\x0140=2\x0144={price}\x0154={2 - is_buy}\x01"
            f"55={symbol}\x0160={stamp}\x01"
        )
        message = f"8=FIX.4.4\x019={len(body)}\x01{body}"
        yield f"{stamp} : {message}10={sum(message.encode()) % 256:03}\x01\n"


def measure(path: Path, count: int, options: list[str]) -> tuple[float, float]:
    """Seconds, start-up included, and peak resident MiB."""
    command = [sys.executable, "-m", "strikegate", "check", str(path), "--config", str(VENUE)]
    with tempfile.TemporaryFile() as verdicts:
        started = time.perf_counter()
        process = subprocess.Popen([*command, "--format", "csv", *options], stdout=verdicts)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        verdicts.seek(0)
        if process.returncode not in (0, 1) or sum(1 for _ in verdicts) != count + 1:
            raise SystemExit(f"check did not judge all {count} rows of {path.name}")
    return seconds, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    counts = parser.parse_args().rows
    print(f"{'input':<16}{'rows':>10}{'seconds':>10}{'rows/s':>10}{'peak MiB':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for lines, options in ((table, ["--each"]), (table, []), (log, ["--each"])):
            name, path = " ".join([lines.__name__, *options]), Path(folder, lines.__name__)
            for count in counts:
                with path.open("w") as file:
                    file.writelines(lines(count))
                seconds, peak = measure(path, count, options)
                print(f"{name:<16}{count:>10}{seconds:>10.2f}{count / seconds:>10.0f}{peak:>10.0f}")


if __name__ == "__main__":
    main()
