import csv
from pathlib import Path

from tests.support import messages
from tests.support.serving import ask, serving
from tests.support.venue import copy_venue

CASES = list(
    csv.DictReader((Path(__file__).parent.parent / "cases/orders.csv").read_text().splitlines())
)


async def verdict_of(client, row):
    """Withdraws what is accepted, so that each row meets the venue as the tables have it."""
    if row["side"]:
        terms = (row["side"], row["quantity"], row["price"], row["symbol"], row["account"])
        answer = await ask(client, "D", messages.order(row["id"], *terms))
        if answer[150] == "0":
            assert (await ask(client, "F", messages.cancel(f"x{row['id']}", row["id"])))[150] == "4"
            return "accepted"
        assert answer[150] == "8"
    else:
        fields = {1: row["account"], 55: row["symbol"], 117: row["id"]}
        columns = {132: "bid", 133: "ask", 134: "bid_quantity", 135: "ask_quantity"}
        answer = await ask(client, "S", fields | {t: row[c] or None for t, c in columns.items()})
        if answer[297] == "0":
            assert (await ask(client, "Z", {117: "all", 298: 4}))[297] == "4"
            return "accepted"
        assert answer[297] == "5"
    return answer[58].partition(":")[0]


async def test_every_case_gets_its_verdict_over_a_socket(tmp_path):
    async with serving(copy_venue(tmp_path)) as gateway:
        clients = {name: await gateway.client(name) for name in ("ALPHA", "BETA", "MAKER")}
        verdicts = {}
        for row in CASES:
            client = clients.get(row["account"].partition("-")[0], clients["ALPHA"])
            verdicts[row["id"]] = await verdict_of(client, row)
    assert len(CASES) == 48
    assert verdicts == {row["id"]: row["expected"] for row in CASES}
