"""Takes each report about a block: books it, holds it for the other firm, or refuses it.

Both sides are judged at the moment of booking. A refusal goes only to the firm that it is about.
"""

from collections.abc import Sequence
from typing import Final

from msgspec.structs import replace

from strikegate.blocks.events import (
    BlockAlleged,
    BlockBooked,
    BlockEnded,
    BlockLeg,
    BlockReported,
    BlockSide,
)
from strikegate.blocks.judging import BlockJudge, SideVerdict, orders_of
from strikegate.blocks.net_price import priced_legs
from strikegate.blocks.pending import MAX_PENDING, PendingBlocks
from strikegate.blocks.reports import BlockReport, net_value, units_and_net_price
from strikegate.model.events import OrderAccepted, Refused, RefusedSide
from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.completed_orders import MAX_REQUESTS
from strikegate.state.limits import note_near_misses
from strikegate.state.orders import OrderSource
from strikegate.state.recorder import Recorder

BlockAnswer = Refusal | BlockAlleged | BlockBooked | BlockEnded | None
"""None is for a report that would be taken, from a desk that only judges."""

UPSTREAM: Final = Refusal(
    Reason.UNSUPPORTED_ORDER,
    "block trades are not forwarded to an outside venue; report them to that venue",
)
# One answer for every case, so that nobody can probe for other firms' blocks.
_NOT_WAITING: Final = Refusal(
    Reason.UNKNOWN_ORDER,
    "no such block is waiting; it may have been booked, declined or withdrawn, or have lapsed",
)
_OTHER_SIDE: Final = Refusal(
    Reason.BLOCK_COUNTERPARTY, "the other firm's side cannot be booked, so the block is withdrawn"
)


def block_id(participant: str, request_id: str) -> str:
    """The id by which both firms know a block. A FIX log's check can work it out again."""
    return f"{participant}:{request_id}"


class BlockDesk:
    def __init__(self, recorder: Recorder, pending: PendingBlocks, judge: BlockJudge) -> None:
        self.recorder = recorder
        self.state = recorder.state
        self.pending = pending
        self.judge = judge

    def firm_of(self, source: OrderSource, report: BlockReport) -> str:
        """The session's participant. An offline check's stand-in goes by the account."""
        if source.participant is not None:
            return source.participant
        account = self.state.accounts.get(report.sides[0].account) if report.sides else None
        return source.name if account is None else account.participant.name

    def enter(self, source: OrderSource, report: BlockReport) -> BlockAnswer:
        """Returns the event that it led to, or its refusal, which is also recorded as `Refused`.

        A booking records BlockBooked, then two `OrderAccepted` and two `Filled` for each leg.
        BlockReported comes last, unless the id was used already or the report came too fast.
        """
        firm, request_id = self.firm_of(source, report), report.request_id
        is_used = self.pending.is_used(firm, request_id)
        answer: BlockAnswer
        if is_used or block_id(firm, request_id) in self.pending.by_id:
            detail = f"TradeReportID {request_id!r} has been used already"
            answer = Refusal(Reason.DUPLICATE_ORDER, detail)
        else:
            answer = self._act(source, firm, report)
        if isinstance(answer, Refusal):
            self._refuse(
                source.name, report.sides, request_id, _symbols(report), answer, _size(report)
            )
            is_full = self.state.completed_orders.count >= MAX_REQUESTS
            if is_used or is_full or answer.reason == Reason.RATE_LIMIT:
                return answer
        taken = not isinstance(answer, Refusal)
        self.recorder.record(BlockReported(source.name, request_id, firm, taken))
        return answer

    def _act(self, source: OrderSource, firm: str, report: BlockReport) -> BlockAnswer:
        if self.state.forwards:
            return UPSTREAM
        if report.flaw is not None:
            return report.flaw
        if report.action == "submit":
            return self._submit(source, firm, report)
        alleged = self._find(firm, report)
        if alleged is None:
            return _NOT_WAITING
        if report.action == "accept":
            return self._accept(source, firm, report, alleged)
        ended = BlockEnded(
            alleged, "declined" if report.action == "decline" else "withdrawn", source.name
        )
        self.recorder.record(ended)
        return ended

    def _find(self, firm: str, report: BlockReport) -> BlockAlleged | None:
        by_id = self.pending.by_id
        if report.action == "withdraw":
            own = by_id.get(block_id(firm, report.ref_id)) or by_id.get(report.ref_id)
            return own if own and own.participant == firm else None
        alleged = by_id.get(report.ref_id)
        is_waiting = alleged and alleged.contra_firm == firm
        return (
            alleged if alleged and is_waiting and alleged.expires_ns > self.state.now_ns else None
        )

    def _submit(self, source: OrderSource, firm: str, report: BlockReport) -> BlockAnswer:
        verdicts = self.judge_own_sides(source, firm, report)
        if isinstance(verdicts, Refusal):
            return verdicts
        if len(verdicts) == 2:
            return self._book(report.legs, verdicts[0], verdicts[1], None)
        if self.pending.is_full(firm):
            detail = f"participant {firm} has {MAX_PENDING} blocks waiting, which is the most"
            return Refusal(Reason.OPEN_ORDERS, detail)
        listed = [self.state.series[leg.symbol] for leg in report.legs]
        market = listed[0].option_class.market
        assert market.rulebook.blocks is not None
        expires_ns = min(
            self.state.now_ns + market.rulebook.blocks.acceptance_seconds * NS_PER_SECOND,
            market.day_close_ns,
            *[series.last_trading_ns for series in listed],
        )
        name, side = block_id(firm, report.request_id), report.sides[0]
        alleged = BlockAlleged(
            name, firm, report.contra_firm, side, report.legs, market.trading_day, expires_ns
        )
        self.recorder.record(alleged)
        return alleged

    def judge_own_sides(
        self, source: OrderSource, firm: str, report: BlockReport
    ) -> list[SideVerdict] | Refusal:
        """Price the legs if need be, and judge the one or two sides. It records nothing."""
        sides, legs = report.sides, priced_legs(self.state, report)
        if isinstance(legs, Refusal):
            return legs
        report.legs = legs
        if len(sides) == 2 and sides[0].account == sides[1].account:
            return Refusal(Reason.SELF_MATCH, f"both sides are account {sides[0].account}")
        if report.action == "submit" and len(sides) == 1:
            contra = report.contra_firm
            if contra == firm or contra not in self.state.participants:
                detail = f"{contra!r} is not another participant; within one firm, give both sides"
                return Refusal(Reason.BLOCK_COUNTERPARTY, detail)
        verdicts = self._judge_sender(source, firm, sides, report.legs)
        self._count(source, verdicts)
        for verdict in verdicts:
            if verdict.refusal is not None:
                which = f"the {'buyer' if verdict.side.is_buy else 'seller'}: "
                is_second = verdict is not verdicts[0]
                return replace(verdict.refusal, detail=which * is_second + verdict.refusal.detail)
        if len(sides) == 2 and self._is_self_match(sides[0], sides[1]):
            holder = self.state.accounts[sides[0].account].holder.name
            return Refusal(Reason.SELF_MATCH, f"both accounts belong to holder {holder}")
        return verdicts

    def _judge_sender(
        self, source: OrderSource, firm: str, sides: Sequence[BlockSide], legs: Sequence[BlockLeg]
    ) -> list[SideVerdict]:
        """Judge up to the first refusal."""
        judge, throttled = self.judge.judge, source.throttled
        verdicts = [judge(sides[0], firm, legs, throttled=throttled)]
        if len(sides) == 2 and verdicts[0].refusal is None:
            verdicts.append(judge(sides[1], firm, legs, throttled=throttled, beside=verdicts[0]))
        return verdicts

    def _count(self, source: OrderSource, verdicts: list[SideVerdict]) -> None:
        """Count the report once toward each message rate. Call when it can no longer wait."""
        refusal = verdicts[-1].refusal
        if source.throttled and (refusal is None or refusal.reason != Reason.RATE_LIMIT):
            requests = [request for each in verdicts for request in each.package.legs[:1]]
            accounts = [request.account for request in requests if request.has_account]
            for party in dict.fromkeys(party for each in accounts for party in each.parties):
                party.count_request(self.state.now_ns)

    def _accept(
        self, source: OrderSource, firm: str, report: BlockReport, alleged: BlockAlleged
    ) -> BlockAnswer:
        """A refusal of the accepting side leaves the block waiting. One of the other ends it."""
        side, first = report.sides[0], alleged.side
        if not _agrees(report, alleged):
            detail = "the side, series, quantity, price or firm is not that of the alleged block"
            return Refusal(Reason.BLOCK_MISMATCH, detail)
        legs = alleged.legs
        side = _in_order_of(side, report.legs, alleged)
        for name in firm, alleged.participant:
            if name in self.state.participants:
                self.state.waits.involve(self.state.participants[name])
        [own] = self._judge_sender(source, firm, [side], legs)
        if own.refusal is not None:
            self._count(source, [own])
            return own.refusal
        other = self.judge.judge(first, alleged.participant, legs, throttled=False, beside=own)
        self._count(source, [own])
        refusal = other.refusal
        if self.state.source(first.session).participant not in (None, alleged.participant):
            refusal = Refusal(Reason.NOT_APPROVED, "its session is now another participant's")
        elif refusal is None and self._is_self_match(first, side):
            refusal = Refusal(Reason.SELF_MATCH, "both accounts belong to one holder")
        if refusal is None:
            return self._book(legs, other, own, alleged)
        self._refuse(first.session, [first], first.request_id, _names(legs), refusal, _terms(legs))
        self.recorder.record(BlockEnded(alleged, "withdrawn", cause=str(refusal)))
        return _OTHER_SIDE

    def _is_self_match(self, first: BlockSide, second: BlockSide) -> bool:
        one, other = self.state.accounts[first.account], self.state.accounts[second.account]
        return one.holder is other.holder and not one.self_match == other.self_match == "allow"

    def _book(
        self,
        legs: tuple[BlockLeg, ...],
        first: SideVerdict,
        second: SideVerdict,
        alleged: BlockAlleged | None,
    ) -> BlockBooked:
        state, recorder, sides = self.state, self.recorder, (first.side, second.side)
        booked = BlockBooked(legs, sides, state.last_order_id + 1, state.last_trade_id + 1, alleged)
        recorder.record(booked)
        first_leg = booked.first_trade_id if len(legs) > 1 else 0
        commands = [orders_of(side, legs) for side in sides]
        for index, leg in enumerate(legs):
            quantity, trade_id = leg.quantity // ONE, booked.first_trade_id + index
            closes_ns = state.series[leg.symbol].option_class.market.day_close_ns
            for side, each in zip(sides, commands, strict=True):
                command, order_id = each[index], state.last_order_id + 1
                # Not `accept`, which would announce an order that never works.
                recorder.record(
                    OrderAccepted(
                        order_id,
                        side.session,
                        command.cl_ord_id,
                        side.account,
                        leg.symbol,
                        command.is_buy,
                        quantity,
                        leg.price,
                        command.time_in_force,
                        closes_ns,
                        reply_header=command.reply_header,
                        instructions=command.instructions,
                    )
                )
                order = state.orders[order_id]
                recorder.fill(order, trade_id, leg.price, quantity, False, first_leg, True)
        for verdict in (first, second):
            for request in verdict.package.legs:
                note_near_misses(request.near_miss, state.now_ns)
            if (shadow := verdict.shadow_refusal) is not None:
                side = verdict.side
                self._refuse(
                    side.session, [side], side.request_id, _names(legs), shadow, _terms(legs), True
                )
        return booked

    def _refuse(
        self,
        session: str,
        sides: Sequence[BlockSide],
        request_id: str,
        symbol: str,
        refusal: Refusal,
        terms: tuple[Scaled | None, Scaled | None],
        shadow: bool = False,
    ) -> None:
        account, reason = sides[0].account if sides else "", refusal.reason.value
        event = Refused(session, "block", request_id, account, symbol, reason, refusal.detail)
        event.shadow = shadow
        event.sides = tuple(RefusedSide(side.is_buy, *terms) for side in sides[:1])
        self.recorder.refuse(event)
        if not shadow:
            self.judge.manager.block_on_breach(refusal)


def _names(legs: Sequence[BlockLeg]) -> str:
    return " ".join(leg.symbol for leg in legs)


def _terms(legs: Sequence[BlockLeg]) -> tuple[Scaled | None, Scaled | None]:
    """The quantity and price of a block in one series."""
    return (legs[0].quantity, legs[0].price) if len(legs) == 1 else (None, None)


def _size(report: BlockReport) -> tuple[Scaled | None, Scaled | None]:
    return _terms(report.legs) if len(report.legs) == 1 else (report.quantity, report.price)


def _symbols(report: BlockReport) -> str:
    return _names(report.legs) or report.symbol


def _agrees(report: BlockReport, alleged: BlockAlleged) -> bool:
    """Whether all that an acceptance says of the block is true of it."""
    side, legs = report.sides[0], alleged.legs
    if report.contra_firm not in ("", alleged.participant):
        return False
    if report.legs:
        written = report.legs
        if report.is_net_priced:
            prices = {leg.symbol: leg.price for leg in legs}
            written = tuple(replace(leg, price=prices.get(leg.symbol, 0)) for leg in written)
            if net_value(written) != (report.price or 0) * (report.quantity or 0):
                return False
        theirs = _trades(legs, not alleged.side.is_buy)
        return sorted(_trades(written, side.is_buy)) == sorted(theirs)
    units, net_price = units_and_net_price(legs)
    return (
        side.is_buy != alleged.side.is_buy
        and report.symbol in ("", _names(legs))
        and report.quantity in (None, units)
        and report.price in (None, net_price)
    )


def _trades(legs: Sequence[BlockLeg], is_buy: bool) -> list[tuple[str, bool, int, int]]:
    return [(leg.symbol, leg.is_buy == is_buy, leg.quantity, leg.price) for leg in legs]


def _in_order_of(side: BlockSide, written: Sequence[BlockLeg], alleged: BlockAlleged) -> BlockSide:
    """The accepting side in the alleged block's terms, as its legs may be reordered or reversed."""
    instructions = side.instructions
    if len(instructions) > 1:
        by_symbol = {leg.symbol: each for leg, each in zip(written, instructions, strict=True)}
        instructions = tuple(by_symbol[leg.symbol] for leg in alleged.legs)
    return replace(side, is_buy=not alleged.side.is_buy, instructions=instructions)
