"""The numbers of a prediction that follow from the engine's own, each with its error."""

import numpy as np

from spinmem.arrays import Reals
from spinmem.engine import Estimate, Output
from spinmem.model.classical import checked_mean_photons, classical_fidelity
from spinmem.predictions.prediction import Prediction, predict

Numbers = dict[str, Estimate[float]]
"""Under their public names. One that does not apply is left out."""


def numbers_of(output: Output) -> Numbers:
    found = {name: Estimate(float(v), output.errors[name]) for name, v in output.values.items()}
    if "gain" not in found:
        return found
    if "efficiency" not in found:
        # The engine bounds only the gain of a `Read`, and this is its square.
        value, error = float(output.channel.efficiency), output.errors["gain_major"]
        found["efficiency"] = Estimate(value, (2 * value**0.5 + error) * error)
    efficiency, noise = found["efficiency"], found["excess_noise"]
    # Where the echo is lost in its own error, no input is large enough to match the noise.
    if (least := efficiency.value - efficiency.error) > 0:
        added = noise.value / (2 * efficiency.value)
        error = (noise.error / 2 + abs(added) * efficiency.error) / least
        found["added_noise"] = Estimate(added, error)
    return found


def headline(prediction: Prediction, output: int | None) -> Numbers:
    """Those of one output, if there is any, and the times that the steps were made with."""
    own = {} if output is None else numbers_of(prediction.outputs[output])
    return own | prediction.times


def cross_talk(prediction: Prediction) -> Estimate[Reals]:
    """[output, input]: the amplitude in an output per unit of an input, rms over its phase."""
    if not prediction.signals:
        return Estimate(np.zeros((0, 0)), 0.0)
    gains = np.array([output.gains for output in prediction.outputs])
    error = max(output.gains_error for output in prediction.outputs)
    return Estimate(np.sqrt(np.sum(gains**2, axis=(2, 3)) / 2), error)


def joint_covariance(prediction: Prediction) -> Estimate[Reals] | None:
    """[X₁, P₁, X₂ …, the same]: of all outputs' modes. None if there is no output, or if the noise
    of one has no linear theory. With several outputs it takes a further solution."""
    outputs = prediction.outputs
    if not (outputs and all(map(prediction.has_noise, range(len(outputs))))):
        return None
    if len(outputs) == 1:
        return Estimate(outputs[0].channel.covariance, outputs[0].covariance_error)
    return predict(prediction.device, prediction.tolerance, joint=True).solution.covariance


def classical_limit(numbers: Numbers, mean_photons: float) -> Estimate[float] | None:
    """The best fidelity of a classical memory that is as efficient. None if there is no echo."""
    mean_photons = checked_mean_photons(mean_photons)
    if "added_noise" not in numbers:
        return None
    efficiency = numbers["efficiency"]
    value = classical_fidelity(mean_photons, efficiency.value)
    most = classical_fidelity(mean_photons, efficiency.value - efficiency.error)
    return Estimate(value, max(most - value, 1e-12))


def background(prediction: Prediction, output: int) -> Estimate[float]:
    """The photons that the pulses alone put into an output, for each spin."""
    found = prediction.outputs[output]
    if "background_per_spin" in found.values:
        return Estimate(found.values["background_per_spin"], found.errors["background_per_spin"])
    # What is read from the cavity holds |⟨a⟩|² = N |Ω/2g_ens|².
    tail, unit = prediction.solution.tail_field, 2 * prediction.device.ensemble.coupling
    amplitude, error = tail.value / unit, tail.error / unit
    return Estimate(amplitude**2, (amplitude + error) * error)
