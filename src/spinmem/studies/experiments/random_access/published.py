"""The numbers in the text of O'Sullivan et al."""

from spinmem.studies.experiments.verdicts import Published

SHARE = Published(0.17, 0.07)
"""Of the stored energy, that is lost with each echo."""
COOPERATIVITY = Published(0.07, 0.02)
CHIRP_RATES = (-11.25, 15.0, 7.5, -22.5)
"""In MHz/ms: four of the five in the preprint's Fig. 4(b). Which mode has which is not legible."""
