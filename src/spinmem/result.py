"""`simulate` and its `Result`: a thin front over predictions, advice and reports.

What takes further runs is computed when it is first asked for, and kept.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from spinmem.advice.drive import drive_warnings, sampling_warnings
from spinmem.advice.instability import with_cure
from spinmem.advice.warnings import find_warnings
from spinmem.arrays import Reals
from spinmem.devices.device import DeviceLike, load_device
from spinmem.engine import DEFAULT_TOLERANCE, Estimate, Unstable
from spinmem.predictions.budgets import Loss, loss_budget
from spinmem.predictions.drive import DriveSignal, Pulses, drive_signal
from spinmem.predictions.numbers import classical_limit, cross_talk, headline, joint_covariance
from spinmem.predictions.prediction import Prediction, predict
from spinmem.predictions.traces import Traces, traces
from spinmem.predictions.uncertainty import Uncertainty, uncertainty
from spinmem.predictions.waveforms import parse_sample_rate, waveforms
from spinmem.predictions.waves import Waves, waves
from spinmem.progress import doing
from spinmem.reports import records
from spinmem.reports.drive_files import Waveforms
from spinmem.reports.summary import as_html, as_text, summary

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Number = float | Any
"""None where it does not apply. `Any` spares the callers who know that it does a check."""


@dataclass(frozen=True, repr=False)
class Result:
    """What a device does, from `simulate`. It prints as a summary, and a notebook shows a table.

    Each of [the numbers](simulate.md#the-numbers) is an attribute, and None where it does not
    apply. With several outputs, they are those of the worst one.
    """

    gain: Number
    gain_major: Number
    gain_minor: Number
    variance_major: Number
    variance_minor: Number
    excess_noise: Number
    phase_deg: Number
    major_axis_deg: Number
    p_exc_end: Number
    qubit_fidelity: Number
    efficiency: Number
    """(G₁² + G₂²)/2: signal photons out for each photon in, averaged over the input's phase."""
    added_noise: Number
    """Noise photons in the output's mode, over the efficiency."""
    swap_time: Number
    focus_time: Number
    """A protocol's."""
    conjugate_gain: Number
    total_efficiency: Number
    background_per_spin: Number
    """A sequence's."""
    photons: Number
    snr: Number
    """Of the pulses' own echo, in a sequence with no input. Both need the number of spins."""
    echo_i: Number
    echo_q: Number
    """The signed amplitude of the echo that an output looks for."""
    error: dict[str, float]
    """The numerical error of each number that applies, under its name."""
    prediction: Prediction = field(repr=False, compare=False)

    @classmethod
    def of(cls, prediction: Prediction) -> "Result":
        numbers = headline(prediction, prediction.worst)
        given: dict[str, Any] = dict.fromkeys(each.name for each in fields(cls))
        given |= {name: number.value for name, number in numbers.items()}
        given["error"] = {name: number.error for name, number in numbers.items()}
        given["prediction"] = prediction
        return cls(**given)

    @property
    def values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.error}

    @property
    def cooperativity(self) -> float:
        """The largest C̃ of any step. The inverted ensemble is stable below one."""
        return self.prediction.solution.cooperativity

    @property
    def noise_budget(self) -> dict[str, dict[str, float]] | Any:
        """The mean variance σ² = (1 + excess_noise)/2, split "by_source" and "by_stage"."""
        return records.noise_record(self.prediction, self.prediction.worst)

    @property
    def outputs(self) -> list[dict[str, Any]]:
        """The numbers of each output, in order, with their own "error" and "noise_budget"."""
        return records.output_records(self.prediction)

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """For each input at the port, the shares "reflected" and "absorbed" in its own step."""
        return records.input_records(self.prediction)

    @property
    def modes(self) -> list[dict[str, Any]]:
        """`outputs`, without their budgets."""
        return records.output_records(self.prediction, budgets=False)

    @property
    def cross_talk(self) -> Reals:
        """[i, j] is the amplitude in output i per unit of input j, rms over the input's phase."""
        return cross_talk(self.prediction).value

    @property
    def covariance(self) -> Reals | Any:
        """Of all outputs' modes together, for vacuum inputs, in the order X₁, P₁, X₂, P₂ ….

        The vacuum has ½. It is None where the noise has no linear theory. With several outputs it
        takes a further solution.
        """
        return self.joint_covariance and self.joint_covariance.value

    @property
    def covariance_error(self) -> Number:
        """The numerical error of each entry of `covariance`."""
        return self.joint_covariance and self.joint_covariance.error

    @cached_property
    def joint_covariance(self) -> Estimate[Reals] | None:
        doing("the covariance between the outputs")
        return joint_covariance(self.prediction)

    @cached_property
    def warnings(self) -> list[str]:
        """What spoils the memory or the trust in its numbers, each with a cure if one helps."""
        doing("looking for faults, and trying cures")
        return [*find_warnings(self.prediction), *self.uncertainty.caveats]

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return uncertainty(self.prediction)

    @property
    def spread(self) -> dict[str, float]:
        """The standard deviation of each main number that follows from the inputs with ±."""
        return self.uncertainty.of(self.prediction.worst).spread

    @property
    def shares(self) -> dict[str, dict[str, float]]:
        """For each number in `spread`, each input's share of its variance, the largest first."""
        return self.uncertainty.of(self.prediction.worst).shares

    def classical_fidelity(self, mean_photons: float = 1.0) -> Number:
        """The best fidelity of a classical memory of this efficiency, for weak coherent states.

        It is [the limit for a qubit in two modes](simulate.md#figures-that-experiments-quote),
        given that a photon comes out. The limit for `qubit_fidelity` is 2/3.
        """
        limit = classical_limit(headline(self.prediction, self.prediction.worst), mean_photons)
        return None if limit is None else limit.value

    def waveforms(self, sample_rate: float | str) -> Waveforms:
        """Each pulse as it must be sent to the port, evenly sampled for a waveform generator.

        Args:
            sample_rate: Such as `"1 GS/s"`, or a number of samples for each second.

        Returns:
            A sequence of [pulses](simulate.md#waveforms), with `warnings` and `save(path)`.

        Raises:
            InputError: A pulse is instant, or shorter than one sample.

        Examples:
            >>> first, second = simulate("devices/nv_triplet.yaml").waveforms("1 GS/s")
            >>> first.name, first.misfit < 0.01, float(np.abs(first.samples).max().round(6))
            ('first pulse', True, 1.0)
        """
        device = self.prediction.device
        rate = parse_sample_rate(sample_rate, device)
        sampled = waveforms(self._pulses, rate)
        warnings = [*sampling_warnings(self._pulses, sampled), *self.drive_warnings]
        return Waveforms(tuple(sampled.values()), warnings, device)

    def to_dataset(self, covariance: bool = False) -> "xr.Dataset":
        """What `--output` stores: the numbers, both budgets, the waves and the device.

        With `covariance`, it holds that of all outputs too, as `joint_covariance`.
        """
        from spinmem.reports.dataset import run_dataset

        joint = self.joint_covariance if covariance else None
        return run_dataset(
            self.prediction, self.uncertainty, self.loss_budget, self._traces, self.warnings, joint
        )

    def plot(self) -> "Figure":
        """What `--plot` draws: the steps, the waves, the inversion and both budgets."""
        # Through the top module, so that the workflow solves nothing again when a plot changes.
        from spinmem import plot

        return plot(self.to_dataset())

    def __repr__(self) -> str:
        text = as_text(summary(self.prediction, self.uncertainty, mean_photons=1))
        return "\n".join([text, *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return as_html(summary(self.prediction, self.uncertainty, mean_photons=1), self.warnings)

    @cached_property
    def loss_budget(self) -> dict[str, Loss]:
        """What comes back without each cause. Each row takes a further solution."""
        return loss_budget(self.prediction)

    @cached_property
    def _traces(self) -> Traces:
        doing("following the waves")
        return traces(self.prediction)

    @cached_property
    def drive(self) -> DriveSignal:
        """β(t), with its power and energy. Raises `InputError` for instant pulses and κ = 0."""
        return drive_signal(self._pulses)

    @property
    def drive_warnings(self) -> list[str]:
        return drive_warnings(self._pulses)

    @cached_property
    def _pulses(self) -> Pulses:
        return Pulses(self.prediction, self.prediction.solution.resolution)

    @cached_property
    def waves(self) -> Waves:
        """Each input against time, and the pulses' own outgoing wave. A `protocol` has none."""
        return waves(self.prediction)

    def to_dict(
        self,
        loss_budget: bool = False,
        drive: bool = False,
        mean_photons: float = 1.0,
        covariance: bool = False,
    ) -> dict[str, Any]:
        """What `spinmem simulate --json` prints."""
        record = records.run_record(self.prediction, self.uncertainty, mean_photons)
        warnings = list(self.warnings)
        if loss_budget:
            record |= records.loss_record(self.prediction, self.loss_budget)
        if covariance:
            record = records.with_covariance(record, self.joint_covariance)
        if drive:
            record["drive"] = records.drive_record(self.drive)
            warnings += self.drive_warnings
        return record | {"warnings": warnings}


def simulate(device: DeviceLike, tolerance: float = DEFAULT_TOLERANCE) -> Result:
    """Predict the gain, noise and fidelity of a memory.

    An input amplitude α comes out as cα + dα*, with noise. The efficiency is |c|² + |d|².

    Args:
        device: A `Device`, or whatever `load_device` takes.
        tolerance: The numerical error allowed, 1e-4 by default.

    Raises:
        InputError: The device is wrong, or its protocol is impossible.
        SimulationError: It has no trustworthy result.

    Examples:
        >>> result = simulate("devices/paper.yaml")
        >>> round(result.qubit_fidelity, 3), result.error["qubit_fidelity"] < 1e-4
        (0.994, True)
    """
    device = load_device(device)
    try:
        return Result.of(predict(device, tolerance))
    except Unstable as error:
        raise with_cure(error, device, tolerance) from None
