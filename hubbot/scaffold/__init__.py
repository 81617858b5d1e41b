"""What a hub or a team starts from: workflows, settings, rows to fill in, and the rounds to come."""
