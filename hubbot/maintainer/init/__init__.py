"""`hubbot init`: the workflows and settings that a hub starts from."""
