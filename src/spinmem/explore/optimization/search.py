"""The search of the unit cube: sample all of it, polish the best hills, then look closer."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize
from scipy.spatial import KDTree
from scipy.stats import qmc

from spinmem.arrays import Reals
from spinmem.explore.optimization.trials import LIMITS, Trial

Position = tuple[float, ...]
Judge = Callable[[Position], Trial]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any], str], Iterable[Any]]
"""Calls a function on each item, in any order. The text names the work for a progress bar."""

_SEED = 1
_HILLS = 6
_CLOSER_LOOKS = 4
_MARGIN = 3e-5
"""The slack that polishing aims to keep, so that rounding does not take its end over a limit."""


class Visit(NamedTuple):
    place: Position
    trial: Trial


def search(
    judge: Judge, glance: Judge, own: Position, effort: float, enough: float, mapper: Mapper
) -> list[Visit]:
    """The trials that count, the best first. A gain in merit below `enough` ends the search.

    `glance` is a cheaper and rougher judge. It only shows where the hills are.
    """
    keys, rng = len(own), np.random.default_rng(_SEED)
    count = max(round(effort * 2 ** np.clip(5 + keys, 7, 9)), 4)
    visits = [visit_to(judge, own)]

    def explore(by: Judge, places: list[Position], hills: int, radius: float, label: str) -> None:
        sampled = best_first(mapper(partial(visit_to, by), sorted(set(places)), label))
        polish = partial(_polish, judge, min(radius, 0.25), round(40 * (keys + 1) * effort**0.5))
        paths = mapper(polish, _hills(sampled)[:hills], "polishing")
        # A glance must not win. Those with faults cannot, and tell why nothing was found.
        kept = [visit for visit in sampled if by is judge or visit.trial.faults]
        visits[:] = best_first([*visits, *kept, *(visit for path in paths for visit in path)])

    def around(centre: Reals, reach: float, count: int) -> list[Position]:
        cube = qmc.Halton(keys, seed=rng).random(count)
        return list(map(as_place, centre + reach * (2 * cube - 1)))

    # The best often lies on a face or in a corner. Samples that overshoot the cube land there.
    corners = product((0.0, 1.0), repeat=keys) if 2**keys <= count / 4 else ()
    spacing = count ** (-1 / keys)
    everywhere = [own, *corners, *around(np.full(keys, 0.5), 0.5 + spacing / 3, count)]
    explore(glance, everywhere, math.ceil(_HILLS * effort), spacing / 2, "sampling")

    # Polishing stops on the nearest ripple, and one of its neighbours may be higher.
    for _ in range(_CLOSER_LOOKS if effort >= 0.5 else 0):
        best, reach = visits[0], min(2 * spacing, 0.25)
        nearby = [best.place, *around(np.array(best.place), reach, count // 2)]
        explore(judge, nearby, math.ceil(2 * effort), reach * spacing, "looking closer")
        if visits[0].trial.faults or (
            not best.trial.faults and visits[0].trial.merit < best.trial.merit + enough
        ):
            break
    return _onto_bounds(judge, visits, enough / 10)


def as_place(point: Reals) -> Position:
    return tuple(np.clip(point, 0, 1).tolist())


def visit_to(judge: Judge, place: Position) -> Visit:
    return Visit(place, judge(place))


def best_first(visits: Iterable[Visit]) -> list[Visit]:
    """Ties go by place, so that the order in which the cores finish does not matter."""
    return sorted(visits, key=lambda visit: (visit.trial.rank, visit.place))


def _hills(ranked: list[Visit]) -> list[Position]:
    """The places that have a result and beat their nearest neighbours, the best first."""
    places = np.array([visit.place for visit in ranked])
    near = range(1, min(2 * places.shape[1] + 1, len(places)) + 1)
    _, neighbours = KDTree(places).query(places, list(near))
    return [v.place for at, v in enumerate(ranked) if v.trial.slack and neighbours[at].min() == at]


def _polish(judge: Judge, radius: float, most: int, start: Position) -> list[Visit]:
    """COBYQA follows the edges of the limits, and needs no gradients, which the engine's changes
    of grid would spoil."""
    visits = []

    @cache
    def trial(place: Position) -> Trial:
        visits.append(visit_to(judge, place))
        return visits[-1].trial

    def cost(point: Reals) -> float:
        found = trial(as_place(point))
        return 0.0 if found.failure else found.cost

    def slack(point: Reals) -> list[float]:
        # A point with no result keeps the start's slack: its cost alone turns the search away.
        found = trial(as_place(point)).slack or trial(start).slack
        return [found.get(name, 1.0) for name in LIMITS]

    minimize(
        cost,
        start,
        method="COBYQA",
        bounds=[(0, 1)] * len(start),
        constraints=NonlinearConstraint(slack, _MARGIN, np.inf),
        options={
            "initial_tr_radius": radius,
            "final_tr_radius": min(radius / 30, 1e-3),
            "maxfev": max(most, 2 * len(start) + 3),
        },
    )
    return visits


def _onto_bounds(judge: Judge, visits: list[Visit], allowed_loss: float) -> list[Visit]:
    """Move the best onto each bound that it is near, unless that costs merit."""
    best = top = visits[0]
    for side, at in enumerate(top.place):
        if 0 < min(at, 1 - at) < 0.02 and not top.trial.faults:
            moved = visit_to(judge, (*best.place[:side], float(round(at)), *best.place[side + 1 :]))
            visits.append(moved)
            if not moved.trial.faults and moved.trial.merit >= top.trial.merit - allowed_loss:
                best = moved
    return [best, *(visit for visit in visits if visit is not best)]
