"""A hub on this computer: finding it, and reviewing its files or a DataFrame."""
