"""The two rules by which a prediction agrees with a published number."""

import math
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from spinmem.files.datasets import parameters_of
from spinmem.files.schema import Section
from spinmem.studies.claims.claim import Claim, departures

MARGIN = 0.1
"""Of the published number, where its source gives no uncertainties."""
_LOOSE = 5.0
"""A rule that accepts values this far apart is a loose test."""


class Published(NamedTuple):
    value: float
    uncertainty: float = 0.0


def within_uncertainty(
    claim: Claim, published: Published, runs: xr.Dataset, name: str, note: str = ""
) -> Claim:
    """Where the source gives uncertainties. Those of its inputs are in `name`_uncertainty."""
    value, error, inputs = (float(runs[name + end]) for end in ("", "_error", "_uncertainty"))
    combined = math.hypot(published.uncertainty, inputs)
    rule = (
        f"within 2 × {combined:.2g}, from ±{published.uncertainty:g} published "
        f"and ±{inputs:.2g} carried from the inputs"
    )
    holds = abs(value - published.value) <= 2 * combined
    low, high = max(published.value - 2 * combined, 0), published.value + 2 * combined
    if high > _LOOSE * low:
        note = "; ".join(filter(None, [note, f"a loose test: {low:.2g} to {high:.2g} would agree"]))
    return replace(claim, tolerance=rule).judged(value, error, holds, note)


def within_margin(
    claim: Claim, published: float, value: float, error: float, note: str = "", share: bool = False
) -> Claim:
    """Where it gives none. A `share` near one is held to the margin of what it lacks."""
    size = min(published, 1 - published) if share else published
    rule = f"within {100 * MARGIN:g} %" + (f" of the loss, {size:.3g}" if size < published else "")
    holds = abs(value - published) <= MARGIN * size
    return replace(claim, tolerance=rule).judged(value, error, holds, note)


def over_choices(runs: xr.Dataset, name: str) -> str:
    """A note on how far a prediction moves over the plausible ranges of its chosen inputs."""
    values = [float(runs[name]), *runs[f"{name}_chosen"].values]
    return f"our chosen inputs move it from {min(values):.3g} to {max(values):.3g}"


def other_device(runs: xr.Dataset, schema: type[Section], *keys: str) -> list[str]:
    """Why a run is not of the published device: those of `keys` that left their defaults."""
    defaults = schema().model_dump()
    return departures(parameters_of(runs), **{key: defaults[key] for key in keys})
