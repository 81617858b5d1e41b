"""`hubbot template` and `hubbot rounds`: the rows that a team fills in, and when they are due."""
