"""Tables as people save them, read into exact values; and CSV that is safe to open."""
