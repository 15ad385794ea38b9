"""Market making, the price feed and market data on the FIX sessions."""
