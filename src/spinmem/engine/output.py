"""What one `Read` gives, with errors taken from the difference between two runs."""

import math
from dataclasses import dataclass

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine.backward import START, Noise
from spinmem.engine.run import Run
from spinmem.model.channel import Channel, qubit_fidelity
from spinmem.model.stages import Read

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
"""The keys of `Output.values` and `Output.errors`, with their long names and units."""


@dataclass(frozen=True)
class Output:
    channel: Channel
    """From this output's own input: the n-th `Write` for the n-th `Read`, or the only one."""
    values: dict[str, float]
    errors: dict[str, float]
    noise: Noise
    """Adds up to the channel's covariance."""
    gains: Reals
    """The gain matrix from each `Write`."""
    gains_error: float
    covariance_error: float
    unphysical_by: float
    """The variance that the run lacked to obey the uncertainty relation, and that was added."""

    def misses(self, tolerance: float) -> list[str]:
        """The quantities that are not good to `tolerance`, angles in radians.

        An angle is let off where it has no meaning: the phase of a signal that is gone, and the
        axis of a nearly round ellipse.
        """
        limits = dict.fromkeys(QUANTITIES, tolerance)
        asymmetry = self.channel.gain_major - self.channel.gain_minor
        signal = self.channel.gain > max(1e-3, 0.05 * self.channel.gain_major)
        angle = math.degrees(tolerance) if signal else math.inf
        limits["phase_deg"] = angle
        limits["major_axis_deg"] = angle if asymmetry > 0.2 else math.inf
        return [name for name, limit in limits.items() if not self.errors[name] <= limit]


def values_of(channel: Channel, p_exc_end: float) -> dict[str, float]:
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


def compare(coarse: Run, fine: Run, index: int, accuracy: float, unseen: float) -> Output:
    """The output `index` of the finer run, which aimed at `accuracy`.

    Errors come from the largest change in a whole matrix, not from each derived number's own
    change, which may happen to be small. `unseen` is an error that both runs share.
    """
    old, new = coarse.responses[index], fine.responses[index]
    before, channel = coarse.channel(index), fine.channel(index)
    noise = dict(new.noise)

    def floor(deviation: float) -> float:
        """Two runs can agree by chance. Errors shrink with the deviation from an ideal memory."""
        return accuracy * min(1, 0.05 + 100 * abs(deviation))

    read = [piece for piece in fine.plan.pieces if isinstance(piece, Read)][index]
    lacking = channel.missing_noise if read.mode == "cavity" else 0.0
    # A lossy, noiseless memory lies on the bound itself, so half of all errors would cross it.
    noise[START, "spins"] = noise[START, "spins"] + lacking * np.eye(2)
    covariance = _largest(new.covariance - old.covariance) + floor(channel.excess_noise) + unseen
    mean_change = abs(channel.excess_noise - before.excess_noise) + 1.5 * floor(
        channel.excess_noise
    )
    channel = Channel(channel.gain_matrix, channel.covariance + lacking * np.eye(2))

    direct = abs(channel.direct - before.direct) + (floor(1 - channel.gain) + unseen) * channel.gain
    conjugate = abs(channel.conjugate - before.conjugate) + (accuracy + unseen) * abs(
        channel.conjugate
    )
    phase = _angle_error(direct, channel.gain)
    axis = (phase + _angle_error(conjugate, abs(channel.conjugate))) / 2
    (major, off), (_, minor) = channel.covariance_on_axes
    turned = 2 * abs(off) * min(axis, 1) + abs(major - minor) * min(axis, 1) ** 2
    errors = {
        "gain": direct,
        "gain_major": direct + conjugate,
        "gain_minor": direct + conjugate,
        "variance_major": covariance + turned,
        "variance_minor": covariance + turned,
        "excess_noise": max(mean_change + 2 * unseen, covariance) + 2 * lacking,
        "phase_deg": math.degrees(phase),
        "major_axis_deg": math.degrees(min(axis, math.pi / 2)),
        "p_exc_end": abs(fine.p_exc_end - coarse.p_exc_end) + floor(fine.p_exc_end),
    }
    values = values_of(channel, fine.p_exc_end)
    errors["qubit_fidelity"] = _fidelity_error(values, errors)
    return Output(
        channel=channel,
        values=values,
        errors={name: float(error) for name, error in errors.items()},
        noise=noise,
        gains=new.gains,
        gains_error=accuracy + unseen + max(map(_largest, new.gains - old.gains), default=0.0),
        covariance_error=covariance,
        unphysical_by=lacking,
    )


def _largest(matrix: Reals) -> float:
    """The largest singular value of a 2 × 2 matrix."""
    return Channel(matrix, matrix).gain_major


def _angle_error(error: float, modulus: float) -> float:
    return math.asin(error / modulus) if error < modulus else math.pi


def _fidelity_error(values: dict[str, float], errors: dict[str, float]) -> float:
    names = ("gain_major", "gain_minor", "variance_major", "variance_minor")
    return sum(
        abs(
            qubit_fidelity(*(values[name] + errors[name] * (name == moved) for name in names))
            - values["qubit_fidelity"]
        )
        for moved in names
    )
