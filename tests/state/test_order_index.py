import gc
import sys
import weakref
from random import Random

import pytest

from strikegate.monitoring.build import BUILD
from strikegate.state.order_index import OrderIndex, new_index
from tests.fuzz.parts.order_index import SOURCE, check_twins, entries


class Holder:
    """Stands for an order, which leads back to its index."""


@pytest.fixture(scope="module")
def native(builder):
    return builder.build(SOURCE).OrderIndex


def test_the_compiled_build_has_the_native_index():
    assert (new_index is OrderIndex) == (BUILD == "interpreted")


def test_the_twins_do_as_a_dict_does(builder, native):
    tiny = builder.build(SOURCE, "-DTINY_SIZES").OrderIndex
    for seed in range(40):
        check_twins([tiny, native], Random(seed).randbytes(20 * seed))


def test_no_part_is_large_and_what_is_left_is_found_after_the_tables_shrink(native):
    for index in (OrderIndex(), native()):
        for number in range(50_000):
            index[f"order-{number}"] = number
        assert max(len(index.part(each)) for each in range(index.part_count())) < 200
        for number in range(50_000):
            if number % 100:
                del index[f"order-{number}"]
        left = {f"order-{number}": number for number in range(0, 50_000, 100)}
        assert dict(entries(index)) == {key: index.get(key) for key in left} == left


def test_a_wrong_call_raises(native):
    for index in (OrderIndex(), native()):
        with pytest.raises(KeyError):
            del index["absent"]
        with pytest.raises(IndexError):
            index.part(index.part_count())
    with pytest.raises(TypeError):
        native().get(b"bytes")


def test_nothing_is_leaked_and_a_cycle_is_collected(native):
    index, key, order = native(), f"key-{Random(0).random()}", Holder()
    before = sys.getrefcount(key), sys.getrefcount(order)
    index[key] = order
    index[key] = order
    assert entries(index) == [(key, index.get(key))]
    del index[key]
    assert (sys.getrefcount(key), sys.getrefcount(order)) == before
    index[key], order.index, watched = order, index, weakref.ref(order)
    del index, order
    gc.collect()
    assert watched() is None and sys.getrefcount(key) == before[0]
