"""A real QuickFIX initiator, strict about a dictionary, against the real gateway."""

import asyncio
import sys
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from strikegate.network.passwords import hash_password
from tests.counterparty.dictionaries import SOURCES, path_of, quickfix_settings
from tests.support.certificates import make_certificates
from tests.support.messages import SERIES, amendment, cancel, order, pick, quote
from tests.support.ports import free_port
from tests.support.quickfix_peer import quickfix
from tests.support.serving import ask, serving
from tests.support.venue import copy_venue, session

EXAMPLE = Path(__file__).parents[2] / "examples/quickfix_client.py"
OWN = {"account": "MAKER-1"}


def initiator(folder, port, source, version, **more):
    settings = quickfix_settings(source, version, folder)
    return quickfix(folder, "initiator", port, SenderCompID="FIRM", **settings, **more)


async def trade(peer, old):
    assert (await peer.ask("D", order("sell", "sell", 5, **OWN)))[150] == "0"
    await peer.send("D", order("buy", "buy", 2, account="MAKER-2"))
    reports = [await peer.next() for _ in range(3)]
    assert sorted(pick(report, 11, 150, 39, 14) for report in reports) == [
        ("buy", "0", "0", "0"),
        ("buy", "2" if old else "F", "2", "2"),
        ("sell", "1" if old else "F", "1", "2"),
    ]


def venue(folder, settings, **more):
    config = copy_venue(folder, settings, **more)
    with (folder / "accounts.csv").open("a") as accounts:
        accounts.write("MAKER-2,MAKER,house,,,,\n")
    return config


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("version", ["4.2", "4.4", "5.0SP2"])
async def test_it_trades_quotes_is_refused_and_recovers_after_a_restart(tmp_path, source, version):
    port, old = free_port(), version == "4.2"
    firm = session("FIRM", "MAKER", fix=version, dictionary="built-in", **OWN)
    config = venue(tmp_path, firm, port=port)
    async with AsyncExitStack() as stack:
        async with serving(config) as gateway:
            peer = await stack.enter_async_context(initiator(tmp_path, port, source, version))
            await peer.next("logon")
            await trade(peer, old)
            amended = await peer.ask("G", amendment("more", "sell", "sell", 8, "5.01", **OWN))
            assert pick(amended, 150, 41, 151) == ("5", "sell", "6")
            assert pick(await peer.ask("F", cancel("out", "more", "sell")), 150, 14) == ("4", "2")
            assert pick(await peer.ask("F", cancel("late", "more", "sell")), 35, 102) == ("9", "0")
            refused = await peer.ask("D", order("odd", price="5.005", **OWN))
            assert (refused[150], refused[58][:9]) == ("8", "TICK_SIZE")
            assert (await peer.ask("S", quote("firm", account=None)))[297] == "0"
            wide = await peer.ask("S", quote("wide", "4.50", "5.50", account=None))
            assert (wide[297], wide[58][:12]) == ("5", "QUOTE_SPREAD")
            assert (await peer.ask("Z", {117: "z", 298: 1, 295: [{55: SERIES}]}))[297] == "1"

            assert (await peer.ask("D", order("rests", **OWN)))[150] == "0"
            await peer.call("logout")
            await peer.next("logout")
            beta = await gateway.client("BETA")
            await ask(beta, "D", order("while away", "sell", 4, account="BETA-HOUSE"))
        async with serving(config):
            await peer.call("logon")
            assert pick(await peer.next(), 43, 11, 32, 151) == ("Y", "rests", "4", "6")
            assert pick(await peer.ask("F", cancel("rest", "rests")), 150, 14) == ("4", "4")
            assert (await peer.ask("D", order("buy", **OWN)))[103] == "6"
            assert peer.rejects == []


async def test_it_trades_over_tls_with_a_password(tmp_path):
    make_certificates(tmp_path)
    firm = session("FIRM", "MAKER", password_hash=hash_password("secret", 4))
    config = venue(tmp_path, firm + '[fix.tls]\ncertificate = "server.pem"\nkey = "server.key"\n')
    trust = {"CertificationAuthoritiesFile": tmp_path / "ca.pem", "CertificateVerifyLevel": 1}
    async with (
        serving(config) as gateway,
        initiator(
            tmp_path, gateway.port, "own", "4.4", tls=True, logon={554: "secret"}, **trust
        ) as peer,
    ):
        await peer.next("logon")
        await trade(peer, old=False)
        assert peer.rejects == []


async def test_it_trades_on_a_session_from_a_quickfix_settings_file(tmp_path):
    port = free_port()
    (tmp_path / "acceptor.cfg").write_text(
        f"[DEFAULT]\nConnectionType=acceptor\nSocketAcceptPort={port}\nSenderCompID=STRIKEGATE\n"
        "FileStorePath=store\nNonStopSession=Y\n"
        "[SESSION]\nBeginString=FIX.4.2\nTargetCompID=FIRM\nParticipant=MAKER\n"
        f"DataDictionary={path_of('own', '4.2', tmp_path).name}\n"
    )
    config = venue(tmp_path, '[fix]\nquickfix_settings = "acceptor.cfg"\n')
    async with serving(config), initiator(tmp_path, port, "own", "4.2") as peer:
        await peer.next("logon")
        await trade(peer, old=True)
        assert peer.rejects == []


async def test_the_example_client_trades(tmp_path):
    async with serving(copy_venue(tmp_path)) as gateway:
        arguments = EXAMPLE, gateway.port, path_of("own", "4.4", tmp_path), SERIES, "5.00"
        client = await asyncio.create_subprocess_exec(
            sys.executable, *map(str, arguments), stdout=asyncio.subprocess.PIPE
        )
        assert (await client.communicate())[0] == b"order 1 works\n"
