"""Every operation, in the order in which help and documents list them."""

from strikegate.operations.api import (
    bookings,
    checking,
    clearing,
    limits,
    makers,
    market,
    orders,
    reports,
    sessions,
    stopping,
    upstream,
    watching,
)

_MODULES = (
    watching,
    stopping,
    checking,
    sessions,
    orders,
    limits,
    market,
    makers,
    bookings,
    clearing,
    reports,
    upstream,
)

OPERATIONS = {each.name: each for module in _MODULES for each in module.group.operations}
