"""What one output gives, with errors taken from the differences between runs."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.changes import Change, OutputChange
from spinmem.engine.modes import Echo, Emission
from spinmem.engine.noise import SOURCES, START
from spinmem.engine.run import Run
from spinmem.model.channel import Channel, qubit_fidelity
from spinmem.model.steps import Read, Timed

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
"""The further keys of a window. If the sequence has no input, it has the last of these, and
`excess_noise` and `p_exc_end`."""
ECHO_QUANTITIES = {
    "photons": ("photons of the pulses' echo in the mode that is read", "1"),
    "snr": ("signal-to-noise ratio of the pulses' echo in one shot", "1"),
    "echo_i": ("real part of the echo's amplitude", "1"),
    "echo_q": ("imaginary part of the echo's amplitude", "1"),
}
"""Those of a window's echo. The first two need the number of spins, and steps with no input."""

_FAINT = 1e-3
"""A gain below this has no phase to speak of."""
_FAINTEST = 1e-6
"""Photons for each spin, or for each photon sent. Below this, errors no longer shrink with the
value: they are left by the grid and the cuts, whatever the signal."""
_LARGE_NOISE = 10.0
"""With no input, an excess noise above this is held to the same share of itself as this is."""
_MIXING = 0.02
"""The share of the plain gain's error that shows in the conjugate one, and the other way round."""
_ECHO_FLOOR = 0.5
"""That of the echo's amplitude, in accuracies. Its photons then have a floor of one."""

_Numbers = dict[str, tuple[float, float]]
"""Values and errors, by their names."""


@dataclass(frozen=True)
class Output:
    step: int
    values: dict[str, float]
    errors: dict[str, float]
    channel: Channel
    """From the input that it looks for. Its gains are zero in a sequence with no input."""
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
    echo_scale: float = math.inf
    """The amplitude to which the errors of the pulses' own echo are in proportion."""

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
        for name in ECHO_QUANTITIES.keys() & limits.keys():
            # Half the tolerance in the amplitude holds the photons to it. The rest follows.
            is_amplitude = name in ("echo_i", "echo_q")
            limits[name] = tolerance * self.echo_scale / 2 if is_amplitude else math.inf
        if "gain" not in limits:
            if "excess_noise" in limits:
                limits["excess_noise"] *= max(1, self.values["excess_noise"] / _LARGE_NOISE)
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
    steps, index = result.plan.steps, result.plan.outputs[number]
    response, emission = result.responses[number], result.emissions[number]
    moved, accuracy = change.of_output(number), change.accuracy
    nothing = np.zeros((2, 2))
    output = Output(
        step=index,
        values={},
        errors={},
        channel=Channel(nothing, nothing),
        gains=np.zeros((0, 2, 2)),
        gains_error=accuracy + unseen + moved.gains,
        covariance_error=0.0,
        noise=np.zeros((len(steps) + 1, len(SOURCES))),
        unphysical_by=0.0,
        mode=emission.curve if emission else None,
        matched=bool(emission and emission.matched),
    )
    numbers: _Numbers = {}
    if response:
        # A lossy, noiseless memory lies on the uncertainty bound, so half of all errors would
        # cross it. What is lacking is added, and put down to the spins' initial noise.
        raw, noise = result.channel(number), response.noise.copy()
        lacking = 0.0 if steps[index] == Read("spins") else raw.missing_noise
        noise[START + 1, SOURCES.index("spins")] += lacking
        floor = _floor(accuracy, raw.excess_noise)
        output = replace(
            output,
            channel=Channel(raw.gain_matrix, raw.covariance + lacking * np.eye(2)),
            gains=response.gains,
            covariance_error=moved.covariance + floor + unseen,
            noise=noise,
            unphysical_by=lacking,
        )
        # The excess noise is the sum of the two variances, less one.
        error = max(moved.excess_noise + 1.5 * floor + 2 * unseen, output.covariance_error)
        numbers["excess_noise"] = output.channel.excess_noise, error + 2 * lacking
        error = change.p_exc + _floor(accuracy, result.p_exc_end) + unseen
        numbers["p_exc_end"] = min(max(result.p_exc_end, 0.0), 1.0), error
    if emission:
        floor = accuracy * (emission.background + _FAINTEST)
        numbers["background_per_spin"] = emission.background, moved.background + floor
    if emission and emission.echo:
        relative = moved.echo + _ECHO_FLOOR * accuracy + unseen
        numbers |= _of_echo(result, output, emission.echo, relative, bool(response))
        scale = math.sqrt(result.plan.ensemble.spins or 1) * emission.echo.scale
        output = replace(output, echo_scale=scale)
    elif response:
        numbers = _of_signal(output, emission, numbers, moved, accuracy, unseen)
    return replace(
        output,
        values={name: value for name, (value, _) in numbers.items()},
        errors={name: float(error) for name, (_, error) in numbers.items()},
    )


def _of_echo(result: Run, output: Output, echo: Echo, relative: float, has_noise: bool) -> _Numbers:
    """The pulses' own echo, whose amplitudes have this error `relative` to their scale."""
    spins, step = result.plan.ensemble.spins, result.plan.steps[output.step]
    assert isinstance(step, Timed) and step.output
    root = math.sqrt(spins or 1)
    summed, size, error = root * echo.summed, root * abs(echo.in_mode), root * echo.scale * relative
    numbers = {"echo_i": (summed.real, error), "echo_q": (summed.imag, error)}
    if not (spins and has_noise):
        return numbers
    # A wave that the user gives need not have the echo's phase. The quadrature turns with that.
    phase, covariance = cmath.phase(echo.in_mode), output.channel.covariance
    axis = np.array([math.cos(phase), math.sin(phase)])
    variance = float(axis @ covariance @ axis) + step.output.amplifier_noise
    uneven = float(np.ptp(np.linalg.eigvalsh(covariance)))
    variance_error = output.covariance_error + uneven * min(_angle_error(error, size), 1)
    snr = math.sqrt(2 / variance) * size
    return numbers | {
        "photons": (size**2, (2 * size + error) * error),
        "snr": (snr, math.sqrt(2 / variance) * error + snr * variance_error / (2 * variance)),
    }


def _of_signal(
    output: Output,
    emission: Emission | None,
    known: _Numbers,
    moved: OutputChange,
    accuracy: float,
    unseen: float,
) -> _Numbers:
    """All numbers of an output that looks for an input. Those of its noise alone are `known`."""
    channel, covariance_error = output.channel, output.covariance_error
    values = values_of(channel, known["p_exc_end"][0])

    # An input α comes out as cα + dα*, with the plain gain |c| and the mirrored gain |d|.
    # Their floors shrink with a weak signal. They do not grow with an amplified one, whose
    # large changes leave no room for chance.
    plain, mirrored, scale = channel.gain, abs(channel.conjugate), 1 / max(1, channel.efficiency)
    plain_floor = scale * _floor(accuracy, 1 - plain) + unseen
    mirrored_floor = scale * accuracy + unseen
    plain_error = moved.direct + plain_floor * (plain + _MIXING * mirrored)
    mirrored_error = moved.conjugate + mirrored_floor * mirrored + plain_floor * _MIXING * plain
    gain_error = plain_error + mirrored_error

    # θ = arg c and θ₁ = (arg c + arg d)/2. Turning the axes by ε moves the variances along them
    # by 2ε V₁₂ + ε² (V₁₁ − V₂₂).
    phase_error = _angle_error(plain_error, plain)
    axis_error = (phase_error + _angle_error(mirrored_error, mirrored)) / 2
    turn_error = moved.turn + _mode_phase_error(emission, accuracy)
    (major, off), (_, minor) = channel.covariance_on_axes.tolist()
    variance_error = covariance_error + (
        2 * abs(off) * min(axis_error, 1) + abs(major - minor) * min(axis_error, 1) ** 2
    )
    errors = {name: error for name, (_, error) in known.items()} | {
        "gain": plain_error,
        "gain_major": gain_error,
        "gain_minor": gain_error,
        "variance_major": variance_error,
        "variance_minor": variance_error,
        "phase_deg": math.degrees(min(phase_error + turn_error, math.pi)),
        "major_axis_deg": math.degrees(min(axis_error + turn_error, math.pi / 2)),
        # A window's fidelity comes from the whole matrices, and needs no axes.
        "qubit_fidelity": _fidelity_error(
            values, gain_error, covariance_error if emission else variance_error
        ),
    }
    numbers = {name: (value, errors[name]) for name, value in values.items()}
    if not emission:
        return numbers
    total_error = moved.total_efficiency + 2 * mirrored_floor * emission.efficiency
    efficiency_error = (2 * plain + plain_error) * plain_error
    efficiency_error += (2 * mirrored + mirrored_error) * mirrored_error
    echo = channel.direct + channel.conjugate  # That of the input as it is sent: α = 1.
    echo_error = gain_error + abs(echo) * min(turn_error, 2)
    return numbers | {
        "background_per_spin": known["background_per_spin"],
        "qubit_fidelity": (channel.whole_qubit_fidelity, errors["qubit_fidelity"]),
        "conjugate_gain": (mirrored, mirrored_error),
        "efficiency": (channel.efficiency, efficiency_error),
        "total_efficiency": (emission.efficiency, total_error + _FAINTEST * accuracy),
        "echo_i": (echo.real, echo_error),
        "echo_q": (echo.imag, echo_error),
    }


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
