"""Operations that stop and resume trading: the kill switch, halts and bars on short positions."""

from typing import Annotated, Literal

from msgspec import UNSET, UnsetType, field

from strikegate.errors import InputError
from strikegate.gateway.upstream import status
from strikegate.model.events import OrderScope
from strikegate.model.house_limits import OPERATOR, Layer
from strikegate.monitoring.alerts import first_few
from strikegate.state.apply.controls import find_party
from strikegate.state.parties import LiveAccount, Party
from strikegate.trading import controls
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import (
    AccountName,
    Done,
    Name,
    ParticipantName,
    Request,
    Switch,
    about,
    counted,
    one_of,
)

group = OperationGroup("Stopping")

ClassOrAll = Annotated[Name, about("A class, or `all`.")]


class KillScope(Request, kw_only=True):
    # These may be left out but not null, so that a script's missing value cannot stop or release
    # everyone.
    participant: ParticipantName | UnsetType = UNSET
    account: AccountName | UnsetType = UNSET

    def scope(self) -> tuple[Literal["gateway", "participant", "account"], str]:
        if self.participant is UNSET and self.account is UNSET:
            return "gateway", ""
        return one_of(self, "participant", "account")


class Release(KillScope, kw_only=True):
    layer: Annotated[Layer, about("Whose switch it is; by default the caller's.")] | None = None


class Classes(Request, kw_only=True):
    class_: ClassOrAll = field(name="class")

    def code(self) -> str:
        return "" if self.class_ == "all" else self.class_

    def __str__(self) -> str:
        return self.code() or "every class"


class ShortBar(Request, kw_only=True):
    state: Switch
    class_: Annotated[Name, about("A class.")] | None = field(default=None, name="class")
    participant: ParticipantName | None = None
    account: AccountName | None = None


class Killed(Done):
    pulled: Annotated[int, about("Orders and sides of quotes for which a cancel was made.")]
    unconfirmed: Annotated[int, about("Those that outside venues have yet to confirm.")]


@group.change
def kill(call: Call, asked: KillScope) -> Killed:
    """Pull the kill switch: cancel every order and quote, and refuse new ones.

    It applies to the whole gateway unless a participant or an account is named. A participant's
    token pulls a switch of its own, beside the operator's.
    """
    scope, name = asked.scope()
    pulled = controls.set_kill_switch(call.manager, scope, name, True, call.layer)
    message = f"trading is stopped for {name or 'the gateway'}; {counted(pulled, 'order')} pulled"
    covered = OrderScope(participant=asked.participant or "", account=asked.account or "")
    live = controls.count_live(call.state, scope, name)
    unconfirmed = status.unconfirmed_cancels(call.service.gateway, covered, live)
    message += f", {unconfirmed:,} not yet confirmed by the venue" if unconfirmed else ""
    return Killed(message, pulled, unconfirmed)


@group.change
def resume(call: Call, asked: Release) -> Done:
    """Release the kill switch of the gateway, a participant or an account. Each has its own."""
    scope, name = asked.scope()
    state = call.state
    party = find_party(state, scope, name)
    layer = asked.layer or call.layer
    was_pulled = check_release(call, asked, party)
    controls.set_kill_switch(call.manager, scope, name, False, layer)
    # List the other kill switches that still refuse the orders this was meant to let in.
    still = ["the gateway"] if state.stopped else []
    still += [
        str(each) if OPERATOR in each.stopped_in else f"{each} (by the participant)"
        for each in (*state.participants.values(), *state.accounts.values())
        if each.stopped and (party is None or each is party or _are_related(party, each))
    ]
    outcome = "is released" if was_pulled else "was not pulled"
    message = f"the kill switch of {name or 'the gateway'} {outcome}"
    return Done(message + (f"; still stopped: {first_few(still)}" if still else ""))


@group.change
def halt(call: Call, asked: Classes) -> Done:
    """Halt a class. Resting orders stay, and can be cancelled or cut."""
    controls.set_halt(call.manager, asked.code(), True)
    return Done(f"{asked} is halted")


@group.change
def lift_halt(call: Call, asked: Classes) -> Done:
    """Lift an operator's halt. A halt from a price limit cannot be lifted, and ends by itself."""
    controls.set_halt(call.manager, asked.code(), False)
    return Done(f"the operator's halt of {asked} is lifted")


@group.change
def bar_shorts(call: Call, asked: ShortBar) -> Done:
    """Bar new short positions for a class, participant or account, or allow them again."""
    scope, name = one_of(asked, "class_", "participant", "account")
    controls.bar_shorts(call.manager, scope, name, asked.state == "on")
    return Done(f"the bar on short positions is {asked.state} for {scope} {name}")


def check_release(call: Call, asked: Release, party: Party | None) -> bool:
    """Return whether the switch is pulled. Raises InputError if it is not the caller's."""
    layer = asked.layer or call.layer
    was_pulled = layer in party.stopped_in if party else call.state.stopped
    if call.layer != OPERATOR and (
        layer == OPERATOR or (party and party.stopped and not was_pulled)
    ):
        raise InputError("only the operator can release the operator's kill switch")
    return was_pulled


def _are_related(one: Party, other: Party) -> bool:
    """Whether either is an account of the other."""
    return any(
        isinstance(account, LiveAccount) and account.participant is owner
        for account, owner in ((one, other), (other, one))
    )
