"""The programs in examples/. The QuickFIX client is run in tests/counterparty."""

import asyncio
import runpy
import shutil
import sys
import tomllib
from datetime import UTC, datetime

import pytest

from strikegate import Checker, Client
from tests.release.surface import ROOT
from tests.support.serving import serving

EXAMPLES = ROOT / "examples"
SERIES = "HKZ48.00F7"


@pytest.fixture
def config(tmp_path):
    path = shutil.copytree(ROOT / "config", tmp_path / "venue", ignore=lambda *_: ["data"])
    path /= "gateway.toml"
    path.write_text(path.read_text().replace(":9878", ":0").replace(":9880", ":0"))
    return path


def test_the_pre_trade_check(config, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["pre_trade_check.py", str(config)])
    runpy.run_path(str(EXAMPLES / "pre_trade_check.py"))
    good, bad, wide = capsys.readouterr().out.splitlines()
    assert good == "accepted"
    assert bad.startswith("TICK_SIZE: ")
    assert "; ORDER_SIZE: " in bad
    assert wide.startswith("refused for QUOTE_SPREAD, because the spread 0.2")


async def test_the_market_maker_leans_against_a_fill(config):
    async with serving(config) as gateway, asyncio.timeout(60):
        arguments = map(str, (EXAMPLES / "market_maker.py", gateway.port, SERIES, "3.84"))
        maker = await asyncio.create_subprocess_exec(
            sys.executable, *arguments, stdout=asyncio.subprocess.PIPE
        )
        try:
            assert await maker.stdout.readline() == b"quoting round 3.84\n"
            async with Client("127.0.0.1", gateway.port, "ALPHA") as client:
                terms = {1: "ALPHA-HOUSE", 55: SERIES, 54: "1", 38: 5, 40: "2", 44: "3.86"}
                client.send("D", {11: "lift", 60: datetime.now(UTC), **terms})
                assert await maker.stdout.readline() == b"sold 5 at 3.86\n"
                assert await maker.stdout.readline() == b"quoting round 3.85\n"
        finally:
            maker.terminate()
            await maker.wait()


def test_the_custom_validator(config, tmp_path, monkeypatch):
    folder = EXAMPLES / "custom_validator"
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    ((group, offered),) = project["entry-points"].items()
    ((name, target),) = offered.items()
    installed = tmp_path / "expiry_week-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text(f"Name: {project['name']}\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(folder)
    config.write_text(
        config.read_text().replace("[gateway]", f'[gateway]\nvalidators = ["{name}"]')
    )

    def judge(day, side):
        checker = Checker(config, datetime.fromisoformat(f"2027-06-{day}T10:00:00+08:00"))
        return str(checker.order("ALPHA-HOUSE", SERIES, side, 1000, "3.84"))

    assert judge(22, "sell") == "accepted"
    assert judge(23, "buy") == "accepted"
    assert judge(23, "sell").startswith("CUSTOM_RULE: expiry-week: no new short positions with 6")
