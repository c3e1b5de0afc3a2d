"""The shapes of a peak, tabulated so that a fit can evaluate them many times over."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.model.lines import Gaussian, Lorentzian, QGaussian, Shape, Voigt
from spinmem.model.reflection import shape_response


@dataclass(frozen=True)
class ShapeParameter:
    key: str
    """Its name in a device file."""
    build: Callable[[float], Shape] | None
    low: float
    high: float


PLAIN_SHAPES: dict[str, Shape] = {"lorentzian": Lorentzian(), "gaussian": Gaussian()}
SHAPE_PARAMETERS = {
    "voigt": ShapeParameter("lorentzian_share", Voigt, 0.001, 0.999),
    "q_gaussian": ShapeParameter("q", QGaussian, 1.001, 2.0),
    # A sum of the two plain shapes is quick and close to all four, so a search uses it.
    "blend": ShapeParameter("lorentzian_part", None, 0.0, 1.0),
}
SHAPE_PRICES = {"lorentzian": 0.0, "gaussian": 0.0, "blend": 0.0, "voigt": 6.6, "q_gaussian": 8.6}
"""The χ² that a shape must gain: about what noise gives once in a hundred fits."""

PRECISION = 2e-6
"""That of the tables. No width is known better, however exact the data."""
_STEPS = 4096
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, _STEPS + 1)
PLACES = np.tan(_ANGLES)
"""Those of a table's entries, in widths from the centre."""
_PER_TWO_STEPS = 1 / (2 * (np.pi / _STEPS) * (1 + PLACES[1:-1] ** 2))


@lru_cache(maxsize=64)
def absorption(shape: str, parameter: float) -> Reals:
    """The table of a peak of unit area and width."""
    return _tabulate(absorption, lambda each: each.density(PLACES), shape, parameter)


@lru_cache(maxsize=64)
def dispersion(shape: str, parameter: float) -> Reals:
    """Its partner by Kramers and Kronig: K(ω) is πg² (absorption + i dispersion)."""
    return _tabulate(
        dispersion, lambda each: shape_response(each, PLACES).imag / np.pi, shape, parameter
    )


def response(shape: str, parameter: float, u: Reals) -> Complexes:
    """K(ω) for a unit coupling and width. Read against a Lorentzian's, its far wings stay exact."""
    lorentzian = 1 / (0.5 - 1j * np.asarray(u, dtype=complex))
    if shape == "lorentzian":
        return lorentzian
    table = absorption(shape, parameter) + 1j * dispersion(shape, parameter)
    table = np.pi * table * (0.5 - 1j * PLACES)
    table[[0, -1]] = 1
    return lookup(u)(table) * lorentzian


def _tabulate(
    table: Callable[[str, float], Reals], of: Callable[[Shape], Reals], shape: str, parameter: float
) -> Reals:
    if shape in PLAIN_SHAPES:
        return of(PLAIN_SHAPES[shape])
    if build := SHAPE_PARAMETERS[shape].build:
        return of(build(parameter))
    return parameter * table("lorentzian", 0.0) + (1 - parameter) * table("gaussian", 0.0)


def slope(table: Reals) -> Reals:
    """The table of its derivative."""
    slopes = np.zeros_like(table)  # The two ends lie at infinity.
    slopes[1:-1] = (table[2:] - table[:-2]) * _PER_TWO_STEPS
    return slopes


def lookup(u: Reals) -> Callable[[np.ndarray], np.ndarray]:
    """What reads any table at u widths from the centre, to a few millionths of its height."""
    position = (np.arctan(u) + np.pi / 2) * (_STEPS / np.pi)
    index = np.minimum(position.astype(np.intp), _STEPS - 1)
    position -= index
    return lambda table: table[index] + position * np.diff(table)[index]
