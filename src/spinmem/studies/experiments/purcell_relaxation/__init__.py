"""Spins that relax through the cavity: Bienfait, doctoral thesis, ch. 8."""
