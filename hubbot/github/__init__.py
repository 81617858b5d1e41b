"""The action: an event comes in, and a comment, labels and a commit status go out."""
