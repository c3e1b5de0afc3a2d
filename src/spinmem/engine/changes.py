"""How much the results move from one run to another."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.modes import Fate
from spinmem.engine.run import Run
from spinmem.model.channel import Channel
from spinmem.model.steps import Read


class OutputChange(NamedTuple):
    """Of one output, each as a modulus. Matrices are compared whole: one entry may be lucky."""

    direct: float = 0.0
    conjugate: float = 0.0
    """Of c and of d, where an input α comes out as cα + dα*."""
    turn: float = 0.0
    """Of the phase of a matched mode, in radians. The others are taken with this undone."""
    gains: float = 0.0
    """The largest of the gain matrices from all inputs."""
    covariance: float = 0.0
    excess_noise: float = 0.0
    total_efficiency: float = 0.0
    background: float = 0.0
    echo: float = 0.0
    """Of the amplitudes of the pulses' own echo, over their scale."""


@dataclass(frozen=True)
class Change:
    """Between two runs, or the sum of several such changes."""

    outputs: Reals
    """[output, member of `OutputChange`]."""
    fates: Reals
    """[input, member of `Fate`]."""
    p_exc: float
    accuracy: float
    """What the finer run aimed at. Two runs can agree by chance, so it sets a floor."""
    covariance: float = 0.0
    """The largest of any entry of the outputs' joint covariance."""

    def of_output(self, number: int) -> OutputChange:
        return OutputChange(*self.outputs[number].tolist())

    def __add__(self, other: "Change") -> "Change":
        return Change(
            self.outputs + other.outputs,
            self.fates + other.fates,
            self.p_exc + other.p_exc,
            self.accuracy + other.accuracy,
            self.covariance + other.covariance,
        )

    def magnified(self, factor: float, above: float) -> "Change":
        """With the part of each entry that lies `above` a size counted `factor` times."""

        def grown(size: Any) -> Any:
            return size + (factor - 1) * np.maximum(size - above, 0)

        return Change(
            grown(self.outputs),
            grown(self.fates),
            float(grown(self.p_exc)),
            self.accuracy,
            float(grown(self.covariance)),
        )

    def at_least(self, share: float, other: "Change") -> "Change":
        """No smaller than this share of `other`."""
        return Change(
            np.maximum(self.outputs, share * other.outputs),
            np.maximum(self.fates, share * other.fates),
            max(self.p_exc, share * other.p_exc),
            self.accuracy,
            max(self.covariance, share * other.covariance),
        )


def change_between(coarse: Run, fine: Run, accuracy: float) -> Change:
    rows = [_of_output(coarse, fine, number) for number in range(len(fine.responses))]
    outputs = np.reshape(rows, (len(rows), len(OutputChange._fields)))
    fates = np.abs(np.subtract(fine.fates, coarse.fates)).reshape(-1, len(Fate._fields))
    covariance = 0.0
    if fine.covariance is not None and coarse.covariance is not None:
        covariance = float(np.abs(fine.covariance - coarse.covariance).max())
    # p_exc counts the far tails in full, and so converges slowly as the grid widens: what is left
    # of its error may be as large as its change.
    p_exc = 2 * abs(fine.p_exc_end - coarse.p_exc_end)
    return Change(outputs, fates, p_exc, accuracy, covariance)


def _of_output(coarse: Run, fine: Run, number: int) -> OutputChange:
    was, now = coarse.emissions[number], fine.emissions[number]
    change = OutputChange()
    if was and now:
        change = OutputChange(
            total_efficiency=abs(now.efficiency - was.efficiency),
            background=abs(now.background - was.background),
        )
        if was.echo and now.echo:
            moved = abs(now.echo.in_mode - was.echo.in_mode), abs(now.echo.summed - was.echo.summed)
            change = change._replace(echo=max(moved) / now.echo.scale)
    old, new = coarse.responses[number], fine.responses[number]
    if not (old and new):
        return change
    before, after, gains, turn = coarse.channel(number), fine.channel(number), old.gains, 0.0
    if now and now.matched:
        # The peak that fixes the mode's phase may move, which changes nothing but the angles. So
        # the coarser output is first turned to overlap best with the finer.
        overlap = after.direct * before.direct.conjugate()
        turn = cmath.phase(overlap + after.conjugate * before.conjugate.conjugate())
        rotation = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        gains = rotation @ gains
        before = Channel(rotation @ before.gain_matrix, rotation @ before.covariance @ rotation.T)
    # The spin mode's noise counts the far tails in full, and so converges as slowly as p_exc.
    slow = 2 if fine.plan.steps[fine.plan.outputs[number]] == Read("spins") else 1
    return change._replace(
        direct=abs(after.direct - before.direct),
        conjugate=abs(after.conjugate - before.conjugate),
        turn=abs(turn),
        gains=float(_norm(new.gains - gains).max(initial=0)),
        covariance=slow * float(_norm(after.covariance - before.covariance)),
        excess_noise=slow * abs(after.excess_noise - before.excess_noise),
    )


def _norm(matrices: Reals) -> Reals:
    """The largest singular value of each 2 × 2 matrix."""
    (a, c), (b, d) = matrices.T
    return (np.hypot(a + d, c - b) + np.hypot(a - d, c + b)) / 2
