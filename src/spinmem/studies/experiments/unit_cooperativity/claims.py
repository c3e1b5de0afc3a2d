"""What Hogan reports of echoes near unit cooperativity, Figs. 7.9 to 7.11."""

from functools import partial

import xarray as xr

from spinmem.studies.claims.claim import Claim
from spinmem.studies.claims.numbers import number
from spinmem.studies.experiments.unit_cooperativity import published
from spinmem.studies.experiments.unit_cooperativity.parameters import PUBLISHED, Parameters
from spinmem.studies.experiments.verdicts import other_device, over_choices, within_margin


def check(unit_cooperativity: xr.Dataset) -> list[Claim]:
    reasons = other_device(unit_cooperativity, Parameters, *PUBLISHED)
    rows = [(_ROUND_TRIP, _round_trip), (_DIP, _dip), (_SHARE, _share)]
    return [claim.unless(reasons, partial(judge, unit_cooperativity)) for claim, judge in rows]


_ROUND_TRIP = Claim(
    "unit_cooperativity.round_trip",
    "Hogan 7.9b",
    "The first echo's energy over the input's, at the best cooperativity",
    "about 1e-3",
    basis="judged",
    compared_with="measurement",
)


def _round_trip(runs: xr.Dataset, claim: Claim) -> Claim:
    note = over_choices(runs, "round_trip")
    return within_margin(claim, published.ROUND_TRIP, *number(runs, "round_trip"), note)


_DIP = Claim(
    "unit_cooperativity.dip",
    "Hogan 7.10",
    "The cooperativity at which the second echo's energy over the first's is least",
    "a dip at C = 1",
    tolerance="from 2/3 to 3/2, with a rise on both sides",
    basis="trend",
    compared_with="measurement",
)


def _dip(runs: xr.Dataset, claim: Claim) -> Claim:
    at, axis = float(runs.ratio.idxmin()), runs.cooperativity.values
    holds = 2 / 3 <= at <= 3 / 2 and axis[0] < at < axis[-1]
    note = "they identify C = 1 by this dip, so only that there is one is tested"
    return claim.judged(at, 0, holds, note)


_SHARE = Claim(
    "unit_cooperativity.share",
    "Hogan 7.11",
    "The share of the stored energy that leaves the spins with each echo, at C = 1",
    "0.96",
    basis="judged",
    compared_with="measurement",
)


def _share(runs: xr.Dataset, claim: Claim) -> Claim:
    note = over_choices(runs, "share")
    return within_margin(claim, published.SHARE, *number(runs, "share"), note, share=True)
