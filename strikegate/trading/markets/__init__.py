"""Market making and prices: obligations, quote protection, the feed and staged limits."""
