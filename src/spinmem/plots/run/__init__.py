"""The figure of one run, drawn from its dataset. Start at `figure.py`."""
