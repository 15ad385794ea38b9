"""Durable storage for records and snapshots."""
