"""A live venue with simulated traders, who reach it over FIX like any client."""
