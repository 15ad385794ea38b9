"""One module for each native part, which `python -m tests.fuzz` finds by itself. Each has:

SEEDS             inputs to start from, as bytes
MAX_INPUT_BYTES   the longest input worth trying
prepare(builder)  builds the part, and returns a function that checks one input or raises
"""

import pkgutil

NAMES = sorted(each.name for each in pkgutil.iter_modules(__path__))
