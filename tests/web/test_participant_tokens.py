"""A token of ALPHA's, beside the business of BETA, MAKER and BENCH."""

import json
import re

from msgspec import inspect

from strikegate.clearing.reports import REPORTS
from strikegate.model.events import ClockSet, CountersKept, RequestsKept
from strikegate.state.request_table import START
from strikegate.state.snapshots import snapshot_events
from strikegate.web.api.catalogue import OPERATIONS
from strikegate.web.api.errors import parts_of
from strikegate.web.api.scopes import SCOPES
from tests.blocks.helpers import block, side
from tests.counterparty.bench import flatten
from tests.release.surface import ROOT
from tests.support.messages import SERIES, order
from tests.support.serving import PATIENCE_SECONDS, ask, until
from tests.support.venue import copy_venue, table
from tests.web.operated import operated, verdict

OTHERS_SERIES = "HKZ55.00F7"
OTHERS = re.compile(r"BETA|MAKER|BENCH|SUSPENSE|(?<![\w.:-])(777|313)(?![\w:-])")
"""Their names, and the quantities that only they trade."""
OWN = {"participant": "ALPHA", "account": "ALPHA-HOUSE", "session": "ALPHA", "holder": "BIG"}
THEIRS = {"participant": "BETA", "account": "BETA-HOUSE", "session": "BETA", "holder": "BETA-HOUSE"}
SAMPLES = {"symbol": SERIES, "class": "HKZ", "name": "trades", "price": "5.00", "quantity": 1}
SAMPLES |= {"underlying": "HKZ", "text": "e"}
BASES = {
    "preview": {"change": "kill"},
    "check": {"side": "buy", "quantity": 1, "price": "5.00"},
    "set-limits": {"max_order_quantity": 50},
}


class Member:
    """The gateway as one participant's token has it."""

    def __init__(self, venue, token):
        self.venue, self.token = venue, token

    async def call(self, operation, /, **fields):
        each = OPERATIONS[operation]
        query = {"params": {key: str(value) for key, value in fields.items()}}
        options = query if each.method == "GET" else {"json": fields}
        return await self.venue.request(each.method, each.path, self.token, **options)

    async def ok(self, operation, /, **fields):
        status, answer = await self.call(operation, **fields)
        assert status == 200, answer
        return answer

    async def rows(self, operation, /, **fields):
        return (await self.ok(operation, **fields))["rows"]

    async def refused(self, operation, /, **fields):
        status, answer = await self.call(operation, **fields)
        assert status == 400, answer
        return answer["error"]


async def member(venue, participant="ALPHA", role="operator"):
    name = f"{participant}-{role}".lower()
    added = await venue.post("add-token", name=name, role=role, participant=participant)
    return Member(venue, added["token"])


async def do_business(venue):
    """Give the others some of everything, and ALPHA a trade with one of them."""
    alpha, beta = await venue.trade()
    bench = await venue.client("BENCH")
    await venue.post("deposit", account="BENCH-1", asset="HKD", amount=10**7)
    theirs = {"symbol": OTHERS_SERIES, "account": "BETA-HOUSE"}
    await ask(beta, "D", order("BETA-sold", "sell", 777, "3.00", **theirs))
    await ask(bench, "D", order("BENCH-1", "buy", 777, "3.00", **theirs | {"account": "BENCH-1"}))
    await beta.receive(PATIENCE_SECONDS)
    assert await verdict(beta, "BETA-rests", "sell", 313, "3.50", **theirs) == "accepted"
    assert await verdict(beta, "BETA-probes", account="ALPHA-HOUSE") == "UNKNOWN_ACCOUNT"
    alleged = block("BETA-block", side("buy", "BETA-HOUSE", "MAKER"), quantity=777)
    assert (await ask(beta, "AE", flatten(alleged)))[939] == "0"
    assert await verdict(alpha, "rests", price="4.90") == "accepted"
    assert await verdict(alpha, "refused", price="4.901") == "TICK_SIZE"
    await venue.post("set-limits", participant="BETA", max_order_quantity=777)
    await venue.post("set-limits", participant="ALPHA", max_open_orders=99, why="as for BETA")
    await venue.post("kill", participant="MAKER")
    await venue.post("kill", account="BENCH-1")
    await venue.post("halt", **{"class": "CHX"})
    monitor = venue.monitor
    await until(lambda: any(use.holder == "BENCH-1" for use in monitor.limit_usage.fullest))
    await until(lambda: any(each.account == "BETA-HOUSE" for each in monitor.shortfalls.short))
    return alpha


def values_for(name, field, their_order):
    """Values to try in a field: every choice, or ALPHA's name and a near miss of another's."""
    parts = list(parts_of(field.type))
    if name in OWN:
        return [OWN[name], THEIRS[name][:-1]]
    if name == "name":
        return list(REPORTS)
    if name in SAMPLES:
        return [SAMPLES[name], *[OTHERS_SERIES] * (name == "symbol")]
    if choices := [
        value for part in parts if isinstance(part, inspect.LiteralType) for value in part.values
    ]:
        return choices[:3]
    if any(isinstance(part, inspect.BoolType) for part in parts):
        return [True]
    return [their_order, 10**7 + 1] if name.endswith("_id") or name == "cursor" else ["1"]


def requests_for(operation, their_order):
    """The least that it takes, and that with each value of each field."""
    values = {key: values_for(key, each, their_order) for key, each in operation.fields.items()}
    least = {key: values[key][0] for key, each in operation.fields.items() if each.required}
    least |= BASES.get(operation.name, {})
    return [least, *(least | {key: value} for key in values for value in values[key])]


def all_but_alphas(venue):
    """The whole state, less what names ALPHA, and the others' sessions."""
    moving = ClockSet | CountersKept
    events = (each for each in snapshot_events(venue.state) if not isinstance(each, moving))
    texts = [
        text
        for each in events
        for text in (each.entries.split(START) if isinstance(each, RequestsKept) else [repr(each)])
    ]
    sessions = venue.service.runner.sessions.values()
    return {
        *(text for text in texts if "ALPHA" not in text or OTHERS.search(text)),
        *((each.name, each.enabled, each.next_out) for each in sessions if each.name != "ALPHA"),
    }


async def test_no_operation_shows_or_changes_anything_of_anothers(venue):
    await do_business(venue)
    alpha, operator = await member(venue), Member(venue, venue.token)
    (their_order,) = [row["order_id"] for row in await operator.rows("orders", participant="BETA")]
    await operator.ok("risk", limit=1)  # This leaves a ranking of everybody under a cursor.
    before = all_but_alphas(venue)
    newest = [(await operator.rows("messages", session=name))[0] for name in ("ALPHA", "BETA")]
    for name, operation in OPERATIONS.items():
        requests, statuses = requests_for(operation, their_order), set()
        requests += [{"ref": row["ref"]} for row in newest if name == "message"]
        if name not in SCOPES:
            number = venue.state.event_number
            assert (await alpha.call(name, **requests[0]))[0] == 403, name
            assert venue.state.event_number == number, name
            continue
        for fields in requests:
            status, answer = await alpha.call(name, **fields)
            statuses.add(status)
            text = json.dumps(answer)
            for value in fields.values():
                text = text.replace(repr(value), "") if isinstance(value, str) else text
            # A book is market data, which gives sizes but no names.
            has_sizes = name in ("book", "chain")
            assert not OTHERS.search(text.replace("313", "") if has_sizes else text), fields
        assert 200 in statuses and statuses <= {200, 400, 403}, name
        for kind in THEIRS.keys() & operation.fields.keys():
            theirs = await alpha.refused(name, **requests[0] | {kind: THEIRS[kind]})
            nobodys = await alpha.refused(name, **requests[0] | {kind: "NOBODY"})
            assert theirs.partition(";")[0].replace(THEIRS[kind], "NOBODY") == nobodys, name
        assert all_but_alphas(venue) ^ before == set(), name


async def test_every_other_path_is_refused_or_the_same_for_everybody(venue):
    alpha = await member(venue)
    paths = {each.canonical for each in venue.app.router.resources()}
    paths -= {each.path for each in OPERATIONS.values()}
    assert {"/", "/metrics", "/readyz", "/console/main.js"} <= paths
    for path in paths:
        status, answer = await venue.request("GET", path, alpha.token)
        assert status == 403 or (status, answer) == await venue.request("GET", path), path
    assert (await venue.request("GET", "/metrics"))[0] == 401


async def test_it_sees_its_own_business(venue):
    await do_business(venue)
    alpha = await member(venue, role="viewer")
    assert [row["cl_ord_id"] for row in await alpha.rows("orders")] == ["rests"]
    assert [row["id"] for row in await alpha.rows("refusals")] == ["refused"]
    assert [row["quantity"] for row in await alpha.rows("trades")] == [10]
    assert [row["name"] for row in await alpha.rows("sessions")] == ["ALPHA"]
    assert len(await alpha.rows("accounts")) == 6
    held = await alpha.rows("positions", symbol=OTHERS_SERIES)
    assert [row["account"] for row in held] == ["ALPHA-BIG2"]
    assert {row["account"].split("-")[0] for row in await alpha.rows("positions")} == {"ALPHA"}
    assert len(await alpha.rows("report", name="trades")) == 1
    status = await alpha.ok("status")
    assert [status[key] for key in ("working_orders", "sessions", "trades")] == [1, 1, 0]
    assert "Halted: CHX" in str(status["alerts"])
    assert (await alpha.call("kill"))[0] == 403
    beta = await member(venue, "BETA")
    assert [row["quantity"] for row in await beta.rows("trades")] == [777, 10]
    assert len(await beta.rows("pending-blocks")) == 1


async def test_it_tightens_a_limit_but_never_loosens_the_operators(venue):
    client, alpha = await venue.client("ALPHA"), await member(venue)
    await venue.post("set-limits", participant="ALPHA", max_order_quantity=20)
    for looser in (
        {"max_order_quantity": 21},
        {"remove": ["max_order_quantity"]},
        {"max_order_quantity": 5, "layer": "operator"},
    ):
        assert "operator" in await alpha.refused("set-limits", **looser)
    assert "operator" in await alpha.refused("reset-limits", layer="operator")
    await alpha.ok("set-limits", max_order_quantity=5)
    assert await verdict(client, "a", "buy", 6) == "ORDER_SIZE"
    await alpha.ok("set-limits", shadow=True)
    assert await verdict(client, "b", "buy", 21) == "ORDER_SIZE"
    await alpha.ok("reset-limits")
    assert await verdict(client, "c", "buy", 21) == "ORDER_SIZE"
    assert await verdict(client, "d", "buy", 20) == "accepted"


async def test_it_stops_itself_but_lifts_no_stop_of_the_operators(venue):
    client, alpha = await venue.client("ALPHA"), await member(venue)
    await alpha.ok("kill")
    assert not venue.state.stopped
    assert await verdict(client, "a") == "TRADING_STOPPED"
    assert "(by the participant)" in (await venue.post("resume", participant="ALPHA"))["message"]
    await venue.post("kill", participant="ALPHA")
    assert "still stopped: participant ALPHA" in (await alpha.ok("resume"))["message"]
    for fields in ({}, {"layer": "operator"}):
        assert "only the operator" in await alpha.refused("resume", **fields)
    assert await verdict(client, "b") == "TRADING_STOPPED"
    await venue.post("resume", participant="ALPHA")
    await alpha.ok("kill", account="ALPHA-HOUSE")
    await venue.post("resume", account="ALPHA-HOUSE", layer="participant")
    assert await verdict(client, "c") == "accepted"
    assert "name an order" in await alpha.refused("cancel")

    await venue.post("set-limits", participant="ALPHA", max_order_quantity=1, on_breach="block")
    await verdict(client, "d", "buy", 2)
    assert "alone can unblock" in await alpha.refused("unblock")


async def test_a_holder_that_is_shared_with_another_participant_is_not_shown(tmp_path):
    accounts = table("accounts").replace("BETA,house,,", "BETA,house,BIG,")
    async with operated(copy_venue(tmp_path, accounts=accounts)) as venue:
        alpha, operator = await member(venue), Member(venue, venue.token)
        await until(lambda: venue.monitor.limit_usage.fullest)
        for reader, sees in ((operator, True), (alpha, False)):
            assert ("BIG" in [row["holder"] for row in await reader.rows("limit-use")]) is sees
            rows = await reader.rows("risk", account="ALPHA-BIG1")
            assert any(row["position_limits"] for row in rows) is sees
            assert ((await reader.call("report", name="large-positions"))[0] == 200) is sees
        assert "there is no holder" in await alpha.refused("limit-use", holder="BIG")


async def test_its_reading_does_not_spoil_the_operators_paging(venue):
    alpha, operator = await member(venue), Member(venue, venue.token)
    cursor = (await operator.ok("risk", limit=1))["next"]
    for _ in range(5):
        own = (await alpha.ok("risk", limit=1))["next"]
    assert await alpha.rows("risk", cursor=own) and await operator.rows("risk", cursor=cursor)


def test_the_manual_lists_what_it_may_use():
    section = (ROOT / "docs/tokens.md").read_text().partition("It may use these")[2]
    cells = re.findall(r"(?m)^\| (`.*?) \|", section)
    assert {name for cell in cells for name in re.findall(r"`(.*?)`", cell)} == SCOPES.keys()
    assert SCOPES.keys() <= OPERATIONS.keys()
