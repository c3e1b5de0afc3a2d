"""What one output gives, with errors taken from the differences between runs."""

import math
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.backward import SOURCES, START
from spinmem.engine.changes import Change
from spinmem.engine.modes import Emission
from spinmem.engine.run import Run
from spinmem.model.channel import Channel, qubit_fidelity
from spinmem.model.steps import Read, outputs_of

QUANTITIES = {
    "gain": ("mean gain G", "1"),
    "gain_major": ("gain along the major axis", "1"),
    "gain_minor": ("gain along the minor axis", "1"),
    "variance_major": ("variance along the major axis", "1"),
    "variance_minor": ("variance along the minor axis", "1"),
    "excess_noise": ("relative excess noise 2σ² − 1", "1"),
    "phase_deg": ("phase θ, counter-clockwise", "degree"),
    "major_axis_deg": ("angle θ₁ of the major axis", "degree"),
    "p_exc_end": ("excited share of the spins at the end", "1"),
    "qubit_fidelity": ("qubit fidelity F_q", "1"),
}
"""The keys of the values and errors of a `Read`, with their long names and units."""
WINDOW_QUANTITIES = {
    "conjugate_gain": ("gain of the conjugate signal", "1"),
    "efficiency": ("energy efficiency", "1"),
    "total_efficiency": ("energy efficiency in all modes of the window", "1"),
    "background_per_spin": ("photons that the pulses send into the window, for each spin", "1"),
}
"""The further keys of a window. If the sequence has no input, it has only the last."""

_FAINT = 1e-3
"""A gain below this has no phase to speak of."""
_FAINTEST = 1e-6
"""Photons for each spin, or for each photon sent. Below this, errors no longer shrink with the
value: they are left by the grid and the cuts, whatever the signal."""
_MIXING = 0.02
"""The share of the plain gain's error that shows in the conjugate one, and the other way round."""


@dataclass(frozen=True)
class Output:
    step: int
    values: dict[str, float]
    errors: dict[str, float]
    channel: Channel
    """From the input that it looks for. All zero for a window of a sequence with no input."""
    gains: Reals
    """[input, 2, 2]: the gain matrix from each input."""
    gains_error: float
    covariance_error: float
    noise: Reals
    """[1 + index of a step, one of `SOURCES`], row 0 being the start. Adds up to σ²."""
    unphysical_by: float
    """The variance that the run lacked to obey the uncertainty relation, and that was added."""
    mode: tuple[Reals, Complexes] | None
    """The times from the beginning of a window, and the mode that it reads."""
    matched: bool = False
    """Whether the signal chose that mode."""

    def limits(self, tolerance: float) -> dict[str, float]:
        """The error allowed on each quantity, angles counting in radians.

        An angle is let off where it has no meaning: the phase of a signal that is gone, or of a
        matched mode, which has only that of its peak; and the axis of a nearly round ellipse.
        So are a window's variances along such axes. The excess noise bounds the whole covariance.
        """
        limits = dict.fromkeys(self.values, tolerance)
        if "background_per_spin" in limits:
            # It is multiplied by the number of spins, so a small one matters too. At the default
            # tolerance it is held to 1 % of itself, or to 1e-9 if that is larger.
            size = self.values["background_per_spin"]
            limits["background_per_spin"] = tolerance * min(max(100 * size, 1e-5), 1)
        if "gain" not in limits:
            return limits
        channel = self.channel
        has_phase = channel.gain > max(_FAINT, 0.05 * channel.gain_major) and not self.matched
        has_axes = has_phase and channel.gain_major - channel.gain_minor > 0.2
        limits["phase_deg"] = math.degrees(tolerance) if has_phase else math.inf
        limits["major_axis_deg"] = math.degrees(tolerance) if has_axes else math.inf
        if self.mode and min(channel.gain, abs(channel.conjugate)) < _FAINT:
            limits["variance_major"] = limits["variance_minor"] = math.inf
        return limits


def assess(result: Run, number: int, change: Change, unseen: float = 0.0) -> Output:
    """An output of `result`, with its errors.

    Each error has three parts: the `change` from a rougher run; a floor in proportion to the
    accuracy aimed at, since two runs can agree by chance; and what is `unseen` by both. The floors'
    factors are empirical, and `python -m benchmarks.honesty` tests them.
    """
    index = outputs_of(result.plan.steps)[number]
    response, emission = result.responses[number], result.emissions[number]
    moved, accuracy = change.of_output(number), change.accuracy
    values, errors = {}, {}
    if emission:
        values["background_per_spin"] = emission.background
        floor = accuracy * (emission.background + _FAINTEST)
        errors["background_per_spin"] = moved.background + floor
    if not response:
        nothing, noise = np.zeros((2, 2)), np.zeros((len(result.plan.steps) + 1, len(SOURCES)))
        channel, gains = Channel(nothing, nothing), np.zeros((0, 2, 2))
        return Output(index, values, errors, channel, gains, 0.0, 0.0, noise, 0.0, None)

    # A lossy, noiseless memory lies on the uncertainty bound, so half of all errors would cross
    # it. What is lacking is added, and put down to the spins' initial noise.
    raw, noise = result.channel(number), response.noise.copy()
    lacking = 0.0 if result.plan.steps[index] == Read("spins") else raw.missing_noise
    noise[START + 1, SOURCES.index("spins")] += lacking
    channel = Channel(raw.gain_matrix, raw.covariance + lacking * np.eye(2))
    values = values_of(channel, result.p_exc_end) | values

    # The excess noise is the sum of the two variances, less one.
    covariance_error = moved.covariance + _floor(accuracy, raw.excess_noise) + unseen
    excess_error = moved.excess_noise + 1.5 * _floor(accuracy, raw.excess_noise) + 2 * unseen

    # An input α comes out as cα + dα*, with the plain gain |c| and the mirrored gain |d|.
    # Their floors shrink with a weak signal. They do not grow with an amplified one, whose
    # large changes leave no room for chance.
    plain, mirrored, scale = channel.gain, abs(channel.conjugate), 1 / max(1, channel.efficiency)
    plain_floor = scale * _floor(accuracy, 1 - plain) + unseen
    mirrored_floor = scale * accuracy + unseen
    plain_error = moved.direct + plain_floor * (plain + _MIXING * mirrored)
    mirrored_error = moved.conjugate + mirrored_floor * mirrored + plain_floor * _MIXING * plain

    # θ = arg c and θ₁ = (arg c + arg d)/2. Turning the axes by ε moves the variances along them
    # by 2ε V₁₂ + ε² (V₁₁ − V₂₂).
    phase_error = _angle_error(plain_error, plain)
    axis_error = (phase_error + _angle_error(mirrored_error, mirrored)) / 2
    turn_error = moved.turn + _mode_phase_error(emission, accuracy)
    (major, off), (_, minor) = channel.covariance_on_axes.tolist()
    variance_error = covariance_error + (
        2 * abs(off) * min(axis_error, 1) + abs(major - minor) * min(axis_error, 1) ** 2
    )
    errors |= {
        "gain": plain_error,
        "gain_major": plain_error + mirrored_error,
        "gain_minor": plain_error + mirrored_error,
        "variance_major": variance_error,
        "variance_minor": variance_error,
        "excess_noise": max(excess_error, covariance_error) + 2 * lacking,
        "phase_deg": math.degrees(min(phase_error + turn_error, math.pi)),
        "major_axis_deg": math.degrees(min(axis_error + turn_error, math.pi / 2)),
        "p_exc_end": change.p_exc + _floor(accuracy, result.p_exc_end) + unseen,
        # A window's fidelity comes from the whole matrices, and needs no axes.
        "qubit_fidelity": _fidelity_error(
            values, plain_error + mirrored_error, covariance_error if emission else variance_error
        ),
    }
    if emission:
        values |= {
            "qubit_fidelity": channel.whole_qubit_fidelity,
            "conjugate_gain": mirrored,
            "efficiency": channel.efficiency,
            "total_efficiency": emission.efficiency,
        }
        total_error = moved.total_efficiency + 2 * mirrored_floor * emission.efficiency
        errors |= {
            "conjugate_gain": mirrored_error,
            "efficiency": (2 * plain + plain_error) * plain_error
            + (2 * mirrored + mirrored_error) * mirrored_error,
            "total_efficiency": total_error + _FAINTEST * accuracy,
        }
    return Output(
        step=index,
        values=values,
        errors={name: float(errors[name]) for name in values},
        channel=channel,
        gains=response.gains,
        gains_error=accuracy + unseen + moved.gains,
        covariance_error=covariance_error,
        noise=noise,
        unphysical_by=lacking,
        mode=emission.curve if emission else None,
        matched=bool(emission and emission.matched),
    )


def values_of(channel: Channel, p_exc_end: float) -> dict[str, float]:
    """Under the names of `QUANTITIES`."""
    return {
        "gain": channel.gain,
        "gain_major": channel.gain_major,
        "gain_minor": channel.gain_minor,
        "variance_major": channel.variance_major,
        "variance_minor": channel.variance_minor,
        "excess_noise": channel.excess_noise,
        "phase_deg": math.degrees(channel.phase),
        "major_axis_deg": math.degrees(channel.major_axis),
        "p_exc_end": min(max(p_exc_end, 0.0), 1.0),
        "qubit_fidelity": channel.qubit_fidelity,
    }


def _floor(accuracy: float, deviation: float) -> float:
    """Errors shrink with the deviation from an ideal memory: below 1 %, and down to a twentieth."""
    return accuracy * min(1, 0.05 + 100 * abs(deviation))


def _mode_phase_error(emission: Emission | None, accuracy: float) -> float:
    """A matched mode is real at its peak. The faintest ripple moves a broad peak, and with it the
    phase of a chirped mode, in proportion to how far that phase runs over the top tenth."""
    if not (emission and emission.matched):
        return 0.0
    mode = emission.curve[1]
    top = mode[np.abs(mode) > 0.9 * np.abs(mode).max()]
    return 30 * accuracy * float(np.abs(np.angle(top)).max())


def _angle_error(error: float, modulus: float) -> float:
    """Of the argument of a complex number that has this error."""
    return math.asin(error / modulus) if error < modulus else math.pi


def _fidelity_error(values: dict[str, float], gain_error: float, variance_error: float) -> float:
    """The sum of what the error of each gain and of each variance does to F_q."""
    names = ("gain_major", "gain_minor", "variance_major", "variance_minor")
    arguments = np.array([values[name] for name in names])
    shifts = np.diag([gain_error, gain_error, variance_error, variance_error])
    moved = (qubit_fidelity(*(arguments + shift).tolist()) for shift in shifts)
    return sum(abs(fidelity - values["qubit_fidelity"]) for fidelity in moved)
