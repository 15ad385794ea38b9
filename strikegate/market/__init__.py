"""The vocabulary: numbers, series, calendars, rulebooks, accounts, commands and events."""
