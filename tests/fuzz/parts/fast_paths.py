"""`_fast_paths.h`, by a module that is compiled with it as the order path is."""

import shutil
import subprocess
import sys
from collections import deque
from copy import copy
from pathlib import Path

import msgspec
from mypyc.build import include_dir

from tests.fuzz import operations
from tests.fuzz.choices import Choices
from tests.fuzz.native import PACKAGE, build_scanner
from tests.session.rig import enclose

MAX_INPUT_BYTES = 200
SEEDS = [bytes(range(start, 256, step)) for start in range(4) for step in (2, 3, 7)]
TRANSLATE = "from mypyc.build import mypycify; mypycify(['--config-file=', 'operations.py'])"


class Pair(msgspec.Struct):
    first: object
    second: object


class Swapped(msgspec.Struct, frozen=True, gc=False):
    second: object
    first: object


class Slotted:
    __slots__ = ("first", "other", "second")


class Changing(Pair):
    """Its attributes and methods are replaced between calls."""


class Listed(list):
    """An instance's own attribute can hide a method that is written in C."""


class Text(str):
    pass


def build(builder):
    shutil.copy(operations.__file__, builder.directory)
    subprocess.run([sys.executable, "-c", TRANSLATE], cwd=builder.directory, check=True)
    generated = builder.directory / "build/__native.c"
    own_header, fast_paths = '#include "__native', f'#include "{PACKAGE / "_fast_paths.h"}"\n'
    assert own_header in generated.read_text()
    source = generated.with_name("with_fast_paths.c")
    source.write_text(generated.read_text().replace(own_header, fast_paths + own_header, 1))
    # Python's own flags for an extension include -fwrapv, on which mypyc's runtime relies.
    flags = ["-w", "-fwrapv", "-fno-sanitize=shift-base", f"-I{Path(include_dir())}"]
    return builder.build(source, *flags, name="operations")


def outcome(function, *arguments):
    try:
        result = function(*arguments)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        # For an index past a word, mypyc raises the one where Python raises the other.
        return IndexError if isinstance(error, OverflowError) else type(error)
    return result, repr(result)


def holder(choices: Choices):
    first, second = choices.integer(), choices.text()
    slotted, present = Slotted(), choices.below(4)
    slotted.first = first
    if present:
        slotted.second = second
    if choices.below(2):
        Changing.first = property(lambda _: present)
    elif "first" in vars(Changing):
        del Changing.first
    return choices.pick(
        [Pair(first, second), Swapped(second, first), Changing(first, second), slotted, None]
    )


def sequence(choices: Choices, numbers: list[int]):
    listed, answer = Listed(numbers), choices.below(256)
    if choices.below(2):
        listed.count = lambda _: answer
    if choices.below(2):
        Listed.copy = choices.pick([lambda _: answer, list.__len__, dict.copy, staticmethod(int)])
    elif "copy" in vars(Listed):
        del Listed.copy
    return choices.pick([copy(numbers), tuple(numbers), deque(numbers), listed, bytearray(3), list])


def prepare(builder):
    compiled = build(builder)
    raw = enclose("35=D|1=a|65=\xe9|193=some longer words|1=b|999999999=z|")
    scanned = build_scanner(builder).scan(raw, 0, 1, len(raw))[0][0]

    def check(data: bytes) -> None:
        choices = Choices(data)
        left, right = choices.integer(), choices.integer()
        first, second = choices.text(), choices.text()
        numbers = [left, right, 0][: choices.below(4)]
        fields = choices.pick([scanned, scanned, dict(scanned)])
        key = choices.pick([left, first, True, choices.below(256), *scanned])
        calls = [
            ("look_up", fields, key),
            ("field", fields, key),
            ("arithmetic", left, right),
            ("order", left, right),
            ("reuse", left, right),
            ("same", first, choices.pick([second, first[:-1] + second[:1], Text(first)])),
            ("stack", left, choices.below(40)),
            ("boxes", left, right),
            ("digits", left, right),
            ("kinds", choices.below(4), left),
            ("texts", choices.pick([first, Text(first)]), second, right),
            ("methods", first, second, left),
            ("item", numbers, choices.pick([left, choices.below(9) - 4])),
            *[("read", holder(choices)) for _ in range(2)],
            *[("call", sequence(choices, numbers), right) for _ in range(2)],
        ]
        # Twice, since the second time meets what the first left in a cache.
        for name, *arguments in calls * 2:
            expected = outcome(getattr(operations, name), *arguments)
            assert outcome(getattr(compiled, name), *arguments) == expected, (
                name,
                arguments,
                expected,
            )

    return check
