"""The numbers in the text of Hogan's thesis, Secs. 7.2 and 7.3. None has an error bar."""

ROUND_TRIP = 1e-3
"""The first echo's energy over the input's, at its best."""
SHARE = 0.96
"""Of the stored energy, that leaves the spins with each echo near C = 1."""
