"""A `Review` as text, JSON, Markdown or annotations."""
