"""Pulls the kill switch on very many orders in a group, and then again with a crash meanwhile."""

import argparse
import json
import tempfile
import time
import urllib.request
from pathlib import Path

from benchmarks import driver
from benchmarks.harness import Acceptor
from benchmarks.stall_actions import fill
from benchmarks.stall_venue import SESSIONS, SYMBOLS, Client, Venue, large_tables
from tests.journal.cluster import Cluster
from tests.server.processes import GatewayProcess, wait_until


def working_orders(gateway: GatewayProcess) -> int:
    url = f"http://127.0.0.1:{gateway.http_port}/api/v1/status"
    with urllib.request.urlopen(url) as answer:
        status = json.load(answer)
    assert status["market_time"], f"its orders are not counted: {status['unready']}"
    return status["working_orders"]


def trial(count: int, crashes: bool) -> None:
    with tempfile.TemporaryDirectory() as name, Cluster(Path(name)) as cluster:
        journal = f"nats = {json.dumps(cluster.urls)}"
        options = {"settings": SESSIONS.replace('"all"', '"none"')} | large_tables()
        with (
            GatewayProcess(Path(name, "first"), journal, **options) as first,
            GatewayProcess(Path(name, "second"), journal, **options) as second,
        ):
            first.start()
            wait_until(first.listens, "the gateway served")
            second.start()
            second.wait_for_log("following")
            acceptor = Acceptor(first.process, first.config.parent, first.port, first.http_port)
            venue, serving = Venue(acceptor, count, SYMBOLS), first
            fill(venue)
            venue.operate("kill", participant="BENCH")
            print(f"{count:,} orders: {venue.remark}; ", end="")
            began = time.monotonic()
            if crashes:
                venue.owner.read_until(b"\x01150=4\x01", count // 10)
                first.kill()
                wait_until(lambda: second.readiness() == 200, "the standby served")
                serving = second
                print(f"killed; the standby began with {working_orders(second):,} left; ", end="")
            seller = Client(serving.port, "ALPHA")
            kind, body = driver.order("crosses", "ALPHA-HOUSE", SYMBOLS[-1], "2", "4.00")
            seller.send([(kind, body.replace("59=0", "59=3"))])
            seller.read_until(b"\x0114=0\x01", 2)  # Accepted, then cancelled with nothing filled.
            if not crashes:
                venue.hear_ends()
            while working_orders(serving):
                assert time.monotonic() < began + 300, "the orders are still working"
                time.sleep(0.2)
            assert crashes or second.readiness() == 503, "the standby took over"
            print(f"all ended in {time.monotonic() - began:.1f} s, and none traded")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    count = parser.parse_args().orders
    trial(count, crashes=False)
    trial(count, crashes=True)


if __name__ == "__main__":
    main()
