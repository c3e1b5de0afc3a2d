"""The headline numbers of the memory in a fixed cavity."""

import xarray as xr

from spinmem.studies.claims.claim import Claim
from spinmem.studies.extensions.headlines import At, Headline

_HEADLINES = (
    Headline("flat", "The best F_q found with flat couplings", At("flat_fidelity"), above=0.909),
)


def check(fixed_cavity: xr.Dataset) -> list[Claim]:
    return [headline.claim(fixed_cavity) for headline in _HEADLINES]
