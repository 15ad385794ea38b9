"""The forward price of each series' month, kept in step with whichever price moved last.

A share, index or currency and its futures form a family. One that is priced is taken at its word.
One that has gone quiet while another has moved is carried along in proportion, so that a stale
future cannot hide a fall in the index, nor a closed index a fall in the night's futures.
"""

from collections.abc import Iterator
from datetime import date
from typing import Final

from strikegate.model.numbers import NS_PER_SECOND, ONE, Scaled
from strikegate.model.symbols import future_code
from strikegate.prices.events import CarryKept, FamilyKept
from strikegate.state.instruments import LiveSeries
from strikegate.state.state import State

FRESH_NS: Final = 60 * NS_PER_SECOND
"""A price this near in time to its family's latest is used as it is."""
# But not if the family has moved by more than a twentieth since.
_FRESH_DIVISOR: Final = 20
SAME_CLOSE_NS: Final = 600 * NS_PER_SECOND
"""Closes that arrive this near in time to each other are of the same day."""
# A forward that closes imply is not believed if it is further than this from the underlying.
_WIDEST_CARRY: Final = ONE // 4


class Family:
    def __init__(self, root: str) -> None:
        self.root = root
        self.members: dict[str, Member] = {}
        self.level = ONE * ONE
        """An index of the family's price. Each member moves it by its own proportion."""
        self.latest_ns = 0
        """When a member was last priced, other than by the tables."""


class Member:
    """An underlying or a future."""

    def __init__(self, code: str, family: Family) -> None:
        self.code = code
        self.family = family
        self.price: Scaled = 0
        self.level = 0
        """The family's level when this was priced."""
        self.priced_ns = 0
        """Zero for a price from the tables, which gives way to any other member's."""
        self.close: Scaled = 0
        self.closed_ns = 0
        self.held: Scaled = 0
        """What stands in for its price while `HeldPrices` are swapped in."""

    def current(self) -> Scaled:
        """Its price, carried along if it is stale; 0 if it has none."""
        family = self.family
        if self.held:
            return self.held
        if self.level == family.level or not self.price:
            return self.price
        carried = self.price * family.level // self.level
        is_fresh = family.latest_ns - self.priced_ns <= FRESH_NS
        is_near = abs(carried - self.price) <= self.price // _FRESH_DIVISOR
        return self.price if is_fresh and is_near else carried

    def at_close(self, now_ns: int) -> Scaled:
        """The price that goes with a series' close which arrives now."""
        is_same_day = self.close and now_ns - self.closed_ns <= SAME_CLOSE_NS
        return self.close if is_same_day else self.current()


class FamilyRange:
    """A range round the present price of an underlying and of each of its futures."""

    def __init__(self, family: Family, divisor: int) -> None:
        self._family = family
        self._divisor = divisor
        self._centres = {code: each.current() for code, each in family.members.items()}

    def hold(self) -> bool:
        for code, member in self._family.members.items():
            centre = self._centres.get(code, 0)
            if abs(member.current() - centre) > centre // self._divisor:
                return False
        return True


class Carry:
    """One expiry's forward as a multiple of the underlying, as its calls and puts imply."""

    def __init__(self, ratio: Scaled, distance: Scaled, implied_ns: int) -> None:
        self.ratio = ratio
        self.distance = distance
        """How far from the money the pair was. The nearest of a day's pairs is kept."""
        self.implied_ns = implied_ns


class Forwards:
    def __init__(self, state: State) -> None:
        self._state = state
        self._members: dict[str, Member] = {}
        self._families: dict[str, Family] = {}
        self._carries: dict[tuple[str, date], Carry] = {}
        self.carry_version = 0
        """Rises whenever a carry changes."""

    def member(self, code: str, root: str = "") -> Member:
        member = self._members.get(code)
        if member is None:
            root = root or self._root_of(code)
            family = self._families.get(root)
            if family is None:
                family = self._families[root] = Family(root)
            member = self._members[code] = family.members[code] = Member(code, family)
        return member

    def members(self) -> list[Member]:
        return list(self._members.values())

    def future_of(self, series: LiveSeries) -> Member:
        """The future of the series' month, which may have no price."""
        root = series.option_class.spec.underlying
        return self.member(series.spec.future or future_code(root, series.spec.month), root)

    def carry(self, series: LiveSeries) -> Scaled:
        carry = self._carries.get((series.option_class.code, series.spec.expiry))
        return ONE if carry is None else carry.ratio

    def set_price(self, member: Member, price: Scaled, priced_ns: int) -> None:
        family = member.family
        # A price that is only repeated says nothing about the others.
        if member.price and priced_ns and price != member.price:
            family.level = max(1, member.level * price // member.price)
        member.price, member.level, member.priced_ns = price, family.level, priced_ns
        family.latest_ns = max(family.latest_ns, priced_ns)

    def imply_carry(self, series: LiveSeries, call_less_put: Scaled, spot: Scaled) -> bool:
        """Take a forward from put-call parity at one strike. Returns whether it was taken."""
        key, now_ns = (series.option_class.code, series.spec.expiry), self._state.now_ns
        ratio, old = (series.strike + call_less_put) * ONE // spot, self._carries.get(key)
        if abs(ratio - ONE) > _WIDEST_CARRY or (
            old is not None
            and now_ns - old.implied_ns <= SAME_CLOSE_NS
            and old.distance < abs(call_less_put)
        ):
            return False
        self._carries[key] = Carry(ratio, abs(call_less_put), now_ns)
        self.carry_version += 1
        return True

    def forget_carry(self, series: LiveSeries) -> None:
        """Call for a series that has expired, since its month needs no forward any more."""
        self._carries.pop((series.option_class.code, series.spec.expiry), None)
        self.carry_version += 1

    def snapshot_events(self) -> Iterator[FamilyKept | CarryKept]:
        for root in sorted(self._families):
            family = self._families[root]
            members = tuple(
                [
                    (code, each.price, each.level, each.priced_ns, each.close, each.closed_ns)
                    for code, each in sorted(family.members.items())
                    if each.price
                ]
            )
            if members:
                yield FamilyKept(root, family.level, family.latest_ns, members)
        # This replaces every carry, those that the tables' closes implied included.
        carries = sorted(self._carries.items(), key=lambda each: each[0])
        yield CarryKept(
            tuple([(k[0], k[1], c.ratio, c.distance, c.implied_ns) for k, c in carries])
        )

    def restore_family(self, kept: FamilyKept) -> None:
        for code, price, level, priced_ns, close, closed_ns in kept.members:
            member = self.member(code, kept.root)
            member.price, member.level, member.priced_ns = price, level, priced_ns
            member.close, member.closed_ns = close, closed_ns
            member.family.level, member.family.latest_ns = kept.level, kept.latest_ns

    def restore_carries(self, kept: CarryKept) -> None:
        self._carries = {(row[0], row[1]): Carry(row[2], row[3], row[4]) for row in kept.carries}
        self.carry_version += 1

    def _root_of(self, code: str) -> str:
        """The underlying that a code is, or is a future on. A future may bear a class's code."""
        roots = {each.spec.underlying for each in self._state.classes.values()}
        if code in roots:
            return code
        future = self._state.future(code)
        if future is not None:
            return future.spec.underlying
        return code[:-2] if code[:-2] in roots else code


class HeldPrices:
    """Every member's price at one moment, so that a figure which takes time sees no tick."""

    def __init__(self, state: State, forwards: Forwards) -> None:
        self._state = state
        self._version = state.price_version
        self._members = forwards.members()
        self._held = [each.current() for each in self._members]
        self._is_in = False

    def swap(self) -> None:
        if self._state.price_version != self._version:
            self._is_in = not self._is_in
            for place, member in enumerate(self._members):
                member.held = self._held[place] if self._is_in else 0
