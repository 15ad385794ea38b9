from collections import Counter
from math import comb

from hypothesis import given, settings
from hypothesis import strategies as st

from strikegate.clearing.exercise.assignment import assign
from strikegate.state.long_work import finish


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(st.text(max_size=3), st.integers(0, 10**6), max_size=6), st.data())
def test_assignments_equal_exercises_and_fit_each_short(shorts, data):
    exercised = data.draw(st.integers(0, sum(shorts.values())))
    assigned = finish(assign(shorts, exercised, "seed"))
    assert sum(assigned.values()) == exercised
    assert all(0 < count <= shorts[writer] for writer, count in assigned.items())
    assert finish(assign(dict(reversed(shorts.items())), exercised, "seed")) == assigned


def test_every_short_contract_is_equally_likely():
    shorts, draws = {"A": 5, "B": 3, "C": 12}, 4000
    results = [finish(assign(shorts, 8, str(seed))) for seed in range(draws)]
    for writer, short in shorts.items():
        seen = Counter(result.get(writer, 0) for result in results)
        for count in range(min(short, 8) + 1):
            chance = comb(short, count) * comb(20 - short, 8 - count) / comb(20, 8)
            assert abs(seen[count] / draws - chance) < 0.025
