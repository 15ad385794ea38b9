"""A large session's index of live orders: both twins, against a dict."""

import random

from strikegate.state.order_index import OrderIndex
from tests.fuzz.choices import Choices

MAX_INPUT_BYTES = 600
SEEDS = [random.Random(seed).randbytes(MAX_INPUT_BYTES) for seed in range(4)]
SOURCE = "state/_order_index.c"


def entries(index) -> list[tuple[str, object]]:
    return [pair for number in range(index.part_count()) for pair in index.part(number)]


def keys_for_a_step(choices: Choices) -> list[str]:
    """A run of numbers fills and empties the tables quickly. Each key is a new object."""
    if choices.below(3):
        first = choices.below(200)
        return [f"o{number}" for number in range(first, first + choices.pick([1, 1, 5, 60]))]
    return [choices.text()]


def check_twins(natives: list[type], data: bytes) -> None:
    choices, expected = Choices(data), {}
    indexes = [OrderIndex(), *(each() for each in natives)]
    while choices.any_left():
        adds = choices.below(2)
        for key in keys_for_a_step(choices):
            value = object()
            for index in [*indexes, expected]:
                assert (key in index, index.get(key)) == (key in expected, expected.get(key))
                if adds:
                    index[key] = value
                elif key in expected:
                    del index[key]
    for index in indexes:
        assert len(entries(index)) == len(expected) and dict(entries(index)) == expected
        assert all(index.get(key) is value for key, value in expected.items())


def prepare(builder):
    natives = [builder.build(SOURCE, "-DTINY_SIZES").OrderIndex, builder.build(SOURCE).OrderIndex]
    return lambda data: check_twins(natives, data)
