"""Warnings about peaks that may mislead. A flag with a value has been tried before it is named."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.lines.curve import Curve, Kind, fitted
from spinmem.measurements.lines.estimates import LOOSE, FittedLine
from spinmem.measurements.lines.modulation import overmodulation
from spinmem.measurements.lines.peaks import FLAGS, NAMES, Axis, Peaks
from spinmem.measurements.lines.refusals import TABLE, is_accepted
from spinmem.measurements.lines.search import CLEARLY_BETTER, FEW, Choices
from spinmem.measurements.results import percent

_POOR = 0.02
_AS_GOOD = 6.0
"""A difference of χ²."""
_HELPS = 0.7
"""Further peaks are advised if they leave at most this share of the misfit. It is chosen."""
_RIVALS = {"lorentzian": "gaussian", "gaussian": "lorentzian"}


def misfit_warning(peaks: Peaks, spikes: Reals, axis: Axis) -> str | None:
    """That the peaks do not describe the data, or that others do so clearly better."""
    curve, preferred, search = peaks.curve, peaks.preferred, peaks.search
    is_beaten = search.score(peaks.rough) - search.score(preferred) > CLEARLY_BETTER
    # The price of many peaks must not make a far looser fit pass for the better one.
    is_beaten = is_beaten and search.variance(preferred) < 2 * search.variance(peaks.rough)
    overmodulated = overmodulation(peaks, spikes, axis)
    if not (peaks.misfit or is_beaten):
        return overmodulated and f"these peaks are not the only reading: {overmodulated}"
    cure = overmodulated or next(_cures(peaks, is_beaten, spikes, axis), None)
    if not peaks.misfit:
        if len(curve) > len(preferred):
            return f"the data do not call for {len(curve)} peaks; {cure or 'leave out --peaks'}"
        return f"poor fit: another is clearly better; {cure or TABLE}"
    widened = f"the uncertainties were widened {math.sqrt(peaks.correlation):.1f} times"
    share = f"{percent(peaks.misfit)} of the signal, most of all near {axis(_worst_place(peaks))}"
    if cure is None:
        cure = f"weak lines, another shape or a drift may be the cause, and {TABLE}"
    if peaks.misfit > _POOR or is_beaten:
        return f"poor fit: the peaks miss {share}, so {widened} and may still be too small; {cure}"
    return f"the residuals have structure: the peaks miss {share}, so {widened}; {cure}"


def _worst_place(peaks: Peaks) -> float:
    size = max(round(peaks.correlation / 2), 1)
    means = np.convolve(peaks.residuals, np.ones(size), "same")
    return float(peaks.trace.x[np.argmax(np.abs(means))])


def _cures(peaks: Peaks, is_beaten: bool, spikes: Reals, axis: Axis) -> Iterator[str]:
    """Each of them gives a fit that is not refused, and that is plainly better."""

    def helps(other: Peaks, share: float) -> bool:
        return is_accepted(other, spikes, axis) and other.misfit <= share * peaks.misfit

    curve, choices, search = peaks.curve, peaks.choices, peaks.search
    if is_beaten and not peaks.preferred.is_tangled:
        flags, wanted = _towards(peaks.preferred, curve, choices)
        if flags and helps(peaks.under(wanted), 1):
            yield f"try {flags}"
    if not peaks.misfit or len(curve) > FEW:
        return
    closer = [
        each
        for each in search.found
        if len(curve) < len(each) <= FEW
        and search.misfit(each) < _HELPS * search.misfit(peaks.rough)
    ]
    for count in sorted({len(each) for each in closer})[:2]:
        other = peaks.under(replace(choices, peaks=count))
        # Overlapping peaks only mend a shape, unless they leave nothing but noise.
        is_real = not other.misfit or _overlaps(other.curve) <= _overlaps(curve)
        if is_real and helps(other, _HELPS):
            yield f"try --peaks {count}, or else {TABLE}"


def _overlaps(curve: Curve) -> int:
    gaps = np.abs(curve.centers[:, None] - curve.centers)
    return int(np.triu(gaps < np.minimum(curve.widths[:, None], curve.widths) / 2, 1).sum())


def _towards(best: Curve, curve: Curve, choices: Choices) -> tuple[str, Choices]:
    """The flags that lead from `curve` to `best`, and the choices that they make."""
    flags = []
    if len(best) != len(curve):
        flags.append(f"--peaks {len(best)}")
        choices = replace(choices, peaks=len(best))
    if best.form.shape != curve.form.shape:
        flags.append(f"--shape {best.form.shape}")
        choices = replace(choices, shape=best.form.shape)
    if len(curve) > 1 and curve.form.equal_widths and not best.form.equal_widths:
        flags.append("--widths free")
        choices = replace(choices, equal_widths=False)
    if best.form.degree > curve.form.degree:
        flags.append(f"--baseline {best.form.degree}")
        choices = replace(choices, degree=best.form.degree)
    if best.form.dispersive and not curve.form.dispersive:
        flags.append("--dispersion yes")
        choices = replace(choices, dispersive=True)
    return " ".join(flags), choices


def kind_warning(kind: Kind, choices: Choices, expected: Kind) -> Iterator[str]:
    is_in_the_file = kind == "derivative" and expected == "derivative"  # It states a modulation.
    if kind not in (choices.kind, "plain") and not is_in_the_file:
        yield (
            f"the signal is {NAMES[kind]}, and was taken as one; give {FLAGS[kind]} to confirm it"
        )


def doubts(line: FittedLine, peaks: Peaks) -> Iterator[str]:
    curve, search, choices = peaks.rough, peaks.search, peaks.choices
    if peaks.correlation > 1 and not peaks.misfit:
        yield (
            "the noise is correlated, as by a lock-in's filter, so the uncertainties were widened "
            f"{math.sqrt(peaks.correlation):.1f} times"
        )
    if line.dispersion and abs(line.dispersion.value) > 0.01 and choices.dispersive is None:
        yield (
            f"the signal has a dispersive part of {abs(line.dispersion.value):.0%}, which was "
            "fitted and is no part of the line; if the line itself is skewed, give "
            "--dispersion no --table FILE"
        )
    if curve.form.degree > 1 and choices.degree is None:
        yield (
            f"the baseline is curved, and was fitted with a polynomial of degree "
            f"{curve.form.degree}, which can hide a line's wings; --baseline sets the degree"
        )
    if choices.peaks is None and curve.is_tangled:
        yield (
            f"the number of peaks is not plain: some of the {len(curve)} overlap, and may only "
            f"describe one peak of another shape; give --peaks, or else {TABLE}"
        )
    if choices.shape is None and len(curve) <= FEW and (rival := _RIVALS.get(curve.form.shape)):
        other = fitted(curve.with_form(replace(curve.form, shape=rival)), search.trace)
        if search.score(other) - search.score(curve) < _AS_GOOD:
            yield (
                f"the shape is not plain: a {rival} fits about as well, and the uncertainties "
                "do not include that choice; give --shape"
            )
    if np.any(np.abs(curve.centers) + curve.widths > 1):
        yield (
            "the scan ends within one full width of a peak, so the width rests on the shape "
            "and on the baseline; widen the scan"
        )
    if line.is_loose:
        yield (
            f"the width or the weight of a peak is uncertain by more than {LOOSE:.0%}, and "
            "such uncertainties are rough; give --shape, --widths or --peaks if you know them"
        )
