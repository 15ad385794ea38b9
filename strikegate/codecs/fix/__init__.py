"""FIX tag=value messages: framing, fields, repeating groups and dictionaries."""
