"""Whether the inverted spins and the cavity amplify each other.

A weak field at the frequency ω goes round a loop: it tilts the spins, which radiate into the
cavity. The gain of that loop is

    L(ω) = g_ens² χ(ω) / (κ + i(Δcs − ω)),    χ(ω) = ∫ f(Δ) ⟨r² z⟩ dΔ / (γ + i(Δ − ω)).

By Nyquist's criterion the field grows if L passes the real axis beyond 1. The largest real value
of L is called C̃. For a fully inverted Lorentzian it is the C̃ of the paper's Sec. V.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.forward import Forward
from spinmem.engine.plan import Drift, Plan
from spinmem.engine.rules.rates import absorption
from spinmem.model.cavity import knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import Timed, drive_of

_MAX_POINTS = 2**18
_PER_WIDTH = 12
"""Samples in the line's width."""
_SMOOTHING = 0.4
"""Half the range over which z is averaged, in widths of the line."""
_UNCOUPLED = 1e-6
"""The share of g_ens at which the spins no longer act back on a pulse."""


@dataclass(frozen=True, eq=False)
class Inversion:
    """⟨r² z⟩ against Δ, without the fringes of two pulses, which only make echoes."""

    ensemble: Ensemble
    detuning: Reals
    z: Reals
    """[detuning]. Beyond the ends it is taken to stay as it is there."""

    @classmethod
    def full(cls, ensemble: Ensemble) -> "Inversion":
        """As after a perfect pulse."""
        ends = ensemble.line.center + ensemble.line.half_span * np.array([-1.0, 1.0])
        return cls(ensemble, ends, np.full(2, ensemble.polarization))

    @cached_property
    def mean(self) -> float:
        """Over the spins on the grid."""
        density = self.ensemble.line.density(self.detuning)
        return float(density @ self.z / density.sum())

    def cooperativity(self, kappa: float, detuning: float) -> float:
        """C̃ in a cavity of this κ and Δcs."""
        omega, chi = self._susceptibility
        # L is real where χ and κ + i(Δcs − ω) have one phase, and is then g_ens² Re χ / κ.
        skew = (chi * (kappa - 1j * (detuning - omega))).imag
        at = np.flatnonzero((skew[:-1] > 0) != (skew[1:] > 0))
        share = skew[at] / (skew[at] - skew[at + 1])
        crossings = chi[at].real + share * (chi[at + 1].real - chi[at].real)
        gain = float(crossings.max(initial=0))
        if not omega[0] < detuning < omega[-1]:
            # A cavity beyond these ω has a crossing at ω = Δcs, where Re χ = π f z.
            z = self.z[0 if detuning < omega[0] else -1]
            gain = max(gain, math.pi * z * float(self.ensemble.line.density(np.array(detuning))))
        return self.ensemble.coupling**2 * (gain / kappa)

    @cached_property
    def _susceptibility(self) -> tuple[Reals, Complexes]:
        """Evenly spaced ω, well past the grid and the line, and χ at each.

        The integral is a convolution, taken by FFT. With each ω midway between two Δ, the sum
        misses the integral only by the term of the kernel's pole, which is added.
        """
        line, gamma, classes = self.ensemble.line, self.ensemble.dephasing_rate, self.detuning
        half = max(np.ptp(classes) / 2 + 4 * line.half_span, 20 * line.half_span)
        finest = min(line.narrowest / _PER_WIDTH, classes[1] - classes[0])
        spacing = max(finest, 2 * half / _MAX_POINTS)
        count = int(2 * half / spacing) + 1
        # The even places are the Δ, and the odd ones the ω.
        places = line.center - half + spacing / 2 * np.arange(2 * count)
        density = line.density(places) * np.interp(places, classes, self.z)
        size = 1 << (2 * count).bit_length()
        kernel = spacing / (gamma - 1j * spacing * (np.fft.fftfreq(size, 1 / size) + 0.5))
        chi = np.fft.ifft(np.fft.fft(density[::2], size) * np.fft.fft(kernel))[:count]
        pole = np.pi * density[1::2] * (1 - math.tanh(np.pi * gamma / spacing))
        return places[1::2], chi + pole


@dataclass(frozen=True)
class Margin:
    """How near a step in which some spins are inverted comes to being unstable."""

    step: int
    cooperativity: float
    """C̃: g_ens² over the g_ens² at which the step turns unstable."""
    cut: bool
    """Whether time was cut out of the step."""
    inversion: Inversion = field(repr=False)
    """The most that the step meets. It gives C̃ for any other cavity too."""


def watched_pass(forward: Forward, ensemble: Ensemble | None = None) -> list[Margin]:
    """Take `forward` through its plan, and judge each step by the spins before and after it.

    They are judged as members of `ensemble`, which by default is the plan's.
    """
    plan = forward.plan
    met: dict[int, Inversion] = {}
    before = _inversion(plan, forward.z, ensemble or plan.ensemble)
    for index in forward.step_by_step():
        step, after = plan.steps[index], _inversion(plan, forward.z, ensemble or plan.ensemble)
        found = [each for each in (before, after) if each]
        if isinstance(step, Timed) and step.coupled and found:
            met[index] = max(found, key=lambda inversion: inversion.mean)
        before = after
    cut = {piece.index for piece in plan.pieces if isinstance(piece, Drift)}
    return [
        Margin(index, _cooperativity(plan, met, index, index in cut), index in cut, inversion)
        for index, inversion in met.items()
    ]


def margins_within_pulses(plan: Plan) -> list[Margin]:
    """Of the pulses that make the spins unstable as they invert them.

    Such spins burst while the pulse lasts, so that no inversion is left at its end to show it.
    They are therefore judged by the inversion that the pulses would give if the spins did not act
    back on them. Only a pulse through the port can be acted on.
    """
    ensemble = plan.ensemble
    most = ensemble.polarization * max(absorption(ensemble, p.offset) for p in ensemble.line.peaks)
    suspects = {
        index
        for index, step in enumerate(plan.steps)
        if isinstance(step, Timed) and (drive := drive_of(step)) and drive.through_port
        if step.cavity.least_kappa <= most
    }
    if not suspects:
        return []
    passive = replace(plan, ensemble=replace(ensemble, coupling=_UNCOUPLED * ensemble.coupling))
    margins = watched_pass(Forward(passive), ensemble)
    return [m for m in margins if m.step in suspects and m.cooperativity >= 1]


def _inversion(plan: Plan, z: Reals, ensemble: Ensemble) -> Inversion | None:
    """From the packed z of the classes. None if no spins are inverted, or the grid is uneven."""
    grid = plan.grid
    if not grid.spacing or z.max() <= 0:
        return None
    weights = grid.share.sum(axis=1) * grid.relative**2
    mean = weights @ plan.classes.unpack(z) / weights.sum()
    # A grid that holds only a slice of the line is smoothed over a tenth of that slice.
    width = min(ensemble.line.narrowest, len(mean) * grid.spacing / 10)
    # Triangular bins come first, so that the smoothing's work does not grow with the grid. `bins`
    # is [bin, class], and each value is a triangle over two neighbours, placed where they meet.
    size = max(1, int(width / _PER_WIDTH / grid.spacing))
    bins = mean[: len(mean) // size * size].reshape(-1, size)
    rising = (np.arange(size) + 0.5) / size**2
    binned = bins[:-1] @ rising + bins[1:] @ rising[::-1]
    detuning = grid.detuning[0] + grid.spacing * (size * np.arange(1, len(bins)) - 0.5)
    half = int(_SMOOTHING * width / (size * grid.spacing))
    kernel = np.hanning(2 * half + 3)[1:-1]
    smooth = np.convolve(binned, kernel / kernel.sum(), "valid")
    if smooth.max() <= 0:
        return None
    return Inversion(ensemble, detuning[half : len(detuning) - half], smooth)


def _cooperativity(plan: Plan, met: dict[int, Inversion], index: int, cut: bool) -> float:
    """The largest C̃ along a step. `met` has the inversion of each step that has any."""
    step, worst = plan.steps[index], 0.0
    assert isinstance(step, Timed)
    # A lossless cavity has no threshold, so ask for growth while it stays that good: by one
    # e-fold, or by a tenth of one where a cut would miss it.
    growth = 0.1 if cut else 1.0
    for kappa, detuning in _cavities(step):
        if kappa * step.duration < growth:
            kappa = max(kappa, growth / _lasts(plan, met, index, kappa, detuning))
        worst = max(worst, met[index].cooperativity(kappa, detuning))
    return worst


def _cavities(step: Timed) -> set[tuple[float, float]]:
    """κ and Δcs along the step: eight samples between two knots, and no more than 64."""
    count = max(len(knots(ramp)) for ramp in step.cavity.ramps)
    samples = min(8 * (count - 1), 64)
    shares = (n / max(samples, 1) for n in range(samples + 1))
    return {(step.cavity.kappa_at(share), step.cavity.detuning_at(share)) for share in shares}


def _lasts(
    plan: Plan, met: dict[int, Inversion], index: int, kappa: float, detuning: float
) -> float:
    """The time around a step for which the spins are inverted, and the cavity is at most twice as
    lossy and twice as far from them. It is followed up to one lifetime."""
    line, time = plan.ensemble.line, plan.steps[index].duration
    farthest = 2 * abs(detuning - line.center) + line.half_span
    for neighbours in (range(index - 1, -1, -1), range(index + 1, len(plan.steps))):
        for n in neighbours:
            step = plan.steps[n]
            if not (isinstance(step, Timed) and step.duration):
                continue
            if kappa * time >= 1 or n not in met or step.cavity.kappa_at(0.5) > 2 * kappa:
                break
            if abs(step.cavity.detuning_at(0.5) - line.center) > farthest:
                break
            time += step.duration
    return time
