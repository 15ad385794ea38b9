"""Says what a change would do, without making it.

A preview reads its request as the change itself would, and runs the change's own checks. So what
would be refused is refused here, in the same words.
"""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Struct

from strikegate.clearing import controls as clearing_controls
from strikegate.clearing.end_of_day.doubts import Figure as Entered
from strikegate.clearing.events import RateAnnounced, SettlementPriceSet
from strikegate.limits.controls import check_limits, liftable_blocks
from strikegate.model.house_limits import LIMIT_SETTINGS, LimitValue
from strikegate.model.numbers import Scaled, show
from strikegate.monitoring.house_limits import use_of
from strikegate.monitoring.pacing import Pacer
from strikegate.state.instruments import LiveClass, Market
from strikegate.state.limits import NO_LIMITS, layered_limits
from strikegate.state.parties import Party
from strikegate.trading.controls import OPERATORS_HALT, count_live
from strikegate.web.api import clearing, limits, orders, scopes, sessions, trading_controls
from strikegate.web.api import market_making as makers
from strikegate.web.api.desk import awaited_prices
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import Request, about, counted, find

group = OperationGroup("Before a change")

_CHANGES = {
    each.name: each
    for module in (trading_controls, limits, orders, sessions, clearing, makers)
    for each in module.group.operations
}


class Difference(Struct):
    what: str
    before: str
    after: str


class Foreseen(Struct):
    effects: list[str]
    warnings: list[str] = []
    differences: list[Difference] = []
    held_back: Annotated[bool, about("The figure would wait, unless it has `confirm`.")] = False


async def _kill(call: Call, asked: trading_controls.KillScope) -> Foreseen:
    party = _switched(call, asked)
    live = counted(count_live(call.state, *asked.scope()), "working order")
    whose = str(party or "the whole gateway")
    is_pulled = call.layer in party.stopped_in if party else call.state.stopped
    return Foreseen(
        [
            f"Cancels {live} of {whose}, counting each side of a quote.",
            "Refuses new orders until it is released. Releasing it brings no order back.",
        ],
        ["It is pulled already."] * is_pulled,
    )


async def _resume(call: Call, asked: trading_controls.Release) -> Foreseen:
    party = _switched(call, asked)
    was_pulled = trading_controls.check_release(call, asked, party)
    above = limits.with_participant(party)[1:] if party else []
    still = [str(each) for each in above if each.stopped]
    still += ["the gateway"] * bool(party and call.state.stopped)
    if party and set(party.stopped_in) - {asked.layer or call.layer}:
        still.append(f"{party}, by its other switch")
    return Foreseen(
        [f"Releases the kill switch of {party or 'the gateway'}. No order comes back."],
        ["It is not pulled."] * (not was_pulled) + [f"Still stopped: {each}." for each in still],
    )


async def _halt(call: Call, asked: trading_controls.Classes) -> Foreseen:
    series = sum(len(each.series) for each in _classes(call, asked))
    return Foreseen(
        [
            f"Refuses new orders and quotes in {asked}: {series:,} series.",
            "Resting orders stay, and can be cancelled or cut.",
        ]
    )


async def _lift_halt(call: Call, asked: trading_controls.Classes) -> Foreseen:
    others = [
        f"{each.code} stays halted: {cause}."
        for each in _classes(call, asked)
        for cause in each.halt_causes()
        if cause != OPERATORS_HALT
    ]
    return Foreseen([f"Lifts the operator's halt of {asked}."], others)


async def _set_limits(call: Call, asked: limits.NewLimits) -> Foreseen:
    party, code = limits.party_of(call, asked), asked.class_ or ""
    author, (changes, until_ns) = (
        limits.author_of(call, asked.why, asked.layer),
        limits.changes_in(asked),
    )
    check_limits(call.state, party, changes, author, code, until_ns)
    spec = layered_limits(party).get((author.layer, code), NO_LIMITS)
    where = f" in {code}" if code else ""
    found = Foreseen([f"Binds {party}{where} from its next request."])
    found.effects += ["Lapses by itself, and what was there before comes back."] * bool(until_ns)
    for setting, value in changes.items():
        before = _limit_text(setting, getattr(spec, setting))
        found.differences.append(Difference(setting, before, _limit_text(setting, value)))
        if type(value) is int and LIMIT_SETTINGS[setting].is_ceiling:
            used = await _used(call, party, code, setting)
            if used is not None and used > value:
                found.warnings.append(
                    f"It is over the new {setting} already, at {_limit_text(setting, used)}."
                )
    return found


async def _reset_limits(call: Call, asked: limits.LimitsChange) -> Foreseen:
    party, layer = limits.party_of(call, asked), limits.author_of(call, "", asked.layer).layer
    withdrawn = [
        f"Withdraws {each.setting} = {_limit_text(each.setting, each.value)}"
        + (f" in {each.class_code}." if each.class_code else ".")
        for each in party.overrides.values()
        if each.layer == layer and asked.class_ in (None, each.class_code)
    ]
    return Foreseen([*withdrawn, f"Leaves {party} none of the {layer}'s changes to the tables."])


async def _unblock(call: Call, asked: limits.Unblocking) -> Foreseen:
    party = limits.party_of(call, asked)
    lifted = liftable_blocks(party, limits.author_of(call, ""))
    effects = [f"Lifts the block of {party}: {party.blocks[each].detail}." for each in lifted]
    still = [
        f"Still blocked: {each}." for each in limits.with_participant(party)[1:] if each.is_blocked
    ]
    return Foreseen(effects or [f"Nothing: {party} is not blocked."], still)


async def _cancel(call: Call, asked: orders.Cancellation) -> Foreseen:
    if asked.order_id is None:
        count = await orders.count_matching(call, asked)
        return Foreseen([f"Cancels {counted(count, 'order')}, and tells their sessions."])
    row = orders.order_row(orders.named_order(call, asked, asked.order_id))
    terms = f"{row.side} {row.leaves:,} {row.symbol} at {row.price}"
    return Foreseen([f"Cancels order {row.order_id} of {row.account}: {terms}."])


async def _set_settlement_price(call: Call, asked: clearing.SettlementPrice) -> Foreseen:
    code, price = asked.underlying, asked.price.scaled
    day, markets = clearing_controls.check_settlement_price(call.clearing, code, price, asked.day)
    old = call.clearing.clearing_state.price(code, day)
    found = _entering(call, SettlementPriceSet(code, day, price), markets, asked.confirm)
    found.differences.append(Difference(f"{code} for {day}", _figure_text(old), show(price)))
    live, pacer, held, in_the_money = call.state.underlyings.get(code), Pacer(), 0, 0
    for series in list(live.series.values()) if live else ():
        if series.spec.expiry == day and any(p.is_held() for p in series.positions.values()):
            held += 1
            in_the_money += price > series.strike if series.is_call else price < series.strike
        await pacer.yield_if_due()
    if held:
        found.effects.append(f"Held series that expire: {held:,}; in the money: {in_the_money:,}.")
    if last := call.state.marks.underlying_price(code):
        found.effects.append(f"It is {price / last - 1:+z.2%} from the last price, {show(last)}.")
    return found


async def _set_rate(call: Call, asked: clearing.Rate) -> Foreseen:
    pair, rate = (asked.currency, asked.into), asked.rate.scaled
    day, markets = clearing_controls.check_rate(call.clearing, *pair, rate, asked.day)
    old = call.clearing.clearing_state.rate(*pair, day, day)
    found = _entering(call, RateAnnounced(*pair, day, rate), markets, asked.confirm)
    what = f"{asked.currency} in {asked.into} for {day}"
    found.differences.append(Difference(what, _figure_text(old), show(rate)))
    return found


async def _end_of_day(call: Call, asked: clearing.DayEnd) -> Foreseen:
    end_of_day, found = call.clearing.end_of_day, Foreseen([])
    markets = {each.name: each for each in end_of_day.markets()}
    if asked.rulebook:
        markets = {asked.rulebook: find("rulebook in use", asked.rulebook, markets)}
    for name, market in markets.items():
        if running := call.clearing.clearing_state.running.get(name):
            found.effects.append(f"{name}: the end of {running.day} is under way already.")
        elif (day := end_of_day.day_to_run(market)) is None:
            found.effects.append(f"{name}: nothing to end, since no day has closed.")
        elif day < end_of_day.next_day(market):
            found.effects.append(f"{name}: repeats the end of {day}, for what it left undone.")
        else:
            found.effects.append(
                f"{name}: ends {day}. It sets closes, closes instructions to exercise, exercises, "
                "settles and calls margin. That cannot be undone."
            )
    for each in await awaited_prices(call):
        found.warnings.append(f"{each.underlying} has no settlement price for {each.day}.")
    return found


async def _disable_session(call: Call, asked: sessions.OneSession) -> Foreseen:
    session = find("session", asked.session, call.service.runner.sessions)
    effects = [f"Keeps {session.name} from logging on until it is enabled."]
    if session.logged_on:
        policy = session.settings.cancel_on_disconnect
        effects.append(f"Logs it out now. What that cancels is its cancel_on_disconnect: {policy}.")
    return Foreseen(effects)


async def _enable_session(call: Call, asked: sessions.OneSession) -> Foreseen:
    session = find("session", asked.session, call.service.runner.sessions)
    return Foreseen([f"Lets {session.name} log on."], ["It is not disabled."] * session.enabled)


async def _reset_protection(call: Call, asked: makers.ProtectionReset) -> Foreseen:
    find("participant", asked.participant, call.state.participants)
    where = asked.class_ or "every class where its protection has tripped"
    return Foreseen([f"Lets {asked.participant} quote again in {where}. No quote comes back."])


_PREVIEWS: dict[str, Callable[[Call, Any], Awaitable[Foreseen]]] = {
    "kill": _kill,
    "resume": _resume,
    "halt": _halt,
    "lift-halt": _lift_halt,
    "set-limits": _set_limits,
    "reset-limits": _reset_limits,
    "unblock": _unblock,
    "cancel": _cancel,
    "set-settlement-price": _set_settlement_price,
    "set-rate": _set_rate,
    "end-of-day": _end_of_day,
    "disable-session": _disable_session,
    "enable-session": _enable_session,
    "reset-protection": _reset_protection,
}

if TYPE_CHECKING:
    ChangeName = str
else:
    ChangeName = Literal[*_PREVIEWS]


class Intention(Request, kw_only=True):
    change: ChangeName
    body: Annotated[str, about("The JSON that the change would be sent with.")] = "{}"


@group.rehearsal
async def preview(call: Call, asked: Intention) -> Foreseen:
    """Say what a change would do now, without making it. For the console; it may change."""
    operation = _CHANGES[asked.change]
    if call.participant is not None:
        scopes.admit(operation)
    request = operation.from_json(asked.body.encode())
    if call.participant is not None:
        request = scopes.narrow(operation, call, request)
    request = await call.service.ask(lambda: call.lookup.as_listed(request))
    return await _PREVIEWS[asked.change](call, request)


def _switched(call: Call, asked: trading_controls.KillScope) -> Party | None:
    scope, name = asked.scope()
    if scope == "account":
        return find(scope, name, call.state.accounts)
    return find(scope, name, call.state.participants) if name else None


def _classes(call: Call, asked: trading_controls.Classes) -> list[LiveClass]:
    known = call.state.classes
    return [find("class", asked.code(), known)] if asked.code() else list(known.values())


async def _used(call: Call, party: Party, code: str, setting: str) -> int | None:
    """What stands against a limit on a total, where that is being counted."""
    if setting == "max_open_orders":
        return party.open_orders
    for limit in party.limits.all if setting in ("credit_limit", "max_loss") else ():
        if (limit.setting, limit.class_code) == (setting, code):
            return (await use_of(call.state, limit, Pacer())).used
    return None


def _limit_text(setting: str, value: LimitValue) -> str:
    if value is None:
        return "refuse" if setting == "on_breach" else "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int):
        return show(value) if LIMIT_SETTINGS[setting].kind == "amount" else str(value)
    return value if isinstance(value, str) else " ".join(value)


def _figure_text(value: Scaled | None) -> str:
    return "none" if value is None else show(value)


def _entering(call: Call, figure: Entered, markets: list[Market], confirmed: bool) -> Foreseen:
    found = Foreseen(
        [
            f"Repeats the last end of day of {market.name}, to finish what waited for this."
            for market in markets
            if figure.day < call.clearing.end_of_day.next_day(market)
        ]
    )
    expected = call.clearing.doubts.expected_instead(figure, markets[0])
    if expected is not None:
        minutes = call.clearing.policy.correction_minutes
        fate = "takes effect at once" if confirmed else f"is held back for {minutes} min"
        found.warnings.append(f"It looks like a slip, against {show(expected)}, and {fate}.")
        found.held_back = not confirmed
    return found
