"""Operations that change cash and holdings. A `reference` makes each safe to send twice."""

from collections.abc import Callable
from datetime import date
from typing import Annotated

from strikegate.clearing import charges, controls, omnibus, reconciliation, transfers
from strikegate.clearing.idempotency import IdempotencyKeyUsed
from strikegate.errors import InputError
from strikegate.model.numbers import ONE, show
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import (
    AccountName,
    Amount,
    Count,
    Done,
    Name,
    Note,
    ParticipantName,
    Request,
    Symbol,
    about,
)

group = OperationGroup("Bookings")


class Posting(Request, kw_only=True):
    reference: Annotated[Name, about("Your own id for it. A repeat books nothing.")] | None = None


class Transfer(Posting, kw_only=True):
    account: AccountName
    asset: Annotated[Name, about("A currency, or a share that is lodged as cover.")]
    amount: Amount
    note: Note = ""


class FixedCharge(Posting, kw_only=True):
    participant: ParticipantName
    charge: Annotated[Name, about("A line of the rulebook's table of fixed charges.")]
    units: Count = 1
    note: Note = ""


class Assignment(Posting, kw_only=True):
    account: AccountName
    symbol: Symbol
    quantity: Count
    day: Annotated[date | None, about("Of the exercise; by default the last to close.")] = None


class Correction(Posting, kw_only=True):
    account: AccountName
    asset: Annotated[Name, about("A series, share, future or currency.")]
    change: Annotated[Amount, about("What to add; negative to take away.")]
    open: Annotated[bool, about("In an omnibus account, leave the other side as it is.")] = False


class CloseOut(Posting, kw_only=True):
    account: AccountName
    symbol: Symbol
    quantity: Count


class PostingAnswer(Done):
    repeated: Annotated[bool, about("It had been booked already, and nothing has changed.")] = False


@group.change
async def deposit(call: Call, asked: Transfer) -> PostingAnswer:
    """Pay cash or shares into an account."""

    def book() -> str:
        arguments = asked.account, asked.asset, asked.amount.scaled, asked.note
        transfers.deposit(call.clearing, *arguments)
        return f"{asked.amount} {asked.asset} is paid into {asked.account}"

    return await _once(call, asked, book)


@group.change
async def withdraw(call: Call, asked: Transfer) -> PostingAnswer:
    """Pay out cash or shares that margin and working orders leave free."""

    def book() -> str:
        arguments = asked.account, asked.asset, asked.amount.scaled, asked.note
        transfers.withdraw(call.clearing, *arguments)
        return f"{asked.amount} {asked.asset} is paid out of {asked.account}"

    return await _once(call, asked, book)


@group.change
async def charge(call: Call, asked: FixedCharge) -> PostingAnswer:
    """Post one of the rulebook's fixed charges to a participant."""

    def book() -> str:
        arguments = asked.participant, asked.charge, asked.units, asked.note
        amount = charges.post_charge(call.clearing, *arguments)
        return f"{asked.participant} is charged {show(amount, 2)}"

    return await _once(call, asked, book)


@group.change
async def assign(call: Call, asked: Assignment) -> PostingAnswer:
    """Post an outside clearer's notice of assignment."""

    def book() -> str:
        arguments = asked.account, asked.symbol, asked.quantity, asked.day
        controls.post_assignment(call.clearing, *arguments)
        return f"{asked.account} is assigned {asked.quantity} {asked.symbol}"

    return await _once(call, asked, book)


@group.change
async def correct_holding(call: Call, asked: Correction) -> PostingAnswer:
    """Book a transfer or mend a break. No premium or fee moves, and no limit applies."""

    def book() -> str:
        reconciliation.correct_holding(
            call.manager, asked.account, asked.asset, asked.change.scaled, asked.open
        )
        return f"the {asked.asset} of {asked.account} is changed by {asked.change}"

    return await _once(call, asked, book)


@group.change
async def close_out(call: Call, asked: CloseOut) -> PostingAnswer:
    """Close an omnibus account's long and short positions in a series against each other."""

    def book() -> str:
        arguments = asked.account, asked.symbol, asked.quantity * ONE
        if refusal := omnibus.close_out(call.clearing, *arguments):
            raise InputError(refusal.detail)
        return f"{asked.quantity} long and short {asked.symbol} of {asked.account} are closed out"

    return await _once(call, asked, book)


async def _once(call: Call, asked: Posting, book: Callable[[], str]) -> PostingAnswer:
    """Run `book`, unless the request's reference has been used already.

    Nothing is awaited between the look-up and the posting, so two concurrent requests with one
    reference cannot both be booked.
    """

    async def unless_booked(action: Callable[[], PostingAnswer]) -> PostingAnswer:
        earlier = call.clearing.idempotency_keys.by_reference.get(asked.reference or "")
        if earlier is None:
            return await call.act(action)
        # Wait before confirming: the first posting may have yet to reach the disk.
        await call.service.runner.durable()
        if earlier.request != call.description:
            raise InputError(f"that reference was used for another booking: {earlier.request}")
        return PostingAnswer(f"booked already: {earlier.answer}", repeated=True)

    def action() -> PostingAnswer:
        answer = book()
        if asked.reference is not None:
            call.manager.recorder.record(
                IdempotencyKeyUsed(asked.reference, call.description, answer)
            )
        return PostingAnswer(answer)

    return await call.wait_for(unless_booked, action)
