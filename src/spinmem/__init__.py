"""Gain, noise and fidelity of spin-ensemble quantum memories."""

__version__ = "1.0.0"
