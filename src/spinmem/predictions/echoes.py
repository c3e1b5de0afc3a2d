"""When a signal's echoes are due, from the times of the pulses and how well each inverts.

This is the phase graph of magnetic resonance. It knows no cavity, and only tells the warnings and
the budgets where to look: no number of a result comes from it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_KEPT = 24
"""The strongest paths that are followed through each pulse."""
_FAINT = 1e-3
"""A path this much weaker than the strongest is dropped."""


@dataclass(frozen=True)
class Pathway:
    """One way for a signal through the pulses."""

    due: float
    """When the spins' phases meet. While it is `stored` along z, how long ago they had met."""
    amplitude: float = 1.0
    stored: bool = False
    angles: tuple[float, ...] = ()
    """For each pulse so far, the rotation that would serve this path best."""


def paths(start: float, pulses: Iterable[tuple[float, float]]) -> list[Pathway]:
    """Those that can radiate after the last pulse, the strongest first.

    The signal arrives at `start`. Each pulse is a time and the probability of a flip.
    """
    found = [Pathway(start)]
    for time, flip in pulses:
        # Of the paths that meet at one time, to nine digits, only the strongest is kept.
        best: dict[tuple[bool, int], Pathway] = {}
        branches = (branch for path in found for branch in _branches(path, time, flip))
        for path in sorted(branches, key=lambda path: -path.amplitude):
            best.setdefault((path.stored, round(1e9 * path.due / (time or 1))), path)
        found = list(best.values())[:_KEPT]
        found = [path for path in found if path.amplitude >= _FAINT * found[0].amplitude]
    return [path for path in found if not path.stored]


def _branches(path: Pathway, time: float, flip: float) -> list[Pathway]:
    """What a rotation by θ at `time` makes of a path, with flip = sin²(θ/2).

    It refocuses the share sin²(θ/2) of a coherence and leaves cos²(θ/2) as it is. It leaves cos θ
    of what is stored along z, and passes sin θ/√2 between the two.
    """
    passed = math.sqrt(max(2 * flip * (1 - flip), 0))
    # Each way is when it is due, its share, whether it is stored, and the best angle for it.
    if path.stored:
        ways = [(path.due, abs(1 - 2 * flip), True, math.pi * round(flip))]
        ways += [(time + lag, passed, False, math.pi / 2) for lag in (path.due, -path.due)]
    else:
        ways = [
            (2 * time - path.due, flip, False, math.pi),
            (path.due, 1 - flip, False, 0.0),
            (abs(time - path.due), passed, True, math.pi / 2),
        ]
    return [
        Pathway(due, path.amplitude * share, stored, (*path.angles, angle))
        for due, share, stored, angle in ways
    ]
