"""How steps are solved: the adjoint method, with error control. See docs/method.md.

Other folders use only what is named here, and never see a `Plan`. Each function takes an ensemble
and steps:

- `solve` gives gain and noise at each output, with their errors.
- `trace` gives the waves against time, and `profile` the spins against detuning.
- `channels_of` and `margins_of` give parts of a solution from a single run.

All but `solve` estimate no error. They take an accuracy, a `Resolution` or a `Mesh`, and
`converge` repeats them ever more finely.
"""

from spinmem.engine.control import finer
from spinmem.engine.couplings import phase_per_coupling, with_few_couplings
from spinmem.engine.diagnosis import Unstable
from spinmem.engine.modes import NO_SIGNAL
from spinmem.engine.noise import SOURCES
from spinmem.engine.output import ECHO_QUANTITIES, QUANTITIES, WINDOW_QUANTITIES, Output
from spinmem.engine.plan import mesh_of
from spinmem.engine.refine import (
    DEFAULT_TOLERANCE,
    FINEST,
    LOOSEST,
    Estimate,
    checked_tolerance,
    converge,
    refinements,
)
from spinmem.engine.resolution import Mesh, Resolution
from spinmem.engine.run import channels_of, margins_of
from spinmem.engine.solve import Solution, is_within_limits, solve
from spinmem.engine.stability import Inversion, Margin
from spinmem.engine.timing import NoSwap, swap_timing
from spinmem.engine.trace import Spins, Trace, profile, profiles, trace
from spinmem.engine.work import Allowance, AllowanceSpent

__all__ = [
    "DEFAULT_TOLERANCE",
    "ECHO_QUANTITIES",
    "FINEST",
    "LOOSEST",
    "NO_SIGNAL",
    "QUANTITIES",
    "SOURCES",
    "WINDOW_QUANTITIES",
    "Allowance",
    "AllowanceSpent",
    "Estimate",
    "Inversion",
    "Margin",
    "Mesh",
    "NoSwap",
    "Output",
    "Resolution",
    "Solution",
    "Spins",
    "Trace",
    "Unstable",
    "channels_of",
    "checked_tolerance",
    "converge",
    "finer",
    "is_within_limits",
    "margins_of",
    "mesh_of",
    "phase_per_coupling",
    "profile",
    "profiles",
    "refinements",
    "solve",
    "swap_timing",
    "trace",
    "with_few_couplings",
]
