"""Real NATS servers on loopback."""

import json
import shutil
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from tests.support.ports import free_ports

NATS_SERVER = shutil.which("nats-server", path=Path(sys.executable).parent) or "nats-server"


class Cluster:
    def __init__(
        self, directory: Path, size: int = 3, settings: str = "", sync_interval: str = "2m"
    ) -> None:
        ports = free_ports(3 * size)
        self.ports, routes, self._monitors = ports[:size], ports[size:-size], ports[-size:]
        self.urls = tuple(f"nats://127.0.0.1:{port}" for port in self.ports)
        self._directory = directory
        self._processes: dict[int, subprocess.Popen] = {}
        peers = json.dumps([f"nats://127.0.0.1:{port}" for port in routes])
        for at in range(size):
            store = directory / f"n{at}"
            lines = [
                f"server_name: n{at}",
                f"listen: 127.0.0.1:{self.ports[at]}",
                f"http: 127.0.0.1:{self._monitors[at]}",
                f'jetstream {{ store_dir: "{store}", sync_interval: "{sync_interval}" }}',
                settings,
            ]
            if size > 1:
                lines.append(
                    f"cluster {{ name: c, listen: 127.0.0.1:{routes[at]}, routes: {peers} }}"
                )
            (directory / f"n{at}.conf").write_text("\n".join(lines))

    def __enter__(self) -> "Cluster":
        try:
            self.start_all()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for at in list(self._processes):
            self.kill(at)

    def start_all(self) -> None:
        for at in set(range(len(self.ports))) - set(self._processes):
            files = [self._directory / f"n{at}.{kind}" for kind in ("conf", "log")]
            self._processes[at] = subprocess.Popen([NATS_SERVER, "-c", files[0], "-l", files[1]])
        deadline = time.monotonic() + 60
        while not all(self._ask(at, "healthz").get("status") == "ok" for at in self._processes):
            assert time.monotonic() < deadline, "NATS did not start"
            time.sleep(0.05)

    def kill(self, at: int) -> None:
        process = self._processes.pop(at)
        process.kill()
        process.wait()

    def leader_of(self, stream: str) -> int:
        for at in self._processes:
            for account in self._ask(at, "jsz?streams=true").get("account_details", ()):
                for detail in account.get("stream_detail", ()):
                    if detail["name"] == stream and detail["cluster"].get("leader") == f"n{at}":
                        return at
        raise LookupError(f"{stream} has no leader")

    def _ask(self, at: int, page: str) -> dict:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self._monitors[at]}/{page}", timeout=5) as reply:
                return json.load(reply)
        except OSError:
            return {}
