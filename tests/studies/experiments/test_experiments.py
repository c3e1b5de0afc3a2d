"""The experiments' examples, rules and readings, against closed forms."""

import ast
import math

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import trapezoid
from scipy.optimize import newton
from studies.project import EXPERIMENTS, ROOT

import spinmem
from spinmem import InputError, SimulationError, load_device, simulate
from spinmem.cli import main
from spinmem.engine import Resolution
from spinmem.files.datasets import stamp
from spinmem.studies.catalog import CLAIMS, STUDIES
from spinmem.studies.claims.claim import Claim
from spinmem.studies.config import load_config
from spinmem.studies.experiments.cavity_protection.ringing import (
    decay_rate,
    envelope_rate,
    oscillation,
    pole_rate,
)
from spinmem.studies.experiments.passes import echoes
from spinmem.studies.experiments.verdicts import Published, within_margin, within_uncertainty

CLAIM = Claim("a.b", "1", "x", "1", basis="judged")


def dataset(whole_run, name):
    return xr.load_dataset(whole_run[0] / f"results/experiments/{name}.nc")


@pytest.mark.parametrize(
    "name", sorted({*EXPERIMENTS, "real_pulses", "swap_or_match", "fixed_cavity"})
)
def test_a_config_without_the_section_gets_the_committed_values(name):
    old = load_config(ROOT / "tests/fixtures/format1/config.yaml")
    assert getattr(old, name) == getattr(load_config(ROOT / "config.yaml"), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(EXPERIMENTS))
def test_the_example_is_the_device_of_the_study(name, tmp_path, capsys):
    assert main(["example", name]) == 0
    (tmp_path / "mine.yaml").write_text(capsys.readouterr().out, "utf-8")
    shown = simulate(load_device(tmp_path / "mine.yaml"))
    study = STUDIES[name]
    ours = simulate(study.module().device(study.module("parameters").Parameters()))
    name = "efficiency" if ours.inputs else "photons"
    assert getattr(shown, name) == pytest.approx(getattr(ours, name), rel=1e-4)
    assert shown.excess_noise == pytest.approx(ours.excess_noise, abs=1e-4)


def test_the_experiments_take_only_public_names_from_the_simulator():
    """They import them from their own modules, which the workflow watches for changes."""
    files = (ROOT / "src/spinmem/studies/experiments").rglob("*.py")
    used = {
        alias.name
        for file in files
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith(
            (
                "spinmem.devices",
                "spinmem.predictions",
                "spinmem.result",
                "spinmem.engine",
                "spinmem.model",
            )
        )
        for alias in node.names
    }
    propagation = {"expand", "Moves"}  # It spreads errors of any function, and simulates nothing.
    # The longest sequences take the engine's forward pass alone.
    forward = {"Resolution", "finer", "trace", "window_sum", "outputs_of", "starts_of"}
    assert {"load_device", "simulate"} <= used <= set(spinmem.__all__) | propagation | forward


def test_relaxation_follows_the_purcell_formula_on_and_off_resonance(whole_run):
    runs = dataset(whole_run, "purcell_relaxation")
    rate = 2 * math.pi * 4 * 42.4**2 / 82e3 * 1.1 / (1 + (runs.detuning / 41) ** 2) + 1 / 1500
    assert (runs.detuned_t1 * rate).values == pytest.approx(1, abs=0.02)


def test_a_forward_pass_gives_the_echo_of_a_whole_solution():
    device = load_device(STUDIES["unit_cooperativity"].module().EXAMPLE)
    times = np.linspace(-30e-6, 30e-6, 601)
    energies = trapezoid(
        np.abs(echoes(device, Resolution.checkable(1e-4), times)[:, 0]) ** 2, times
    )
    solved = [output["total_efficiency"] for output in simulate(device).outputs]
    assert energies == pytest.approx(solved, rel=2e-3)


def test_real_chirps_give_nearly_the_echoes_of_perfect_pulses(whole_run):
    runs = dataset(whole_run, "unit_cooperativity")
    perfect = runs.energy.sel(cooperativity=runs.chirped, echo=runs.chirped_echo)
    assert (runs.chirp_energy / perfect).values == pytest.approx(1, abs=0.15)


def test_the_margin_of_a_share_near_one_is_that_of_its_loss():
    assert within_margin(CLAIM, 0.93, 0.92, 0).verdict == "agrees"
    assert within_margin(CLAIM, 0.93, 0.92, 0, share=True).verdict == "differs"
    assert within_margin(CLAIM, 3, 2.69, 0).verdict == "differs"


@pytest.mark.parametrize(("value", "verdict"), [(19.9, "agrees"), (20.1, "differs")])
def test_uncertainties_combine_in_quadrature(value, verdict):
    runs = xr.Dataset({"x": value, "x_error": 0, "x_uncertainty": 4})
    assert within_uncertainty(CLAIM, Published(10, 3), runs, "x").verdict == verdict


def test_the_readings_of_a_known_ringing():
    time = np.linspace(0, 30, 3000)
    power = np.exp(-0.5 * time) * np.cos(math.pi * 3 * time) ** 2
    assert oscillation(time, power)[0] == pytest.approx(3, rel=1e-4)
    assert decay_rate(time, power) == pytest.approx(0.5, rel=2e-3)
    assert envelope_rate(time, power) == pytest.approx(0.5, rel=1e-3)
    assert math.isnan(envelope_rate(time, np.exp(-time)))
    with pytest.raises(SimulationError, match="watch_ns"):
        decay_rate(time[:600], power[:600])


@pytest.mark.parametrize(
    "field",
    [
        lambda t: np.exp(-t),
        lambda t: np.exp(-t) * np.cos(7 * t),
        lambda t: np.exp(-t) - 3 * np.exp(-1.2 * t),
        lambda t: np.exp(-t) * (1 - t),
    ],
    ids=["one pole", "ringing", "overdamped", "critically damped"],
)
def test_the_slowest_pole_of_a_known_field(field):
    time = np.linspace(0, 5, 3000)
    assert pole_rate(time, 1j * field(time), 1, 4) == pytest.approx(2, rel=1e-4)


def test_a_wave_too_fast_for_the_port_is_refused():
    with pytest.raises(InputError, match=r"shaped_port\.bandwidths: at 0\.48"):
        load_config(ROOT / "config.yaml", changes={"shaped_port": {"bandwidths": [0.48]}})


def test_a_lorentzian_rings_down_at_kappa_plus_its_half_width(whole_run):
    rates = dataset(whole_run, "cavity_protection").scan_decay_rate.sel(line="lorentzian")
    assert rates.sel(coupling=25) == pytest.approx(0.4 + 4.7, rel=0.01)


def rate_of_the_pole(coupling):
    """Of the cavity's response, with the line's integral taken below it. Rates in MHz."""
    q, along = 1.39, np.sinh(np.linspace(-8, 8, 4001)) - 6j
    line = (1 + (2 ** (q - 1) - 1) * (along / 4.7) ** 2) ** (1 / (1 - q))
    line /= trapezoid(line, along)
    # Below critical damping, the slower pole is the first one down the imaginary axis.
    start = coupling - 2.5j if coupling > 2.031 else -0.4j
    pole = newton(lambda z: z + 0.4j - coupling**2 * trapezoid(line / (z - along), along), start)
    return -2 * pole.imag


@pytest.fixture(scope="module")
def diamond():
    study = STUDIES["cavity_protection"]
    parameters = study.module("parameters").Parameters(couplings_mhz=[1, 1.75, 2, 2.5, 4, 8.6])
    return study.module().compute(parameters, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("coupling", [2.5, 4, 8.6])
def test_the_peaks_fall_as_the_normal_mode_does(diamond, coupling):
    rate = diamond.scan_envelope_rate.sel(coupling=coupling, line="q_gaussian")
    assert rate == pytest.approx(rate_of_the_pole(coupling), rel=0.02)


@pytest.mark.slow
def test_the_fitted_pole_is_that_of_the_response_on_both_sides_of_critical_damping(diamond):
    scan = diamond.sel(line="q_gaussian")
    exact = [rate_of_the_pole(coupling) for coupling in scan.coupling.values]
    assert (abs(scan.scan_pole_rate - exact) < scan.scan_pole_rate_error).all()
    top, coupling = max((rate_of_the_pole(g), g) for g in np.arange(2.0005, 2.1, 0.002))
    assert abs(diamond.top_pole_rate - top) < diamond.top_pole_rate_error
    assert abs(diamond.top_pole_coupling - coupling) < diamond.top_pole_coupling_error


def test_the_echo_meets_the_closed_forms_of_a_narrow_band(whole_run):
    runs, share = dataset(whole_run, "bismuth_echo"), 4 / 13
    c = 4 * 2 * math.pi * 40**2 * 1e6 / 1e6 / 13e5
    assert runs.early_amplitude == pytest.approx(4 * share * c / (1 - c**2), rel=0.015)
    assert runs.noise_photons == pytest.approx(4 * share * c / (1 - c) ** 2, rel=0.015)
    # The amplitude goes as 1/κ.
    relative = runs.early_amplitude_uncertainty / runs.early_amplitude
    assert relative == pytest.approx((1 / 0.8 - 1 / 1.2) / 2, rel=0.03)


def test_the_squeezing_meets_the_steady_state(whole_run):
    runs = dataset(whole_run, "squeezed_reflection").sel(detuning=0)
    share, c = 1586 / 1900, 0.46**2 / 0.382 / (5645 / 1586 / 2)
    reflected, bath = (2 * share / (1 + c) - 1) ** 2, 1 / math.tanh(0.04799243 * 5.645 / 0.14)
    variance = reflected * 10**-0.529 + (1 - reflected) * bath
    assert runs.squeezing == pytest.approx(-10 * math.log10(variance), abs=0.003)
    assert runs.spin_share == pytest.approx(4 * share * c / (1 + c) ** 2, abs=0.001)


def test_another_device_gets_no_verdict(whole_run):
    other = STUDIES["shaped_port"].module("parameters").Parameters(coupling=0.6).model_dump()
    claims = (
        CLAIMS["shaped_port"].module().check(stamp(dataset(whole_run, "shaped_port"), "", other))
    )
    assert {claim.verdict for claim in claims} == {"not applicable"}
