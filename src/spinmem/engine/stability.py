"""Whether the inverted spins and the cavity amplify each other."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.forward import Passage
from spinmem.engine.plan import Drift, Plan, Stepped
from spinmem.model.stages import Cavity, Hold

_MAX_POINTS = 2**18


@dataclass(frozen=True)
class Margin:
    stage: str
    cooperativity: float
    """C̃: g_ens² over the g_ens² at which the stage turns unstable."""
    gap: bool


def margins(plan: Plan, passages: list[Passage]) -> list[Margin]:
    """C̃ of each stage in which some spins are inverted, from the most inversion that it meets."""
    durations: dict[str, float] = defaultdict(float)
    met: dict[tuple[str, Cavity], list[Reals]] = defaultdict(list)
    gaps = set()
    for passage in passages:
        piece = passage.piece
        if isinstance(piece, Drift) and piece.coupled:
            durations[piece.name] += piece.duration
        elif isinstance(piece, Stepped):
            stage = piece.stage
            durations[stage.name] += piece.duration
            met[stage.name, stage.cavity] += [passage.before.z, passage.after.z]
            if isinstance(stage, Hold) and stage.gap:
                gaps.add(stage.name)
    found = []
    for (name, cavity), states in met.items():
        z = max(states, key=lambda z: plan.strength @ z)
        if z.max() > 0:
            # A lossless cavity has no threshold, so ask for growth in the stage's own time: by a
            # factor e, or by a tenth in a gap, whose skipped part would miss it.
            kappa = max(cavity.kappa, (0.1 if name in gaps else 1) / durations[name])
            found.append(
                Margin(name, _cooperativity(plan, z, kappa, cavity.detuning), name in gaps)
            )
    return found


def _cooperativity(plan: Plan, z: Reals, kappa: float, detuning: float) -> float:
    """The largest real value of the loop gain g_ens² χ(ω) / (κ + i(Δcs − ω)) (Nyquist).

    χ(ω) = ∫ f z dΔ / (γ + i(Δ − ω)). For a fully inverted Lorentzian this is C̃ of Sec. V.
    """
    ensemble, (classes, profile) = plan.ensemble, _inversion_profile(plan, z)
    if profile.max() <= 0:
        return 0.0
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
