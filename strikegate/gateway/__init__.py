"""The running service: FIX messages to commands, events to FIX reports."""
