"""The table of finished requests: both twins, against a list of what was added."""

import random
from contextlib import suppress
from unittest.mock import patch

from strikegate.state import request_table
from strikegate.state.request_table import START
from tests.fuzz.choices import Choices

MAX_INPUT_BYTES = 1500
SEEDS = [random.Random(seed).randbytes(MAX_INPUT_BYTES) for seed in range(4)]
SOURCE = "state/_request_table.c"


def name(choices: Choices) -> str:
    """Often one of a few that begin alike, so that keys are repeated and nearly repeated."""
    if choices.below(3):
        return choices.pick(
            ["a", "ab", "b", "=", "\xe9", "\xe9a", "\xc3\xa9", "\udce9", "\U0001f600"]
        )
    repeats = choices.pick([1] * 15 + [30])
    return choices.text().replace("\x01", "|") * repeats or "?"


def add_one(choices: Choices, tables: list, key: tuple[str, str]) -> str:
    """Returns the value that the key should now have."""
    kind = choices.below(4)
    if kind == 0:
        method, arguments = "add", [f"{name(choices)}\x01{name(choices)}"]
        value = arguments[0]
    elif kind == 1:
        method, arguments = "add_alias", [choices.pick([name(choices), ""])]
        value = "=" + arguments[0]
    else:
        # One large number takes the whole order another way, so most orders should have none.
        word = choices.below(4) > 0
        numbers = [choices.integer() for _ in range(5)]
        order_id, *rest = [(each + 2**63) % 2**64 - 2**63 if word else each for each in numbers]
        status, is_buy, account, symbol = name(choices), kind == 2, name(choices), name(choices)
        method, arguments = "add_summary", [order_id, status, is_buy, *rest, account, symbol]
        figures = " ".join(map(str, [order_id, status, "B" if is_buy else "S", *rest]))
        value = "\x01".join([figures, account, symbol])
    for table in tables:
        getattr(table, method)(*key, *arguments)
    return value


def stored(table, whole: bool) -> list[tuple[str, ...]]:
    parts = [table.part(number, whole) for number in range(table.part_count())]
    assert all(each.startswith(START) for each in parts if each)
    return [tuple(entry.split("\x01", 2)) for each in parts for entry in each.split(START)[1:]]


def by_key(entries: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    return sorted(entries, key=lambda entry: entry[:2])


@patch.multiple(request_table, _BUCKETS=8, _LAST_BUCKET=7)
def check_twins(natives: list[type], data: bytes) -> None:
    choices, added, saved = Choices(data), [], 0
    tables = [request_table.RequestTable(), *(each() for each in natives)]
    while choices.any_left():
        key, step = (name(choices), name(choices)), choices.below(16)
        if step < 10:
            added.append((*key, add_one(choices, tables, key)))
        elif step == 10:
            # Many keys for a few bytes, to split the index.
            for number in range(len(added), min(len(added) + 40, 300)):
                added.append((key[0], f"{number}", "=x"))
                for table in tables:
                    table.add_alias(key[0], f"{number}", "x")
        elif step == 11:
            saved = len(added)
            for table in tables:
                table.mark_saved()
        value = next((each[2] for each in reversed(added) if each[:2] == key), "")
        for table in tables:
            assert (table.has(*key), table.find(*key)) == (bool(value), value)
    values = {each[:2]: each[2] for each in added}
    for table in tables:
        assert {key: table.find(*key) for key in values} == values
        assert not any(table.has(session + "\x02", cl_ord_id) for session, cl_ord_id in values)
        assert by_key(stored(table, True)) == by_key(added)
        assert by_key(stored(table, False)) == by_key(added[saved:])
    for table in tables[1:]:
        misuse(table, list(values)[:3], len(data) % 8)


def misuse(table, keys: list[tuple[str, str]], steps: int) -> None:
    """What the gateway never does has no right answer, but must stay within the table's memory."""
    for _ in range(steps):
        for session, cl_ord_id in keys:
            table.add(session + "\x01", "", "\x01")
            table.find(session, "\x01" + cl_ord_id)
            table.find(session + "\x01", "")
            with suppress(TypeError):
                table.add_summary(
                    session, cl_ord_id, None, "", True, 1.5, 0, 0, 0, "", steps % 2 or ""
                )
        table.part(steps - 2, False)
        table.free_some()


def prepare(builder):
    # Only the tiny one takes its blocks from malloc, and only the other has the real sizes.
    natives = [
        builder.build(SOURCE, "-DTINY_SIZES").RequestTable,
        builder.build(SOURCE).RequestTable,
    ]
    return lambda data: check_twins(natives, data)
