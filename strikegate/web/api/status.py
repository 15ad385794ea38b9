"""Operations that show the gateway's status, and its recent flow and changes."""

from collections import Counter
from datetime import date, datetime
from typing import Annotated, Any

from msgspec import Struct

from strikegate import __version__
from strikegate.model.events import OperatorActed
from strikegate.model.timestamps import to_datetime
from strikegate.monitoring.alerts import Alert, current_alerts, participant_alerts
from strikegate.monitoring.build import BUILD
from strikegate.monitoring.monitor import Monitor
from strikegate.monitoring.time_series import Second
from strikegate.state.state import State
from strikegate.web.api.operation import Call, OperationGroup
from strikegate.web.api.values import Count, Page, Paged, Request, about, page

group = OperationGroup("Watching")

MAX_TEXT = 400


class MarketRow(Struct):
    rulebook: str
    open: bool
    trading_day: date


class Status(Struct, kw_only=True):
    comp_id: str
    version: str
    build: str
    ready: bool
    unready: Annotated[str, about("Why it takes no orders; blank when it does.")]
    uptime_seconds: int
    accepted: Annotated[int, about("Since the process started, like the next. See also `totals`.")]
    refused: int
    trades: Annotated[int, about("Since the journal began, so a restart does not lose them.")]
    market_time: datetime | None = None
    stopped: Annotated[bool, about("Whether the gateway's kill switch is pulled.")] = False
    working_orders: int = 0
    sessions: int = 0
    logged_on: int = 0
    markets: list[MarketRow] = []
    alerts: list[Alert] = []
    participant: Annotated[
        str | None, about("For a participant's token, whose figures these are. Its totals are 0.")
    ] = None
    zones: Annotated[list[str], about("The markets' time zones, that of most classes first.")] = []


class Since(Request, kw_only=True):
    after: Annotated[Count, about("Only seconds later than this Unix time.")] = 0


class ChangeRow(Struct):
    time: datetime
    operator: str
    action: str


@group.read
def status(monitor: Monitor, asked: Request) -> Status:
    """Show the gateway's state, and whatever needs attention. A standby answers too."""
    server, counters = monitor.server, monitor.counters
    answer = Status(
        **_about(monitor),
        accepted=counters.total_accepted(),
        refused=counters.total_refused(),
        trades=server.service.state.last_trade_id if server.service else 0,
        alerts=list(current_alerts(monitor)),
    )
    if server.service is not None and not server.not_serving():  # A slow disk hides nothing.
        state, sessions = server.service.state, server.service.runner.sessions
        answer.market_time = to_datetime(state.now_ns)
        answer.stopped = state.stopped
        answer.working_orders = len(state.orders)
        answer.sessions = len(sessions)
        answer.logged_on = sum(session.logged_on for session in sessions.values())
        answer.markets = _markets(state)
        answer.zones = _zones(state)
    return answer


@group.participant_view
def own_status(call: Call, asked: Request) -> Status:
    state = call.state
    participant = state.participants[call.participant or ""]
    accounts = [each for each in state.accounts.values() if each.participant is participant]
    sessions = [
        each for each in call.service.runner.sessions.values() if call.owns_session(each.name)
    ]
    quotes = sum(
        len(each.quotes) for name, each in state.sources.items() if call.owns_session(name)
    )
    return Status(
        **_about(call.monitor),
        accepted=0,
        refused=0,
        trades=0,
        market_time=to_datetime(state.now_ns),
        stopped=state.stopped or participant.stopped,
        working_orders=participant.open_orders + quotes,
        sessions=len(sessions),
        logged_on=sum(each.logged_on for each in sessions),
        markets=_markets(state),
        zones=_zones(state),
        alerts=list(participant_alerts(call.monitor, call.service, participant, accounts)),
        participant=participant.name,
    )


@group.read
def flow(monitor: Monitor, asked: Since) -> Page[Second]:
    """List flow and latency for each second of the last five minutes.

    It feeds the console's charts, and may change in any release.
    """
    return Page([second for second in monitor.time_series.kept if second.time > asked.after])


@group.read
def changes(call: Call, asked: Paged) -> Page[ChangeRow]:
    """List operators' last 200 changes since the start, newest first. The journal has them all."""
    return page(reversed(call.monitor.counters.recent_changes), asked, _change_row)


def _about(monitor: Monitor) -> dict[str, Any]:
    """What the status says of the process."""
    server = monitor.server
    return {
        "comp_id": server.deployment.settings.gateway.comp_id,
        "version": __version__,
        "build": BUILD,
        "ready": not server.unready(),
        "unready": server.unready(),
        "uptime_seconds": monitor.uptime_seconds(),
    }


def _zones(state: State) -> list[str]:
    counts = Counter(each.market.rulebook.hours.zone for each in state.classes.values())
    return [zone for zone, _ in counts.most_common()]


def _markets(state: State) -> list[MarketRow]:
    return [MarketRow(each.name, each.is_open, each.trading_day) for each in state.markets.values()]


def _change_row(entry: tuple[int, OperatorActed]) -> ChangeRow:
    return ChangeRow(to_datetime(entry[0]), entry[1].operator, entry[1].action[:MAX_TEXT])
