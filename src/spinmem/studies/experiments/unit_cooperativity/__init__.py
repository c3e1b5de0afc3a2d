"""Echoes at and above unit cooperativity, under a notch: Hogan, doctoral thesis, ch. 7."""
