"""What a maintainer runs in a clone of the hub."""
