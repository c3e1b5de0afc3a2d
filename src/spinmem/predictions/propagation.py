"""How independent, normal inputs spread a result.

With x counting each input in its standard deviations, the result is expanded as

    f₀ + Σ aᵢxᵢ + Σ bᵢxᵢ²/2 + Σ cᵢⱼxᵢxⱼ,

over pairs i < j, from runs at x = ±1. Its variance is then Σ aᵢ² + Σ bᵢ²/2 + Σ cᵢⱼ². The second
order matters at an optimum, where every aᵢ is zero.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from spinmem.arrays import Reals
from spinmem.errors import InputError, SpinmemError

Moves = dict[str, int]
"""The inputs that are moved, each by one standard deviation up (1) or down (−1)."""


class NoNeighbour(InputError):
    """An input has no result one standard deviation to either side."""

    def __init__(self, name: str, cause: SpinmemError) -> None:
        super().__init__(f"{name}: {cause}")
        self.name, self.cause = name, cause


@dataclass
class Expansion:
    """Each array has the result's shape."""

    slopes: dict[str, Reals] = field(default_factory=dict)
    """aᵢ."""
    parts: dict[str, Reals] = field(default_factory=dict)
    """Each input's part of the variance. That of a pair is shared equally between the two."""
    one_sided: dict[str, SpinmemError] = field(default_factory=dict)
    """The inputs that have no result on one side, and so only a slope, with the reason."""
    unpaired: dict[tuple[str, str], SpinmemError] = field(default_factory=dict)
    """The pairs that have no result together, and so no cᵢⱼ."""

    @property
    def variance(self) -> Reals:
        return np.sum([*self.parts.values()], axis=0)

    @property
    def linear_variance(self) -> Reals:
        return np.sum(np.square([*self.slopes.values()]), axis=0)


def expand(change: Callable[[Moves], Reals], inputs: Iterable[str], order: int = 2) -> Expansion:
    """`change` gives f − f₀ for some moves. To first order, any constant serves for f₀.

    For n inputs it is called 2n times, or n(n + 3)/2 times to second order.
    """
    found = Expansion()
    sides: dict[str, dict[int, Reals]] = {name: {} for name in inputs}
    for name, changes in sides.items():
        for way in (1, -1):
            try:
                changes[way] = change({name: way})
            except SpinmemError as error:
                if order == 1:
                    raise
                found.one_sided[name] = error
        if not changes:
            raise NoNeighbour(name, found.one_sided[name])
        found.slopes[name] = np.mean([way * moved for way, moved in changes.items()], axis=0)
        found.parts[name] = found.slopes[name] ** 2
        if order == 2 and len(changes) == 2:
            found.parts[name] += (changes[1] + changes[-1]) ** 2 / 2
    if order == 1:
        return found
    for pair in combinations(sides, 2):
        moves = {name: next(iter(sides[name])) for name in pair}
        try:
            mixed = change(moves) - sum(sides[name][way] for name, way in moves.items())
        except SpinmemError as error:
            found.unpaired[pair] = error
            continue
        for name in pair:
            found.parts[name] += mixed**2 / 2
    return found
