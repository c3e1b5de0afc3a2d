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

_FLOOR = 0.5
"""Two runs can agree by chance. No error is put below this share of the accuracy aimed at."""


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
        angle = math.degrees(tolerance) if self.channel.gain > 1e-3 else math.inf
        limits["phase_deg"] = angle
        limits["major_axis_deg"] = angle if asymmetry > 0.2 else math.inf
        return [name for name, limit in limits.items() if not self.errors[name] <= limit]


def compare(coarse: Run, fine: Run, index: int, accuracy: float) -> Output:
    """The output `index` of the finer run, which aimed at `accuracy`.

    Errors come from the largest change in a whole matrix, not from each derived number's own
    change, which may happen to be small.
    """
    old, new = coarse.responses[index], fine.responses[index]
    before, channel = _channel(coarse, index), _channel(fine, index)
    floor, noise = _FLOOR * accuracy, dict(new.noise)

    read = [piece for piece in fine.plan.pieces if isinstance(piece, Read)][index]
    lacking = channel.missing_noise if read.mode == "cavity" else 0.0
    # A lossy, noiseless memory lies on the bound itself, so half of all errors would cross it.
    noise[START, "spins"] = noise[START, "spins"] + lacking * np.eye(2)
    covariance = max(_largest(new.covariance - old.covariance), floor)
    channel = Channel(channel.gain_matrix, channel.covariance + lacking * np.eye(2))

    direct = max(abs(channel.direct - before.direct), floor * channel.gain)
    conjugate = max(abs(channel.conjugate - before.conjugate), floor * abs(channel.conjugate))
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
        "excess_noise": 2 * covariance,
        "phase_deg": math.degrees(phase),
        "major_axis_deg": math.degrees(min(axis, math.pi / 2)),
        "p_exc_end": max(abs(fine.p_exc_end - coarse.p_exc_end), floor),
    }
    values = {
        "gain": channel.gain,
        "gain_major": channel.gain_major,
        "gain_minor": channel.gain_minor,
        "variance_major": channel.variance_major,
        "variance_minor": channel.variance_minor,
        "excess_noise": channel.excess_noise,
        "phase_deg": math.degrees(channel.phase),
        "major_axis_deg": math.degrees(channel.major_axis),
        "p_exc_end": min(max(fine.p_exc_end, 0.0), 1.0),
        "qubit_fidelity": channel.qubit_fidelity,
    }
    errors["qubit_fidelity"] = _fidelity_error(values, errors)
    return Output(
        channel=channel,
        values=values,
        errors={name: float(error) for name, error in errors.items()},
        noise=noise,
        gains=new.gains,
        gains_error=max([floor, *map(_largest, new.gains - old.gains)]),
        covariance_error=covariance,
        unphysical_by=lacking,
    )


def _channel(run: Run, index: int) -> Channel:
    response = run.responses[index]
    gains = response.gains if len(response.gains) else np.zeros((1, 2, 2))
    return Channel(gains[min(index, len(gains) - 1)], response.covariance)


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
