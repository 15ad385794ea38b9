"""One module to a command; each defines a function `command` or a Typer `app`."""
