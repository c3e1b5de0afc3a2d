"""The headline numbers of the memory in a fixed cavity."""

import xarray as xr

from spinmem.studies.claims.claim import Claim
from spinmem.studies.extensions.headlines import At, Headline

_BEST = At("best_fidelity")
_HEADLINES = (
    Headline(
        "flat",
        "The best F_q found with couplings that are flat over a factor of 3.16",
        At("flat_fidelity"),
        above=0.909,
    ),
    Headline("gaussian", "The best F_q found with a Gaussian spread of 0.2", _BEST, above=0.97),
    Headline("cooperativity", "Its cooperativity", At("best_cooperativity"), above=0.7, below=0.95),
    Headline(
        "loss",
        "What it loses with an internal κ of 0.1 w",
        _BEST,
        At("loss_fidelity", loss=0.1),
        above=0.03,
    ),
    Headline(
        "relaxation",
        "What it loses with wT1 = 10,000",
        _BEST,
        At("relaxation_time_fidelity", relaxation_time=1e4),
        above=0.01,
    ),
    Headline(
        "longer",
        "The best F_q found with WURST pulses of 80/w and a drive of 2 w",
        At("duration_fidelity", duration=80),
        above=0.98,
    ),
    Headline(
        "wurst",
        "Its lead over sech pulses of the same length and drive",
        At("duration_fidelity", duration=80),
        At("sech_duration_fidelity", duration=80),
        above=0,
    ),
)


def check(fixed_cavity: xr.Dataset) -> list[Claim]:
    return [headline.claim(fixed_cavity) for headline in _HEADLINES]
