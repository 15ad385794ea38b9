"""The FIX session protocol, free of I/O."""
