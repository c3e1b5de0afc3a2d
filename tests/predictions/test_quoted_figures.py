"""The added noise and the classical fidelity."""

import json

import numpy as np
import pytest
from devices.examples import EXAMPLES, example
from scipy.optimize import linprog
from scipy.stats import poisson

from spinmem import InputError, simulate
from spinmem.cli import main
from spinmem.model.classical import classical_fidelity


@pytest.mark.parametrize("mean", [0.01, 0.4, 3, 40])
@pytest.mark.parametrize("efficiency", [0.02, 0.5, 1])
def test_no_choice_of_pulses_to_answer_beats_the_classical_fidelity(mean, efficiency):
    photons = np.arange(1, 200)
    shares = poisson.pmf(photons, mean) / poisson.sf(0, mean) / efficiency
    bounds = [(0, share) for share in shares * (1 + 1e-9)]
    best = linprog(-(photons + 1) / (photons + 2), A_eq=[photons > 0], b_eq=[1], bounds=bounds)
    assert classical_fidelity(mean, efficiency) == pytest.approx(-best.fun, abs=1e-6)


def test_the_classical_fidelity_of_single_photons_is_two_thirds():
    assert classical_fidelity(1e-6, 1) == pytest.approx(2 / 3, abs=1e-6)


def test_a_warm_mirror_adds_the_photons_of_its_bath():
    """Without spins, a narrow pulse is reflected by (κp − κi)/(κp + κi), and the rest is bath."""
    step = {"input": {"shape": "gaussian", "fwhm": 300, "duration": 1500}}
    result = simulate(
        {
            "ensemble": {"coupling": 1e-4, "line": {"shape": "gaussian", "fwhm": 0.1}},
            "cavity": {"port": {"kappa": 3}, "internal": {"kappa": 1}, "thermal_photons": 0.2},
            "sequence": [step | {"output": {}}],
        }
    )
    assert result.added_noise == pytest.approx(0.2 * (1 - 0.25) / 0.25, abs=1e-3)
    assert result.error["added_noise"] < 1e-3


def test_neither_applies_without_a_signal():
    result = simulate(example("echo_train"), 1e-2)
    assert (result.added_noise, result.classical_fidelity()) == (None, None)


def test_the_command_takes_the_mean_photon_number(capsys):
    words = ["simulate", str(EXAMPLES / "hahn_echo.yaml"), "--json", "--mean-photons"]
    assert main([*words, "0.4"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["classical_fidelity"]["value"] == classical_fidelity(0.4, found["efficiency"])
    assert main([*words, "nan"]) == 2
    with pytest.raises(InputError, match="mean photon number"):
        simulate(example("hahn_echo")).classical_fidelity(0)
