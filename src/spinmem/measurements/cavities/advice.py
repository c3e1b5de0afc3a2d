"""What a cavity's fit cannot tell or may get wrong: refusals, open numbers and warnings."""

from collections.abc import Iterator

import numpy as np

from spinmem.files.column_units import unit_for
from spinmem.measurements.cavities.result import Overlay
from spinmem.measurements.cavities.trials import SignalFit
from spinmem.measurements.least_squares import Fitted
from spinmem.measurements.limits import MIN_STEPS_PER_WIDTH
from spinmem.measurements.results import FitError, percent

CLEAR = 40.0
"""The χ² that a resonance must gain."""
FIT_LINE = "`spinmem fit-line`"
_POOR, _HOPELESS = 0.03, 0.35
"""Misfits."""
_NO_WIDTH = 0.5
"""A relative uncertainty."""


def require_a_resonance(overlay: Overlay) -> None:
    trial, response = overlay.trial, overlay.trial.response
    if response is None or (trial.significance < CLEAR and trial.contrast < 5):
        if response and np.ptp(np.abs(trial.sweeps.signal)) > 30 * overlay.noise:
            raise FitError(_unlike_a_cavity(overlay))
        raise FitError(
            f"no clear resonance: nothing in {trial.signal.name} stands out from the noise and "
            "the background; look at --plot, and check --y-column and --form"
        )
    if trial.misfit > _HOPELESS and not _wander(trial):
        raise FitError(_unlike_a_cavity(overlay))
    center, kappa, x = response["center"], response["kappa"], np.unique(trial.sweeps.x)
    place = f"the resonance near {overlay.place(center):.12g} {overlay.measurement.unit.symbol}"
    if abs(center) > 1 or kappa > 1.5:
        raise FitError(
            f"no resonance lies within the sweep of {trial.signal.name}; look at --plot, and if "
            "one is cut off, widen the sweep, or if a ripple hides it, choose it with --range"
        )
    # An arc fixes its circle, but a magnitude's slope does not fix its dip.
    if abs(center) + kappa > 1 and not (trial.sweeps.is_complex and kappa < 1):
        raise FitError(f"{place} is cut off by the end of the sweep; widen the sweep")
    inside = np.sum(np.abs(x - center) < 2 * kappa)
    if inside < 2 * MIN_STEPS_PER_WIDTH - 1 and "coupling" not in response.values:
        raise FitError(f"{place} is narrower than the sampling resolves; sweep in finer steps")


def require_more_than_a_ripple(overlay: Overlay, linewidth: Fitted) -> None:
    """That of a bare cable can pass for a shallow, wide dip, or for one of no particular width."""
    trial = overlay.trial
    if overlay.measurement.tuning:
        return
    # A polynomial of this degree follows a period and a half of a ripple. It was chosen on such.
    is_ripple = _is_faint_and_wide(trial) and trial.contrast_with(degree=6) < 1
    if is_ripple or linewidth.error > _NO_WIDTH * linewidth.value:
        raise FitError(
            f"no clear resonance: a curved background explains {overlay.trial.signal.name} about "
            "as well, as it does a bare cable; look at --plot, and if there is one, widen the sweep"
        )


def _is_faint_and_wide(trial: SignalFit) -> bool:
    """Whether it moves the wave by under a half, and takes up over a quarter of the sweep."""
    model, sweeps = trial.response, trial.covered
    assert model
    sizes = np.abs(model(sweeps)) ** (0.5 if sweeps.is_power else 1)
    # A strongly overcoupled reflection keeps its size, and turns its phase.
    is_faint = model["depth"] < 0.5 and sizes.min() > 0.5 * sizes.max()
    return bool(is_faint and 2 * model["kappa"] > np.ptp(sweeps.x) / 4)


def _unlike_a_cavity(overlay: Overlay) -> str:
    other = f"give a spin line to {FIT_LINE}, or measure a mode split by spins against the field"
    if overlay.measurement.tuning:
        other = "or choose one crossing with --field-range"
    return (
        f"the signal in {overlay.trial.signal.name} is clear, but the model of one cavity does not "
        f"describe it; look at --plot. Choose one resonance with --range, check --form, {other}"
    )


def misfit_warnings(overlay: Overlay) -> Iterator[str]:
    trial, response = overlay.trial, overlay.trial.response
    assert response
    if not trial.misfit:
        return
    missed = (
        f"it misses {percent(trial.misfit)} of the resonance, so the errors were widened "
        f"{np.sqrt(response.inflation(trial.covered)):.1f} times"
    )
    cause = "look at --plot for a second resonance, a ripple, or a line bent by too much power"
    if wander := _wander(trial):
        size = wander * overlay.hertz.size
        symbol, unit = unit_for(size)
        cause = (
            f"the resonance's frequency seems to wander, by {size / unit:.2g} {symbol} as an rms"
        )
    elif "coupling" in response.values:
        cause += "; --field-range chooses one of several crossings"
    if trial.misfit > _POOR:
        yield f"poor fit: {missed} and may still be too small; {cause}"
    else:
        yield f"the fit's residuals have structure: {missed}; {cause}"


def _wander(trial: SignalFit) -> float | None:
    """The rms of the resonance's frequency, if its points scatter along their circle.

    Noise, and most misfits, lie as much across the circle as along it.
    """
    model, sweeps = trial.response, trial.covered
    assert model
    if not sweeps.is_complex:
        return None
    step = 1e-4 * model["kappa"]
    tangent = (model.with_values(center=model["center"] + step)(sweeps) - model(sweeps)) / step
    left = (sweeps.signal - model(sweeps)) * tangent.conj()
    along, across = np.sum(left.real**2), np.sum(left.imag**2)
    return (
        float(np.sqrt((along - across) / np.sum(np.abs(tangent) ** 4)))
        if along > 5 * across
        else None
    )


def doubts(overlay: Overlay, numbers: dict[str, Fitted], form: str | None) -> Iterator[str]:
    trial, response = overlay.trial, overlay.trial.response
    assert response
    signal = trial.signal
    if (
        any(
            len(s.columns) == 2 and s.columns[0] is signal.columns[0]
            for s in overlay.measurement.signals
        )
        and len(signal.columns) == 1
    ):
        yield (
            f"the column beside {signal.name} does not follow the resonance as a phase would, "
            "and was left out"
        )
    if not form and len(signal.forms) > 1:
        yield f"{signal.name}: {trial.form} fits best, and was taken; if not, give --form"
    if _is_faint_and_wide(trial) and not overlay.measurement.tuning:
        yield (
            "the resonance is so faint and wide that it may be a ripple of the cables; widen the "
            "sweep, to see whether it repeats"
        )
    if abs(response["center"]) + response["kappa"] > 1:
        yield (
            "the sweep ends within the resonance's half width, so the linewidths rest on the "
            "model of the background; widen the sweep"
        )
    if (
        "port_linewidth" in numbers
        and abs(angle := np.degrees(np.arctan2(response["skew"], response["depth"]))) > 30
    ):
        yield (
            f"the dip is turned by {abs(angle):.0f}° by a mismatch or a stray wave; the split into "
            "port and internal linewidth allows for that only to first order"
        )
    if overlay.measurement.is_relative:
        yield "the axis is a detuning, so the cavity's frequency is left open; add it by hand"
    sizes = ("linewidth", "coupling", "spin_fwhm")
    if loose := [k for k in sizes if k in numbers and numbers[k].error > 0.25 * numbers[k].value]:
        yield f"{' and '.join(loose)}: uncertain by over 25 %, and such uncertainties are rough"
    if "crossing" in numbers and abs(response["crossing"]) > 1:
        yield "the spins cross the cavity outside the map, so their numbers are extrapolated"
