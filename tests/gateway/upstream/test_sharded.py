from random import Random

import pytest

from strikegate.routing.sharded import OrderIdQueue, Sharded


@pytest.mark.parametrize("key_of", [int, str, lambda number: ("route", str(number))])
def test_it_holds_what_a_dict_would(key_of):
    draw, ours, theirs = Random(1), Sharded(), {}
    for step in range(5000):
        key = key_of(draw.randrange(1, 2000))
        if draw.random() < 0.6:
            ours[key] = theirs[key] = step
        else:
            ours.discard(key)
            theirs.pop(key, None)
        assert (len(ours), key in ours, ours.get(key)) == (
            len(theirs),
            key in theirs,
            theirs.get(key),
        )
    assert dict(zip(ours, ours.values(), strict=True)) == theirs
    assert key_of is not int or list(ours) == sorted(theirs)


def test_an_id_waits_its_turn_once_and_a_discarded_one_is_passed_over():
    queue, taken = OrderIdQueue(), []
    for order_id in 9, 2000, 3, 9, 5:
        queue.add(order_id)
    queue.discard(3)
    while order_id := queue.first():
        queue.drop_first()
        taken.append(order_id)
        if taken == [9]:
            queue.add(9)
    assert taken == [9, 2000, 5, 9]


def test_removing_a_key_twice_is_an_error():
    table = Sharded()
    table[1] = table[2] = "open"
    table.remove(1)
    with pytest.raises(KeyError):
        table.remove(1)
    assert list(table) == [2]
