"""The steady response of cavity and spins to a weak wave exp(−iωt).

Frequencies and rates share one unit, and count from the same origin as the line's detunings.
"""

import math
from functools import lru_cache

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Shape

_TERMS_PER_WIDTH = 256
_MOST_TERMS = 2**15
_NEGLIGIBLE = 1e-11


@lru_cache(maxsize=32)
def _series(shape: Shape) -> tuple[float, Complexes]:
    """L, and the aₙ for n ≥ 0 in (L² + x²) f(x) = Σ aₙ exp(inθ), with x = L tan(θ/2)."""
    scale = 2 * shape.half_span
    terms = min(math.ceil(_TERMS_PER_WIDTH * max(scale, 1)), _MOST_TERMS)
    count = 16 * terms
    first = np.pi / count - np.pi
    x = scale * np.tan((first + 2 * np.pi / count * np.arange(count)) / 2)
    series = np.fft.rfft((scale**2 + x**2) * shape.density(x))[:terms] / count
    series *= np.exp(-1j * first * np.arange(terms))
    # A tail that falls as a broken power is a cusp at θ = π, which a sharp cut would spread.
    series *= np.exp(-20 * (np.arange(terms) / terms) ** 8)
    last = np.flatnonzero(np.abs(series) > _NEGLIGIBLE * abs(series[0]))[-1]
    return scale, series[: last + 2]


def shape_response(shape: Shape, z: Reals | Complexes) -> Complexes:
    """∫ f(x) dx / i(x − z) for Im z ≥ 0. On the real axis, its real part is πf.

    Each term of `_series` is a rational function whose integral is known: the method of
    Weideman, SIAM J. Numer. Anal. 31, 1497 (1994), for the Gaussian.
    """
    scale, series = _series(shape)
    pole = 1 / (scale - 1j * z)
    powers = np.polyval(series[:0:-1], (scale + 1j * z) * pole)
    return np.pi * pole * (series[0] / scale + 2 * pole * powers)


def spin_response(ensemble: Ensemble, frequency: Reals) -> Complexes:
    """K(ω) = P g_ens² ∫ f dΔ / (γ + i(Δ − ω)), which the spins add to the cavity's κ."""
    line, z = ensemble.line, frequency + 1j * ensemble.dephasing_rate
    total = np.zeros(np.shape(z), dtype=complex)
    for peak in line.peaks:
        total += peak.weight / peak.fwhm * shape_response(line.shape, (z - peak.offset) / peak.fwhm)
    weight = sum(peak.weight for peak in line.peaks)
    total *= ensemble.polarization * ensemble.coupling**2 / weight
    return total


def cavity_response(offset: Reals, kappa: float, spins: Complexes | complex) -> Complexes:
    """κ / (κ − i·offset + K): the field inside, over that of the empty cavity on resonance.

    `offset` is ω − Δcs, and `spins` is K(ω).
    """
    return kappa / (kappa - 1j * offset + spins)
