"""How finely a single run is made: by the errors that it aims at, or on a mesh that is given."""

from dataclasses import dataclass, replace
from typing import Any

PARTS = ("gaps", "width", "pulses", "holds", "couplings")
_ROUGHEST_HOLDS = 1e-3
"""With rougher time steps a detuned cavity or the outermost class nears a full turn in each. Their
errors then stop falling at a steady rate, and two runs can share one."""


@dataclass(frozen=True)
class Resolution:
    """The error aimed at in each of `PARTS`, and the short cuts that are allowed."""

    gaps: float
    """From the time that is kept around each cut, and from the grid's spacing."""
    width: float
    """From the spins beyond the grid."""
    pulses: float
    """From the time steps within pulses, and from the pauses in which the spins relax."""
    holds: float
    """From all other time steps and pauses."""
    couplings: float
    """From the few classes that stand in for a spread of couplings."""
    shorten: bool = True
    """Whether time may be cut out of long waits."""
    reach: bool = False
    """Whether the grid reaches the spins in resonance with a far-detuned cavity."""
    outlast: bool = False
    """Whether the gaps outlast the ringing of such a cavity."""
    joint: bool = False
    """Whether the run finds the covariance between the outputs."""
    refined: tuple[str, ...] = ()
    """Each part, as often as error control has refined it. A size that need not follow its accuracy
    grows with this count, because two runs that share a size also share its error."""

    @classmethod
    def even(cls, accuracy: float, **short_cuts: Any) -> "Resolution":
        return cls(accuracy, accuracy, accuracy, accuracy, accuracy, **short_cuts)

    @classmethod
    def checkable(cls, accuracy: float, **short_cuts: Any) -> "Resolution":
        """Even, but with holds so fine that a finer run shows this one's error."""
        return replace(cls.even(accuracy, **short_cuts), holds=min(accuracy, _ROUGHEST_HOLDS))


@dataclass(frozen=True)
class Mesh:
    """A grid of detunings and a time step, chosen by the caller. No time is cut out."""

    cutoff: float
    """How far the grid reaches to either side of the line's centre."""
    spacing: float
    dt: float
    """The longest time step."""
    accuracy: float
    """What interpolating between the classes may add to the error."""
    renormalised: bool = False
    """Whether the line is cut off sharply and scaled up to one, as in the paper's App. D."""


Fineness = float | Resolution | Mesh
"""A number is the accuracy of every part of a `Resolution`."""
