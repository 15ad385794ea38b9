"""Starts the two acceptors that are compared, and the load generator."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from tests.support.messages import SERIES
from tests.support.ports import free_port
from tests.support.serving import wait_for_port
from tests.support.venue import copy_venue

YARDSTICK = Path(__file__).with_name("yardstick")
_LONGEST_WAIT_SECONDS = 180
_IDLE_TICKS = 3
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

    def journal_bytes(self) -> int:
        """Without the zeros that are written ahead of the records."""
        segments = self.folder.glob("data/journal/*.journal")
        return sum(len(each.read_bytes().rstrip(b"\0")) for each in segments)

    def start_index(self) -> None:
        """A question starts its process, which would otherwise wait. An old release has none."""
        with closing(HTTPConnection("127.0.0.1", self.http_port, timeout=60)) as connection:
            connection.request("GET", "/api/v1/trades")
            assert connection.getresponse().status in (200, 404)

    def wait_until_idle(self) -> None:
        """Its snapshots and its index are made by other processes, which would share the cores."""
        deadline, before = time.monotonic() + _LONGEST_WAIT_SECONDS, _ticks(self.process.pid)
        while time.monotonic() < deadline:
            time.sleep(0.3)
            now = _ticks(self.process.pid)
            if abs(now - before) <= _IDLE_TICKS:
                return
            before = now
        print("  (The gateway is still busy, which will lower the next figure.)")


def _ticks(pid: int) -> int:
    """The processor time of a process and its children."""
    total = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if str(pid) in (path.parent.name, fields[1]):
                total += int(fields[11]) + int(fields[12])
    return total


@dataclass(frozen=True)
class Contender:
    """A build of Strikegate, and how it is run."""

    name: str
    python: str
    dictionary: Path | None = None
    is_apart: bool = False
    """Whether it is another installation than this one, and so must not see PYTHONPATH."""

    def start(self, settings: str = "", **options) -> AbstractContextManager[Acceptor]:
        return gateway(
            self.python, settings, dictionary=self.dictionary, is_apart=self.is_apart, **options
        )

    def installed(self) -> tuple[str, str]:
        """What `--version` says, and where the package is."""
        find = "import strikegate; print(strikegate.__path__[0])"
        with tempfile.TemporaryDirectory() as folder:
            where = {"cwd": folder, "env": _environment(self.is_apart), "text": True}
            version = subprocess.check_output(
                [self.python, "-m", "strikegate", "--version"], **where
            )
            path = subprocess.check_output([self.python, "-c", find], **where)
        return version.strip(), path.strip()


def _environment(is_apart: bool) -> dict[str, str]:
    """A gateway runs in a folder of its own, where a relative path would find another build."""
    environment = dict(os.environ)
    paths = environment.pop("PYTHONPATH", "")
    if paths and not is_apart:
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    return environment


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
    python: str,
    settings: str = "",
    sync: bool = False,
    at: str = "",
    dictionary: Path | None = None,
    is_apart: bool = False,
    **tables: str,
) -> Iterator[Acceptor]:
    """With a `dictionary`, every session validates against it."""
    with tempfile.TemporaryDirectory() as name:
        port, http_port = free_port(), free_port()
        config = copy_venue(name, settings, port=port, http_port=http_port, sync=sync, **tables)
        if dictionary:
            validating = f"[[sessions]]\ndictionary = {json.dumps(str(dictionary))}\n"
            config.write_text(config.read_text().replace("[[sessions]]\n", validating))
        command = [python, "-m", "strikegate", "serve", config, *(["--at", at] if at else [])]
        with _running(command, Path(name), port, is_apart) as acceptor:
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
def _running(command: list, folder: Path, port: int, is_apart: bool = False) -> Iterator[Acceptor]:
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=_environment(is_apart), stdout=log, stderr=log
        )
    try:
        wait_for_port(port, process)
        yield Acceptor(process, folder, port)
    except BaseException:
        print((folder / "log").read_text()[-2000:], file=sys.stderr)
        raise
    finally:
        process.kill()
        process.wait()
