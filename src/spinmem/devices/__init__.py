"""A user's own device: its file, its prediction and what limits it."""
