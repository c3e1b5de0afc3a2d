"""How an instrument may have turned the wave w into the data y. Each has a gain and an offset.

A detector gives the y of its best gain and offset, so that the fit never has to guess them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.measurements.least_squares import minimize


@dataclass(frozen=True)
class Detector:
    name: str
    """As the JSON gives it."""
    meaning: str
    unknowns: int
    """Its real parameters."""
    read: Callable[[Complexes, np.ndarray], np.ndarray]
    """From w and the data to the nearest y."""


def _linear(signal: np.ndarray, *terms: np.ndarray) -> np.ndarray:
    basis = np.column_stack([*terms, np.ones(len(signal))])
    # The default cut-off would let the rounding errors in the Q of a real wave fit the noise.
    return basis @ np.linalg.lstsq(basis, signal, rcond=1e-7)[0]


def _envelope(wave: Complexes, signal: Reals) -> Reals:
    """y² = |G w + c|² + noise², which is linear in |w|², Re w, Im w and 1."""
    size = float(np.abs(signal).max())
    basis = np.column_stack([np.abs(wave) ** 2, wave.real, wave.imag, np.ones(len(wave))])

    def curve(vector: Reals) -> Reals:
        return np.sqrt(np.maximum(basis @ vector, 1e-12))

    start = np.linalg.lstsq(basis[:, ::3], (signal / size) ** 2)[0]
    best = minimize(
        lambda vector: curve(vector) - signal / size,
        lambda vector: basis / (2 * curve(vector)[:, None]),
        np.array([abs(start[0]), 0, 0, max(start[1], 1e-4)]),
        (np.full(4, -np.inf), np.full(4, np.inf)),
        tolerance=1e-12,
        most_steps=60,
    )
    return size * curve(best)


_COMPLEX = (
    Detector("I+iQ", "the wave is I + iQ", 4, lambda w, y: _linear(y, w)),
    Detector("I-iQ", "the wave is I - iQ", 4, lambda w, y: _linear(y, w.conj())),
)
_QUADRATURE = Detector(
    "quadrature", "the signal is one quadrature", 3, lambda w, y: _linear(y, w.real, w.imag)
)
_MAGNITUDES = (
    Detector("magnitude", "the signal is a magnitude", 2, lambda w, y: _linear(y, np.abs(w))),
    Detector("envelope", "the signal is the magnitude of a wave with noise", 4, _envelope),
)


def detectors_for(signal: np.ndarray) -> tuple[Detector, ...]:
    if np.iscomplexobj(signal):
        return _COMPLEX
    return (*_MAGNITUDES, _QUADRATURE) if signal.min() >= 0 else (_QUADRATURE, _MAGNITUDES[0])
