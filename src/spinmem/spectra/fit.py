"""Fit a line to a spectrum, or say why there is none to fit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError
from spinmem.spectra.advice import advise
from spinmem.spectra.curve import Curve, Trace, optimize
from spinmem.spectra.estimates import FittedLine, estimate_line
from spinmem.spectra.guesses import bare_baseline
from spinmem.spectra.limits import MAX_BASELINE_DEGREE, MIN_STEPS_PER_WIDTH
from spinmem.spectra.noise import block_means, spikes
from spinmem.spectra.search import POINTS_PER_PEAK, Choices, Search, correlation_left
from spinmem.spectra.spectrum import Spectrum

_SEARCH_POINTS = 2048
_CLEAR_MARGIN = 12.0
"""How much better than a bare polynomial a line must score. Noise alone does not reach it."""


@dataclass(frozen=True)
class Scale:
    """The spectrum's value at the trace's value v is origin + size · v."""

    origin: float
    size: float

    @classmethod
    def spanning(cls, values: Reals, length: float) -> "Scale":
        return cls(float(values.min() + values.max()) / 2, float(np.ptp(values)) / length)

    def to_trace(self, values: Reals) -> Reals:
        return (values - self.origin) / self.size

    def to_spectrum(self, values: Reals) -> Reals:
        return self.origin + self.size * values


@dataclass(frozen=True)
class LineFit:
    spectrum: Spectrum
    """Without the spikes that were left out."""
    line: FittedLine
    curve: Curve
    x_scale: Scale
    y_scale: Scale
    warnings: list[str]

    def parts(self, axis: Reals) -> tuple[Reals, Reals]:
        """The baseline, and a column for each peak, in the spectrum's own units."""
        x = self.x_scale.to_trace(axis)
        peaks = self.y_scale.size * self.curve.peaks(x)
        return self.y_scale.to_spectrum(self.curve.background(x)), peaks


def fit_line(spectrum: Spectrum, choices: Choices) -> LineFit:
    spectrum, left_out = _without_spikes(spectrum)
    try:
        return _fit(spectrum, choices, left_out)
    except InputError as error:
        if not len(left_out):
            raise
        raise InputError(
            f"{error}. A single point stands out at {left_out[0]:.7g} {spectrum.unit.symbol}: "
            "if that is a line, it is narrower than the sampling, so scan it in finer steps"
        ) from None


def _fit(spectrum: Spectrum, choices: Choices, left_out: Reals) -> LineFit:
    if np.ptp(spectrum.signal) <= 1e-12 * np.abs(spectrum.signal).max():
        raise InputError("no clear line: the signal is flat; check the column with --y-column")
    if (choices.peaks or 1) * POINTS_PER_PEAK > len(spectrum.axis):
        raise InputError(
            f"too few points, {len(spectrum.axis)}, for --peaks {choices.peaks}; "
            f"each peak needs {POINTS_PER_PEAK}"
        )
    x_scale, y_scale = Scale.spanning(spectrum.axis, 2), Scale.spanning(spectrum.signal, 1)
    errors = np.ones_like(spectrum.signal) if spectrum.errors is None else spectrum.errors
    trace = Trace(
        x_scale.to_trace(spectrum.axis),
        y_scale.to_trace(spectrum.signal),
        np.median(errors) / errors,
    )

    search = Search(_averaged(trace), choices.derivative)
    found = search.explore()
    # What even the closest fit leaves is taken for the noise, and may be correlated.
    closest = min(found, key=search.score)
    search = replace(search, correlation=correlation_left(closest, search.trace))
    best = min(found, key=search.score)
    _require_a_line(best, search)
    if choices.derivative and not best.form.derivative:
        raise InputError(
            f"the signal looks like plain {'peaks' if best.form.sign > 0 else 'dips'}, "
            "not like a first derivative; leave out --derivative"
        )
    rough = search.constrain(best, found, choices)
    curve = optimize(rough, trace, polish=True)
    _require_resolved(curve, trace, x_scale, spectrum, left_out)

    hertz, correlation = spectrum.unit.hertz(spectrum.g_factor), correlation_left(curve, trace)
    origin, size = x_scale.origin * hertz, x_scale.size * hertz
    line = estimate_line(curve, trace, correlation, origin, size, spectrum.unit.is_field)
    warnings = [*spectrum.warnings, *advise(line, rough, best, search, choices, correlation)]
    return LineFit(spectrum, line, curve, x_scale, y_scale, warnings)


def _without_spikes(spectrum: Spectrum) -> tuple[Spectrum, Reals]:
    bad = spikes(spectrum.signal)
    places = spectrum.axis[bad]
    if not bad.any():
        return spectrum, places
    warning = (
        f"single points that stand far out were left out as spikes: {len(places)}, "
        f"the first at {places[0]:.7g} {spectrum.unit.symbol}"
    )
    return replace(
        spectrum,
        axis=spectrum.axis[~bad],
        signal=spectrum.signal[~bad],
        errors=None if spectrum.errors is None else spectrum.errors[~bad],
        warnings=(*spectrum.warnings, warning),
    ), places


def _averaged(trace: Trace) -> Trace:
    """A trace short enough to try many fits on."""
    size = math.ceil(len(trace.x) / _SEARCH_POINTS)
    total = block_means(trace.weights**2, size)
    x, y = (block_means(values * trace.weights**2, size) / total for values in (trace.x, trace.y))
    return Trace(x, y, np.sqrt(total))


def _require_a_line(best: Curve, search: Search) -> None:
    def gain_over(degree: int) -> float:
        form = replace(best.form, shape="lorentzian", degree=degree)
        return search.score(bare_baseline(form, search.trace)) - search.score(best)

    if gain_over(1) < _CLEAR_MARGIN:
        raise InputError(
            "no clear line: nothing stands out from the noise and the drift of the baseline; "
            "average for longer, or check the column with --y-column"
        )
    if min(map(gain_over, range(2, MAX_BASELINE_DEGREE + 1))) < _CLEAR_MARGIN:
        raise InputError(
            "no clear line: a curved baseline explains the signal as well; "
            "if that is a line, it is wider than the scan, so widen the scan"
        )


def _require_resolved(
    curve: Curve, trace: Trace, scale: Scale, spectrum: Spectrum, left_out: Reals
) -> None:
    spiked = scale.to_trace(left_out)
    otherwise = f", or fit fewer than {len(curve)} with --peaks" if len(curve) > 1 else ""
    for center, width in zip(curve.centers, curve.widths, strict=True):
        peak = f"the peak near {scale.to_spectrum(center):.7g} {spectrum.unit.symbol}"
        if abs(center) + width / 2 > 1:
            fault = "is wider than the scan" if width > 2 else "is cut off by the end of the scan"
            raise InputError(
                f"no clear line: {peak} {fault}; widen the scan, choose a part of it with "
                f"--range{otherwise}"
            )
        # A spike on a narrow peak may well be its top, and the fit only that of its wings.
        lost_top = np.any(np.abs(spiked - center) < width)
        needed = MIN_STEPS_PER_WIDTH * (3 if lost_top else 1)
        if trace.points_within(center, 2 * width) < 2 * needed:
            raise InputError(
                f"no clear line: {peak} is narrower than the sampling resolves; scan with at "
                f"least {MIN_STEPS_PER_WIDTH} steps in its full width{otherwise}"
            )
