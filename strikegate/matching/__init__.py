"""The built-in back end: price-time matching."""
