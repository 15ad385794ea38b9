"""Commands in, events out: the desk that joins state, validators and a back end."""
