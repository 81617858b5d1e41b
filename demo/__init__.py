"""Pull requests to a small hub, played through `entrypoint.py` against a GitHub on loopback."""
