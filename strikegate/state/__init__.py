"""What the venue knows now, and the functions that apply events to it."""
