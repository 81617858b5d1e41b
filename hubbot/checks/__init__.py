"""One rule to a file. `registry` lists them, and `reference` explains their codes."""
