"""A hub's past, read from its clone without touching the working tree or the network."""
