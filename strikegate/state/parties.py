"""Participants, accounts and holders as they stand now."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from strikegate.model.events import Blocked, LimitSet, PartyScope
from strikegate.model.house_limits import Layer, slot_of
from strikegate.model.numbers import NS_PER_SECOND, Scaled
from strikegate.model.reference import Account, Appointment, HouseLimits, OptionClass, Participant
from strikegate.state.limits import UNLIMITED, limit_table
from strikegate.state.positions import Exposure, Funds
from strikegate.state.quiet_levels import QuietLevels
from strikegate.state.sliding_count import SlidingCount

if TYPE_CHECKING:
    from strikegate.state.instruments import LiveClass
    from strikegate.state.meters import Meter, Tally
    from strikegate.state.package import WorkingPackage
    from strikegate.state.positions import Position
    from strikegate.state.waits import Wait

MESSAGE_RATE: Final = slot_of("max_messages_per_second")
CLOSE_ONLY: Final = slot_of("close_only")
SHORTS_BARRED: Final = slot_of("shorts_barred")


class Party:
    """What a participant and an account have in common: the firm's controls over them."""

    def __init__(self, scope: PartyScope, name: str, spec: Account | Participant) -> None:
        self.scope: PartyScope = scope
        self.name = name
        self.stopped = False
        """Whether a kill switch of its own is pulled, in either layer."""
        self.stopped_in: tuple[Layer, ...] = ()
        self.blocks: dict[Layer, Blocked] = {}
        self.is_blocked = False
        self.shorts_barred = False
        self.open_orders = 0
        self.quote_sides = 0
        self.recent_requests: SlidingCount | None = None
        self.replaced_limits: HouseLimits | None = None
        self.overrides: dict[tuple[str, ...], LimitSet] = {}
        self.limits = UNLIMITED
        self.quiet: QuietLevels | None = None
        """Dropped with the limits that it is for."""
        self.meter: Meter | None = None
        self.most_requests = -1
        """The highest of its limits on the message rate; negative if it has none."""
        self.adopt_limits(spec)

    def adopt_limits(self, spec: Account | Participant) -> None:
        self.table_limits = spec.limits
        self.table_class_limits = spec.class_limits
        self.build_limits()

    def __str__(self) -> str:
        return f"{self.scope} {self.name}"

    def build_limits(self) -> None:
        """Call after any change to the tables' limits or to the overrides."""
        self.limits, self.quiet = limit_table(self), None
        rates = [limit.threshold for limit in self.limits.general[MESSAGE_RATE]]
        self.most_requests = max(rates) if rates else -1

    def quiet_levels(self, percent: int) -> QuietLevels:
        levels = self.quiet
        if levels is None or levels.percent != percent:
            levels = self.quiet = QuietLevels(self.limits.all, percent, None)
        return levels

    def is_barred(self) -> bool:
        """Whether a kill switch or a block of its own keeps it from trading."""
        return self.stopped or self.is_blocked

    def is_close_only(self, class_code: str) -> bool:
        return self.limits.has(CLOSE_ONLY, class_code)

    def bars_shorts(self, class_code: str) -> bool:
        return self.shorts_barred or self.limits.has(SHORTS_BARRED, class_code)

    def request_rate(self, now_ns: int) -> int:
        """The requests that were counted in the last second."""
        recent = self.recent_requests
        if recent is None:
            return 0
        recent.expire(now_ns - NS_PER_SECOND)
        return recent.total

    def count_request(self, now_ns: int) -> None:
        """Count one toward the message rate, if there is one and it has room."""
        recent = self.recent_requests
        if recent is not None and recent.total < self.most_requests and recent.add_again(now_ns, 1):
            return
        if self.most_requests <= 0:
            return
        if recent is None:
            recent = self.recent_requests = SlidingCount()
        recent.expire(now_ns - NS_PER_SECOND)
        if recent.total < self.most_requests:
            recent.add(now_ns, 1)


class LiveParticipant(Party):
    def __init__(self, spec: Participant) -> None:
        super().__init__("participant", spec.id, spec)
        self.waits: list[Wait] = []
        """Those of its requests that need a long figure, in turn."""
        self.adopt(spec)

    def adopt(self, spec: Participant) -> None:
        self.spec = spec
        self.markets = set(spec.markets)
        self.client_business = spec.client_business
        self.appointments = {each.class_code: each for each in spec.appointments}
        self._asked_class: OptionClass | None = None
        self._found: Appointment | None = None

    def appointment(self, option_class: LiveClass) -> Appointment | None:
        """Its appointment in the class or, for an adjusted class, in the standard one."""
        if option_class.spec is not self._asked_class:  # A quote asks seven times.
            found = self.appointments.get(option_class.code)
            self._found = found or self.appointments.get(option_class.spec.standard_class or "")
            self._asked_class = option_class.spec
        return self._found


class Holder:
    """The owner of one or more accounts, to whom position limits and self-matching apply."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.accounts: list[LiveAccount] = []
        self.exposures: dict[str, Exposure] = {}

    def exposure(self, limit_group: str) -> Exposure:
        exposure = self.exposures.get(limit_group)
        if exposure is None:
            exposure = self.exposures[limit_group] = Exposure()
        return exposure


class LiveAccount(Party):
    def __init__(self, spec: Account, participant: LiveParticipant, holder: Holder) -> None:
        super().__init__("account", spec.name, spec)
        self.bounds_version = 0
        self.wait: Wait | None = None
        """The one whose figures rest on what it holds."""
        self.tally: Tally | None = None
        """Only under a credit or a loss limit."""
        self.positions: dict[str, Position] = {}
        self.balances: dict[str, Funds] = {}
        self.shares: dict[str, Scaled] = {}
        self.futures: dict[str, int] = {}
        self.packages: dict[tuple[str, bool], WorkingPackage] = {}
        """Its working combinations, by strategy and whether they buy it."""
        self.adopt(spec, participant, holder)

    def adopt(self, spec: Account, participant: LiveParticipant, holder: Holder) -> None:
        self.spec = spec
        self.participant = participant
        self.parties: list[Party] = [self, participant]
        self.holder = holder
        self.is_cash = spec.type == "cash"
        self.is_client = spec.type in ("cash", "margin")
        self.is_omnibus = spec.omnibus
        self.disclaimer = spec.disclaimer
        self.funds_checked = self.is_client or spec.pre_trade_margin
        self.self_match: str = spec.self_match

    def quiet_levels(self, percent: int) -> QuietLevels:
        levels, firm = self.quiet, self.participant.quiet
        if levels is None or levels.firm is not firm or levels.percent != percent:
            firm = self.participant.quiet_levels(percent)
            levels = self.quiet = QuietLevels(self.limits.all, percent, firm)
        return levels

    def maker(self) -> LiveParticipant | None:
        """Its participant, if it is a market-maker account, and so may pay other fees."""
        return self.participant if self.spec.type == "market-maker" else None

    def funds(self, currency: str) -> Funds:
        funds = self.balances.get(currency)
        if funds is None:
            funds = self.balances[currency] = Funds(self, currency)
        return funds
