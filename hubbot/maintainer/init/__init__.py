"""`hubbot init` writes the workflows and settings that a hub starts from."""
