"""A submitted file as typed rows: parsed once, so that checks, diffs and the weekly build can trust it."""
