"""Fit each signal of a measurement in each form that it may have, and take the one that fits."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spinmem.files.tables.names import s_parameter
from spinmem.measurements.cavities.crossing import fit_crossing
from spinmem.measurements.cavities.resonance import fit_resonance
from spinmem.measurements.cavities.response import CavityModel, Sweeps
from spinmem.measurements.least_squares import Scale
from spinmem.measurements.limits import MIN_POINTS
from spinmem.measurements.measurement import Measurement
from spinmem.measurements.noise import quiet_variance
from spinmem.measurements.signals import SignalColumns

_AS_GOOD = 10.0
_TOLD = 25.0
"""Differences of χ²."""


@dataclass(frozen=True)
class SignalFit:
    signal: SignalColumns
    form: str
    sweeps: Sweeps
    size: float
    """The signal's, by which `sweeps` were divided."""
    rows: np.ndarray
    """Those of the measurement that `sweeps` holds."""
    response: CavityModel | None = None
    near: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    """Those of `sweeps` that the fit covers."""
    rivals: tuple["SignalFit", ...] = ()
    """The fits in other forms that are as good."""

    @cached_property
    def covered(self) -> Sweeps:
        return self.sweeps[self.near]

    @cached_property
    def with_other_depth(self) -> CavityModel | None:
        """A magnitude fits a depth D and 2 − D alike. This is the other, unless spins tell."""
        model = self.response
        if model is None or self.sweeps.is_complex or not model.is_dip:
            return None
        other = model.with_values(depth=2 - model["depth"])
        if "coupling" not in model.values:
            return other
        other = other.fitted(self.covered, 5)
        return None if model.is_better(other, self.covered, _TOLD) else other

    @cached_property
    def contrast(self) -> float:
        """The variance of the signal about a smooth background, over what the fit leaves."""
        return self.contrast_with(degree=2)

    def contrast_with(self, degree: int) -> float:
        if self.response is None:
            return 0.0
        x, signal = self.covered.x, self.covered.signal
        if (ripples := self.response.ripples) is not None:
            gains = self.covered.gains(self.response.steady(self.covered), ripples)
            signal = signal / (gains + 1e-300) * np.abs(gains).mean()
        if self.covered.is_complex:
            signal = signal * np.exp(-1j * self.response["delay"] * x)
        powers = np.vander(Scale.spanning(x, 2).reduce(x), degree + 1)
        left = (signal - powers @ np.linalg.lstsq(powers, signal)[0]).view(float)
        return float(np.mean(left**2)) / self.response.variance(self.covered)

    @cached_property
    def significance(self) -> float:
        """The χ² that the resonance gains."""
        if self.response is None or self.contrast <= 1:
            return 0.0
        points = len(self.covered) * (1 + self.covered.is_complex)
        return points * (self.contrast - 1) / self.response.correlation(self.covered)

    @cached_property
    def misfit(self) -> float:
        """The rms of what the fit leaves beyond the noise, over that of the resonance."""
        if self.response is None:
            return 1.0
        if self.response.correlation(self.covered) == 1:
            return 0.0
        left = self.covered.signal - self.response(self.covered)
        noise = quiet_variance(left.real) + quiet_variance(left.imag)
        # The residuals have structure, so some of them is no noise, however quiet stretches judge.
        share = min(noise / np.mean(np.abs(left) ** 2), 1 - 1 / len(left))
        return float(np.sqrt((1 - share) / max(self.contrast - share, 1e-9)))


def unfitted(
    measurement: Measurement, signal: SignalColumns, form: str, rows: np.ndarray
) -> SignalFit:
    x = Scale.spanning(measurement.axis, 2).reduce(measurement.axis[rows])
    tuning = np.zeros(len(x))
    if measurement.tuning:
        tuning = Scale.spanning(measurement.tuning.values, 2).reduce(
            measurement.tuning.values[rows]
        )
    values = signal.values(form)[rows]
    size = float(np.abs(values).max()) or 1.0
    return SignalFit(signal, form, Sweeps(x, tuning, values / size, form == "power"), size, rows)


def choose(measurement: Measurement, form: str | None, geometry: str | None) -> list[SignalFit]:
    """The signals' fits to one sweep, the one to use first."""
    rows = np.arange(len(measurement.axis))
    if measurement.tuning:
        # The spins are farthest at one end of a map.
        tunings = measurement.tuning.values
        ends = [np.flatnonzero(tunings == end) for end in (tunings.min(), tunings.max())]
        ends = [end for end in ends if len(np.unique(measurement.axis[end])) >= 8] or [rows]
        fits = [_choose(measurement, form, geometry, end) for end in ends]
        return max(fits, key=lambda trials: trials[0].significance)
    return _choose(measurement, form, geometry, rows)


def _choose(
    measurement: Measurement, form: str | None, geometry: str | None, rows: np.ndarray
) -> list[SignalFit]:
    trials = [_best_form(measurement, signal, form, rows) for signal in measurement.signals]
    strongest = max(trial.significance for trial in trials)

    def rank(trial: SignalFit) -> tuple[bool, ...]:
        name = s_parameter(trial.signal.name) or "S00"
        is_wanted = (name[1] == name[2]) == (geometry == "reflection")
        is_dead = trial.significance < min(strongest, max(strongest / 100, 100))
        return (
            is_dead,
            not is_wanted,
            trial.significance < strongest / 10,
            not trial.sweeps.is_complex,
        )

    return sorted(trials, key=rank)


def _best_form(
    measurement: Measurement, signal: SignalColumns, form: str | None, rows: np.ndarray
) -> SignalFit:
    trials = []
    for each in [form] if form else signal.forms:
        trial = unfitted(measurement, signal, each, rows)
        found = fit_resonance(trial.sweeps)
        trials.append(replace(trial, response=found[0], near=found[1]) if found else trial)
    best = _likeliest(trials)
    # A phase may be spoilt, and a second column with no name may be no part of the wave at all.
    if (
        best.sweeps.is_complex
        and not form
        and signal.columns[0].part != "real"
        and best.misfit > 0.1
    ):
        alone = _best_form(measurement, SignalColumns(signal.columns[:1]), None, rows)
        if alone.misfit < best.misfit / 5:
            return alone
    return best


def _likeliest(trials: list[SignalFit]) -> SignalFit:
    fits = {trial.form: (trial, trial.response) for trial in trials if trial.response}
    if len(fits) < 2:
        return max(trials, key=lambda trial: trial.significance)
    # Forms compare only on the same points.
    judge = max(trials, key=lambda trial: trial.contrast)
    scores = {}
    for form, (trial, response) in fits.items():
        sweeps = trial.sweeps[judge.near]
        response = (
            response if np.array_equal(trial.near, judge.near) else response.fitted(sweeps, 8)
        )
        scores[form] = trial.signal.misfit(
            form, trial.size * response(sweeps), trial.rows[judge.near]
        )
    best, response = fits[min(scores, key=scores.__getitem__)]
    margin = _AS_GOOD * response.inflation(best.covered)
    # Of forms that fit alike, the one listed first is the most usual.
    best, *rivals = (fits[form][0] for form in scores if scores[form] < scores[best.form] + margin)
    return replace(best, rivals=tuple(rivals))


def another_resonance(trial: SignalFit) -> float | None:
    """The centre of a clear and narrow one, in the part of the sweep that the fit leaves out."""
    rest = trial.sweeps[~trial.near]
    if len(np.unique(rest.x)) < 4 * MIN_POINTS or not (found := fit_resonance(rest, rough=True)):
        return None
    other = replace(trial, sweeps=rest, response=found[0], near=found[1])
    center, kappa = found[0]["center"], found[0]["kappa"]
    is_resolved = np.sum(np.abs(rest.x - center) < kappa) > 2 and kappa < 0.02
    return center if is_resolved and other.significance > 200 and other.misfit < 0.2 else None


def fit_map(
    measurement: Measurement, first: SignalFit, shape: str | None, slope: float | None
) -> SignalFit:
    """The whole map, in the form of `first` or of its rivals."""
    assert measurement.tuning
    rows, trials = np.argsort(measurement.tuning.values, kind="stable"), []
    for form in [each.form for each in (first, *first.rivals[:1])]:
        trial = unfitted(measurement, first.signal, form, rows)
        found = fit_crossing(trial.sweeps, shape, slope)
        trial = replace(trial, response=found[0], near=found[1]) if found else trial
        # If both depths fit, the shallower is kept, which a notch can have too.
        if trial.response and trial.response["depth"] > 1 and trial.with_other_depth:
            trial = replace(trial, response=trial.with_other_depth.fitted(trial.covered, 10))
        trials.append(trial)
    return _likeliest(trials)
