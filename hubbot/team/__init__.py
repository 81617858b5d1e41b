"""What a team runs on its own files."""
