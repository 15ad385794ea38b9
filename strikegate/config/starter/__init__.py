"""The deployment that `strikegate init` writes."""
