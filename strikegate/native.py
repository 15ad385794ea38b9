"""Finds the parts that are written in C. The interpreted build has only their Python twins."""

from importlib import import_module
from types import ModuleType


def native_part(name: str) -> ModuleType | None:
    """Such as "journal._syncer". None where it was not built, or the processor cannot run it."""
    try:
        return import_module(f"strikegate.{name}")
    except ImportError:
        return None
