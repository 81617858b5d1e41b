"""Pages that draw forecasts over the truth. They need no server and no network."""
