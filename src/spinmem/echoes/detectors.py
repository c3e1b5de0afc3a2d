"""How an instrument may have turned the wave w into the data y. Each has a gain and an offset.

A detector gives the y of its best gain and offset, so that the fit never has to guess them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.echoes.quality import direction
from spinmem.measurements.least_squares import minimize

_REAL = 3e-3
"""A wave whose other quadrature stays below this share of its peak counts as real."""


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
    return basis @ np.linalg.lstsq(basis, signal)[0]


def _quadratures(wave: Complexes) -> list[Reals]:
    """Its parts along its main direction, and across that if it has one there.

    A wave that is real but for numerical errors must not lend those to the fit.
    """
    turned = wave / direction(wave)
    return [turned.real, turned.imag] if np.ptp(turned.imag) > _REAL else [turned.real]


def _envelope(wave: Complexes, signal: Reals) -> Reals:
    """y² = |G w + c|² + noise², which is linear in |w|², 1 and the quadratures of w."""
    size = float(np.abs(signal).max())
    basis = np.column_stack([np.abs(wave) ** 2, np.ones(len(wave)), *_quadratures(wave)])

    def curve(vector: Reals) -> Reals:
        return np.sqrt(np.maximum(basis @ vector, 1e-12))

    start, unbounded = np.zeros(basis.shape[1]), np.full(basis.shape[1], np.inf)
    start[:2] = np.maximum(np.linalg.lstsq(basis[:, :2], (signal / size) ** 2)[0], 1e-4)
    best = minimize(
        lambda vector: curve(vector) - signal / size,
        lambda vector: basis / (2 * curve(vector)[:, None]),
        start,
        (-unbounded, unbounded),
        tolerance=1e-12,
        most_steps=60,
    )
    return size * curve(best)


_COMPLEX = (
    Detector("I+iQ", "the wave is I + iQ", 4, lambda w, y: _linear(y, w)),
    Detector("I-iQ", "the wave is I - iQ", 4, lambda w, y: _linear(y, w.conj())),
)
_QUADRATURE = Detector(
    "quadrature", "the signal is one quadrature", 3, lambda w, y: _linear(y, *_quadratures(w))
)
_MAGNITUDES = (
    Detector("magnitude", "the signal is a magnitude", 2, lambda w, y: _linear(y, np.abs(w))),
    Detector("envelope", "the signal is the magnitude of a wave with noise", 4, _envelope),
)


def detectors_for(signal: np.ndarray) -> tuple[Detector, ...]:
    if np.iscomplexobj(signal):
        return _COMPLEX
    return (*_MAGNITUDES, _QUADRATURE) if signal.min() >= 0 else (_QUADRATURE, _MAGNITUDES[0])
