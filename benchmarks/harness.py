"""Starts the two acceptors that are compared, and the load generator."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.messages import SERIES
from tests.support.ports import free_port
from tests.support.serving import wait_for_port
from tests.support.venue import copy_venue

YARDSTICK = Path(__file__).with_name("yardstick")
PEER_SETTINGS = """
[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketReuseAddress=Y
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath=store
UseDataDictionary=Y

[SESSION]
BeginString=FIX.4.4
SenderCompID=STRIKEGATE
TargetCompID=BENCH
DataDictionary={dictionary}
"""


@dataclass
class Acceptor:
    process: subprocess.Popen
    folder: Path
    port: int
    http_port: int = 0

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) * 1024

    def snapshots(self) -> int:
        return len(list(self.folder.glob("data/journal/*.snapshot")))


def build_fixload(folder: Path) -> Path:
    subprocess.run(["cc", "-O2", "-o", folder / "fixload", YARDSTICK / "fixload.c"], check=True)
    return folder / "fixload"


def build_peer(folder: Path) -> Path:
    flags = ["-O2", "-std=c++14", "-w", "-o", folder / "peer", YARDSTICK / "peer.cpp"]
    if subprocess.run(["c++", *flags, "-lquickfix", "-lpthread"], check=False).returncode:
        sys.exit("The peer needs QuickFIX C++; on Debian, install libquickfix-dev.")
    return folder / "peer"


def run_load(fixload: Path, port: int, requests: int, window: int = 256, rate: int = 0) -> dict:
    """fixload fails if anything is refused."""
    flags = ["-p", port, "-y", SERIES, "-n", requests, "-w", window, "-r", rate]
    done = subprocess.run([fixload, *map(str, flags)], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


@contextmanager
def gateway(
    python: str, settings: str = "", sync: bool = False, at: str = "", **tables: str
) -> Iterator[Acceptor]:
    with tempfile.TemporaryDirectory() as name:
        port, http_port = free_port(), free_port()
        config = copy_venue(name, settings, port=port, http_port=http_port, sync=sync, **tables)
        command = [python, "-m", "strikegate", "serve", config, *(["--at", at] if at else [])]
        with _running(command, Path(name), port) as acceptor:
            acceptor.http_port = http_port
            yield acceptor


@contextmanager
def peer(binary: Path, dictionary: Path) -> Iterator[Acceptor]:
    """QuickFIX listens on every interface, so it runs only for as long as it is measured."""
    with tempfile.TemporaryDirectory() as name:
        port, settings = free_port(), Path(name, "peer.cfg")
        settings.write_text(PEER_SETTINGS.format(port=port, dictionary=dictionary))
        with _running([binary, settings], Path(name), port) as acceptor:
            yield acceptor


@contextmanager
def _running(command: list, folder: Path, port: int) -> Iterator[Acceptor]:
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        wait_for_port(port, process)
        yield Acceptor(process, folder, port)
    except BaseException:
        print((folder / "log").read_text()[-2000:], file=sys.stderr)
        raise
    finally:
        process.kill()
        process.wait()
