"""What Bienfait reports of relaxation through the cavity, Figs. 8.4, 8.5 and 8.11."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from spinmem.files.datasets import parameters_of
from spinmem.studies.claims.claim import Claim
from spinmem.studies.claims.numbers import number, numbers
from spinmem.studies.experiments.purcell_relaxation import published
from spinmem.studies.experiments.purcell_relaxation.parameters import PUBLISHED, Parameters
from spinmem.studies.experiments.verdicts import (
    other_device,
    over_choices,
    within_margin,
    within_uncertainty,
)


def check(purcell_relaxation: xr.Dataset) -> list[Claim]:
    reasons = other_device(purcell_relaxation, Parameters, *PUBLISHED)
    rows: list[tuple[Claim, Callable[[xr.Dataset, Claim], Claim]]] = [
        *((_t1_claim(name), partial(_t1, name)) for name in published.T1),
        (_BROAD, _broad),
        (_RESONANT, _resonant),
        (_WIDTH, _width),
        (_FAR, _far),
    ]
    return [claim.unless(reasons, partial(judge, purcell_relaxation)) for claim, judge in rows]


def _t1_claim(name: str) -> Claim:
    value, uncertainty = published.T1[name]
    return Claim(
        f"purcell_relaxation.t1_{name.lower()}",
        "Bienfait 8.4b",
        f"T1 in resonator {name}, in seconds, fitted to the echoes of an inversion recovery",
        f"{value:g} ± {uncertainty:g}",
        basis="measured",
        compared_with="measurement",
    )


def _t1(name: str, runs: xr.Dataset, claim: Claim) -> Claim:
    key = f"{name.lower()}_t1"
    return within_uncertainty(claim, published.T1[name], runs, key, over_choices(runs, key))


_BROAD = Claim(
    "purcell_relaxation.broad_read_out",
    "Bienfait 8.5b",
    "T1 in resonator B, in seconds, when the echo is read with a π pulse of 5 µs",
    "0.65; the text says 50 % longer than 0.35",
    basis="judged",
    compared_with="measurement",
)


def _broad(runs: xr.Dataset, claim: Claim) -> Claim:
    note = over_choices(runs, "broad_t1")
    return within_margin(claim, published.BROAD_T1, *number(runs, "broad_t1"), note)


_RESONANT = Claim(
    "purcell_relaxation.resonant",
    "Bienfait 8.11",
    "T1 on resonance, in seconds, in the run with a linewidth of 82 kHz and the field at 45°",
    "1.68",
    basis="judged",
    compared_with="measurement",
)


def _resonant(runs: xr.Dataset, claim: Claim) -> Claim:
    note = "g is inferred from their fit against the field's angle, in an earlier run"
    found = number(runs.sel(detuning=0), "detuned_t1")
    return within_margin(claim, published.RESONANT_T1, *found, note)


_WIDTH = Claim(
    "purcell_relaxation.width",
    "Bienfait 8.11",
    "The detuning in kHz at which the rate of relaxation, less the plateau's, has halved",
    "41, in their curve",
    basis="judged",
    compared_with="theory",
)


def _width(runs: xr.Dataset, claim: Claim) -> Claim:
    """The rate's inverse is interpolated against the square of the detuning."""
    (times, errors), plateau = numbers(runs, "detuned_t1"), parameters_of(runs)["plateau_s"]
    near = times < plateau / 2
    slowing = 1 / (1 / times[near] - 1 / plateau)
    width = np.sqrt(np.interp(2, slowing / slowing[0], runs.detuning.values[near] ** 2))
    error = 2 * width * np.max((errors / times)[:3])
    note = "they fix this width by Q, and give no measured point on the flank as a number"
    return within_margin(claim, published.HALF_WIDTH_KHZ, width, error, note)


_FAR = Claim(
    "purcell_relaxation.far",
    "Bienfait 8.10d",
    "T1 at a detuning of 3.8 MHz, in seconds: three orders above that on resonance",
    "1300",
    basis="judged",
    compared_with="measurement",
)


def _far(runs: xr.Dataset, claim: Claim) -> Claim:
    found = number(runs.sel(detuning=published.FAR_DETUNING_KHZ), "detuned_t1")
    judged = within_margin(claim, published.FAR_T1, *found)
    note = "the plateau of 1500 s is an input, which they fitted to these data"
    return judged.calibrated(*found, judged.verdict == "agrees", note)
