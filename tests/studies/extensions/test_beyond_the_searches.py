"""Devices that the extensions' searches must match, and others that lie outside their bounds."""

from pathlib import Path

import numpy as np
import pytest
from studies.project import ROOT

from spinmem import load_device, simulate
from spinmem.model.channel import CLASSICAL_FIDELITY
from spinmem.studies.claims.table import read_table
from spinmem.studies.config import load_config
from spinmem.studies.extensions.fixed_cavity.design import START, Design
from spinmem.studies.extensions.recipe.device import recipe_device
from spinmem.studies.extensions.swap_or_match.schemes import Hardware, swapped
from spinmem.studies.extensions.uneven_coupling.compute import with_flat_spread
from spinmem.studies.runner import Runner

HERE = Path(__file__).parent
CONFIG = load_config(ROOT / "config.yaml")
FOUND = {r["id"]: float(r["computed"]) for r in read_table(ROOT / "results/extensions/claims.csv")}


@pytest.mark.slow
def test_a_fixed_cavity_is_a_quantum_memory_with_chirps_on_uneven_couplings():
    device = load_device(START)
    result = simulate(device, 1e-2)
    assert result.qubit_fidelity == pytest.approx(0.9092, abs=result.error["qubit_fidelity"])
    assert result.qubit_fidelity - result.error["qubit_fidelity"] > CLASSICAL_FIDELITY
    assert result.cooperativity < 1
    even = device.with_values({"ensemble.coupling_spread": [{"relative": 1, "weight": 1}]})
    assert simulate(even, 1e-3).qubit_fidelity < 0.5
    # The study starts from this very device.
    own = simulate(Design().device(), 1e-2).qubit_fidelity
    assert own == pytest.approx(result.qubit_fidelity, abs=1e-5)
    assert FOUND["fixed_cavity.flat"] > own and FOUND["swap_or_match.fixed_chirps"] > own


@pytest.mark.slow
@pytest.mark.parametrize(
    ("duration", "cooperativity", "sweep", "fidelity"),
    [(20, 0.578, 1.408, 0.896), (80, 0.835, 3.137, 0.970)],
)
def test_a_sech_pulse_cut_off_sooner_comes_nearer_to_wurst(
    duration, cooperativity, sweep, fidelity
):
    """It lasts 8/β, where the study's lasts 16/β."""
    beta = 8 / duration
    mu = sweep / (2 * beta)
    values = np.cosh(np.linspace(-4, 4, 401)) ** -(1 + 1j * mu)
    pulse = {"shape": "samples", "values": values, "duration": duration, "drive": 2}
    device = Design(spread=0.2, cooperativity=cooperativity).device()
    result = simulate(device.with_values({f"sequence.{n}.pulse": pulse for n in (2, 4)}), 1e-3)
    assert result.qubit_fidelity == pytest.approx(fidelity, abs=1e-3)


def test_a_narrow_port_matches_a_polariton_and_beats_the_swap():
    device = load_device(HERE / "polariton_matching.yaml")
    result = simulate(device)
    assert result.qubit_fidelity == pytest.approx(0.95997, abs=1e-4)
    assert result.warnings == []
    assert FOUND["swap_or_match.carrier"] >= result.qubit_fidelity - 1e-4
    # The same cavity's swap, at the port that the study finds best and on both sides of it.
    cavity = Hardware(coupling=3.3, internal=0.01, slot=30, widest_port=7.5, detuning=50)
    for port in (0.03, 0.135, 1):
        swap = Runner(1e-3, small=()).solve("swap", swapped(cavity, port)).output
        assert swap.values["qubit_fidelity"] < result.qubit_fidelity - 0.05
    centred = device.with_values({"sequence.0.input.offset": 0})
    assert simulate(centred).qubit_fidelity < CLASSICAL_FIDELITY


@pytest.mark.slow
def test_a_narrower_sech_pulse_as_long_needs_under_five_times_the_power_of_wurst():
    p = CONFIG.uneven_coupling
    # The duration is 16 μ/bandwidth.
    sech = {"shape": "sech", "bandwidth": 5.5, "mu": p.mu * 5.5 / p.bandwidth, "rabi": 8.5}
    wurst = {"shape": "wurst", "duration": p.pulse_duration, "sweep": 18, "order": 4, "rabi": 4}
    powers = []
    for pulse in (sech, wurst):
        changes = {"protocol.pulse": pulse | {"kappa": p.pulse_kappa}}
        device = recipe_device(p, "uneven", p.coupling, p.memory_time, changes)
        result = simulate(with_flat_spread(device, 0.3, 200))
        assert result.qubit_fidelity == pytest.approx(0.994, abs=3e-4)
        powers.append(result.drive.peak_flux)
    assert powers[0] / powers[1] == pytest.approx(4.8, abs=0.05)


def test_the_bound_on_the_holds_kappa_sets_the_best_fidelity_and_the_best_coupling():
    """Each device is the best that `best_protocol` finds at its coupling, but for that κ."""
    p = CONFIG.best_protocol

    def fidelity(ratio, bandwidth, rabi, focus_time, hold_kappa):
        changes = {
            "protocol.hold.kappa": hold_kappa,
            "protocol.pulse.kappa": 60,
            "protocol.pulse.bandwidth": bandwidth,
            "protocol.pulse.rabi": rabi,
            "protocol.swap.focus_time": focus_time,
        }
        return simulate(recipe_device(p, "best", ratio / 2, p.memory_time, changes)).qubit_fidelity

    weaker, stronger = (2.5, 5.89, 7.70, 0.9565), (3.5, 8.56, 11.30, 0.6492)
    assert fidelity(*weaker, 0.25) == pytest.approx(FOUND["best_protocol.fidelity"], abs=1e-4)
    assert fidelity(*stronger, 0.25) == pytest.approx(0.99635, abs=5e-5)
    assert fidelity(*weaker, 0.03) == pytest.approx(0.99800, abs=5e-5)
    assert fidelity(*stronger, 0.03) == pytest.approx(0.99818, abs=5e-5)
