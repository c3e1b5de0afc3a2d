"""What an analyser sees of a cavity, with or without spins, and its least-squares fit.

With χ = κ/(κ + i(ω_c − ω) + K), a dip is gain · (1 − Dχ) and a peak is gain · (χ + leak). The
reflection of `spinmem spectrum` is a dip with D = 2κ_p/κ, and a notch is one with D = κ_p/κ.
Frequency and tuning are scaled to run from −1 to 1, and the signal to a size of one.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.measurements.least_squares import Scale, differences, minimize
from spinmem.measurements.noise import correlation_length
from spinmem.measurements.profiles import SHAPE_PARAMETERS, response
from spinmem.model.reflection import cavity_response

_OF_THE_LINES = frozenset(("gain", "phase", "delay", "tilt", "bow", "chirp"))
_TURNS = 4
MOST_RIPPLES = 32
RESOLUTION = 1e-7
"""A misfit below this share of the signal counts as none, so that exact data has a fit."""


@dataclass(frozen=True, eq=False)
class Sweeps:
    """Measured points, sweep after sweep, each by rising frequency."""

    x: Reals
    tuning: Reals
    signal: Reals | Complexes
    is_power: bool = False

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.signal)

    def __getitem__(self, rows: np.ndarray | slice) -> "Sweeps":
        return Sweeps(self.x[rows], self.tuning[rows], self.signal[rows], self.is_power)

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def sweep_starts(self) -> np.ndarray:
        """And the end of the last."""
        return np.flatnonzero(np.diff(self.tuning, prepend=-np.inf, append=np.inf))

    @cached_property
    def smooth_curves(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's row in a table of Chebyshev's polynomials over the frequencies."""
        u = Scale.spanning(self.x, 2).reduce(self.x)
        rows = np.unique(np.round(500 * u), return_inverse=True)[1]
        places = np.bincount(rows, u) / np.bincount(rows)
        return rows, np.polynomial.chebyshev.chebvander(places, MOST_RIPPLES)

    def gains(self, model: np.ndarray, ripples: int) -> np.ndarray:
        """What best turns `model` into the signal: a factor for each sweep, times a polynomial."""
        columns, curves = self.smooth_curves
        curves = curves[:, : ripples + 1]
        overlaps, norms = model.conj() * self.signal, model.real**2 + model.imag**2
        counts = np.diff(self.sweep_starts)

        def best_factors(smooth: np.ndarray) -> np.ndarray:
            """For each point, that of its sweep."""
            both = (overlaps * smooth.conj(), norms * np.abs(smooth) ** 2)
            overlap, norm = (np.add.reduceat(each, self.sweep_starts[:-1]) for each in both)
            return np.repeat(overlap / (norm + 1e-300), counts)

        def by_frequency(values: np.ndarray) -> np.ndarray:
            real = np.bincount(columns, values.real)
            return real + 1j * np.bincount(columns, values.imag) if self.is_complex else real

        # The two are fitted in turn.
        factors = best_factors(np.ones(len(self)))
        for _ in range(_TURNS):
            normal = curves.T * np.bincount(columns, np.abs(factors) ** 2 * norms) @ curves
            normal += (1e-12 * np.trace(normal) + 1e-300) * np.eye(ripples + 1)
            pull = by_frequency(factors.conj() * overlaps) @ curves
            smooth = (curves @ np.linalg.solve(normal, pull))[columns]
            factors = best_factors(smooth)
        return smooth * factors


@dataclass(frozen=True, eq=False)
class CavityModel:
    """Only the keys that are in `values` are fitted, and the others are zero.

    Of the cavity: `center`, `kappa`, and its `drift` and `bend` with the tuning. Of a dip: D =
    `depth` + i `skew`. Of a peak: `leak` + i `skew`, their `leak_slope` and `skew_slope` with the
    frequency, and the `floor` of the noise under a magnitude.

    Of the lines to the analyser: `gain`, `phase`, `delay`, `tilt`, and the quadratic
    `bow` and `chirp`. Of the spins: `coupling`, `fwhm`, `shape`, and their frequency center +
    `slope` · (tuning − `crossing`).
    """

    values: dict[str, float]
    is_dip: bool
    shape: str = "lorentzian"
    is_mirrored: bool = True
    """Whether the wave is exp(+iωt), as an analyser takes it."""
    fixed: frozenset[str] = frozenset()
    ripples: int | None = None
    """If given, the lines are whatever `Sweeps.gains` finds with a polynomial of this degree."""

    def __getitem__(self, key: str) -> float:
        return self.values.get(key, 0.0)

    def with_values(self, **values: float) -> "CavityModel":
        return replace(self, values=self.values | values)

    def spins(self, x: Reals, tuning: Reals) -> Complexes | float:
        """K, for a line that includes the spins' dephasing."""
        if "coupling" not in self.values:
            return 0.0
        offset = x - self["center"] - self["slope"] * (tuning - self["crossing"])
        width = self["fwhm"]
        return self["coupling"] ** 2 / width * response(self.shape, self["shape"], offset / width)

    def __call__(self, sweeps: Sweeps) -> Reals | Complexes:
        steady = self.steady(sweeps)
        return steady if self.ripples is None else steady * sweeps.gains(steady, self.ripples)

    def steady(self, sweeps: Sweeps) -> Reals | Complexes:
        """The signal through smooth lines that do not change."""
        x, tuning = sweeps.x, sweeps.tuning
        away = tuning - self["crossing"]
        offset = x - self["center"] - away * (self["drift"] + self["bend"] * away)
        inside = cavity_response(offset, self["kappa"], self.spins(x, tuning))
        near = x - self["center"]
        if self.is_dip:
            wave = 1 - complex(self["depth"], self["skew"]) * inside
        else:
            wave = inside + complex(self["leak"], self["skew"])
            if "leak_slope" in self.values:
                wave += near * complex(self["leak_slope"], self["skew_slope"])
        gain = self["gain"] * (1 + near * (self["tilt"] + self["bow"] * near))
        if sweeps.is_complex:
            turn = np.exp(1j * (self["phase"] + near * (self["delay"] + self["chirp"] * near)))
            return gain * turn * (wave.conj() if self.is_mirrored else wave)
        power = gain**2 * (wave.real**2 + wave.imag**2)
        return power + self["floor"] if sweeps.is_power else np.sqrt(power + self["floor"] ** 2)

    def residuals(self, sweeps: Sweeps) -> Reals:
        """A complex one counts as two."""
        return (sweeps.signal - self(sweeps)).view(float)

    def variance(self, sweeps: Sweeps) -> float:
        return float(np.mean(self.residuals(sweeps) ** 2)) + RESOLUTION**2

    def correlation(self, sweeps: Sweeps) -> float:
        """How many neighbouring residuals count as one."""
        left = sweeps.signal - self(sweeps)
        if np.mean(np.abs(left) ** 2) < RESOLUTION**2:
            return 1.0
        return max(correlation_length(left.real), correlation_length(left.imag))

    def inflation(self, sweeps: Sweeps) -> float:
        """By how much the variances of a fit exceed those under even, white noise.

        Noise in a power, or that of a wavering resonance, is largest where it matters most.
        """
        here = self(sweeps)
        matters = np.abs(self.with_values(kappa=1.01 * self["kappa"])(sweeps) - here) ** 2 + 1e-300
        squares = np.abs(sweeps.signal - here) ** 2 + RESOLUTION**2
        return self.correlation(sweeps) * max(
            np.average(squares, weights=matters) / squares.mean(), 1
        )

    def is_better(self, other: "CavityModel", sweeps: Sweeps, price: float) -> bool:
        """Whether it gains that much χ² over the other."""
        gain = np.log(other.variance(sweeps) / self.variance(sweeps))
        return gain * len(sweeps) * (1 + sweeps.is_complex) > price * self.inflation(sweeps)

    @property
    def free(self) -> list[str]:
        fixed = self.fixed if self.ripples is None else self.fixed | _OF_THE_LINES
        return [key for key in self.values if key not in fixed]

    def vector(self) -> Reals:
        return np.array([self[key] for key in self.free])

    def at(self, vector: Reals) -> "CavityModel":
        return self.with_values(**dict(zip(self.free, vector.tolist(), strict=True)))

    def steps(self) -> Reals:
        """Small changes of the vector, by which to take derivatives."""
        sizes = dict.fromkeys(("center", "kappa", "drift", "bend"), self["kappa"])
        sizes |= {key: abs(self[key]) for key in ("coupling", "slope")}
        sizes |= {"shape": 100.0, "fwhm": max(self["fwhm"], self["kappa"])}
        return 1e-6 * np.array([sizes.get(key, 1.0) for key in self.free])

    def jacobian(self, sweeps: Sweeps) -> Reals:
        return differences(lambda v: self.at(v).residuals(sweeps), self.vector(), self.steps())

    def fitted(self, sweeps: Sweeps, steps: int = 60) -> "CavityModel":
        """The nearest least-squares fit."""
        limits = {"kappa": (1e-9, 50.0), "coupling": (1e-9, 50.0), "fwhm": (1e-9, 1e7)}
        if free := SHAPE_PARAMETERS.get(self.shape):
            limits["shape"] = (free.low, free.high)
        low, high = np.transpose([limits.get(key, (-1e9, 1e9)) for key in self.free])
        vector = minimize(
            lambda v: self.at(v).residuals(sweeps),
            lambda v: self.at(v).jacobian(sweeps),
            self.vector(),
            (low, high),
            tolerance=(1e-3 if steps > 20 else 0.1) / len(sweeps),
            most_steps=steps,
        )
        return self.at(vector)
