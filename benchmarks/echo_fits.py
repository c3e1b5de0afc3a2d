"""Are the uncertainties of `fit_echo` honest? Count the fits within one standard deviation.

    python -m benchmarks.echo_fits [COUNT]

Of 100 seeded noises, 68 ± 5 should be.
"""

import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from spinmem import fit_echo, load_device, simulate

GUESS = Path(__file__).parents[1] / "tests/echoes/files/echo_train.yaml"
TRUE = {"ensemble.coupling": 190e3, "ensemble.line.fwhm": 500e3, "ensemble.single_coupling": 10.0}
TIMES = 1e-6 * np.arange(37, 102, 0.1)


def noise(seed: int, size: float, count: int) -> np.ndarray:
    return size * np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def main(count: int) -> None:
    guess, within = load_device(GUESS), Counter[str]()
    waves = simulate(guess.with_values({k: f"{v} Hz" for k, v in TRUE.items()}), 1e-6).waves
    last = waves.step == waves.step[-1]
    time, first = np.unique(waves.time[last], return_index=True)
    wave = CubicSpline(time, waves.pulse_outgoing[last][first])(TIMES)
    tau = np.linspace(0, 3, 60)
    for seed in range(count):
        signal = wave / np.abs(wave).max() + noise(seed, 0.01, len(TIMES))
        found = fit_echo(TIMES, signal, device=guess, free=list(TRUE), unit="s", cores=1).to_dict()
        for key, value in TRUE.items():
            within[key] += abs(found["values"][key] - value) < found["error"][key]
        signal = np.exp(-2 * tau + 1j) + noise(seed, 0.02, len(tau))
        found = fit_echo(tau, signal, axis="tau", unit="s").to_dict()
        within["T2"] += math.isclose(found["T2_s"], 1, abs_tol=found["error"]["T2_s"])
    for key, number in within.items():
        print(f"{key}: {number} of {count}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
