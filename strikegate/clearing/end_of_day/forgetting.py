"""Frees what an end of day has dropped, a little at a time.

Dropping a table is one step for the state, but freeing its entries takes as long as there are
many. So the tables are held from before the event that drops them, and emptied here.
"""

from sys import getrefcount
from typing import Any

from strikegate.clearing.end_of_day.day import Work
from strikegate.state.request_table import RequestTable

Container = list[Any] | dict[Any, Any] | RequestTable
_FREED_AT_ONCE = 500
_FREED_PER_WORK = 10


def free(containers: list[Container]) -> Work:
    """Empty each in turn, unless something else holds it, such as a report under way."""
    containers.reverse()
    while containers:
        each, unshared = containers.pop(), list[Any]()
        if getrefcount(each) > getrefcount(unshared):
            continue
        if not isinstance(each, list | dict):
            while each.free_some():
                yield _FREED_AT_ONCE // _FREED_PER_WORK
            continue
        while len(each) > _FREED_AT_ONCE:
            if isinstance(each, list):
                del each[-_FREED_AT_ONCE:]
            else:
                for _ in range(_FREED_AT_ONCE):
                    each.popitem()
            yield _FREED_AT_ONCE // _FREED_PER_WORK
        yield 1 + len(each) // _FREED_PER_WORK
