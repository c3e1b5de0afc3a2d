"""Whether the inverted spins and the cavity amplify each other."""

from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.forward import Passage
from spinmem.engine.plan import Plan, Stepped
from spinmem.model.stages import Cavity, Hold

_MAX_POINTS = 2**18


@dataclass(frozen=True)
class Margin:
    stage: str
    cooperativity: float
    """C̃: g_ens² over the g_ens² at which the stage turns unstable."""
    gap: bool


def margins(plan: Plan, passages: list[Passage]) -> list[Margin]:
    """C̃ of each stage in which some spins are inverted, from the inversion that it meets."""
    total = sum(p.piece.steps * p.piece.step for p in passages if isinstance(p.piece, Stepped))
    found: dict[tuple[str, Cavity], Margin] = {}
    for passage in passages:
        if not isinstance(passage.piece, Stepped):
            continue
        stage = passage.piece.stage
        z = max(passage.before.z, passage.after.z, key=lambda z: plan.grid.share @ z)
        # A long pulse comes in several pieces, and its inversion builds up through them.
        known = found.get((stage.name, stage.cavity))
        if z.max() > 0 and (known is None or not isinstance(stage, Hold)):
            # Growth by less than 1e-6 in all is none: this keeps a lossless cavity finite.
            kappa = stage.cavity.kappa + 1e-6 / total
            ratio = _cooperativity(plan, z, kappa, stage.cavity.detuning)
            if known is None or ratio > known.cooperativity:
                gap = isinstance(stage, Hold) and stage.gap
                found[stage.name, stage.cavity] = Margin(stage.name, ratio, gap)
    return list(found.values())


def _cooperativity(plan: Plan, z: Reals, kappa: float, detuning: float) -> float:
    """The largest real value of the loop gain g_ens² χ(ω) / (κ + i(Δcs − ω)) (Nyquist).

    χ(ω) = ∫ f z dΔ / (γ + i(Δ − ω)). For a fully inverted Lorentzian this is C̃ of Sec. V.
    """
    ensemble, (classes, profile) = plan.ensemble, _inversion_profile(plan, z)
    gamma, margin = ensemble.dephasing_rate, 20 * ensemble.line.half_span
    low, high = min(classes[0], detuning) - margin, max(classes[-1], detuning) + margin
    spacing = max(ensemble.line.narrowest / 12, (high - low) / _MAX_POINTS)
    count = int((high - low) / spacing) + 1
    both = low + spacing / 2 * np.arange(2 * count)
    density = ensemble.line.density(both) * np.interp(both, classes, profile)

    # With ω midway between the Δ, the sum misses the integral only by the pole's term.
    omega, size = both[1::2], 1 << (2 * count).bit_length()
    kernel = spacing / (gamma - 1j * spacing * (np.fft.fftfreq(size, 1 / size) + 0.5))
    chi = np.fft.ifft(np.fft.fft(density[::2], size) * np.fft.fft(kernel))[:count]
    chi += np.pi * density[1::2] * (1 - np.tanh(np.pi * gamma / spacing))

    response = kappa + 1j * (detuning - omega)
    lag = (chi * response.conj()).imag
    at = np.flatnonzero((lag[:-1] > 0) != (lag[1:] > 0))
    roots = omega[at] + spacing * lag[at] / (lag[at] - lag[at + 1])
    gain = np.interp(roots, omega, chi) / np.interp(roots, omega, response)
    return ensemble.coupling**2 * float(gain.real.max(initial=0))


def _inversion_profile(plan: Plan, z: Reals) -> tuple[Reals, Reals]:
    """The mean r² z against Δ, without the fringes of two pulses, which only make echoes."""
    couplings = plan.ensemble.coupling_classes
    profile = np.array([c.weight * c.relative**2 for c in couplings]) @ z.reshape(
        len(couplings), -1
    )
    detuning = plan.grid.detuning[: len(profile)]
    half = min(int(0.4 * plan.ensemble.line.narrowest / (detuning[1] - detuning[0])), len(z) // 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return detuning, np.convolve(np.pad(profile, half, "edge"), window / window.sum(), "valid")
