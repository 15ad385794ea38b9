"""Metrics, the HTTP API, the console and logs."""
