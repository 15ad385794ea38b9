"""Which build is running."""

from strikegate.market import numbers

BUILD = "interpreted" if numbers.__file__.endswith(".py") else "compiled"
