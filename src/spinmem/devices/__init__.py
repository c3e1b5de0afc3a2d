"""A user's own device: its file, its prediction, sweeps and optimisation."""
