"""The headline numbers of the swap against impedance matching."""

import xarray as xr

from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.studies.claims.claim import Claim
from spinmem.studies.extensions.headlines import At, Headline


def _chart(cavity: str, scheme: str, coupling: float) -> At:
    return At("chart_fidelity", cavity=cavity, scheme=scheme, coupling=coupling, loss=0.01)


def _lead(cavity: str, coupling: float) -> tuple[At, At]:
    return _chart(cavity, "swap", coupling), _chart(cavity, "matching", coupling)


_FAST = [At("slot_fidelity", cavity="opens", scheme=x, slot=2) for x in ("swap", "matching")]
_HEADLINES = (
    Headline(
        "fixed",
        "The best F_q found by matching in a fixed cavity with instant pulses and even coupling, "
        "at g_ens = 0.6 w and κ_i = 0.01 w",
        _chart("fixed", "matching", 0.6),
        below=CLASSICAL_FIDELITY,
    ),
    Headline(
        "detunes",
        "The same in a cavity that detunes",
        _chart("detunes", "matching", 0.6),
        above=CLASSICAL_FIDELITY,
    ),
    Headline(
        "detunes_weak",
        "The swap's lead in F_q there, over matching at the line's centre",
        *_lead("detunes", 0.6),
        below=0,
    ),
    Headline(
        "detunes_strong",
        "Its lead at g_ens = 3.3 w, over matching at the line's centre",
        *_lead("detunes", 3.3),
        above=0,
    ),
    Headline(
        "opens_weak",
        "Its lead over matching at the line's centre with a port that opens, at g_ens = 0.6 w",
        *_lead("opens", 0.6),
        below=0,
    ),
    Headline("opens_strong", "The same at g_ens = 3.3 w", *_lead("opens", 3.3), above=0),
    Headline(
        "opens_fast",
        "The same at g_ens = 0.6 w, for a signal within 2/w",
        _FAST[0],
        _FAST[1],
        above=0,
    ),
    Headline(
        "fixed_chirps",
        "The best F_q found in a fixed cavity with chirps on uneven couplings, at g_ens = 0.6 w",
        At("chirp_fidelity", chirp_coupling=0.6),
        above=0.909,
    ),
    Headline(
        "carrier",
        "The best F_q found by matching at any carrier in a cavity that detunes, at g_ens = 3.3 w",
        _chart("detunes", "any carrier", 3.3),
        above=0.959,
    ),
    Headline(
        "carrier_strong",
        "The swap's lead in F_q over that",
        _chart("detunes", "swap", 3.3),
        _chart("detunes", "any carrier", 3.3),
        below=0,
    ),
)


def check(swap_or_match: xr.Dataset) -> list[Claim]:
    return [headline.claim(swap_or_match) for headline in _HEADLINES]
