"""Which times can be cut out of the long waits without moving any echo against any step.

Long waits part a sequence into clusters of steps. A pulse at p mirrors an echo that was due at T
to 2p − T, and may store the lag p − T along z for any later pulse to release. So every echo falls
at a sum of whole multiples of the distances between the clusters. Those distances may shrink in
any way that keeps all clusters and echoes in their order: those that meet still meet, and the
others stay a quiet time apart. The cuts then lie midway between them.

For example, take an input, a pulse, another pulse and a window, at the distances a, b and a. In
counts of (a, b) they lie at (0, 0), (1, 0), (1, 1) and (2, 1). The input is due at (0, 0), so the
first pulse finds the lag (1, 0), and releases an echo at (2, 0). The second mirrors that to (0, 2),
and releases the stored lag at (2, 1). If b = 2a, both meet the window, and so b − 2a must stay 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import add, itemgetter, mul, neg, sub
from typing import NamedTuple

import numpy as np

from spinmem.arrays import Reals
from spinmem.model.steps import Step, Steps, Timed, is_input, is_output, is_pulse

Counts = tuple[int, ...]
"""A time, as the number of each distinct distance that it lies after the first cluster."""
Events = dict[Counts, float]
"""Times, each with how far it extends to either side."""
_Spins = tuple[list[Counts], list[Counts]]
"""When their echoes are due, and the lags that they store along z."""

_MOST_ECHOES = 300_000
"""Many pulses at unrelated distances give more echoes than this, and leave no time to cut."""
_GENERATIONS = 3
"""The echo of two strong pulses acts as a further pulse. Three rounds reach the eighth echo."""


class Cut(NamedTuple):
    start: float
    length: float


@dataclass(frozen=True)
class _Cluster:
    """Steps that no long wait parts."""

    time: float
    """The middle of its pulses, or else its own."""
    reach: float
    """How far it extends to either side of that."""
    own_echoes: tuple[float, float]
    """How far before and after that its own pulses can send an echo of its own steps."""
    scatter: float
    """How far its pulses can move an echo by not being at one time."""
    has_pulses: bool
    mirrors: bool
    """Whether it is one exact π pulse."""
    sends: bool
    reads: bool
    """Whether it holds an input, and an output."""


def find_cuts(
    steps: Steps, calm: list[bool], mirrors: list[bool], quiet: float, smear: float
) -> list[Cut]:
    """The cuts, in order. Only `calm` steps are cut.

    `mirrors` marks the exact π pulses. A chirp spreads an echo by `smear` to either side.
    """
    clusters = _clusters(steps, calm, mirrors, quiet)
    if len(clusters) < 2:
        return []
    scatter = sum(cluster.scatter for cluster in clusters)
    paths = _Pathways(clusters, quiet, smear + scatter)
    if paths.too_many:
        return []
    # Put the events in order, each with half a quiet time on both sides. Between two neighbours
    # lies the `free` time, and `between` is [neighbours, distance]: the distances that part them.
    counts, reach = _arrays(paths.events, len(paths.distances))
    times, reach = clusters[0].time + counts @ paths.distances, reach + quiet / 2
    begins, ends = times - reach, times + reach
    for n, place in enumerate(paths.events):
        if cluster := paths.clusters.get(place):
            # It has echoes at its own place too: from its own pulses, and from the lags that any
            # cluster has stored between its pulses.
            before, after = (max(own, cluster.reach + scatter) for own in cluster.own_echoes)
            begins[n] = min(begins[n], times[n] - before - quiet / 2)
            ends[n] = max(ends[n], times[n] + after + quiet / 2)
    order = np.argsort(begins)
    ends = np.maximum.accumulate(ends[order])[:-1]
    free, between = begins[order][1:] - ends, np.diff(counts[order], axis=0)
    apart = free > 0
    if not apart.any():
        return []
    # An echo that is too early or too late to form must go on missing by a quiet time.
    misses, widths = _arrays(paths.misses, len(paths.distances))
    room = (misses @ paths.distances - widths) / quiet - 1
    shrinking = _shrink(between[~apart], between[apart], free[apart] / quiet, misses, room)
    lengths = quiet * between[apart] @ shrinking
    starts = ends[apart] + (free[apart] - lengths) / 2
    return [cut for cut in map(Cut, starts.tolist(), lengths.tolist()) if cut.length > 0]


def _arrays(events: Events, size: int) -> tuple[Reals, Reals]:
    """Their counts as [event, distance], and their reaches."""
    return np.array(list(events), float).reshape(-1, size), np.array(list(events.values()))


def _clusters(steps: Steps, calm: list[bool], mirrors: list[bool], quiet: float) -> list[_Cluster]:
    """A switch of the cavity between two long waits is a cluster too, with no steps."""
    exact = {step for step, mirror in zip(steps, mirrors, strict=True) if mirror}
    clusters, begin, now = [], 0.0, 0.0
    members: list[tuple[float, Step]] = []
    keys = [
        (step.cavity, step.coupled) if lasts and isinstance(step, Timed) else None
        for step, lasts in zip(steps, calm, strict=True)
    ]
    for waiting, group in groupby(zip(keys, steps, strict=True), itemgetter(0)):
        start, run = now, []
        for _, step in group:
            run.append((now + step.duration / 2, step))
            now += step.duration
        if waiting and now - start > quiet:
            clusters.append(_cluster(begin, start, members, exact))
            begin, members = now, []
        else:
            members += run
    return [*clusters, _cluster(begin, now, members, exact)]


def _cluster(
    begin: float, end: float, members: list[tuple[float, Step]], exact: set[Step]
) -> _Cluster:
    pulses = [time for time, step in members if is_pulse(step)]
    time = sum(pulses) / len(pulses) if pulses else (begin + end) / 2
    sent = [middle - step.duration / 2 for middle, step in members if is_input(step)]
    read = [middle + step.duration / 2 for middle, step in members if is_output(step)]
    # No lag grows by more than the time from its source to the last pulse on its way. That of an
    # output runs backward.
    earliest = latest = time
    if pulses:
        earliest = 2 * pulses[0] - max([pulses[0], *read])
        latest = 2 * pulses[-1] - min([pulses[0], *sent])
    return _Cluster(
        time=time,
        reach=max(time - begin, end - time),
        own_echoes=(time - earliest, latest - time),
        scatter=min(2 * sum(abs(pulse - time) for pulse in pulses), end - begin),
        has_pulses=bool(pulses),
        mirrors=begin == end and len(pulses) == 1 and any(s in exact for _, s in members),
        sends=bool(sent),
        reads=bool(read),
    )


def _places(clusters: list[_Cluster], quiet: float) -> tuple[list[float], list[Counts]]:
    """The distinct distances between neighbouring clusters, and the place of each cluster."""
    # Sums of thousands of durations differ by rounding, but a real difference must not pass for it.
    rounding = min(1e-12 * clusters[-1].time, quiet / 100)
    distinct: list[float] = []
    kinds = []
    for one, two in pairwise(clusters):
        distance = two.time - one.time
        same = [n for n, known in enumerate(distinct) if abs(known - distance) <= rounding]
        if not same:
            same.append(len(distinct))
            distinct.append(distance)
        kinds.append(same[0])
    counts = np.cumsum(np.eye(len(distinct), dtype=int)[kinds], axis=0).tolist()
    return distinct, [(0,) * len(distinct), *map(tuple, counts)]


class _Pathways:
    """The clusters with the echoes of all of them, and those of the outputs backward in time."""

    def __init__(self, clusters: list[_Cluster], quiet: float, blur: float) -> None:
        """Each echo reaches `blur` further than its source."""
        self.distances, places = _places(clusters, quiet)
        self.clusters = dict(zip(places, clusters, strict=True))
        self.quiet, self.blur, self.tried = quiet, blur, 0

        def those(test: Callable[[_Cluster], bool]) -> Events:
            return {place: c.reach for place, c in self.clusters.items() if test(c)}

        every, pulses = those(lambda _: True), those(lambda cluster: cluster.has_pulses)
        self.mirrors = those(lambda cluster: cluster.mirrors)
        self.events: Events = {}
        self.misses: Events = {}
        """By how much an echo is too early or too late to form, with the reach of both ends."""
        # The pulses' every echoes join the pulses, until there are no new ones. Where they would be
        # more than about three for each pulse, the train is long and they are faint.
        most = 3 * len(pulses) + 8
        for _ in range(_GENERATIONS if len(pulses) > 1 else 0):
            self._follow(pulses, pulses, every, 1)
            strong = {place: reach - blur for place, reach in self.events.items()} | pulses
            self.events, self.misses = {}, {}
            if not len(pulses) < len(strong) <= most:
                break
            pulses = strong
        self.events = every | pulses
        means = self._follow(pulses, pulses, every, 1)
        self._follow(those(lambda cluster: cluster.sends), pulses, every, 1, means)
        self._follow(those(lambda cluster: cluster.reads), pulses, every, -1, means)

    @property
    def too_many(self) -> bool:
        return self.tried > _MOST_ECHOES

    def _time(self, place: Counts) -> float:
        return sum(map(mul, place, self.distances))

    def _follow(
        self,
        sources: Events,
        pulses: Events,
        clusters: Events,
        sense: int,
        means: dict[Counts, _Spins] | None = None,
    ) -> dict[Counts, _Spins]:
        """Add the echoes of what the `sources` leave in the spins, forward or backward in time.

        A weak source also tilts the `means`, as a pulse would: it stores what is due, and releases
        what is stored. `sense` is 1 or −1. Returns the spins as they leave each cluster.
        """
        reaches = clusters | pulses
        order = sorted(reaches, key=self._time)[::sense]
        # What leaves a place can form an echo only until the next pulse, or else the last place.
        stops = iter([*(place for place in order[:-1] if place in pulses), order[-1]])
        end, states = next(stops), {}
        due: Events = {}
        lags: Events = {}
        for place in order:
            if self.too_many:
                break
            if place == end:
                end = next(stops, end)
            new: Events = {}
            if place in sources and place not in self.mirrors:
                new[place] = sources[place]
                if means and place in means:
                    mean_due, mean_lags = (dict.fromkeys(x, sources[place]) for x in means[place])
                    _store(lags, _lags(place, mean_due))
                    new |= _released(place, mean_lags)
                for time, reach in new.items():
                    _widen(due, time, reach)
            if place in self.mirrors:
                new = due = _released(place, _lags(place, due))
            elif place in pulses:
                new = due = _released(place, _store(lags, _lags(place, due)))
            self.tried += len(new)
            first, last = (place, end) if sense == 1 else (end, place)
            for time, reach in new.items():
                if time != place:
                    self._add(
                        time, reach + self.blur, (first, reaches[first]), (last, reaches[last])
                    )
            if means is None and place in clusters:
                states[place] = list(due), list(lags)
        return states

    def _add(self, time: Counts, reach: float, *bounds: tuple[Counts, float]) -> None:
        """An echo forms only between its pulse and the next. Otherwise it must go on missing."""
        (first, early), (last, late) = bounds
        for miss, width in ((map(sub, first, time), early), (map(sub, time, last), late)):
            if self._time(place := tuple(miss)) > reach + width + self.quiet:
                return _widen(self.misses, place, reach + width)
        return _widen(self.events, time, reach)


def _lags(place: Counts, due: Events) -> Events:
    """p − T, for a pulse at p and each echo due at T."""
    return {tuple(map(sub, place, time)): reach for time, reach in due.items()}


def _released(place: Counts, lags: Events) -> Events:
    """p + lag: when each echo is due that a pulse at p releases."""
    return {tuple(map(add, place, lag)): reach for lag, reach in lags.items()}


def _store(lags: Events, new: Events) -> Events:
    """z is real, so it holds each lag with both signs."""
    for lag, reach in new.items():
        _widen(lags, lag, reach)
        _widen(lags, tuple(map(neg, lag)), reach)
    return lags


def _widen(events: Events, place: Counts, reach: float) -> None:
    """Add an event, or let the one that is there reach this far."""
    if events.get(place, -1.0) < reach:
        events[place] = reach


def _shrink(fixed: Reals, moves: Reals, free: Reals, misses: Reals, room: Reals) -> Reals:
    """By how much each distance shrinks: the x with the largest Σ moves·x for which fixed·x = 0,
    0 ≤ moves·x ≤ free and misses·x ≤ room. Each matrix is [condition, distance], and x counts in
    quiet times."""
    # x is sought within the null space of `fixed`.
    strengths, vectors = np.linalg.eigh(fixed.T @ fixed)
    basis = vectors[:, strengths < 1e-9 * max(strengths[-1], 1)]
    rows = np.vstack([moves, -moves, misses]) @ basis
    limits, total = np.concatenate([free, 0 * free, room]), moves.sum(axis=0) @ basis
    if len(total) > 1:
        from scipy.optimize import linprog

        found = linprog(-total, rows, limits, bounds=(None, None))
        return basis @ (found.x if found.success else 0 * total)
    # All distances are multiples of one base, which spares us SciPy's import.
    rates = rows @ total
    moving = rates > 1e-9
    return basis @ total * ((limits[moving] / rates[moving]).min() if moving.any() else 0.0)
