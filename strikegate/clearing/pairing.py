"""The transportation problem: pair units of two kinds so that the total saving is greatest."""

from heapq import heappop, heappush

_ROW, _COLUMN, _UNPAIRED = 2, 1, 0


def best_pairs(
    supplies: list[int], capacities: list[int], savings: list[dict[int, int]]
) -> dict[tuple[int, int], int]:
    """How many units to pair, by (row, column). `savings[row][column]` is what one pair saves.

    This is the Hungarian method with quantities. Rows join one at a time, each along shortest
    augmenting paths, and a path carries as many units as it can hold.
    """
    problem = _Problem(capacities, savings)
    for row, supply in enumerate(supplies):
        problem.add(row, supply)
    return {
        (row, column): units
        for column, rows in enumerate(problem.paired)
        for row, units in rows.items()
    }


class _Problem:
    """Holds prices such that row price + column price >= saving, with equality where paired."""

    def __init__(self, capacities: list[int], savings: list[dict[int, int]]) -> None:
        self.savings = savings
        self.spare = list(capacities)
        self.paired: list[dict[int, int]] = [{} for _ in capacities]
        self.row_price = [0] * len(savings)
        self.column_price = [0] * len(capacities)

    def add(self, row: int, supply: int) -> None:
        gains = [saving - self.column_price[to] for to, saving in self.savings[row].items()]
        self.row_price[row] = max([0, *gains])
        while supply > 0 and self.row_price[row] > 0:
            supply -= self._augment(row, supply)

    def _augment(self, start: int, supply: int) -> int:
        """Finds the cheapest way to place more of `start`, and returns how many it placed."""
        rows: dict[int, int] = {}
        columns: dict[int, int] = {}
        nearest: dict[int, int] = {}
        row_before: dict[int, int] = {}
        column_before: dict[int, int] = {}
        heap = [(0, _ROW, start, -1)]
        while True:
            distance, kind, node, source = heappop(heap)
            if kind == _UNPAIRED:
                break
            if kind == _COLUMN and node not in columns:
                columns[node] = distance
                row_before[node] = source
                if self.spare[node] > 0:
                    break
                for row in self.paired[node]:
                    if row not in rows:
                        heappush(heap, (distance, _ROW, row, node))
            elif kind == _ROW and node not in rows:
                rows[node] = distance
                column_before[node] = source
                reach = distance + self.row_price[node]
                heappush(heap, (reach, _UNPAIRED, node, -1))
                for column, saving in self.savings[node].items():
                    further = reach + self.column_price[column] - saving
                    if further < nearest.get(column, further + 1):
                        nearest[column] = further
                        heappush(heap, (further, _COLUMN, column, node))
        for row, reached in rows.items():
            self.row_price[row] -= distance - reached
        for column, reached in columns.items():
            self.column_price[column] += distance - reached

        # The path ends at a column with room, or at a row that gives up its partner.
        made: list[tuple[int, int]] = []
        broken: list[tuple[int, int]] = []
        units, row = supply, node
        if kind == _COLUMN:
            units, row = min(units, self.spare[node]), row_before[node]
            made.append((row, node))
        while row != start:
            column = column_before[row]
            units = min(units, self.paired[column][row])
            broken.append((row, column))
            row = row_before[column]
            made.append((row, column))
        for row, column in made:
            self._change(row, column, units)
        for row, column in broken:
            self._change(row, column, -units)
        return units

    def _change(self, row: int, column: int, units: int) -> None:
        self.spare[column] -= units
        total = self.paired[column].pop(row, 0) + units
        if total:
            self.paired[column][row] = total
