"""Each operation that `_fast_paths.h` replaces. Compiled or not, the results must be the same."""

from collections.abc import Mapping
from typing import Any

from mypy_extensions import i64


class Base:
    def __init__(self, number: int) -> None:
        self.number = number


class Child(Base):
    pass


class Grandchild(Child):
    pass


def make(depth: int, number: int) -> object:
    return [Base(number), Child(number), Grandchild(number), number][depth % 4]


def number_of(thing: Child) -> int:
    return thing.number


def kinds(depth: int, number: int) -> list[object]:
    thing = make(depth, number)
    return [isinstance(thing, Base), number_of(thing) if isinstance(thing, Child) else None]


def arithmetic(left: int, right: int) -> list[int]:
    results = [left * right, left * left * right, left + right, left - right, -left, abs(left)]
    return [*results, left // right, left % right] if right else results


def order(left: int, right: int) -> list[bool]:
    product = left * right
    return [left < right, left <= right, left == right, product > left, product + 1 > product]


def reuse(left: int, right: int) -> dict[object, int]:
    """Strings and integers that are dropped, and so written over, among others that are kept."""
    kept: dict[object, int] = {}
    for step in range(6):
        number = left + step * right
        if f"{number + 1}" not in kept and number + 1 not in kept:
            kept[f"{number}"] = kept[number] = step
    return kept


def same(first: str, second: str) -> list[bool]:
    return [first == second, first == "", first == "1", f"{first}." == f"{second}.", first != first]


def stack(first: int, count: int) -> list[list[int]]:
    numbers: list[int] = []
    for step in range(count):
        numbers.append(first + step)
        numbers.insert(len(numbers) - step % 3, step)
    return [[numbers.pop() for _ in range(count + first % 40)], numbers]


def boxes(left: int, right: int) -> list[object]:
    """Integers that become objects, among them neighbours and those with the same low bits."""
    near = [left + step for step in (0, 1, 0, -1, 1 << 8, 1 << 12, 1 << 16, 1 << 32, 0)]
    table = {left: right, right: left}
    word: i64 = left if -(1 << 63) <= left < 1 << 63 else 0
    return [near, table, table[left], (left, right), {left, right}, word, str(word)]


def digits(left: int, right: int) -> list[str]:
    # Adding to a string that nothing else holds changes it in place, so a kept one must be held.
    grown = str(left)
    grown += "x"
    return [
        grown,
        str(left),
        str(right),
        str(left + 1),
        str(left + (1 << 16)),
        f"{left}",
        str(left),
    ]


def texts(first: str, second: str, number: int) -> list[str]:
    grown = f"{first}{second}"
    grown += first
    many = f"{first}={number}\x01{second}={-number}\x01{first}{first}\xe9{second}"
    return [grown, many, f"{number}{second}", f"44={first}\x0138={number}\x01{second}\x01", first]


def item(numbers: list[int], index: int) -> int:
    return numbers[index]


def look_up(fields: Mapping[object, str], key: object) -> list[object]:
    return [key in fields, fields.get(key), fields.get(key, "absent"), fields.__contains__(key)]


def field(fields: Mapping[object, str], key: object) -> str:
    return fields[key]


def read(thing: Any) -> list[object]:
    return [thing.first, thing.second]


def call(thing: Any, argument: object) -> list[object]:
    """One place in the code meets objects of many classes."""
    return [thing.count(argument), thing.copy(), thing.index(argument, 0)]


def methods(text: str, other: str, number: int) -> list[object]:
    data = bytearray(text.encode("utf-8", "surrogatepass"))
    data.extend(b"ab")
    found: list[object] = [text.isdigit(), text.zfill(3), data.hex(), number.bit_length()]
    return [*found, data.decode(encoding="latin-1"), text.partition(other), text.index(other)]
