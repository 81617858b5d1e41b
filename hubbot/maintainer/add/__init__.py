"""`hubbot add`: more rounds, targets and locations in a hub's `tasks.json`."""
