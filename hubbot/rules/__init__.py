"""What a hub demands, from its configuration, a preset and `hubbot.yml`."""
