"""A spread of couplings, stood in for by as few classes as the pulses allow.

A pulse turns a spin through a phase φ(r) that depends on its coupling. Where φ spans many turns,
the true sum of exp(iφ) nearly cancels, and too few classes would leave a false echo.
"""

import functools
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.refine import RATIO
from spinmem.engine.resolution import Resolution
from spinmem.engine.rules import REFERENCE
from spinmem.errors import TooManyCouplings
from spinmem.model.ensemble import CouplingClass, Ensemble
from spinmem.model.steps import Rotation, Step, Steps, Timed, is_pulse

_SAMPLED = 0.4
"""The samples of a continuous spread follow φ only as far as this share as many Gauss classes."""
_GROWTH = 1.5
"""Each refinement takes this many times the classes. With a few more, a false echo would stay
nearly as it is, and the two runs would agree on it."""


def coupling_count(ensemble: Ensemble, steps: Steps, aim: Resolution) -> int:
    """The classes of coupling in a run.

    How many a train needs depends on how well its pulses invert, which only a run shows. So the
    first run takes a guess, and error control goes on from there.
    """
    given = len(ensemble.coupling_spread)
    if given <= 3:  # Two runs could not both take fewer.
        return given
    refined = aim.refined.count("couplings")
    # `least` classes are good to 1e-4, and the first run aims `level` factors of RATIO below that.
    # Each such factor is given 5 % more classes, and 1.4 besides. Both figures are empirical, and
    # set only the first guess; `python -m benchmarks.honesty trains` tests the outcome.
    level = math.log(REFERENCE / aim.couplings, RATIO) - refined
    least = _enough(ensemble, tuple(filter(is_pulse, steps)))
    count = max(math.ceil(least + max(level, 0) * (0.05 * least + 1.4) - 1e-6), 2)
    for _ in range(refined):
        count = max(math.ceil(_GROWTH * count), count + 2)
    if ensemble.continuous and count > _SAMPLED * given:
        raise TooManyCouplings(
            f"the pulses part the couplings by more turns than {_SAMPLED * given:.0f} classes can "
            "follow; narrow the spread, or take fewer, shorter or weaker pulses"
        )
    return min(count, given)


def with_few_couplings(ensemble: Ensemble, count: int) -> Ensemble:
    """With at most `count` classes. They give what varies slowly with the coupling, such as the
    chance of a flip, but leave false echoes."""
    relative, weight = gauss_classes(ensemble, count)
    classes = tuple(map(CouplingClass, relative.tolist(), weight.tolist()))
    return replace(ensemble, coupling_spread=classes, continuous=False)


@functools.lru_cache(maxsize=128)
def gauss_classes(
    ensemble: Ensemble, count: int | None, accuracy: float = 0.0
) -> tuple[Reals, Reals]:
    """At most `count` couplings and weights: the Gauss rule of the spread's own distribution.

    Golub and Welsch, Math. Comp. 23, 221, with the recurrence from Lanczos's iteration. A long rule
    crowds at its ends, so it is taken in the sine of the coupling, which saves a quarter of it. It
    would also reach as far into the tails as there are any spins, so tails that hold a thirtieth
    of the `accuracy` are moved to where they begin. That saves a third on a Gaussian.
    """
    relative, weight = np.array([(c.relative, c.weight) for c in ensemble.coupling_classes]).T
    if count is None or count >= len(relative) or not np.ptp(relative):
        return relative, weight
    relative = relative.clip(*_ends(relative, weight * (1 + relative**2) / 2, accuracy / 30))
    middle, half = (relative.max() + relative.min()) / 2, np.ptp(relative) / 2 or 1.0
    # The variable is x = sin(a u)/a, with u from −1 to 1 over the spread. Up to ten classes a is
    # as good as 0, which keeps the plain moments. It then rises to 1.45, safely below the π/2 at
    # which x would stop rising with u. `basis` is [degree, class]: the orthonormal polynomials in
    # x, times √weight.
    scale = max(1.45 * (1 - 10 / count), 1e-6) / half
    x, basis = np.sin(scale * (relative - middle)) / (scale * half), np.sqrt(weight)[None]
    while len(basis) < count:
        new = x * basis[-1]
        for _ in range(2):  # One orthogonalisation leaves too much rounding.
            new -= (basis @ new) @ basis
        if (length := np.linalg.norm(new)) < 1e-10:  # The spread has no more distinct couplings.
            break
        basis = np.vstack([basis, new / length])
    places, vectors = np.linalg.eigh((basis * x) @ basis.T)
    return middle + np.arcsin(places * scale * half) / scale, vectors[0] ** 2


def _ends(relative: Reals, weight: Reals, beyond: float) -> tuple[float, float]:
    """The couplings below and above which lies no more than this weight."""
    order = np.argsort(relative)
    low, high = (
        way[np.searchsorted(np.cumsum(weight[way]), beyond)] for way in (order, order[::-1])
    )
    return relative[low], relative[high]


def phase_per_coupling(ensemble: Ensemble, pulse: Step) -> float:
    """dφ/dr at r = 1. A spread σ of couplings leaves exp(−(σ dφ/dr)²/2) of a chirp's echo."""
    lower, higher = _phase(pulse, np.array([0.99, 1.01]), ensemble.line.center)
    return float(higher - lower) / 0.02


@functools.lru_cache(maxsize=128)
def _enough(ensemble: Ensemble, pulses: Steps) -> int:
    """The fewest classes that give Σ p r² exp(iφ) to 1e-4, for the φ of a train and parts of it.

    A pulse that inverts a spin reverses its phase, so that a twin undoes it. One that fails to does
    not, and the pairs' phases then add like the steps of a random walk: φ² = Σ φ_k² / 2. No echo is
    refocused before its twin comes, so φ is at least that of the worst single pulse.
    """
    if not pulses:
        return 2
    center, kinds = ensemble.line.center, Counter(pulses)
    every = gauss_classes(ensemble, None)[0]
    spans = {pulse: float(np.ptp(_phase(pulse, every, center))) for pulse in kinds}
    worst = max(spans, key=spans.__getitem__)
    walk = math.sqrt(sum(times * spans[pulse] ** 2 for pulse, times in kinds.items()) / 2)
    # The train's φ(r) is given the shape of the worst pulse's.
    scale = walk / spans[worst] if walk > spans[worst] else 1.0

    def sums(count: int | None) -> np.ndarray:
        """At four stages on the way to the whole phase, so that no one of them is right by luck."""
        relative, weight = gauss_classes(ensemble, count, REFERENCE)
        phases = np.outer([0.3, 0.6, 0.8, 1], scale * _phase(worst, relative, center))
        return np.exp(1j * phases) @ (weight * relative**2)

    exact, count = sums(None), 2
    most = len(every) * (_SAMPLED if ensemble.continuous else 1)
    while count <= most and np.abs(sums(count) - exact).max() > REFERENCE:
        count += 1 + count // 20
    return count


def _phase(pulse: Step, relative: Reals, center: float) -> Reals:
    """[coupling]: φ = ∫ √(δ² + r²Ω²) dt, with δ from the carrier to the line's centre.

    It counts twice if the pulse has no chirp, because z then has fringes too, and the noise holds
    their square.
    """
    if isinstance(pulse, Rotation):
        return np.zeros_like(relative) if pulse.uniform else 2 * pulse.angle * relative
    assert isinstance(pulse, Timed) and pulse.drive
    # The midpoint rule in 64 parts. The carrier is −dφ/dt of the wave, by a finite difference.
    wave, kappa, dt = pulse.drive.wave, pulse.cavity.kappa_at(0), pulse.duration / 64
    time, nudge = dt * (np.arange(64) - 31.5), 1e-7 * dt
    carrier = np.angle(wave(time) * wave(time + nudge).conj()) / nudge
    rabi = pulse.drive.rabi * np.abs(wave(time))
    if pulse.drive.through_port and kappa:
        rabi = rabi * kappa / np.hypot(kappa, carrier - pulse.cavity.detuning_at(0.5))
    phase = np.hypot(np.outer(relative, rabi), carrier - center).sum(axis=1) * dt
    is_chirped = np.ptp(carrier) * pulse.duration > 4 * math.pi  # Its sweep spans two turns.
    return phase if is_chirped else 2 * phase
