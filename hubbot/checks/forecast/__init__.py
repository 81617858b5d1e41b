"""The checks of a forecast file. `hubbot.checks.registry` lists them in order."""
