"""What every other part shares: findings, errors, limits, wording, files, git, the cache and the workers."""
