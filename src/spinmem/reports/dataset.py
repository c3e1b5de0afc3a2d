"""A run as a dataset that holds the device too, and all that its figure needs."""

import json

import numpy as np
import xarray as xr

from spinmem.arrays import Reals
from spinmem.engine import SOURCES, Estimate
from spinmem.files.datasets import stamp, variable, with_error
from spinmem.files.tables import account
from spinmem.files.yaml import dump_yaml
from spinmem.model.cavity import along, corners
from spinmem.model.steps import Timed
from spinmem.predictions.budgets import Loss, noise_budget
from spinmem.predictions.numbers import Numbers, cross_talk, headline, numbers_of
from spinmem.predictions.prediction import Prediction
from spinmem.predictions.timeline import Curve, spectrum_of
from spinmem.predictions.traces import Traces
from spinmem.predictions.uncertainty import Uncertainty
from spinmem.reports.names import labels, names_of, quadratures

Variables = dict[str, xr.Variable]

_MODE_SAMPLES = 1001
_MOST_PROFILES = 8
_DETUNINGS = 801


def run_dataset(
    prediction: Prediction,
    uncertainty: Uncertainty,
    losses: dict[str, Loss],
    traces: Traces,
    warnings: list[str],
    covariance: Estimate[Reals] | None,
) -> xr.Dataset:
    device = prediction.device
    variables = _headline(prediction, uncertainty) | _signals(prediction)
    worst, featured = prediction.worst, prediction.featured
    if worst is not None and featured is not None and prediction.has_noise(worst):
        variables |= _channel(prediction, worst) | _noise_budgets(prediction, worst, featured)
    if losses:
        variables |= _loss_budget(losses)
    if covariance:
        variables |= _joint(covariance)
    units = ("s", "rad/s", "1/sqrt(s)") if device.laboratory else ("1", "1", "1")
    variables |= _steps(prediction, *units) | _traces(prediction, traces, *units)
    variables |= _modes(prediction, *units) | _profiles(prediction, *units)
    dataset = xr.Dataset(variables).assign_attrs(
        device=dump_yaml(device.mapping),
        read=account.attribute(device.accounts),
        warnings=json.dumps(warnings, ensure_ascii=False),
    )
    return stamp(dataset, "device", device.mapping | {"tolerance": prediction.tolerance})


def _columns(rows: list[Numbers], name: str) -> tuple[Reals, Reals]:
    """The values and the errors of one number. NaN where it does not apply."""
    pairs = [(row[name].value, row[name].error) if name in row else (np.nan,) * 2 for row in rows]
    values, errors = np.transpose(pairs)
    return values, errors


def _headline(prediction: Prediction, uncertainty: Uncertainty) -> Variables:
    """Of the worst output."""
    solution, names = prediction.solution, labels(prediction.device)
    numbers = headline(prediction, prediction.worst)
    variables: Variables = {}
    for name, label in names.items():
        (value,), (error,) = _columns([numbers], name)
        variables |= with_error(name, (), value, error, *label)
    variables["cooperativity"] = variable((), solution.cooperativity, "largest cooperativity C̃")
    variables["converged"] = variable((), solution.converged, "whether the tolerance was met")

    found, keys = uncertainty.of(prediction.worst), list(prediction.device.uncertain)
    for name, spread in found.spread.items():
        (text, unit), shares = names[name], [found.shares[name][key] for key in keys]
        error = found.error[name]
        variables |= with_error(f"{name}_spread", (), spread, error, f"spread of the {text}", unit)
        variables[f"{name}_share"] = variable(
            "uncertain", shares, "share of that spread's variance"
        )
        variables["uncertain"] = variable("uncertain", keys, "input with a ±")
    return variables


def _signals(prediction: Prediction) -> Variables:
    """The numbers of each input and each output."""
    names, variables = names_of(prediction.device), {}
    if not names.lists_all and len(prediction.outputs) == 1:
        return {}
    counts = {
        names.input: len(prediction.solution.reflected),
        names.output: len(prediction.outputs),
    }
    for axis, count in counts.items():
        if count:
            variables[axis] = variable(axis, np.arange(count) + 1, f"number of the {axis}")
    if fates := list(prediction.fates.values()):
        for name in fates[0]:
            text = f"share {name} during its own step"
            variables |= with_error(f"input_{name}", names.input, *_columns(fates, name), text)
    if outputs := list(map(numbers_of, prediction.outputs)):
        for name, label in names.numbers.items():
            columns = _columns(outputs, name)
            variables |= with_error(f"{names.output}_{name}", names.output, *columns, *label)
    if prediction.signals:
        leaks, text = cross_talk(prediction), "rms amplitude gain from each input"
        axes = (names.output, names.input)
        variables |= with_error("cross_talk", axes, leaks.value, leaks.error, text)
    return variables


def _channel(prediction: Prediction, worst: int) -> Variables:
    output, axes = prediction.outputs[worst], ("quadrature", "other_quadrature")
    gains, covariance = output.channel.gain_matrix, output.channel.covariance
    variables = {name: variable(name, ["X", "P"], "quadrature") for name in axes}
    if prediction.signals:
        error = output.errors["gain_major"]
        variables |= with_error("gain_matrix", axes, gains, error, "gain matrix")
    error = output.covariance_error
    return variables | with_error("covariance", axes, covariance, error, "output covariance")


def _joint(covariance: Estimate[Reals]) -> Variables:
    axes, text = ("output_quadrature", "other_output_quadrature"), "covariance of all outputs"
    names = quadratures(len(covariance.value) // 2)
    variables = {axis: variable(axis, names, "quadrature of an output") for axis in axes}
    return variables | with_error(
        "joint_covariance", axes, covariance.value, covariance.error, text
    )


def _loss_budget(losses: dict[str, Loss]) -> Variables:
    rows = [(x.recovered, x.error, x.efficiency, x.efficiency_error) for x in losses.values()]
    fidelity, fidelity_error, efficiency, efficiency_error = np.array(rows, float).T
    met = [loss.converged for loss in losses.values()]
    variables = {
        "cause": variable("cause", list(losses), "imperfection"),
        "loss_budget_converged": variable("cause", met, "whether the row met the tolerance"),
    }
    for name, values, errors, what in (
        ("loss_budget", fidelity, fidelity_error, "fidelity"),
        ("efficiency_budget", efficiency, efficiency_error, "efficiency"),
    ):
        variables |= with_error(name, "cause", values, errors, f"{what} regained without a cause")
    return variables


def _noise_budgets(prediction: Prediction, worst: int, featured: int) -> Variables:
    variables = {
        "worst_output": variable((), worst + 1, "the output that gives the headline numbers"),
        "featured_output": variable((), featured + 1, "the worst output that is not empty"),
        "source": variable("source", list(SOURCES), "source of noise"),
    }
    for name, output in (("noise_budget", worst), ("featured_noise_budget", featured)):
        (stages, parts), error = (
            noise_budget(prediction, output),
            prediction.outputs[output].covariance_error,
        )
        variables["stage"] = variable("stage", stages, "stage in which the noise enters")
        variables |= with_error(name, ("stage", "source"), parts, error, "part of σ²")
    return variables


def _steps(prediction: Prediction, time: str, rate: str, _: str) -> Variables:
    """Each step as a `part`, and the cavity at each `knot` of its ramps."""
    starts, lists_all = prediction.timeline.starts, names_of(prediction.device).lists_all
    parts, at_knots = [], []
    for index, (step, place) in enumerate(zip(prediction.steps, prediction.places, strict=True)):
        coupled, kappa, detuning = True, np.nan, np.nan
        if isinstance(step, Timed):
            cavity = step.cavity
            coupled, kappa, detuning = step.coupled, cavity.kappa_at(0.5), cavity.detuning_at(0.5)
            share = corners(*cavity.ramps)
            if step.duration:
                ports = cavity.port_at(share), along(cavity.output_port, share)
                rates = *ports, cavity.kappa_at(share), cavity.detuning_at(share)
                at_knots.append([starts[index] + share * step.duration, *rates])
        if step.duration or lists_all:
            end = starts[index + 1]
            parts.append((place.label, place.number, place.kind, end, coupled, kappa, detuning))
    label, number, kind, ends, coupling, kappas, detunings = map(list, zip(*parts, strict=True))
    knot_time, knot_port, knot_output_port, knot_kappa, knot_detuning = np.hstack(at_knots)
    return {
        "part_name": variable("part", label, "step"),
        "part_number": variable("part", number, "number in the file"),
        "part_kind": variable("part", kind, "kind of step"),
        "part_end": variable("part", ends, "end time", time),
        "part_coupled": variable("part", coupling, "whether the spins are coupled"),
        "part_kappa": variable("part", kappas, "field decay rate κ, half way through", rate),
        "part_detuning": variable("part", detunings, "detuning Δcs, half way through", rate),
        "knot_time": variable("knot", knot_time, "times between which the cavity is linear", time),
        "knot_port": variable("knot", knot_port, "the port's field decay rate κ_p", rate),
        "knot_output_port": variable("knot", knot_output_port, "that of a second port", rate),
        "knot_kappa": variable("knot", knot_kappa, "field decay rate κ", rate),
        "knot_detuning": variable("knot", knot_detuning, "detuning Δcs", rate),
    }


def _traces(prediction: Prediction, found: Traces, time: str, rate: str, flux: str) -> Variables:
    start, end = found.skips.T
    variables = {
        "time": variable("time", found.time, "time", time),
        "field_x": variable("time", found.field.real, "Re Ω, the cavity's mean field", rate),
        "field_p": variable("time", found.field.imag, "Im Ω, the cavity's mean field", rate),
        "signal": variable("time", found.signal, "signal in the cavity per unit of input"),
        "polarization": variable("time", found.polarization, "polarization −⟨σz⟩"),
        "skip_start": variable("skip", start, "start of a quiet time that has no samples", time),
        "skip_end": variable("skip", end, "end of a quiet time that has no samples", time),
    }
    for way, pulses, signal in (
        ("in", found.pulse_in, found.signal_in),
        ("out", found.pulse_out, found.signal_out),
    ):
        wave, what = pulses / (2 * prediction.device.ensemble.coupling), f"the pulses' a_{way} / √N"
        variables[f"pulse_{way}_x"] = variable("time", wave.real, f"real part of {what}", flux)
        variables[f"pulse_{way}_p"] = variable("time", wave.imag, f"imaginary part of {what}", flux)
        text = f"|a_{way}| for a photon in each input"
        variables[f"signal_{way}"] = variable("time", signal, text, flux)
    return variables


def _modes(prediction: Prediction, time: str, _: str, flux: str) -> Variables:
    """The mode that each window reads."""
    curves = [output.mode for output in prediction.outputs if output.mode]
    if not curves:
        return {}
    times = np.array([np.linspace(0, known[-1], _MODE_SAMPLES) for known, _ in curves])
    modes = np.array([np.interp(row, *curve) for row, curve in zip(times, curves, strict=True)])
    axes = ("output", "mode_sample")
    return {
        "mode_time": variable(axes, times, "time from the start of the window", time),
        "mode_x": variable(axes, modes.real, "real part of the mode that is read", flux),
        "mode_p": variable(axes, modes.imag, "imaginary part of the mode that is read", flux),
    }


def _profiles(prediction: Prediction, time: str, rate: str, _: str) -> Variables:
    """Against detuning: the line, what each pulse flips, and the featured output's signal."""
    timeline, line = prediction.timeline, prediction.device.ensemble.line
    first = {prediction.places[index].label: index for index in reversed(timeline.pulses)}
    pulses = sorted(first.values())[:_MOST_PROFILES]
    if not pulses:
        return {}
    profiles = [timeline.flips(index) for index in pulses]
    reach = _reach(profiles, line.center, line.half_span)
    detuning, variables = line.center + reach * np.linspace(-1, 1, _DETUNINGS), {}
    if prediction.solution.reflected:
        signal = (
            prediction.signals[prediction.featured or 0]
            if prediction.signals
            else min(prediction.fates)
        )
        step = timeline.steps[signal]
        if isinstance(step, Timed) and step.input:
            spectrum, text = spectrum_of(step.input), "spectrum of the signal sent"
            detuning = np.union1d(detuning, spectrum.detuning)
        else:
            spectrum, text = timeline.stored(signal), "density of the stored excitation"
        density = spectrum.at(detuning) / np.trapezoid(spectrum.values, spectrum.detuning)
        variables["stored"] = variable("detuning", density, text, time)
    names = [prediction.places[index].label for index in pulses]
    names = [names_of(prediction.device).pulses.get(name, name) for name in names]
    flips = [profile.at(detuning) for profile in profiles]
    return variables | {
        "detuning": variable("detuning", detuning, "spin detuning Δ", rate),
        "pulse": variable("pulse", names, "pulse"),
        "flip_probability": variable(("pulse", "detuning"), flips, "probability of a spin flip"),
        "line": variable("detuning", line.density(detuning), "density of spins", time),
    }


def _reach(profiles: list[Curve], center: float, half_span: float) -> float:
    """How far from the line's centre there is something to see.

    That is a little past the spins that the pulses flip, and the whole line unless it dwarfs them.
    """
    shaped = [(np.abs(x - center), flips) for x, flips in profiles if np.isfinite(x).all()]
    if not shaped:
        return 5 * half_span
    flipped = max(away[flips >= 0.05 * flips.max()].max() for away, flips in shaped)
    known = max(away.max() for away, _ in shaped)
    return min(max(1.3 * flipped, min(2 * half_span, 5 * flipped)), known)
