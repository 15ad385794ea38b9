"""Bytes and files to values and back."""
