"""A FIX gateway and order validator for listed options."""

__version__ = "0.1.0"
