"""Relaxation that the file leaves out, and the limits of the model of that through the cavity."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from spinmem.advice.trials import from_to, trial_tolerance
from spinmem.engine import AllowanceSpent, Estimate
from spinmem.errors import SpinmemError
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.relaxation import purcell_rate
from spinmem.model.steps import Timed, inputs_of
from spinmem.predictions.numbers import numbers_of
from spinmem.predictions.prediction import Prediction, predict

MATTERS = 0.01
"""The share by which something that is left out must move a result."""
FAR_BELOW = 0.1
"""The share of κ up to which a rate counts as far below it."""

_RESULTS = {
    "efficiency": "the efficiency",
    "photons": "the echo's photons",
    "qubit_fidelity": "the qubit fidelity",
    "snr": "the signal-to-noise ratio",
    "excess_noise": "the excess noise",
    "p_exc_end": "the share of spins left excited",
}
_SMALL = {"excess_noise": 0.01, "p_exc_end": 0.01}
"""Below this size, 1 % of one of these is within the default tolerance, and does not count."""
_LEVERAGE = 10.0
"""A bound on how far a result moves for each unit of ∫ Γ_P dt: two in the efficiency and four in
the noise, with room for the spins that couple more strongly than the rms."""


@dataclass(frozen=True)
class _Stay:
    """Coupled steps in a row that share one cavity. It is judged as it is half way through."""

    ensemble: Ensemble
    cavity: Cavity
    steps: list[int]
    """Their indices, the longest first."""
    time: float

    @property
    def kappa(self) -> float:
        return self.cavity.kappa_at(0.5)

    @property
    def nearest(self) -> float:
        """The Δ within the line that is nearest to the cavity."""
        line = self.ensemble.line
        ends = line.center - line.half_span, line.center + line.half_span
        return float(np.clip(self.cavity.detuning_at(0.5), *ends))

    @property
    def offset(self) -> float:
        return self.cavity.detuning_at(0.5) - self.nearest

    @property
    def rate(self) -> float:
        """(2n̄ + 1) Γ_P of those nearest spins, at the rms coupling."""
        return self.cavity.thermal_factor * float(
            purcell_rate(self.ensemble, self.kappa, self.offset)
        )


def relaxation_warnings(prediction: Prediction, may_run: bool) -> list[str]:
    """If it `may_run`, it solves the device again to see what the Purcell effect would do."""
    ensemble, weights = prediction.device.ensemble, _weights(prediction)
    if ensemble.purcell:
        limits = (_alone, _fast_cavity, _lamb_shift)
        texts = [f"ensemble.purcell: {text}" for f in limits for text in f(prediction, weights)]
    else:
        texts = list(_left_out(prediction, weights, may_run))
    return [*texts, *_still_saturated(prediction)]


def _first_disturbance(prediction: Prediction) -> int:
    """The index of the first input or pulse."""
    steps = prediction.steps
    return min([*inputs_of(steps), *prediction.timeline.pulses], default=len(steps))


def _still_saturated(prediction: Prediction) -> Iterator[str]:
    ensemble = prediction.device.ensemble
    if ensemble.start != "saturated":
        return
    cause = "ensemble.start: saturated spins neither absorb nor give an echo"
    if _first_disturbance(prediction) == 0:
        yield f"{cause}, and they get no time to recover; begin a `sequence` with a wait"
    if not ensemble.relaxes:
        yield f"{cause}, and nothing relaxes them; give `T1`, or `purcell: true`"


def _weights(prediction: Prediction) -> list[tuple[_Stay, float]]:
    """Each stay, with the share of a result that relaxation through the cavity may make in it.

    That is ∫ Γ_P dt. Saturated spins give only what they regain, so there it counts against that.
    """
    ensemble, steps = prediction.device.ensemble, prediction.steps
    if not ensemble.spins:
        return []
    first = _first_disturbance(prediction)
    timed = [(n, step) for n, step in enumerate(steps) if isinstance(step, Timed)]
    stays = []
    for (cavity, coupled, is_early), group in groupby(
        timed, lambda item: (item[1].cavity, item[1].coupled, item[0] < first)
    ):
        indices = sorted((n for n, _ in group), key=lambda n: -steps[n].duration)
        stay = _Stay(ensemble, cavity, indices, sum(steps[n].duration for n in indices))
        # Until they are first disturbed, spins as warm as the cavity stay as they are.
        in_equilibrium = ensemble.start == "thermal" and math.isclose(
            ensemble.polarization * cavity.thermal_factor, 1, rel_tol=MATTERS / _LEVERAGE
        )
        if coupled and stay.rate * stay.time and not (is_early and in_equilibrium):
            stays.append(stay)
    regained = 1.0
    if ensemble.start == "saturated":
        regained = ensemble.relaxation_rate * prediction.timeline.starts[-1]
        regained += sum(stay.rate * stay.time for stay in stays)
    return [(stay, min(stay.rate * stay.time / min(regained, 1), 1)) for stay in stays]


def _left_out(
    prediction: Prediction, weights: list[tuple[_Stay, float]], may_run: bool
) -> Iterator[str]:
    device, weight = prediction.device, sum(weight for _, weight in weights)
    noises = [abs(output.values.get("excess_noise", 1.0)) for output in prediction.outputs]
    least = max(min([1.0, *noises]), _SMALL["excess_noise"])
    if _LEVERAGE * weight < MATTERS * least:
        return
    stay, _ = max(weights, key=lambda item: item[1])
    cause = (
        "ensemble.purcell: is off, but the cavity relaxes a spin in "
        f"{device.format(1 / stay.rate, 'time', digits=2)} during {_label(prediction, stay)}"
    )
    if may_run:
        with suppress(AllowanceSpent, SpinmemError):
            relaxing = replace(device, ensemble=replace(device.ensemble, purcell=True))
            if moved := _largest_move(prediction, predict(relaxing, trial_tolerance(prediction))):
                yield f"{cause}; set it to true. That takes {moved}"
            return
    if 2 * weight > MATTERS:  # As the efficiency would move.
        yield f"{cause}, which may move the results by over 1 %; set it to true"


def _largest_move(before: Prediction, after: Prediction) -> str | None:
    """In words: the first of the `_RESULTS` that `MATTERS`, in the output where it moves most."""
    pairs = {
        number: (numbers_of(old), numbers_of(new))
        for number, (old, new) in enumerate(zip(before.outputs, after.outputs, strict=True))
        if number not in before.empty & after.empty
    }
    for name, words in _RESULTS.items():
        moves = {
            number: _move(name, old[name], new[name])
            for number, (old, new) in pairs.items()
            if name in old and name in new
        }
        if max(moves.values(), default=0) > MATTERS:
            number = max(moves, key=moves.__getitem__)
            whose = f" of output {number + 1}" if len(before.outputs) > 1 else ""
            return f"{words}{whose} {from_to(*(numbers[name] for numbers in pairs[number]))}"
    return None


def _move(name: str, old: Estimate[float], new: Estimate[float]) -> float:
    """As a share of the number, or 0 if the errors hide it."""
    change = abs(new.value - old.value)
    if change <= old.error + new.error:
        return 0.0
    return change / max(abs(old.value), old.error, _SMALL.get(name, 0.0))


# Each of these three is one limit of the model.


def _alone(prediction: Prediction, weights: list[tuple[_Stay, float]]) -> Iterator[str]:
    """Γ_P is the rate of a spin alone. Among many with the cooperativity C and the inversion z,
    it is (1 + C/(2n̄ + 1))/(1 − zC)² times that."""
    ensemble = prediction.device.ensemble
    inverted = {margin.step for margin in prediction.solution.margins}
    found = []
    for stay, weight in weights:
        absorption = math.pi * ensemble.coupling**2 * ensemble.line.density(np.array(stay.nearest))
        c = float(absorption) * stay.kappa / (stay.kappa**2 + stay.offset**2)
        sides = (-1, 0, 1) if inverted.intersection(stay.steps) else (-1, 0)
        # At the threshold of instability, zC = 1, the factor has no bound. It is held at 1e4.
        loops = (max(1 - side * ensemble.polarization * c, 0.01) for side in sides)
        factors = [(1 + c / stay.cavity.thermal_factor) / loop**2 for loop in loops]
        factor = max(factors, key=lambda factor: abs(math.log(factor)))
        found.append((weight * abs(factor - 1), stay, c, factor))
    if sum(effect for effect, *_ in found) > MATTERS:
        _, stay, c, factor = max(found, key=lambda item: item[0])
        yield (
            f"gives each spin the rate that it would have alone. During "
            f"{_label(prediction, stay)} the cooperativity is {c:.2g}, so the other spins may "
            f"multiply that rate by {factor:.3g}, which the model leaves out"
        )


def _fast_cavity(prediction: Prediction, weights: list[tuple[_Stay, float]]) -> Iterator[str]:
    """Γ_P takes the cavity to follow a spin at once."""
    ensemble, found = prediction.device.ensemble, []
    for stay, weight in weights:
        # A detuned cavity follows at the rate of its detuning. Dephasing adds to its width still.
        following = math.hypot(stay.kappa, stay.offset)
        ratios = {
            "the coupling of one spin": ensemble.single_coupling / following,
            "1/T2": ensemble.dephasing_rate / stay.kappa,
            "the inverse of the step's length": 1 / (stay.time * following),
        }
        name = max(ratios, key=ratios.__getitem__)
        if ratios[name] > FAR_BELOW:
            found.append((weight * min(ratios[name], 1), stay, name, ratios[name]))
    if sum(effect for effect, *_ in found) > MATTERS:
        _, stay, name, ratio = max(found, key=lambda item: item[0])
        yield (
            f"takes {name} to be far below the cavity's kappa, but during "
            f"{_label(prediction, stay)} it is {ratio:.2g} times that, so the rate is only rough"
        )


def _lamb_shift(prediction: Prediction, weights: list[tuple[_Stay, float]]) -> Iterator[str]:
    """A cavity that lies δ from a spin shifts it by Γ_P δ/2κ, for as long as it is coherent."""
    ensemble, phases = prediction.device.ensemble, []
    coherent = 1 / ensemble.dephasing_rate if ensemble.dephasing_rate else math.inf
    for stay, _ in weights:
        shift = stay.rate * abs(stay.offset) / (2 * stay.kappa)
        phases.append((shift * min(stay.time, coherent), stay))
    # A phase φ that differs among the spins takes about φ² of an echo's energy.
    if (phase := sum(phase for phase, _ in phases)) ** 2 > MATTERS:
        _, stay = max(phases, key=lambda item: item[0])
        yield (
            f"leaves out the Lamb shift, by which the detuned cavity turns the spins through "
            f"{phase:.2g} radians, most of it during {_label(prediction, stay)}"
        )


def _label(prediction: Prediction, stay: _Stay) -> str:
    place = prediction.places[stay.steps[0]]
    return place.label if place.number else f"the {place.label}"
