"""A measured figure beside what it should be."""

from typing import NamedTuple


class Target(NamedTuple):
    measure: str
    figure: float
    factor: float
    base: float | None = 1
    """The figure should reach `factor` times this. None if it was not measured."""
    base_name: str = ""
    is_most: bool = False
    """Whether the figure should be no more than that, and not no less."""

    def __str__(self) -> str:
        start = f"  {self.measure:<36}{self.figure:>9,.0f}"
        bound = "at most" if self.is_most else "at least"
        if self.base is None:
            return f"{start}  not judged: {bound} {self.factor:g}x {self.base_name}, not measured"
        limit = self.factor * self.base
        is_met = self.figure <= limit if self.is_most else self.figure >= limit
        verdict = f"{start}  {'met' if is_met else 'MISSED':<8}"
        if not self.base_name:
            return f"{verdict}{bound} {limit:,.0f}"
        share = f"{self.figure / self.base:.2f}x {self.base_name} {self.base:,.0f}"
        return f"{verdict}{share}; {bound} {self.factor:g}x"
