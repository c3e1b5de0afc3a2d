"""What needs no time steps: instant rotations, ideal decoupling, and the time cut out of a wait.

Vectors are arrays [..., component, coupling, detuning], whose components are Re s, Im s and z.
"""

import cmath
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.plan import Drift, Plan
from spinmem.engine.relaxing import Fading, mean_of_decay
from spinmem.model.steps import Rotation, Timed


def transverse(vectors: Reals) -> Complexes:
    s = np.empty(axial(vectors).shape, complex)
    s.real, s.imag = vectors[..., 0, :, :], vectors[..., 1, :, :]
    return s


def axial(vectors: Reals) -> Reals:
    return vectors[..., 2, :, :]


def set_transverse(vectors: Reals, s: Complexes) -> None:
    vectors[..., 0, :, :], vectors[..., 1, :, :] = s.real, s.imag


def total(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weighted sum over the classes. A matrix product would start BLAS's own threads."""
    return np.einsum("rl,...rl->...", weights, values)


def stiffness(plan: Plan, step: Timed, z: Reals) -> float:
    """−Σ c² z, with which the spins pull the field back: d²a/dt² gains −stiffness · a."""
    return -float(total(plan.strength, z)) if step.coupled else 0.0


def set_pushed(vectors: Reals, s: Complexes, amplitudes: Complexes, shape: np.ndarray) -> None:
    """Set each of the vectors' s to its own `s`, plus its amplitude times `shape`."""
    for vector, own, amplitude in zip(vectors, s, amplitudes, strict=True):
        own += amplitude * shape
        set_transverse(vector, own)


def rotate(plan: Plan, rotation: Rotation, vectors: Reals, sense: int = 1) -> None:
    """Turn the vectors in place, as the field exp(i·phase) would, or back if `sense` is −1."""
    angle = sense * rotation.angle * (1.0 if rotation.uniform else plan.relative)
    axis, cos, sin = cmath.exp(1j * rotation.phase), np.cos(angle), np.sin(angle)
    # Rounding would leave a tilt after a π pulse, which inverted spins may amplify into a burst.
    sin = sin * (np.abs(sin) > 1e-15)
    for vector in vectors.reshape(-1, 3, *plan.classes.shape):  # One by one, to stay in the cache.
        s, z = transverse(vector) * axis.conjugate(), axial(vector)
        across = s.imag.copy()
        s.imag = cos * across + sin * z
        z[...] = cos * z - sin * across
        set_transverse(vector, axis * s)


@dataclass(frozen=True)
class Propagator:
    """Across a `Drift`, forward in time. The adjoints take the complex conjugates."""

    spins: Complexes | Reals | float
    """The factor on the spins' own s."""
    cavity: complex
    """The factor on the cavity's own ringing."""
    dressing: Complexes
    """1/(λ + γ + iΔ), by which a detuned cavity and a class follow each other.

    The cavity's ringing carries a little s along, and the spins a little Ω. Each little part
    must share the fate of what carries it, or a cut would kick the system.
    """
    carried: Complexes
    """The s that a unit of ringing carries at the start."""
    left: Complexes
    """What a unit of ringing at the start adds to s at the end, beyond `spins` times s."""
    lifetime: float
    """∫ |Ω(t)/Ω(0)|² dt."""
    kappa: float


def propagator(plan: Plan, drift: Drift, fading: Fading, z: Reals) -> Propagator:
    """For spins that have the inversion `z` at the start."""
    cavity, duration = drift.step.cavity, drift.duration
    kappa, detuning = cavity.kappa_at(0), cavity.detuning_at(0)
    if cavity.varies:
        # Only the integrals of its rates matter, which the midpoint rule gives.
        shares = (drift.start + drift.duration * (np.arange(64) + 0.5) / 64) / drift.step.duration
        kappa, detuning = cavity.kappa_at(shares).mean(), cavity.detuning_at(shares).mean()
    empty, dressing = -complex(kappa, detuning), np.zeros(plan.detuning.shape, complex)
    if drift.step.coupled:
        dressing = _dressing(plan, empty)

    def pulled(z: Reals) -> complex:
        """The spins pull the cavity's λ by Σ c² z / (λ + γ + iΔ). A cut never lets it grow."""
        if not drift.step.coupled:
            return empty
        rate = empty + total(plan.strength * z, dressing)
        return complex(min(rate.real, 0), rate.imag)

    z_end, rate = z, pulled(z)
    last_rate = rate
    if fading.relaxes:
        # Ringing that lasts meets the mean z. An adjoint's, which enters at the end, meets the z
        # there if it is soon gone.
        z_end = fading.along * z + fading.gained
        rate = pulled(z_end + (z - z_end) * _share_at_start(fading.decayed))
        last_rate = rate if kappa * duration < 1 else pulled(z_end)
    spins: Complexes | Reals | float = fading.across
    if not drift.cut:
        spins = spins * plan.classes.precession(duration)[None]
    ringing, unit = cmath.exp(rate * duration), dressing * plan.relative * 1j
    return Propagator(
        spins=spins,
        cavity=ringing,
        dressing=dressing,
        carried=unit * z,
        left=unit * (ringing * z_end - spins * z),
        lifetime=duration * float(mean_of_decay(-2 * last_rate.real * duration)),
        kappa=kappa,
    )


def _share_at_start(decayed: Reals | float) -> Reals:
    """The weight of the first z, against the last, in the mean of a relaxation by x e-folds:
    1/x − 1/(eˣ − 1). It is ½ for a small x, where that formula would cancel."""
    x = np.maximum(decayed, 1e-5)
    return 1 / x + np.exp(-x) / np.expm1(-x)


def _dressing(plan: Plan, rate: complex) -> Complexes:
    """1/x for x = λ + γ + iΔ, softened to x*/(|x|² + w²).

    Spins within a linewidth w of the cavity do not follow it adiabatically.
    """
    decay, beat = rate.real + plan.ensemble.dephasing_rate, rate.imag + plan.detuning
    size = 1 / (beat**2 + (decay**2 + plan.ensemble.line.narrowest**2))
    dressing = np.empty(beat.shape, complex)
    dressing.real, dressing.imag = decay * size, -beat * size
    return dressing
