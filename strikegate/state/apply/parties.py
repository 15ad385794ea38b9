"""Gives participants and accounts the terms of their rows."""

from strikegate.model.reference import Account, Reference
from strikegate.state.parties import Holder, LiveAccount, LiveParticipant
from strikegate.state.state import State


def adopt_participants(state: State, reference: Reference) -> None:
    participants, state.participants = state.participants, {}
    for member in reference.participants:
        participant = participants.get(member.id) or LiveParticipant(member)
        if participant.spec != member:
            participant.adopt(member)
            participant.adopt_limits(member)
        state.participants[member.id] = participant
    state.position_limits = {
        (limit.scope, limit.name, limit.limit_group): limit.limit
        for limit in reference.position_limits
    }


def adopt_account(state: State, spec: Account) -> None:
    holder = state.holders[spec.holder] = state.holders.get(spec.holder) or Holder(spec.holder)
    participant, account = state.participants[spec.participant], state.accounts.get(spec.name)
    if account is None:
        account = state.accounts[spec.name] = LiveAccount(spec, participant, holder)
        holder.accounts.append(account)
        return
    if account.holder is not holder:
        _leave_holder(state, account)
        holder.accounts.append(account)
    account.adopt(spec, participant, holder)
    account.adopt_limits(spec)


def remove_account(state: State, name: str) -> None:
    gone = state.accounts.pop(name)
    _leave_holder(state, gone)
    for position in list(gone.positions.values()):
        position.detach()


def _leave_holder(state: State, account: LiveAccount) -> None:
    account.holder.accounts.remove(account)
    if not account.holder.accounts:
        del state.holders[account.holder.name]


def put_accounts_in_order(state: State) -> None:
    """That of the tables, as it would be from a snapshot."""
    state.accounts = {spec.name: state.accounts[spec.name] for spec in state.reference.accounts}
    state.holders = {account.holder.name: account.holder for account in state.accounts.values()}
    for holder in state.holders.values():
        holder.accounts.clear()
    for account in state.accounts.values():
        account.holder.accounts.append(account)
