"""Judges one account's side of a block: the block's own terms, and every rule of an order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Final

from msgspec.structs import replace

from strikegate.blocks import terms
from strikegate.blocks.events import BlockLeg, BlockSide
from strikegate.blocks.reports import order_name
from strikegate.clearing.state import ClearingState
from strikegate.model.commands import FILL_OR_KILL, NewOrder
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.orders import Order, OrderSource
from strikegate.state.package import Package
from strikegate.trading.order_manager import OrderManager
from strikegate.trading.packages import package_of
from strikegate.validators import package as package_rules
from strikegate.validators.chain import failed
from strikegate.validators.duplicate_order import DuplicateOrder, duplicate
from strikegate.validators.open_orders import OpenOrders

# A block never rests, and each of its legs has a ClOrdID of its own.
_SKIPPED: Final = (OpenOrders, DuplicateOrder)
# These are reported ahead of a block's size and price, and all the others after them.
_BEFORE_TERMS: Final = frozenset(
    {
        Reason.UNKNOWN_ACCOUNT,
        Reason.TRADING_STOPPED,
        Reason.BLOCKED,
        Reason.RATE_LIMIT,
        Reason.UNKNOWN_SERIES,
        Reason.NOT_APPROVED,
        Reason.SERIES_EXPIRED,
        Reason.MARKET_CLOSED,
        Reason.MARKET_HALTED,
        Reason.BAD_QUANTITY,
        Reason.CABINET_PRICE,
        Reason.TICK_SIZE,
        Reason.CHECK_FAILED,
    }
)


def orders_of(side: BlockSide, legs: Sequence[BlockLeg]) -> list[NewOrder]:
    """What the side's account does in each leg."""
    return [
        NewOrder(
            order_name(side, index),
            side.account,
            leg.symbol,
            leg.is_buy == side.is_buy,
            leg.quantity,
            leg.price,
            time_in_force=FILL_OR_KILL,
            reply_header=side.reply_header,
            instructions=side.instructions[index % len(side.instructions)],
        )
        for index, leg in enumerate(legs)
    ]


class SideVerdict:
    def __init__(self, side: BlockSide) -> None:
        self.side = side
        self.refusal: Refusal | None = None
        self.shadow_refusal: Refusal | None = None
        self.package = Package([])


class BlockJudge:
    def __init__(self, manager: OrderManager, clearing_state: ClearingState) -> None:
        self.manager = manager
        self._state = manager.state
        self._clearing_state = clearing_state

    def judge(
        self,
        side: BlockSide,
        participant: str | None,
        legs: Sequence[BlockLeg],
        *,
        throttled: bool,
        beside: SideVerdict | None = None,
    ) -> SideVerdict:
        """`beside` is the other side, which has passed, and counts toward the totals they share."""
        verdict = SideVerdict(side)
        source = OrderSource(side.session)
        source.participant, source.throttled = participant, throttled
        try:
            if beside is None:
                verdict.refusal = self._refusal(verdict, source, legs)
            else:
                account = beside.package.legs[0].account
                with self._state.waits.pretending(account), _reserved(source, beside):
                    verdict.refusal = self._refusal(verdict, source, legs)
        except Exception as error:
            verdict.refusal = failed(error)
        return verdict

    def _refusal(
        self, verdict: SideVerdict, source: OrderSource, legs: Sequence[BlockLeg]
    ) -> Refusal | None:
        state, chain = self._state, self.manager.chain
        orders = orders_of(verdict.side, legs)
        for order in orders:
            if state.is_duplicate(state.source(source.name), order.cl_ord_id):
                return duplicate(order.cl_ord_id)
        if refusal := terms.legs_refusal(state, legs):
            return refusal
        package = verdict.package = package_of(state, source, orders)
        refusal = package_rules.first_refusal(chain, package, _SKIPPED)
        is_listed = all(leg.has_series for leg in package.legs)
        if is_listed and (refusal is None or refusal.reason not in _BEFORE_TERMS):
            refusal = terms.terms_refusal(state, self._clearing_state, legs) or refusal
        if refusal is None:
            verdict.shadow_refusal = package_rules.shadow_refusal(chain, package)
        elif len(legs) == 1:
            detail = refusal.detail.removeprefix(f"leg 1 ({legs[0].symbol}): ")
            return replace(refusal, detail=detail)
        return refusal


@contextmanager
def _reserved(source: OrderSource, verdict: SideVerdict) -> Iterator[None]:
    """Hold a side's legs as working orders for a moment, and leave no trace of them."""
    orders = []
    try:
        for index, leg in enumerate(verdict.package.legs):
            side, position = leg.sides[0], leg.position
            order = Order(-1 - index, source, "", position, side.is_buy, 0, side.price, "", 0)
            order.instruct(leg.instructions)
            orders.append((order, position.attached))
            order.reserve(side.quantity, position.unit_cost(side.is_buy, side.price))
        yield
    finally:
        for order, was_attached in orders:
            order.reserve(0, 0)
            if not was_attached:
                order.position.detach()
