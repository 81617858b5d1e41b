"""What a hub does with accepted forecasts: truth, ensemble, baseline, scores and site. Only the CLI imports this."""
