import pytest

from strikegate.web.api import orders
from tests.support.messages import SERIES
from tests.support.serving import PATIENCE_SECONDS
from tests.web.operated import verdict


@pytest.mark.parametrize("ids_per_slice", [2, 2000])
async def test_pages_miss_and_repeat_nothing_while_orders_come_and_go(
    venue, monkeypatch, ids_per_slice
):
    monkeypatch.setattr(orders, "IDS_PER_SLICE", ids_per_slice)
    monkeypatch.setattr(orders, "SLICES_PER_PAGE", 2)
    alpha, beta = await venue.client("ALPHA"), await venue.client("BETA")
    for number in range(20):
        client, account = (alpha, "ALPHA-HOUSE") if number % 7 < 4 else (beta, "BETA-HOUSE")
        await verdict(client, str(number), account=account)
    seen, cursor = [], 0
    while cursor is not None:
        page = await venue.get("orders", participant="ALPHA", limit=3, cursor=cursor)
        seen, cursor = seen + [int(row["cl_ord_id"]) for row in page["rows"]], page["next"]
        for row in page["rows"][:1]:
            await venue.post("cancel", order_id=row["order_id"])
            await alpha.receive(PATIENCE_SECONDS)
            await verdict(alpha, f"after-{row['order_id']}")
    assert seen == [17, 16, 15, 14, 10, 9, 8, 7, 3, 2, 1, 0]


async def test_other_lists_are_paged_too(venue):
    first = await venue.get("series", limit=40)
    rest = await venue.get("series", limit=40, cursor=first["next"])
    assert [row["symbol"] for row in first["rows"] + rest["rows"]] == list(venue.state.series)
    assert rest["next"] is None
    assert (await venue.request("GET", "/api/v1/series?limit=501"))[0] == 400


async def test_a_book_and_positions(venue):
    alpha, _ = await venue.trade(quantity=3)
    for number, terms in enumerate(["buy 4.90", "buy 4.90", "buy 4.80", "sell 5.10", "sell 5.20"]):
        side, price = terms.split()
        await verdict(alpha, str(number), side, 10, price)
    levels = [tuple(row.values()) for row in await venue.rows("book", symbol=SERIES)]
    assert levels == [
        ("ask", "5.20", 10),
        ("ask", "5.10", 10),
        ("bid", "4.90", 20),
        ("bid", "4.80", 10),
    ]
    assert [row["price"] for row in await venue.rows("book", symbol=SERIES, depth=1)] == [
        "5.10",
        "4.90",
    ]
    (row,) = await venue.rows("positions", account="ALPHA-HOUSE")
    assert (row["quantity"], row["buying"], row["selling"]) == (3, 30, 20)


@pytest.mark.parametrize(
    ("count", "on_behalf", "charges"),
    [(2, True, ["100.00"]), (21, True, ["1000.00"]), (2, False, [])],
)
async def test_a_cancel_on_behalf_is_charged_by_appendix_a5(venue, count, on_behalf, charges):
    alpha = await venue.client("ALPHA")
    for number in range(count):
        await verdict(alpha, str(number))
    await verdict(await venue.client("BETA"), "stays", account="BETA-HOUSE")
    answer = await venue.post("cancel", session="ALPHA", symbol="HKZ", on_behalf=on_behalf)
    assert len(answer["order_ids"]) == count
    assert (await alpha.receive(PATIENCE_SECONDS)).get(150) == "4"
    assert [row["cl_ord_id"] for row in await venue.rows("orders")] == ["stays"]
    fees = await venue.get("report", name="fees", participant="ALPHA")
    assert [row[fees["columns"].index("charge")] for row in fees["rows"]] == charges


@pytest.mark.parametrize(
    ("asked", "message", "left"),
    [
        ({"account": "BETA-HOUSE"}, "1 order cancelled", 50),
        ({"symbol": "HKZ"}, "51 orders being", 0),
    ],
)
async def test_a_cancel_among_many_orders_is_counted_for_its_answer(venue, asked, message, left):
    venue.state.long_work.per_slice = 2
    alpha = await venue.client("ALPHA")
    for number in range(50):
        await verdict(alpha, str(number))
    await verdict(await venue.client("BETA"), "b", account="BETA-HOUSE")
    answer = await venue.post("cancel", **asked)
    assert answer["message"].startswith(message)
    assert answer["order_ids"] == list(range(left + 1, 52))
    assert len(await venue.rows("orders")) == left


async def test_a_cancel_must_say_what(venue):
    await verdict(await venue.client("ALPHA"), "a")
    assert "name an order" in await venue.refused("cancel", on_behalf=True)
    assert "no such working order" in await venue.refused("cancel", order_id=1, session="BETA")
    assert "no account" in await venue.refused("cancel", account="NOBODY")
    assert len(venue.state.orders) == 1
