"""The fitted quantities of a cavity and its spins, each with its standard uncertainty."""

from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.measurements.cavities.resonance import with_sloping_leaks
from spinmem.measurements.cavities.response import MOST_RIPPLES
from spinmem.measurements.cavities.result import Overlay
from spinmem.measurements.least_squares import Fitted, differences, uncertainties
from spinmem.measurements.profiles import PRECISION

_CUBIC = 3
_WORSE = 4.0
"""The χ² by which a rival may be worse, and still count."""


def estimates(overlay: Overlay) -> dict[str, Fitted]:
    """In hertz, and in the unit of a map's tuning. The port's share is given for each geometry."""
    response, sweeps = overlay.trial.response, overlay.trial.covered
    assert response
    hertz, tuning = overlay.hertz.size, overlay.tuning_scale.size

    def quantities(vector: Reals) -> dict[str, float]:
        at = response.at(vector)
        spins = at.spins(np.array(at["center"]), np.array(at["crossing"]))
        width = 2 * hertz * at["kappa"]
        return {
            "frequency": hertz * at["center"],
            "linewidth": width,
            "depth": at["depth"],
            "notch": width * at["depth"],
            "notch_internal": width * (1 - at["depth"]),
            "reflection": width * at["depth"] / 2,
            "reflection_internal": width * (1 - at["depth"] / 2),
            "coupling": hertz * at["coupling"],
            "spin_fwhm": hertz * at["fwhm"],
            "shape": at["shape"],
            "crossing": tuning * at["crossing"],
            "slope": hertz / tuning * at["slope"],
            "cooperativity": np.asarray(spins).real.item() / at["kappa"],
        }

    vector = response.vector()
    values = quantities(vector)
    slopes = differences(lambda v: np.array([*quantities(v).values()]), vector, response.steps())
    jacobian, residuals = response.jacobian(sweeps), response.residuals(sweeps)
    errors = uncertainties(slopes, jacobian, residuals, response.inflation(sweeps))
    sizes = values | {"frequency": values["linewidth"], "crossing": tuning}
    errors = np.maximum(errors, PRECISION * np.abs([*sizes.values()]))
    values["frequency"] += overlay.hertz.origin
    values["crossing"] += overlay.tuning_scale.origin
    return {k: Fitted(v, e) for (k, v), e in zip(values.items(), errors.tolist(), strict=True)}


def widened_estimates(overlay: Overlay) -> dict[str, Fitted]:
    """With errors that reach to the fits in rival forms, and to that with a freer background.

    A background that gains too little χ² to be fitted can still pull on a wide resonance.
    """
    trial, found = overlay.trial, estimates(overlay)
    model, rivals = trial.response, [*trial.rivals]
    assert model
    ripples = _CUBIC if model.ripples is None else min(2 * model.ripples + 2, MOST_RIPPLES)
    # One peak has no background by which to tell the gain from its own shape.
    if ripples != model.ripples and (model.is_dip or overlay.measurement.tuning):
        freer = replace(model, ripples=ripples).fitted(trial.covered, 4)
        rivals.append(replace(trial, response=freer))
    elif not model.is_dip:
        sloping = with_sloping_leaks(model, trial.covered)
        as_good = [each for each in sloping if not model.is_better(each, trial.covered, _WORSE)]
        rivals += [replace(trial, response=each) for each in as_good]
    for rival in rivals:
        for key, other in estimates(replace(overlay, trial=rival)).items():
            value, error = found[key].value, found[key].error
            found[key] = Fitted(value, max(error, abs(other.value - value)))
    return found
