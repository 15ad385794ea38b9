"""The pre-trade rules, one to a file, and the chain that runs them."""
