import sys
from random import Random

import pytest

from strikegate.clearing.end_of_day.forgetting import free
from strikegate.monitoring.build import BUILD
from strikegate.state.request_table import RequestTable, new_table
from tests.fuzz.parts.request_table import SOURCE, check_twins, stored

SUMMARY = (7, "filled", True, 10, 10, 4_990_000_000, 49_900_000_000, "ALPHA-1", "HKZ50.00F7")


@pytest.fixture(scope="module")
def native(builder):
    return builder.build(SOURCE).RequestTable


def test_the_compiled_build_has_the_native_table():
    assert (new_table is RequestTable) == (BUILD == "interpreted")


def test_the_twins_keep_what_was_added(builder, native):
    tiny = builder.build(SOURCE, "-DTINY_SIZES").RequestTable
    for seed in range(60):
        check_twins([tiny, native], Random(seed).randbytes(100 * seed))


def test_an_entry_has_the_form_that_snapshots_have_always_had(native):
    for table in (RequestTable(), native()):
        table.add_summary("S", "a", *SUMMARY)
        assert "".join(table.part(number, True) for number in range(table.part_count())) == (
            "\x01\x01S\x01a\x017 filled B 10 10 4990000000 49900000000\x01ALPHA-1\x01HKZ50.00F7"
        )


def test_numbers_at_each_edge_are_exact(native):
    table = native()
    edges = [*(10**digits for digits in range(21)), 2**63, 2**64, 10**60]
    for number in {
        sign * (edge + step) for edge in edges for step in (-1, 0, 1) for sign in (1, -1)
    }:
        table.add_summary("S", "a", 1, "filled", False, 2, 3, number, 4, "A", "B")
        assert table.find("S", "a") == f"1 filled S 2 3 {number} 4\x01A\x01B"


def test_a_long_day_is_found_again_and_freed_in_small_steps(native):
    """With enough requests for the real sizes to split segments and fill blocks."""
    table, ids = native(), [f"order-{number}" for number in range(220_000)]
    for each in ids:
        table.add_alias("S", each, each)
    table.add("S", "long", "\xe9" * 2_000_000)
    table.add("S", "after", "x")
    for each in ids:
        assert table.find("S", each) == "=" + each and not table.has("T", each)
    assert (table.find("S", "long"), table.find("S", "after")) == ("\xe9" * 2_000_000, "x")
    dropped = [table]
    del table
    megabytes = len(list(free(dropped)))  # A step frees one block.
    assert 10 < megabytes < 150 * len(ids) / 2**20


def test_a_table_that_is_read_back_is_cut_into_the_same_parts(native):
    """Or else a recovered state would not give the same snapshot as the live one."""
    live, recovered = native(), native()
    for number in range(30_000):
        live.add_summary("S", str(number), *SUMMARY)
    for entry in stored(live, True):
        recovered.add(*entry)
    assert live.part_count() == 2
    assert [live.part(each, True) for each in (0, 1)] == [
        recovered.part(each, True) for each in (0, 1)
    ]


@pytest.mark.parametrize(
    "arguments",
    [("S",), (b"S", "a", *SUMMARY), ("S", "a", *SUMMARY[:-1], None), ("S", "a", *SUMMARY, "")],
)
def test_wrong_arguments_raise_and_add_nothing(native, arguments):
    table = native()
    with pytest.raises(TypeError):
        table.add_summary(*arguments)
    assert not table.has("S", "a")


def test_no_argument_is_kept_or_leaked(native):
    table, text, large = native(), "\xe9" * 3 + str(7), 10**30 + Random(0).randrange(9)
    before = sys.getrefcount(text), sys.getrefcount(large), sys.getallocatedblocks()
    for _ in range(1000):
        table.add_summary(text, text, large, text, True, 1, 1, large, 1, text, text)
        table.find(text, text)
    assert (sys.getrefcount(text), sys.getrefcount(large)) == before[:2]
    assert sys.getallocatedblocks() < before[2] + 100
