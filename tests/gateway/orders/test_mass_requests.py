import pytest

from strikegate.codecs.fix.errors import BusinessReject
from strikegate.gateway.enquiry_budget import EnquiryBudget
from tests.gateway.wire import SESSIONS, answers, log_on, venue
from tests.support.messages import NOW, SERIES, order, pick
from tests.support.serving import ask, serving
from tests.support.venue import copy_venue

ORDERS = [
    order("a", price="4.00"),
    order("b", "sell", price="6.00", account="ALPHA-SMALL"),
    order("c", symbol="HKZ50.00G7"),
    order("d", symbol="HSI20000C7"),
    order("e", symbol="PHS20000C7"),
]


async def working(gateway):
    """A client with the five orders; another session of its participant has one more."""
    client, colleague = await log_on(gateway, "ALPHA", "V44")
    await ask(colleague, "D", order("theirs", price="4.00"))
    for fields in ORDERS:
        await ask(client, "D", fields)
    return client


@pytest.mark.parametrize(
    ("scope", "fields", "chosen"),
    [
        ("7", {}, "abcde"),
        ("7", {54: "2"}, "b"),
        ("7", {1: "ALPHA-HOUSE"}, "acde"),
        ("1", {55: SERIES}, "ab"),
        ("1", {55: "HKZ", 54: "1"}, "ac"),
        ("1", {55: "HKZ", 200: "202707", 201: "1", 202: "50"}, "c"),
        ("2", {311: "HSI"}, "de"),
    ],
)
async def test_status_and_cancel_choose_the_same_orders(tmp_path, scope, fields, chosen):
    async with venue(tmp_path) as gateway:
        client = await working(gateway)
        reports = await answers(client, "AF", {584: "q", 585: scope} | fields)
        count = str(len(chosen))
        assert [pick(each, 11, 150, 584, 911, 912) for each in reports] == [
            (name, "I", "q", count, "Y" if name == chosen[-1] else None) for name in chosen
        ]
        report, *cancels = await answers(client, "q", {11: "m", 530: scope, 60: NOW} | fields)
        assert pick(report, 35, 11, 530, 531, 533) == ("r", "m", scope, scope, count)
        assert [pick(each, 11, 150) for each in cancels] == [(name, "4") for name in chosen]
        assert len(gateway.state.orders) == 6 - len(chosen)
        (empty,) = await answers(client, "AF", {584: "q", 585: scope} | fields)
        assert pick(empty, 150, 911, 912) == ("I", "0", "Y")


async def test_a_request_that_names_nothing_known_cancels_nothing(tmp_path):
    async with venue(tmp_path) as gateway:
        client = await working(gateway)
        for scope, fields, reason in [
            ("1", {55: "NONE"}, "1"),
            ("2", {311: "NONE"}, "2"),
            ("5", {}, "0"),
        ]:
            (report,) = await answers(client, "q", {11: "m", 530: scope, 60: NOW} | fields)
            assert pick(report, 35, 531, 532) == ("r", "0", reason)
            (reject,) = await answers(client, "AF", {584: "q", 585: scope} | fields)
            assert pick(reject, 35, 379) == ("j", "q")
        assert pick(await ask(client, "q", {11: "m", 530: "1"}), 35, 371) == ("3", "55")
        assert len(gateway.state.orders) == 6


async def test_fix_4_2_has_no_mass_requests(tmp_path):
    async with venue(tmp_path) as gateway:
        (client,) = await log_on(gateway, "V42")
        assert pick(await ask(client, "q", {11: "m", 530: "7"}), 35, 380) == ("j", "3")


async def test_a_flood_of_enquiries_is_throttled_for_that_session_alone(tmp_path):
    config = copy_venue(tmp_path, SESSIONS + "[fix.limits]\nenquiry_reports_per_second = 1\n")
    async with serving(config) as gateway:
        client, everything = await working(gateway), {584: "q", 585: "7"}
        for _ in range(30):
            client.send("AF", everything)
        found = await answers(client)
        # The budget is 30 reports. One more request is answered once the clock has moved at all.
        assert sorted(each.msg_type for each in found) in (
            ["8"] * 30 + ["j"] * 24,
            ["8"] * 35 + ["j"] * 23,
        )
        refusal = next(each for each in found if each.msg_type == "j")
        assert (refusal[379], refusal[58][:10]) == ("q", "RATE_LIMIT")
        assert (await ask(client, "D", order("f", price="4.00")))[150] == "0"
        (other,) = await log_on(gateway, "V50")
        assert (await ask(other, "AF", everything))[911] == "0"


def test_the_budget_returns_with_time_and_searching_spends_it():
    budget, second = EnquiryBudget(), 10**9
    budget.admit(1000, 100 * second, "q")
    budget.spend(20_000, searched=400_000)
    for at, wait in ((100, 11), (104, 7), (50, 7), (56, 1)):
        with pytest.raises(BusinessReject, match=f"again in {wait} s"):
            budget.admit(1000, at * second, "q")
    budget.admit(1000, 57 * second, "q")


@pytest.mark.parametrize(
    ("msg_type", "fields", "tag"),
    [
        ("H", {11: "a", 54: "1", 55: SERIES}, 790),
        ("H", {11: "unknown", 54: "1"}, 55),
        ("AF", {585: "7"}, 584),
        ("AF", {584: "q", 585: "7"}, 115),
    ],
)
async def test_a_huge_id_is_not_echoed_into_the_journal(tmp_path, msg_type, fields, tag):
    async with venue(tmp_path) as gateway:
        client = await working(gateway)
        before = gateway.server.files.written_bytes
        (reject,) = await answers(client, msg_type, {tag: "x" * 200_000} | fields)
        assert (reject.msg_type, reject[371]) == ("3", str(tag))
        # The request itself is kept once, out of the allowance for floods.
        assert gateway.server.files.written_bytes - before < 200_000 + 2000
