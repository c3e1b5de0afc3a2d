"""The claims of Sec. VI: their values, that each can fail, and when they do not apply."""

import json
import math

import numpy as np
import pytest
import xarray as xr
from studies.paper.pulsed_memory.settings import SECTIONS, datasets

from spinmem.engine.grid import renormalised_grid
from spinmem.engine.plan import fixed_plan
from spinmem.engine.run import run
from spinmem.files.datasets import parameters_of
from spinmem.studies.paper.asymmetry import claims as asymmetry
from spinmem.studies.paper.asymmetry.parameters import CLOCKWISE_MU
from spinmem.studies.paper.dephasing import claims as dephasing
from spinmem.studies.paper.dephasing.compute import compute
from spinmem.studies.paper.dephasing.parameters import Parameters
from spinmem.studies.paper.inversion_quality import claims as inversion
from spinmem.studies.paper.inversion_quality.parameters import Parameters as Memory
from spinmem.studies.paper.pulsed_memory.protocol import sech, set_up


def claims(found):
    rows = inversion.check(found["inversion_quality"]) + asymmetry.check(found["asymmetry"])
    rows += dephasing.check(found["dephasing"], found["inversion_quality"])
    return {claim.id: claim for claim in rows}


def changed(study, dataset):
    return claims(datasets("paper") | {study: dataset})


@pytest.fixture(scope="module")
def paper():
    return claims(datasets("paper"))


def test_the_verdicts_on_the_paper_s_settings(paper):
    others = {key: claim.verdict for key, claim in paper.items() if claim.verdict != "agrees"}
    assert others == {"asymmetry.phase": "differs", "asymmetry.major_axis": "calibrated"}
    assert all(math.isfinite(claim.computed + claim.error) for claim in paper.values())
    assert "+2.17°" in paper["asymmetry.phase"].note


@pytest.mark.parametrize(
    ("key", "reference", "rounding"),
    [
        ("inversion.ideal_gain", 0.99714, 5e-6),
        ("inversion.ideal_noise", 0.00441, 5e-6),
        ("dephasing.t0_pulse", 4.000, 5e-4),
        ("dephasing.t0_swap", 0.918, 5e-4),
        ("asymmetry.phase", -2.172, 5e-4),
        ("asymmetry.major_axis", 85.350, 5e-4),
        ("asymmetry.squeezing", 0.38786, 5e-6),
    ],
)
def test_values_are_within_their_error_of_a_separate_solver(paper, key, reference, rounding):
    assert abs(paper[key].computed - reference) <= paper[key].error + rounding


# claim, study, variable, what is added to it
PERTURBATIONS = [
    ("inversion.ideal_gain", "inversion_quality", "ideal_gain", lambda d: 0.003),
    ("inversion.ideal_noise", "inversion_quality", "ideal_excess_noise", lambda d: -0.0045),
    ("inversion.ideal_excitation", "inversion_quality", "ideal_p_exc_end", lambda d: 0.001),
    ("inversion.threshold", "inversion_quality", "sech_gain", lambda d: -0.02),
    ("inversion.weak_drive", "inversion_quality", "sech_gain", lambda d: 0.2 * (1 - d.drive)),
    ("inversion.one_curve", "inversion_quality", "instant_excess_noise", lambda d: 0.1),
    ("inversion.narrow_band", "inversion_quality", "sech_excess_noise", lambda d: 0.02),
    ("dephasing.exponential", "dephasing", "gain", lambda d: 5e3 * d.dephasing_rate**2),
    ("dephasing.t0_pulse", "dephasing", "shielded_time", lambda d: 0.1 * d.pulse_time),
    ("dephasing.t0_swap", "dephasing", "shielded_time", lambda d: 0.02),
    ("dephasing.t0_instant", "dephasing", "shielded_time", lambda d: 0.3),
    ("dephasing.t0_constant", "dephasing", "shielded_time", lambda d: 1e-3 * d.memory_time),
    ("dephasing.noise_slope", "dephasing", "noise_slope", lambda d: 0.6),
    ("dephasing.comparable", "dephasing", "noise_slope", lambda d: -0.5),
    ("dephasing.noise_constant", "dephasing", "excess_noise", lambda d: 1e-4 * d.memory_time),
    ("dephasing.excitation", "dephasing", "p_exc_end", lambda d: -d.dephasing_rate),
    ("dephasing.beyond_population", "dephasing", "p_exc_end", lambda d: 20 * d.dephasing_rate),
    ("asymmetry.strong_drive", "asymmetry", "map_variance_minor", lambda d: 0.01),
    ("asymmetry.major_axis", "asymmetry", "map_major_axis_deg", lambda d: 3 - 85.35),
    ("asymmetry.major_axis", "asymmetry", "map_major_axis_deg", lambda d: 1),
    ("asymmetry.one_perfect_pulse", "asymmetry", "instant_gain_major", lambda d: 2e-4),
    ("asymmetry.squeezing", "asymmetry", "map_variance_minor", lambda d: 0.12),
    ("asymmetry.extreme_gain", "asymmetry", "sech_variance_minor", lambda d: -0.5),
    ("asymmetry.common_axes", "asymmetry", "map_covariance", lambda d: 0.02 * (d.row != d.column)),
    ("asymmetry.mean_fidelity", "asymmetry", "sech_qubit_fidelity", lambda d: -0.002),
]


@pytest.mark.parametrize(("key", "study", "name", "shift"), PERTURBATIONS)
def test_a_perturbed_dataset_makes_the_claim_differ(key, study, name, shift):
    dataset = datasets("paper")[study]
    assert changed(study, dataset.assign({name: dataset[name] + shift(dataset)}))[key].verdict == (
        "differs"
    )


def test_every_claim_that_holds_is_shown_to_be_able_to_fail(paper):
    agreeing = {key for key, claim in paper.items() if claim.verdict != "differs"}
    assert agreeing == {key for key, *_ in PERTURBATIONS}


def test_the_published_phase_would_agree():
    maps = datasets("paper")["asymmetry"]
    published = maps.assign(map_phase_deg=xr.full_like(maps.map_phase_deg, 2.3))
    assert changed("asymmetry", published)["asymmetry.phase"].verdict == "agrees"


def test_clockwise_angles_meet_both_printed_ones_with_another_chirp():
    other = datasets("paper")["asymmetry"].sel(case="weak_other_chirp")
    assert -other.map_phase_deg == pytest.approx(2.3, abs=0.05)
    assert 180 - other.map_major_axis_deg == pytest.approx(84.2, abs=0.05)


@pytest.mark.slow
def test_that_chirp_takes_both_factors_of_t0_just_outside_their_rounding():
    section = SECTIONS["paper"]["dephasing"] | {"mu": CLOCKWISE_MU, "memory_times": [126]}
    scan = compute(Parameters(**section), 1e-4).squeeze("memory_time")
    slope, offset = np.polyfit(scan.pulse_time, scan.shielded_time, 1)
    assert slope == pytest.approx(4.052, abs=1e-3)
    assert offset / scan.swap_time == pytest.approx(0.914, abs=5e-4)


@pytest.mark.parametrize("cutoff", [10, 50])
def test_the_paper_s_grid_does_not_explain_the_phase(paper, cutoff):
    """The narrowest and the widest grid of Fig. 8, in units of w."""
    memory = Memory(**SECTIONS["paper"]["inversion_quality"])
    pulse = sech(memory, 9, 0.6)
    ensemble, steps = set_up(memory, 126, pulse, pulse)
    grid = renormalised_grid(ensemble, cutoff, 0.0885 / 2)
    phase = run(fixed_plan(ensemble, steps, grid, 0.01, 1e-5)).channel(0).phase
    assert math.degrees(phase) == pytest.approx(paper["asymmetry.phase"].computed, abs=0.03)


def test_no_claim_applies_to_another_memory(paper):
    moved = claims(datasets("moved"))
    assert moved.keys() == paper.keys()
    for claim in moved.values():
        assert claim.verdict == "not applicable"
        assert "coupling is 1" in claim.note
        assert np.isnan(claim.computed)


@pytest.mark.parametrize(
    ("study", "dim", "value", "lost", "kept"),
    [
        ("inversion_quality", "drive", 1, "inversion.narrow_band", "inversion.ideal_gain"),
        ("inversion_quality", "drive", 0.8, "dephasing.beyond_population", "inversion.threshold"),
        ("inversion_quality", "bandwidth", 9, "inversion.one_curve", "dephasing.t0_swap"),
        ("dephasing", "memory_time", 163, "dephasing.t0_constant", "dephasing.t0_pulse"),
        ("dephasing", "dephasing_rate", 0.002, "dephasing.t0_pulse", "inversion.one_curve"),
        ("dephasing", "bandwidth", 3, "dephasing.noise_slope", "asymmetry.squeezing"),
    ],
)
def test_removing_a_point_lifts_only_the_claims_that_need_it(study, dim, value, lost, kept):
    dataset = datasets("paper")[study].drop_sel({dim: value})
    parameters = parameters_of(dataset)
    parameters[f"{dim}s"].remove(value)
    found = changed(study, dataset.assign_attrs(parameters=json.dumps(parameters)))
    assert found[lost].verdict == "not applicable"
    assert f"{dim}s lacks {value:g}" in found[lost].note
    assert found[kept].verdict == "agrees"
