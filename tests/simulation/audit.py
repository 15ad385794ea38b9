"""Holds what the clients were told against the journal and the recovered state."""

import re
from collections import Counter
from collections.abc import Iterable

from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.message import Message
from strikegate.model.numbers import ONE
from strikegate.model.reference import Holding
from strikegate.session.record import decode_record
from tests.simulation.machine import Machine
from tests.simulation.traders import EXERCISED, Trader

_REWRITTEN_IN_A_RESEND = re.compile(rb"\x01(9|10|43|52|122)=[^\x01]*")
_REWRITTEN_AFTER_A_RESET = re.compile(rb"\x01(34|97)=[^\x01]*")


def audit(
    machine: Machine, traders: list[Trader], holdings: Iterable[Holding], resets: bool
) -> Counter[str]:
    """Returns how often each thing happened, to show that the run was not an empty one."""
    records = [decode_record(payload) for payload in machine.appended]
    seen: Counter[str] = Counter()
    days = 1 + sum(record.events.count(b"RequestsForgotten") for record in records)
    reports = []
    for trader in traders:
        framer = Framer(1 << 20)
        for record in records:
            for change in record.sessions:
                if change.name == trader.name:
                    framer.feed(change.messages)
        journaled = []
        while taken := framer.take(1 << 30):
            journaled += taken
        # A request for a quote is worthless later, so only its sequence number is journaled.
        heard = [each for each in trader.heard if each.msg_type != "R"]
        if resets:
            seen["carried over"] += sum(each.poss_resend for each in heard)
            heard = _heard_across_resets(trader, heard, journaled)
        else:
            assert list(map(_body, heard)) == list(map(_body, journaled)), (
                f"{trader.name} was not told exactly what the journal holds"
            )
        own = [each for each in heard if each.msg_type == "8" and each[150] != "I"]
        # A trader's own reset gives up the orders that were on their way.
        if not resets:
            _each_order_ran_once(trader, own, days)
        assert len({each[17] for each in own}) == len(own), "an ExecID was used twice"
        seen["resent"] += sum(each.poss_dup for each in trader.heard)
        seen.update(f"35={each.msg_type}" for each in trader.heard)
        reports += own
    seen.update(f"442={each[442]}" for each in reports if 442 in each)
    seen.update(f"150={each[150]}" for each in reports)
    seen["blocks"] += _blocks_are_whole(reports, days)
    exercised = any(each.msg_type == "AM" for trader in traders for each in trader.heard)
    _fills_add_up(machine, reports, holdings, exercised)
    return seen


def _body(message: Message) -> bytes:
    return _REWRITTEN_IN_A_RESEND.sub(b"", message.raw)


def _heard_across_resets(
    trader: Trader, heard: list[Message], journaled: list[Message]
) -> list[Message]:
    """Every message came, and none came twice without PossResend. Returns one of each."""

    def text(message: Message) -> bytes:
        return _REWRITTEN_AFTER_A_RESET.sub(b"", _body(message))

    made = Counter(text(each) for each in journaled if not each.poss_resend)
    distinct = {text(each): each for each in heard}
    assert distinct.keys() == made.keys(), f"{trader.name} missed {made.keys() - distinct.keys()}"
    unmarked = Counter(text(each) for each in heard if not each.poss_resend)
    assert unmarked <= made, f"{trader.name} was told twice without PossResend"
    return list(distinct.values())


def _each_order_ran_once(trader: Trader, reports: list[Message], days: int) -> None:
    """An id that was sent again is refused, or ignored if it came by resend, until the day ends."""
    answers = [each for each in reports if each[150] in "08"]
    assert list(dict.fromkeys(each[11] for each in answers)) == list(
        dict.fromkeys(trader.orders_sent)
    )
    sent = Counter(trader.orders_sent)
    assert Counter(each[11] for each in answers) <= sent, "an order was answered twice"
    accepted = Counter(each[11] for each in answers if each[150] == "0")
    assert max(accepted.values(), default=0) <= days, "an order ran twice"


def _blocks_are_whole(reports: list[Message], days: int) -> int:
    """Each leg was reported to both sides, and no report was booked twice. Returns the legs."""
    fills = [each for each in reports if (each.get(58) or "").startswith("BLOCK_TRADE")]
    assert set(Counter(each[527] for each in fills).values()) <= {2}, "a block has one side"
    booked = Counter((each[56], each[11]) for each in fills)
    assert max(booked.values(), default=0) <= days, "a block was booked twice"
    for (session, name), count in booked.items():
        assert booked[session, name.replace("/2", "/1")] == count, "a block has lost a leg"
    return len(fills) // 2


def _fills_add_up(
    machine: Machine, reports: list[Message], holdings: Iterable[Holding], exercised: bool
) -> None:
    state = machine.gateway.state
    told: Counter[tuple[str, str]] = Counter()
    for report in reports:
        if report[150] in "FH" and report.get(442) != "3":
            # A bust, H, takes a fill back.
            sign = 1 if (report[54] == "1") == (report[150] == "F") else -1
            told[report[1], report[55]] += sign * int(report[32])
    assert sum(told.values()) == 0, "a trade was reported to one side only"
    for holding in holdings:
        if holding.kind == "series":
            told[holding.account, holding.asset] += holding.quantity // ONE
    held: Counter[tuple[str, str]] = Counter()
    ends_ns = {each.symbol: each.last_trading_ns for each in state.reference.series}
    for symbol, series in state.series.items():
        # HKY is HKZ after a split of one share into two.
        was = f"HKZ{2 * series.strike / ONE:.2f}{symbol[-2:]}" if symbol[:3] == "HKY" else symbol
        held.update({(name, was): each.quantity for name, each in series.positions.items()})
    for symbol, last_trading_ns in ends_ns.items():
        if state.now_ns < last_trading_ns and (symbol != EXERCISED or not exercised):
            for name in state.accounts:
                assert held[name, symbol] == told[name, symbol], (name, symbol)
