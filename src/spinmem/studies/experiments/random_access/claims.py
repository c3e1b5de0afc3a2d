"""What O'Sullivan et al. report of their chirps, Figs. 1, 4 and 5."""

from functools import partial

import numpy as np
import xarray as xr

from spinmem.studies.claims.claim import Claim
from spinmem.studies.claims.numbers import largest, number, numbers
from spinmem.studies.experiments.random_access import published
from spinmem.studies.experiments.random_access.parameters import PUBLISHED, Parameters
from spinmem.studies.experiments.verdicts import other_device, over_choices, within_uncertainty


def check(random_access: xr.Dataset) -> list[Claim]:
    reasons = other_device(random_access, Parameters, *PUBLISHED)
    rows = [
        (_SHARE, _share),
        (_SILENT, _silent),
        (_INVERTED, _inverted),
        (_ORDER, _order),
        (_PHASES, _phases),
    ]
    return [claim.unless(reasons, partial(judge, random_access)) for claim, judge in rows]


_SHARE = Claim(
    "random_access.share",
    "O'Sullivan 4e",
    "The share of the stored energy that is lost with each echo",
    "0.17 ± 0.07",
    basis="measured",
    compared_with="measurement",
)


def _share(runs: xr.Dataset, claim: Claim) -> Claim:
    return within_uncertainty(claim, published.SHARE, runs, "share", over_choices(runs, "share"))


_SILENT = Claim(
    "random_access.silent_echo",
    "O'Sullivan 1a",
    "The energy of the echo after one chirp, over that after two",
    "silent",
    tolerance="below 0.01",
    basis="trend",
    compared_with="measurement",
)


def _silent(runs: xr.Dataset, claim: Claim) -> Claim:
    value, error = number(runs, "silence")
    note = f"it rests on the chosen spread and drive; {over_choices(runs, 'silence')}"
    return claim.judged(value, error, value + error < 0.01, note)


_INVERTED = Claim(
    "random_access.inverted",
    "O'Sullivan 4c",
    "The echo's amplitude with three chirps before the input, over that with two",
    "larger from inverted spins",
    tolerance="above 1",
    basis="trend",
    compared_with="measurement",
)


def _inverted(runs: xr.Dataset, claim: Claim) -> Claim:
    value, error = number(runs, "inverted")
    return claim.judged(value, error, value - error > 1)


_ORDER = Claim(
    "random_access.order",
    "O'Sullivan 5",
    "The number of read-outs, of four, whose strongest source is the input asked for",
    "each comes back when asked for",
    tolerance="all four",
    basis="trend",
    compared_with="measurement",
)


def _order(runs: xr.Dataset, claim: Claim) -> Claim:
    count = int((runs.source.idxmax("mode") == runs.asked).sum())
    return claim.judged(count, 0, count == runs.sizes["read"], "the order of reading is ours")


_PHASES = Claim(
    "random_access.phases",
    "O'Sullivan 5",
    "The largest departure of an echo's phase from a constant plus its input's, in degrees",
    "generally well preserved",
    tolerance="below 10°",
    basis="trend",
    compared_with="measurement",
)


def _phases(runs: xr.Dataset, claim: Claim) -> Claim:
    phases, errors = numbers(runs, "echo_phase")
    turns = np.exp(1j * np.radians(phases - runs.input_phase.sel(mode=runs.asked).values))
    worst, error = largest(np.abs(np.angle(turns / turns.mean(), deg=True)), 2 * errors)
    return claim.judged(worst, error, worst < 10)
