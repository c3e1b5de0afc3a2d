"""The reasons to give no line at all, rather than a wrong one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.limits import MAX_BASELINE_DEGREE, MIN_STEPS_PER_WIDTH
from spinmem.measurements.lines.curve import Curve, Form, Scan
from spinmem.measurements.lines.guesses import bare_baseline
from spinmem.measurements.lines.peaks import FLAGS, NAMES, Axis, Peaks
from spinmem.measurements.lines.search import ADEQUATE, FEW, HOPELESS, KINDS, Search
from spinmem.measurements.noise import is_steady, point_noise, quiet_variance
from spinmem.measurements.results import FitError

TABLE = "--table FILE writes the measured line itself, for `shape: table`"

_CLEAR_MARGIN = 12.0
"""How much better than a bare polynomial a line must score."""
_STRONG = 30.0
"""A signal whose range is so many times the noise is none, however poorly it is fitted."""
_WIDEST = 4 / 3
"""Two thirds of the scan. Past that, a change of shape can double the fitted width."""


class OnlyNoiseError(FitError):
    """Nothing stands out from the noise."""


class PeaksError(FitError):
    """There is a signal, but the peaks that were found are no line."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause}; {cure}" if cure else cause)
        self.cause = cause


def require_a_line(search: Search) -> None:
    """Whether peaks describe it is another matter."""
    # Many peaks can describe any smooth noise.
    few = [curve for curve in search.found if len(curve) <= FEW]
    noise = quiet_variance(min(few, key=search.variance).residuals(search.trace))
    bare = [
        bare_baseline(replace(Form("plain", 1), degree=degree), search.trace)
        for degree in range(1, MAX_BASELINE_DEGREE + 1)
    ]
    is_described = search.variance(bare[-1]) > _STRONG * max(search.variance(search.closest), 1e-8)
    signal = bare[-1].residuals(search.trace)
    # Lines that crowd the whole scan leave no quiet stretch, but are less even than any noise.
    if not is_steady(signal):
        noise = min(noise, point_noise(signal) ** 2)
    if is_described or np.ptp(signal) > _STRONG * max(noise, 1e-8) ** 0.5:
        return
    levels = {curve: search.level_of(curve) for curve in few}
    gains = [
        max(
            search.score(each, level) - search.score(curve, level)
            for curve, level in levels.items()
        )
        for each in bare
    ]
    if gains[0] < _CLEAR_MARGIN:
        raise OnlyNoiseError(
            "no clear line: nothing stands out from the noise and the drift of the baseline; "
            "average for longer, or check the column with --y-column"
        )
    if min(gains) < _CLEAR_MARGIN:
        raise FitError(
            "no clear line: a curved baseline explains the signal as well; "
            "if that is a line, it is wider than the scan, so widen the scan"
        )


def require_the_kind(peaks: Peaks) -> None:
    """Enough peaks of the kind that the user has stated can mimic a few of another."""
    search, stated = peaks.search, peaks.choices.kind
    if not (stated and peaks.is_doubtful):
        return
    others = tuple(kind for kind in KINDS if kind not in search.kinds)
    rival = Search(search.trace, others, search.dispersive, search.modulation)
    other = rival.explore(most=3)
    fewer = [curve for curve in search.found if len(curve) <= len(other)]
    is_simpler = rival.score(other) < rival.score(peaks.preferred) and not other.is_tangled
    if is_simpler and all(rival.variance(other) < search.variance(each) / 2 for each in fewer):
        raise FitError(
            f"the signal looks like {NAMES[other.form.kind]}, not like {NAMES[stated]}; leave out "
            f"{FLAGS[stated]}"
        )


def check_peaks(peaks: Peaks, spikes: Reals, axis: Axis) -> list[str]:
    """Raises `PeaksError` if they are no line, and gives a warning if one of them is rough.

    The scan is at fault only if its main peak is, in a fit that otherwise describes it.
    """
    curve, choices, called_for = peaks.curve, peaks.choices, len(peaks.preferred)
    # The search's measure leaves out the fine detail that coarse sampling adds.
    misfit = min(peaks.misfit, peaks.search.misfit(peaks.rough))
    if misfit > HOPELESS and not (choices.peaks or choices.shape):
        raise PeaksError(
            f"the signal is clear, but peaks do not describe it: the best {len(curve)} miss "
            f"{peaks.misfit:.0%} of it",
            f"{TABLE}. Or look at --plot, and fit a part with --range",
        )
    too_many = f"the data do not call for {len(curve)} peaks"
    if not curve.has_weight.all():
        cause = f"{too_many}: only {curve.has_weight.sum()} have any weight in the fit"
        raise PeaksError(cause, "leave out --peaks")
    for k, fault, cure in _unresolved(curve, peaks.trace, spikes):
        peak = f"the peak near {axis(curve.centers[k])} {fault}"
        if len(curve) > called_for:
            raise PeaksError(f"{too_many}: {peak}", "leave out --peaks")
        is_main = k == np.argmax(curve.strengths) and peaks.misfit < ADEQUATE
        if is_main and len(curve) == 1:
            raise PeaksError(f"no clear line: {peak}", cure)
        if is_main or curve.areas[k] > 0.3 * curve.areas.sum():
            raise PeaksError(
                f"no set of peaks within the scan was found: {peak}",
                f"look at --plot. If that peak is real, {cure}; if not, {TABLE}",
            )
        return [f"in the fit, {peak}, so its width and weight are rough; look at --plot"]
    return []


def is_accepted(peaks: Peaks, spikes: Reals, axis: Axis) -> bool:
    """Whether a run that found them would print them."""
    try:
        check_peaks(peaks, spikes, axis)
    except PeaksError:
        return False
    return True


def _unresolved(curve: Curve, trace: Scan, spikes: Reals) -> Iterator[tuple[int, str, str]]:
    """The peaks that the scan does not hold or resolve, strongest first, with fault and cure."""
    for k in np.argsort(-curve.strengths):
        center, width = curve.centers[k], curve.widths[k]
        # A spike on a narrow peak may well be its top, and the fit only that of its wings.
        needed = MIN_STEPS_PER_WIDTH * (3 if np.any(np.abs(spikes - center) < width) else 1)
        if width > _WIDEST:
            yield k, "is wider than the scan, or nearly as wide", "widen the scan"
        elif abs(center) + width / 2 > 1:
            yield (
                k,
                "is cut off by the end of the scan",
                "widen the scan, or exclude it with --range",
            )
        elif trace.points_within(center, 2 * width) < 2 * needed:
            yield k, "is narrower than the sampling resolves", "scan in finer steps"
