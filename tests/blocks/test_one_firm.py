"""A block whose two sides are one firm's: its terms, its rules, and what it counts in."""

import pytest

from strikegate.clearing.trade_bust import bust_trade
from strikegate.clearing.transfers import deposit
from strikegate.model.reference import HouseLimits, PositionLimitOverride
from strikegate.trading import controls
from tests.blocks.helpers import (
    BIG,
    CASH,
    HOUSE,
    INDEX,
    MAKER,
    MARGIN,
    OTHER,
    SPREAD,
    UNPRICED,
    BlockBench,
    block,
    side,
    spread,
)
from tests.gateway.market_data.helpers import data_request
from tests.session.rig import stamp
from tests.support.core import scaled
from tests.support.messages import SERIES, order, pick
from tests.support.venue import omnibus_accounts, table


def trade(bench, name, price, symbol=SERIES):
    bench.ask("TRADER", "D", order(f"{name} b", "buy", 1, price, symbol))
    assert (
        bench.ask("TRADER", "D", order(f"{name} s", "sell", 1, price, symbol, BIG))[-1][150] == "F"
    )


def test_it_is_booked_at_once_with_premium_and_fees_and_every_session_is_told(bench):
    assert bench.report(block("t1", price="5.10")) == "taken"
    # 500 x 1,000 shares x 5.10, and a Tier 1 tariff of 3 on each contract.
    assert (bench.held(HOUSE), bench.cash(HOUSE)) == (500, -2_550_000 - 1500)
    assert (bench.held(BIG), bench.cash(BIG)) == (-500, 2_550_000 - 1500)
    for name, copy in (("TRADER", None), ("COPY", "Y")):
        ack, *fills = bench.to(name)
        assert pick(ack, 35, 571, 150, 939, 880) == ("AR", "t1", "F", "0", "1")
        assert [pick(each, 11, 1, 150, 39, 32, 31, 12, 527, 851, 797) for each in fills] == [
            ("t1/1B", HOUSE, "F", "2", "500", "5.10", "1500", "1", None, copy),
            ("t1/1S", BIG, "F", "2", "500", "5.10", "1500", "1", None, copy),
        ]
    assert bench.to("MM") == []
    assert not bench.state.orders
    listed = bench.ask("TRADER", "AN", {710: "n", 724: 1, 1: HOUSE})[1]
    assert pick(listed, 35, 828, 32) == ("AE", "1", "500")


@pytest.mark.parametrize(
    ("symbol", "price", "least"),
    [(SERIES, "5.00", 500), (INDEX, "450", 100), ("CUS7.10C7", None, 50)],
)
def test_the_least_size(bench, symbol, price, least):
    price = price or bench.state.classes["CUS"].show(bench.state.series[symbol].close)
    terms = {"symbol": symbol, "price": price}
    sides = side("buy", HOUSE), side("sell", "ALPHA-BIG1")
    assert bench.report(block("under", *sides, quantity=least - 1, **terms)) == "BLOCK_SIZE"
    assert bench.report(block("at", *sides, quantity=least, **terms)) == "taken"


def test_the_minis_and_the_cme_have_none(bench):
    mini, cme = (next(iter(bench.state.classes[code].series.values())) for code in ("MHI", "RMB"))
    for series, reason in ((mini, "BLOCK_SIZE"), (cme, "UNSUPPORTED_ORDER")):
        price = series.option_class.show(series.close)
        assert bench.report(block(reason, symbol=series.symbol, price=price)) == reason
        assert "has no block trades" in bench.answer[58]


@pytest.mark.parametrize(
    ("symbol", "inside", "outside"),
    [
        (INDEX, "495", "496"),
        (INDEX, "405", "404"),
        ("HSI24000C7", "32", "33"),
        (SERIES, "4.50", "4.49"),
    ],
)
def test_the_range_round_the_mark(bench, symbol, inside, outside):
    sides = side("buy", HOUSE), side("sell", "ALPHA-BIG1")
    assert bench.report(block("out", *sides, symbol=symbol, price=outside)) == "BLOCK_PRICE"
    assert bench.report(block("in", *sides, symbol=symbol, price=inside)) == "taken"


def test_the_days_range_is_of_trades_in_the_book_that_stand(bench):
    for number, price in enumerate(("7.00", "7.50", "5.00")):
        trade(bench, number, price)
    assert bench.report(block("above", price="7.51")) == "BLOCK_PRICE"
    assert "the day's range, 5.00 to 7.50" in bench.answer[58]
    assert bench.report(block("top", price="7.50")) == "taken"
    bench.act(bust_trade, bench.house, 2)
    assert bench.report(block("busted", price="7.01")) == "BLOCK_PRICE"
    core = type(bench.gateway.core)()
    for chunk in bench.gateway.snapshot():
        core.restore(chunk)
    [log] = core.clearing.clearing_state.logs.values()
    assert (log.ranges[SERIES].low, log.ranges[SERIES].high) == (scaled(5), scaled(7))


@pytest.mark.parametrize("marks", ["model", "last-trade"])
def test_it_counts_in_no_price_and_leaves_the_book_alone(tmp_path, marks):
    def day(folder, with_block):
        lines = '[clearing]\nmarks = "last-trade"\n' if marks == "last-trade" else ""
        bench = BlockBench(folder, settings=lines)
        bench.ask("MM", "D", order("bid", "buy", 5, "5.20", account=MAKER))
        if with_block:
            assert bench.report(block("t1", price="4.60")) == "taken"
        series = bench.state.series[SERIES]
        seen = [series.price, bench.state.marks.mark(series)]
        seen.append([(each.cl_ord_id, each.leaves) for each in series.book.orders()])
        bench.run_to("2027-03-01T18:00:00+08:00")
        return *seen, bench.state.series[SERIES].close

    assert day(tmp_path / "with", True) == day(tmp_path / "without", False)


def test_market_data_prints_it_but_not_as_the_last_trade_and_a_feed_passes_it_over(bench):
    bench.ask("MM", "V", data_request(SERIES, types="2") | {265: 1})
    bench.wait(1)
    bench.report(block("t1", price="5.10"))
    [printed] = [each for each in bench.told + bench.wait(1) if each.msg_type == "X"]
    assert pick(printed, 268, 269, 270, 271, 277, 58) == (
        "1",
        "2",
        "5.10",
        "500",
        "L",
        "BLOCK_TRADE",
    )
    bench.send("TRADER", "V", data_request(SERIES, types="2"))
    [snapshot] = [each for each in bench.wait(1) + bench.wait(1) if each.msg_type == "W"]
    assert snapshot[268] == "0"
    for mark in ({58: "BLOCK_TRADE"}, {828: 1}):
        bench.ask("FEED", "X", {268: [{279: 0, 269: 2, 55: SERIES, 270: "5.10", **mark}]})
    assert bench.state.series[SERIES].price == scaled(5)


def sides(buyer=HOUSE, seller=BIG, **tags):
    return side("buy", buyer), side("sell", seller, **tags)


def with_leg(**tags):
    return [SPREAD[0], SPREAD[1] | {int(name[1:]): value for name, value in tags.items()}]


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        (block("x", price="5.005"), "TICK_SIZE", "TICK_SIZE: price 5.005"),
        (block("x", price="0"), "CABINET_PRICE", ""),
        (block("x", quantity="500.5"), "BAD_QUANTITY", ""),
        (block("x", quantity=-500), "BAD_QUANTITY", ""),
        (block("x", symbol="NOPE"), "UNKNOWN_SERIES", ""),
        (block("x", *sides(seller=MAKER)), "UNKNOWN_ACCOUNT", "the seller"),
        (block("x", *sides(seller=HOUSE)), "SELF_MATCH", ""),
        (block("x", *sides("ALPHA-BIG1", HOUSE), quantity=5001), "POSITION_LIMIT", ""),
        (
            block("x", *sides(BIG, "ALPHA-BIG1"), symbol="HKZ50.00C7", price="1.20"),
            "SELF_MATCH",
            "",
        ),
        (block("x", *sides(seller=CASH)), "SHORT_RESTRICTED", ""),
        (block("x", *sides(seller=MARGIN)), "INSUFFICIENT_FUNDS", "the seller"),
        (block("x", *sides(CASH)), "INSUFFICIENT_FUNDS", "needs 2501500"),
        (block("x", *sides(seller="ALPHA-SMALL")), "ORDER_SIZE", ""),
        (block("x", *sides(_77="C")), "CLOSE_ONLY", ""),
        (block("x", *sides(_77="R")), "UNSUPPORTED_ORDER", "PositionEffect(77)"),
        (block("x", *sides(_78=[{79: HOUSE}])), "UNSUPPORTED_ORDER", "NoAllocs(78)"),
        (block("x", *sides(_15="USD")), "UNSUPPORTED_ORDER", "Currency(15)"),
        (block("x", side("buy", HOUSE), side("buy", BIG)), "UNSUPPORTED_ORDER", "one seller"),
        (block("x", side("buy", HOUSE)), "BLOCK_COUNTERPARTY", "452"),
        (block("x", side("buy", HOUSE, "NOBODY")), "BLOCK_COUNTERPARTY", "NOBODY"),
        (block("x", side("buy", HOUSE, "ALPHA")), "BLOCK_COUNTERPARTY", "both sides"),
        (block("x", side("buy", HOUSE, "MAKER"), side("sell", BIG)), "UNSUPPORTED_ORDER", "own"),
        (block("x", _828=2), "UNSUPPORTED_ORDER", "TrdType(828)"),
        (block("x", _828=None), "UNSUPPORTED_ORDER", "TrdType(828)"),
        (block("x", _487=2), "UNSUPPORTED_ORDER", "487"),
        (block("x", _856=4), "UNSUPPORTED_ORDER", "856"),
        (block("x", _572="t0"), "UNSUPPORTED_ORDER", "572"),
        (block("x", _75="20270226"), "UNSUPPORTED_ORDER", "TradeDate(75)"),
        (block("x", _423=1), "UNSUPPORTED_ORDER", "PriceType(423)"),
        (block("x", _150="H"), "UNSUPPORTED_ORDER", "ExecType(150)"),
        (block("x", _797="Y"), "UNSUPPORTED_ORDER", "797"),
        (block("x", _829=5), "UNSUPPORTED_ORDER", "TrdSubType(829)"),
        (block("x", _1=HOUSE), "Reject 1", ""),
        (block("x", _624=1), "Reject 624", ""),
        (block("x", price=None), "Reject 31", ""),
        (block("x", quantity="1e3"), "Reject 32", ""),
        (block("x", *sides(), side("buy", CASH)), "Reject 552", ""),
        (block(None), "Reject 571", ""),
        (spread("x", legs=SPREAD[:1], price="5.00"), "BAD_COMBINATION", "NoLegs(555) is 1"),
        (spread("x", legs=with_leg(_600=SERIES)), "BAD_COMBINATION", "leg 2"),
        (spread("x", legs=with_leg(_600="CHX50.00F7")), "BAD_COMBINATION", "underlying"),
        (spread("x", legs=with_leg(_600="NOPE")), "UNKNOWN_SERIES", "leg 2"),
        (spread("x", legs=with_leg(_623=0)), "BAD_COMBINATION", "623"),
        (spread("x", legs=with_leg(_687=400)), "BAD_QUANTITY", "687"),
        (spread("x", legs=with_leg(_637=None)), "BLOCK_PRICE", "637"),
        (spread("x", legs=with_leg(_637="3.31"), price="1.69"), "BLOCK_PRICE", "leg 2"),
        (spread("x", legs=with_leg(_564="C")), "UNSUPPORTED_ORDER", "564"),
        (spread("x", legs=with_leg(_612=60)), "UNKNOWN_SERIES", "leg 2"),
        (spread("x", legs=with_leg(_556="USD")), "UNSUPPORTED_ORDER", "USD"),
        (spread("x", legs=with_leg(_587=1)), "UNSUPPORTED_ORDER", "LegSettlType(587)"),
        (spread("x", legs=SPREAD * 6, price=0), "BAD_COMBINATION", "12 legs"),
        (spread("x", legs=SPREAD * 21), "Reject 555", ""),
        (spread("x", price="2.01"), "BLOCK_PRICE", "net price, 2"),
        (spread("x", legs=UNPRICED, price="2.005"), "TICK_SIZE", "net price"),
        (spread("x", legs=UNPRICED, price="2.81"), "BLOCK_PRICE", "net price 2.81"),
        (spread("x", legs=UNPRICED, price=None), "BLOCK_PRICE", "637"),
        (spread("x", legs=UNPRICED, quantity="500.5"), "BAD_QUANTITY", ""),
        (spread("x", legs=[UNPRICED[0], {600: "?", 624: 2}]), "UNKNOWN_SERIES", "leg 2"),
        (spread("x", quantity=499), "BLOCK_SIZE", "largest leg"),
        (spread("x", _75="20270226"), "UNSUPPORTED_ORDER", "TradeDate(75)"),
        (spread("x", _55="CHX"), "UNSUPPORTED_ORDER", "Symbol(55)"),
        (spread("x", _202=50), "UNSUPPORTED_ORDER", "202"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(shared, fields, reason, words):
    before, name = positions(shared), f"x{shared.engine.sessions['TRADER'].next_in}"
    assert shared.report(fields | {571: fields[571] and name}) == reason
    assert words in shared.answer[58]
    assert positions(shared) == before
    assert (shared.state.last_trade_id, shared.gateway.core.blocks.pending.by_id) == (0, {})


def positions(bench):
    return [
        (
            name,
            symbol,
            each.quantity,
            each.open_buy_qty,
            each.open_sell_qty,
            each.exposure.long,
            each.exposure.short,
            each.funds.cash,
            each.funds.reserved_cash,
        )
        for name, account in bench.state.accounts.items()
        for symbol, each in account.positions.items()
    ]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return BlockBench(tmp_path_factory.mktemp("venue"))


def test_legs_trade_in_ratio_and_one_of_the_least_size_is_enough(bench):
    legs = [
        SPREAD[0],
        {600: "HKZ", 608: "OCXXXX", 610: "202706", 612: 55, 623: 2, 624: 2, 566: "3.00"},
    ]
    fields = spread("t1", side("sell", HOUSE), side("buy", BIG), legs=legs, quantity=250, price=-1)
    assert bench.report(fields | {167: "MLEG", 442: 3}) == "taken"
    assert [pick(each, 11, 55, 54, 32, 31, 527) for each in bench.to("TRADER", "8")] == [
        ("t1/1S", SERIES, "2", "250", "5.00", "1"),
        ("t1/1B", SERIES, "1", "250", "5.00", "1"),
        ("t1/2S", OTHER, "1", "500", "3.00", "2"),
        ("t1/2B", OTHER, "2", "500", "3.00", "2"),
    ]


@pytest.mark.parametrize(
    ("net", "prices"), [("2.03", ["5.02", "2.99"]), ("2.80", ["5.50", "2.70"])]
)
def test_a_net_price_is_shared_out_from_the_marks_within_each_legs_range(bench, net, prices):
    assert bench.report(spread("t1", legs=UNPRICED, price=net)) == "taken"
    assert [each[31] for each in bench.to("TRADER", "8")[::2]] == prices


def test_a_debit_spread_needs_its_cost_and_fees_and_no_more(bench):
    # 500 x 1,000 x 2.00, and 3 on each of 1,000 contracts. The account starts with 130,000.
    bench.act(deposit, bench.house, MARGIN, "HKD", scaled(1_003_000 - 130_000 - 1))
    assert bench.report(spread("short", *sides(MARGIN, HOUSE))) == "INSUFFICIENT_FUNDS"
    bench.act(deposit, bench.house, MARGIN, "HKD", scaled(1))
    assert bench.report(spread("enough", *sides(MARGIN, HOUSE))) == "taken"
    assert (bench.held(MARGIN), bench.held(MARGIN, OTHER), bench.cash(MARGIN)) == (500, -500, 0)


def test_two_accounts_of_one_holder_count_together_toward_its_limit(tmp_path):
    rows = (
        "account,participant,type,holder,self_match\nA,ALPHA,house,H,allow\nB,ALPHA,house,H,allow"
    )
    others = "\nMAKER-1,MAKER,market-maker,,"
    bench = BlockBench(tmp_path, accounts=rows + others, holdings="account,asset,quantity")
    # Each account goes 500 long and 500 short, which is 1,000 each way for the holder.
    for limit, verdict in ((999, "POSITION_LIMIT"), (1000, "taken")):
        limited = PositionLimitOverride("holder", "H", "HKZ", limit)
        bench.act(controls.set_position_limit, bench.manager, limited)
        assert bench.report(spread(limit, *sides("A", "B"))) == verdict


def test_both_sides_count_toward_their_participants_credit_limit(tmp_path):
    def verdict(name, limit):
        limits = HouseLimits(credit_limit=scaled(limit))
        bench.act(controls.set_house_limits, bench.manager, "participant", "MAKER", limits)
        return bench.report(block(name, *sides(MAKER, "MAKER-2")), "MM")

    bench = BlockBench(tmp_path, accounts=table("accounts") + "MAKER-2,MAKER,house,,,,")
    # The buyer commits 2,501,500. The seller's margin is far more than the 1,000 that is left.
    assert verdict("t1", 2_502_500) == "CREDIT_LIMIT"
    assert "the seller" in bench.answer[58]
    assert verdict("t2", 20_000_000) == "taken"


def test_an_omnibus_account_opens_or_closes_as_it_says(tmp_path):
    bench = BlockBench(tmp_path, accounts=omnibus_accounts())
    bench.report(block("long", quantity=700))
    bench.report(block("opens", side("sell", HOUSE, _77="O"), side("buy", BIG)))
    position = bench.state.accounts[HOUSE].positions[SERIES]
    assert (position.long_qty(), position.short_qty()) == (700, 500)
    bench.report(block("closes", side("sell", HOUSE, _77="C"), side("buy", "ALPHA-BIG2")))
    assert (position.long_qty(), position.short_qty()) == (200, 500)


def test_a_sale_is_valued_at_its_own_price_and_a_limit_on_trial_lets_it_through(bench):
    def limit(**limits):
        bench.act(controls.set_house_limits, bench.manager, "account", BIG, HouseLimits(**limits))

    bench.ask("MM", "D", order("bid", "buy", 500, "5.40", account=MAKER))
    limit(max_order_value=scaled(2_500_000), max_open_orders=0)
    assert bench.report(block("over", price="5.01")) == "ORDER_VALUE"
    assert bench.report(block("at")) == "taken"
    limit(max_order_quantity=1, shadow=True)
    assert bench.report(block("on trial")) == "taken"


def test_a_report_counts_once_toward_the_rate_and_one_sent_too_fast_keeps_its_id(bench):
    limits = HouseLimits(max_messages_per_second=2)
    bench.act(controls.set_house_limits, bench.manager, "participant", "ALPHA", limits)
    assert [bench.report(block(name)) for name in "abc"] == ["taken", "taken", "RATE_LIMIT"]
    bench.wait(1)
    assert bench.report(block("c")) == "taken"


def test_a_repeated_id_books_nothing(bench):
    again = {122: stamp(bench.now_ns)}
    assert bench.report(block("t1")) == "taken"
    assert bench.report(block("t1", quantity=600)) == "DUPLICATE_ORDER"
    assert bench.report({97: "Y"} | block("t1")) == "taken"
    assert [pick(each, 35, 150) for each in bench.told] == [("AR", "I")]
    assert bench.ask("TRADER", "AE", {43: "Y"} | again | block("t1")) == []
    assert bench.report(block("small", quantity=1)) == "BLOCK_SIZE"
    assert bench.report({97: "Y"} | block("small")) == "DUPLICATE_ORDER"
    assert bench.held(HOUSE) == 500
    assert bench.recovered()[0].core.blocks.pending.is_used("ALPHA", "t1")
    assert bench.ask("TRADER", "D", order("t1"))[0][150] == "0"


def test_a_leg_cannot_take_the_id_of_a_working_order(bench):
    bench.ask("TRADER", "D", order("t1/1S"))
    assert bench.report(block("t1")) == "DUPLICATE_ORDER"


@pytest.mark.parametrize("version", ["4.2", "4.3"])
def test_an_older_version_is_told_that_it_has_no_blocks(tmp_path, version):
    [answer] = BlockBench(tmp_path, version).ask("TRADER", "AE", block("t1"))
    assert pick(answer, 35, 380) == ("j", "3")


def test_a_drop_copy_may_not_report_one(bench):
    assert pick(bench.ask("COPY", "AE", block("t1"))[0], 35, 380) == ("j", "6")
