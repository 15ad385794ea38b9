"""A party's house limits as they stand: the tables', with what has been set since laid over them.

The operator's layer and the participant's are never merged. Each gives limits of its own, and a
request must pass them all, as it must both a class's limit and the one over every class.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Final

from msgspec.structs import replace
from mypy_extensions import i64

from strikegate.model.events import LimitSet
from strikegate.model.house_limits import LIMIT_SETTINGS, OPERATOR, Layer, slot_of
from strikegate.model.numbers import NS_PER_SECOND, Scaled
from strikegate.model.reference import ClassLimits, HouseLimits
from strikegate.state.coarse import coarse_down
from strikegate.state.fill_windows import TRADED
from strikegate.state.sliding_count import SlidingCount

if TYPE_CHECKING:
    from strikegate.state.parties import Party

NO_LIMITS: Final = HouseLimits()
# These say how the other settings act, and are no limits themselves.
_QUALIFIERS: Final = ("shadow", "on_breach", "traded_window_seconds")
_COLLAR: Final = slot_of("price_collar_percent")
REQUIRED_SLOT: Final = len(LIMIT_SETTINGS)
"""Follows the settings' slots, and stands for `[limits] required`."""
_NONE: Final[frozenset[str]] = frozenset()
_PEAK_NS: Final = 60 * NS_PER_SECOND


class NearMiss:
    """A request passed a limit, but reached a warning share of it."""

    def __init__(self, limit: Limit, used: int, threshold: int, other: NearMiss | None) -> None:
        self.limit = limit
        self.used = used
        self.threshold = threshold
        self.other = other
        """The same request's last one, with another limit."""
        self.at_ns = 0


class Limit:
    """One threshold on one measure: its scope, and what a breach does."""

    def __init__(
        self, party: Party, layer: Layer, class_code: str, setting: str, spec: HouseLimits
    ) -> None:
        self.party = party
        self.layer: Layer = layer
        self.class_code = class_code
        """A standard class, which stands for its adjusted ones too; or blank for all."""
        self.setting = setting
        self.spec = spec
        """All the settings of its layer and class."""
        value = getattr(spec, setting)
        self.threshold: int = int(value) if isinstance(value, int) else 0
        self.coarse_threshold = coarse_down(self.threshold)
        """For comparing with a bound on credit or loss."""
        self.slot = table_slot(setting)
        self.hundredth = 0 if self.slot == _COLLAR else self.threshold // 100
        """Of the threshold, or 0 where that depends on the request."""
        self.is_operators = layer == OPERATOR
        self.classes = _shared_set(spec.classes or ()) if setting == "classes" else _NONE
        self.collar_percent: Scaled = spec.price_collar_percent or 0
        self.collar_ticks: int = spec.price_collar_ticks or 0
        self.window_seconds: int = spec.traded_window_seconds or 1
        self.window_ns = self.window_seconds * NS_PER_SECOND
        self.kept_ns = self.window_ns
        """How long its fills are kept: longer, if a longer window comes back after a lapse."""
        self.window: SlidingCount | None = None
        self.peak: NearMiss | None = None
        self.shadow: bool = spec.shadow
        self.blocks: bool = spec.on_breach == "block" or setting == "max_traded_quantity"

    def __str__(self) -> str:
        """Its scope, as a refusal names it."""
        scope = f"{self.party} in {self.class_code}" if self.class_code else str(self.party)
        return scope if self.is_operators else f"{scope} (the participant's own)"

    def key(self) -> tuple[str, ...]:
        return self.party.scope, self.party.name, self.layer, self.class_code, self.setting

    def adopt_peak(self, peak: NearMiss) -> None:
        """From the limit that it replaces, so that no change to a party wipes out its warnings."""
        self.peak, peak.limit = peak, self
        if self.slot != _COLLAR:
            peak.threshold = self.threshold

    def recent_peak(self, now_ns: int) -> NearMiss | None:
        peak = self.peak
        return peak if peak is not None and now_ns < peak.at_ns + _PEAK_NS else None


@lru_cache(maxsize=1000)
def _shared_set(classes: tuple[str, ...]) -> frozenset[str]:
    """Thousands of accounts have one list, and one set of it stays in the processor's cache."""
    return frozenset(classes)


def note_near_misses(miss: NearMiss | None, now_ns: int) -> None:
    """Keep each of an accepted request's as its limit's peak, unless a recent one was fuller."""
    while miss is not None:
        peak, other = miss.limit.recent_peak(now_ns), miss.other
        if peak is None or miss.used * peak.threshold >= peak.used * miss.threshold:
            miss.limit.peak, miss.at_ns, miss.other = miss, now_ns, None
            miss.limit.party.limits.has_had_a_peak = True
        miss = other


class LimitTable:
    """A party's limits by setting, for every class together and for each that has its own."""

    def __init__(self, limits: list[Limit]) -> None:
        self.all = limits
        self.in_force: i64 = 0
        """A bit for each slot that has a limit."""
        self.has_shadow = False
        self.has_had_a_peak = any(limit.peak is not None for limit in limits)
        self.throttles = [limit for limit in limits if limit.slot == TRADED]
        self.may_be_throttled = len(self.throttles) > 0
        """False only while no window is over its limit. `FillWindows` keeps it."""
        self.general = _by_slot([limit for limit in limits if not limit.class_code])
        self.by_class: dict[str, list[list[Limit]]] = {}
        """These have the general limits too."""
        for limit in limits:
            self.in_force |= 1 << limit.slot
            self.has_shadow = self.has_shadow or limit.shadow
            code = limit.class_code
            if code and code not in self.by_class:
                own = [each for each in limits if each.class_code in ("", code)]
                self.by_class[code] = _by_slot(own)
        self._has_classes = len(self.by_class) > 0

    def on(self, slot: int, class_code: str) -> list[Limit]:
        """The limits of one setting that bind in a standard class."""
        if self._has_classes:
            return self.by_class.get(class_code, self.general)[slot]
        return self.general[slot]

    def has(self, slot: int, class_code: str) -> bool:
        """The bit is asked first, since the lists are seldom in the processor's cache."""
        return self.in_force >> slot & 1 != 0 and len(self.on(slot, class_code)) > 0


def limit_table(party: Party) -> LimitTable:
    """The party's present limits, with the recent peaks of the table that they replace."""
    limits = [
        Limit(party, layer, code, setting, spec)
        for (layer, code), spec in layered_limits(party).items()
        for setting in _set_in(spec)
    ]
    peaks = {limit.key(): limit.peak for limit in party.limits.all if limit.peak is not None}
    for limit in limits:
        if peaks and (peak := peaks.get(limit.key())) is not None:
            limit.adopt_peak(peak)
        if limit.slot == TRADED and party.overrides:
            lasting = layered_limits(party, False).get((limit.layer, limit.class_code), NO_LIMITS)
            limit.kept_ns = max(
                limit.window_ns, (lasting.traded_window_seconds or 1) * NS_PER_SECOND
            )
    return LimitTable(limits) if limits else UNLIMITED


def layered_limits(party: Party, with_lapsing: bool = True) -> dict[tuple[Layer, str], HouseLimits]:
    """The party's settings by layer and class. A class takes the qualifiers that it lacks."""
    specs = _from_tables(party.replaced_limits or party.table_limits, party.table_class_limits)
    enforced: dict[tuple[str, str], bool] = {
        (OPERATOR, each.class_code): each.is_enforced for each in party.table_class_limits
    }
    for override in overrides_in_force(party.overrides.values()):
        if with_lapsing or not override.until_ns:
            where = override.layer, override.class_code
            changed = {override.setting: override.value}
            specs[where] = replace(specs.get(where, NO_LIMITS), **changed)
            if override.setting == "shadow":
                enforced[where] = override.value is False
    for (layer, code), spec in specs.items():
        general = specs.get((layer, ""))
        if code and general is not None:
            specs[layer, code] = replace(
                spec,
                shadow=spec.shadow or (general.shadow and not enforced.get((layer, code))),
                on_breach=spec.on_breach or general.on_breach,
                traded_window_seconds=spec.traded_window_seconds or general.traded_window_seconds,
            )
    return dict(sorted(specs.items()))


def overrides_in_force(overrides: Iterable[LimitSet]) -> list[LimitSet]:
    """Those that stand, then those that will lapse, which lie over them meanwhile."""
    return sorted(overrides, key=lambda override: override.until_ns > 0)


def _from_tables(
    general: HouseLimits, by_class: tuple[ClassLimits, ...]
) -> dict[tuple[Layer, str], HouseLimits]:
    specs: dict[tuple[Layer, str], HouseLimits] = {("operator", ""): general}
    for each in by_class:
        specs["operator", each.class_code] = each.limits
    return specs


def _set_in(spec: HouseLimits) -> list[str]:
    if spec == NO_LIMITS:
        return []
    names = [
        name
        for name in LIMIT_SETTINGS
        if name not in _QUALIFIERS and getattr(spec, name) is not getattr(NO_LIMITS, name)
    ]
    if "price_collar_percent" in names and "price_collar_ticks" in names:
        names.remove("price_collar_ticks")  # The two make one collar.
    return names


def table_slot(setting: str) -> int:
    """Where a `LimitTable` has the setting's limits. The two collars share a place."""
    return _COLLAR if setting == "price_collar_ticks" else slot_of(setting)


def _by_slot(limits: list[Limit]) -> list[list[Limit]]:
    none: list[Limit] = []
    slots = [none] * len(LIMIT_SETTINGS)
    for limit in limits:
        slots[limit.slot] = [*slots[limit.slot], limit]
    return slots


UNLIMITED: Final = LimitTable([])
