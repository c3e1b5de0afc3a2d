"""From the section `ensemble` and the `temperature` to the model's ensemble."""

import math
from functools import cache

import numpy as np

from spinmem.arrays import Reals
from spinmem.devices.reading import Reading
from spinmem.devices.schema import CavityKeys, DeviceKeys, EnsembleKeys, LineKeys, SpreadKeys
from spinmem.devices.tables import histogram_from, line_from
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.lines import Gaussian, Line, Lorentzian, Peak, QGaussian, Shape, Voigt
from spinmem.units import BOLTZMANN, HBAR

_POINTS = 900
"""A continuous spread is given this many classes: far more than the engine will pick of them."""
_REACH = 8.0
"""In standard deviations. Beyond lie 1e-15 of the spins."""


def thermal_state(keys: DeviceKeys, cavity: CavityKeys, reading: Reading) -> tuple[float, float]:
    """n̄ and the polarization: the file's own, or else 1/(eˣ − 1) and tanh(x/2) for x = ħω/kT."""
    photons, polarization = cavity.thermal_photons, keys.ensemble.polarization
    if keys.temperature is None:
        return photons, polarization
    if not (cavity.frequency and reading.laboratory):
        raise reading.refusal(
            "temperature",
            "needs a file with units, and `cavity.frequency`; add it, or give "
            "`cavity.thermal_photons` and `ensemble.polarization` instead",
        )
    x = HBAR * cavity.frequency / (BOLTZMANN * keys.temperature) if keys.temperature else math.inf
    if "thermal_photons" not in cavity.model_fields_set:
        photons = math.exp(-x) / -math.expm1(-x)
    if "polarization" not in keys.ensemble.model_fields_set:
        polarization = math.tanh(x / 2)
    return photons, polarization


def build_ensemble(keys: EnsembleKeys, polarization: float, reading: Reading) -> Ensemble:
    spread, classes = keys.coupling_spread, _spread(keys, reading)
    relaxation_rate = 1 / keys.T1 if keys.T1 else 0.0
    return Ensemble(
        coupling=keys.coupling,
        line=_line(keys.line, reading),
        dephasing_rate=max(1 / keys.T2 if keys.T2 else keys.dephasing_rate, relaxation_rate / 2),
        polarization=polarization,
        coupling_spread=classes or (CouplingClass(),),
        spins=(keys.coupling / keys.single_coupling) ** 2 if keys.single_coupling else keys.spins,
        continuous=isinstance(spread, SpreadKeys) and spread.file is None and len(classes) > 1,
        relaxation_rate=relaxation_rate,
        purcell=keys.purcell,
        start=keys.start,
    )


def _line(keys: LineKeys, reading: Reading) -> Line:
    if keys.shape == "table":
        return reading.read("ensemble.line", keys, line_from)
    for key, shape in (("lorentzian_share", "voigt"), ("q", "q_gaussian")):
        if keys.shape == shape and key not in keys.model_fields_set:
            assumed = getattr(keys, key)
            reading.assume(f"ensemble.line.{key}", f"is not given, so {assumed:g} is assumed")
    shapes: dict[str, Shape] = {
        "lorentzian": Lorentzian(),
        "gaussian": Gaussian(),
        "voigt": Voigt(keys.lorentzian_share),
        "q_gaussian": QGaussian(keys.q),
    }
    fwhm = keys.fwhm or 0.0
    peaks = [Peak(p.fwhm or fwhm, p.offset, p.weight) for p in keys.peaks or () if p.weight]
    return Line(shapes[keys.shape], tuple(peaks) or (Peak(fwhm),))


def _spread(keys: EnsembleKeys, reading: Reading) -> tuple[CouplingClass, ...]:
    spread = keys.coupling_spread
    if not isinstance(spread, SpreadKeys):
        return tuple(CouplingClass(c.relative, c.weight) for c in spread or () if c.weight)
    if spread.file is not None:
        return reading.read("ensemble.coupling_spread", spread, histogram_from)
    if spread.std > 0:
        # The sign of a coupling has no effect, so the tail below zero is folded back.
        x, weight = _nodes(max(-_REACH, -1 / spread.std), _REACH)
        coupling = 1 + spread.std * x
        weight = weight * (np.exp(-(x**2) / 2) + np.exp(-((x + 2 / spread.std) ** 2) / 2))
    elif spread.ratio > 1:
        # In x = ln g, the density g^−exponent dg is exp((1 − exponent) x) dx.
        x, weight = _nodes(0, math.log(spread.ratio))
        coupling, weight = np.exp(x), weight * np.exp((1 - spread.exponent) * x)
    else:
        return ()
    return tuple(map(CouplingClass, coupling.tolist(), (weight / weight.sum()).tolist()))


def _nodes(low: float, high: float) -> tuple[Reals, Reals]:
    """A Gauss–Legendre rule between these, whose weights are right up to a factor."""
    x, weight = _legendre()
    return low + (high - low) * (x + 1) / 2, weight


@cache
def _legendre() -> tuple[Reals, Reals]:
    return np.polynomial.legendre.leggauss(_POINTS)
