"""A user's program, which uses all that docs/public.md offers and nothing else of spinmem.

Add to it when that page grows. A test that has to change means that users' programs break.
"""

import ast
import inspect
import io
import json
import math
import os
import re
import runpy
import shutil
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import xarray as xr
import yaml
from pytest import approx
from studies.project import ROOT, Project, execute

import spinmem

RELEASE = ROOT / "tests/fixtures/format1_01b547d"
LOOSE = 1e-3
MHZ = 2e6 * math.pi
HZ_PER_MT = 13.996245e6
"""Of a spin with g = 1."""

FLIP = {"pulse": {"shape": "instant"}}
MATCHED = {
    "ensemble": {"coupling": "2 MHz", "line": {"shape": "lorentzian", "fwhm": "8 MHz"}},
    "cavity": {"port": {"kappa": "1.5 MHz"}, "internal": {"kappa": "0.5 MHz"}},
    "sequence": [
        {"input": {"shape": "gaussian", "fwhm": "4 us", "duration": "12 us"}},
        FLIP,
        {"wait": "12 us", "decoupled": True},
        FLIP,
        {"output": {"duration": "12 us"}},
    ],
}
"""The spins damp the cavity by 1 MHz, so the port matches. Its signal is slow: see `absorbed`."""
PULSED = {
    "ensemble": {"coupling": "1 kHz", "line": {"shape": "gaussian", "fwhm": "1 MHz"}, "spins": 1e4},
    "cavity": {"frequency": "5 GHz", "port": {"kappa": "2 MHz"}, "internal": {"kappa": 0}},
    "sequence": [
        {"input": {"shape": "gaussian", "fwhm": "1 us", "duration": "3 us"}},
        {"pulse": {"shape": "square", "duration": "0.5 us", "power": "-60 dBm"}, "name": "flip"},
        {"output": {"duration": "4 us"}},
    ],
}
TIPPED = {
    "amplifier_noise": 1.5,
    "ensemble": {
        "coupling": "1 kHz",
        "line": {"shape": "gaussian", "fwhm": "100 kHz"},
        "spins": 1e8,
        "T1": "1 s",
        "start": "saturated",
    },
    "cavity": {"geometry": "notch", "port": {"kappa": "2 MHz"}, "internal": {"kappa": 0}},
    "sequence": [
        {"wait": "1 s"},
        {"pulse": {"shape": "instant", "angle": 90}},
        {"wait": "30 us"},
        FLIP,
        {"wait": "10 us"},
        {"output": {"duration": "40 us"}},
        {"output": {"duration": "10 us"}},
    ],
}
"""A Hahn echo of spins that have had one T1 to recover."""
PROTOCOL = {
    "ensemble": {"coupling": 1.25, "line": {"shape": "lorentzian", "fwhm": 1}},
    "protocol": {
        "memory_time": 60,
        "swap": {"kappa": 0},
        "hold": {"kappa": 2, "detuning": 10},
        "pulse": {"shape": "instant", "window": 1, "kappa": 7.5},
    },
}


def absorbed(port=1.5, coupling=2.0):
    """The share of a steady wave that the spins of `MATCHED` take. Its square comes back."""
    spins = coupling**2 / 4
    return 4 * port * spins / (port + 0.5 + spins) ** 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, device in (("matched", MATCHED), ("pulsed", PULSED), ("protocol", PROTOCOL)):
        Path(f"{name}.yaml").write_text(yaml.safe_dump(device))
    for name in ("spectrum.csv", "cavity.s1p", "crossing.csv"):
        shutil.copy(RELEASE / "inputs" / name, name)


@pytest.fixture
def command(capsys):
    """What `python -m spinmem LINE` prints, without a new process."""

    def run(line, status=0):
        capsys.readouterr()
        with (
            mock.patch.object(sys, "argv", ["spinmem", *line.split()]),
            mock.patch.dict(os.environ),
            pytest.raises(SystemExit) as end,
        ):
            runpy.run_module("spinmem", run_name="__main__")
        printed = capsys.readouterr()
        assert end.value.code == status, printed.err
        assert printed.err or not status
        return printed.out

    return run


def assert_drawn(figure):
    figure.savefig(image := io.BytesIO(), format="png", dpi=30)
    assert image.getvalue().startswith(b"\x89PNG")
    assert any(axes.has_data() for axes in figure.axes)


def is_svg(name):
    return "<svg" in Path(name).read_text("utf-8")


def write_table(name, columns):
    np.savetxt(
        name, np.transpose([*columns.values()]), "%.9g", ",", "\n", ",".join(columns), "", ""
    )


def noise(size, count):
    return np.random.default_rng(1).normal(0, size, count)


# Python


def test_the_version(command):
    assert tuple(map(int, spinmem.__version__.split(".")[:2])) >= (1, 0)
    assert command("--version").split()[-1] == spinmem.__version__


@pytest.mark.slow
def test_the_errors():
    with pytest.raises(spinmem.InputError) as wrong:
        spinmem.load_device(path="missing.yaml")
    assert "missing.yaml" in str(wrong.value)
    unstable = {"protocol.hold": {"kappa": 0.01, "detuning": 0}, "protocol.memory_time": 600}
    with pytest.raises(spinmem.SimulationError) as hopeless:
        spinmem.simulate(spinmem.load_device(PROTOCOL).with_values(unstable))
    assert not isinstance(hopeless.value, spinmem.InputError)
    assert isinstance(wrong.value, spinmem.SpinmemError)
    assert isinstance(hopeless.value, spinmem.SpinmemError)


def test_a_device():
    device = spinmem.load_device(path="matched.yaml")
    assert isinstance(device, spinmem.Device)
    device.with_values(values={"ensemble.coupling": "1 MHz"}).save(path="weaker.yaml")
    assert spinmem.spectrum("weaker.yaml").cooperativity == approx(1 / 8, rel=1e-4)
    for same in (device, MATCHED, "matched.yaml", Path("matched.yaml")):
        assert spinmem.spectrum(same).cooperativity == approx(1 / 2, rel=1e-4)


@pytest.mark.slow
def test_a_result():
    result = spinmem.simulate(device=MATCHED, tolerance=LOOSE)
    assert isinstance(result, spinmem.Result)
    efficiency = absorbed() ** 2
    assert [result.efficiency, result.total_efficiency] == approx([efficiency] * 2, abs=3e-3)
    assert [result.gain, result.gain_major, result.gain_minor] == approx([absorbed()] * 3, abs=3e-3)
    assert [result.variance_major, result.variance_minor] == approx([0.5, 0.5], abs=LOOSE)
    nothing = [result.conjugate_gain, result.excess_noise, result.added_noise, result.p_exc_end]
    assert [*nothing, result.background_per_spin] == approx([0] * 5, abs=2 * LOOSE)
    assert result.qubit_fidelity == approx(1 / 2 + absorbed() / 3 + efficiency / 6, abs=2e-3)
    assert math.sin(math.radians(result.phase_deg)) == approx(0, abs=0.01)
    assert 0 < result.error["qubit_fidelity"] < LOOSE
    assert sum(result.noise_budget["by_stage"].values()) == approx(0.5, abs=LOOSE)
    assert result.noise_budget["by_source"]["input"] == approx(efficiency / 2, abs=2e-3)
    assert result.inputs[0]["reflected"] == approx(0, abs=3e-3)
    assert result.inputs[0]["absorbed"] == approx(absorbed(), abs=3e-3)
    assert [output["efficiency"] for output in result.outputs] == [result.efficiency]
    assert (result.swap_time, result.focus_time, result.warnings) == (None, None, [])

    # A single photon is the most that a very faint pulse holds, and it is estimated with 2/3.
    assert result.classical_fidelity(mean_photons=1e-4) == approx(2 / 3, abs=1e-3)
    assert result.classical_fidelity() == result.classical_fidelity(1) > 0.7
    assert float(result.to_dataset().efficiency) == result.efficiency
    assert_drawn(result.plot())

    two_modes = {"protocol.modes": {"count": 2, "spacing": 10}, "protocol.pulse.angle": 150}
    result = spinmem.simulate(spinmem.load_device(PROTOCOL).with_values(two_modes), LOOSE)
    assert [result.swap_time, result.focus_time] == approx([1.44696, 0.93748], abs=1e-3)
    inversion = -math.cos(math.radians(150))
    assert result.cooperativity == approx(inversion * 1.25**2 / 7.5 / 0.5, rel=0.05)
    assert 0 <= result.major_axis_deg <= 180
    assert min(mode["qubit_fidelity"] for mode in result.modes) == result.qubit_fidelity
    assert np.diag(result.cross_talk) == approx([mode["gain"] for mode in result.modes], abs=0.01)
    assert any("protocol.pulse.angle" in warning for warning in result.warnings)

    rough = {"ensemble.coupling": "2 MHz ± 1 %"}
    result = spinmem.simulate(spinmem.load_device(MATCHED).with_values(rough), LOOSE)
    spread = (absorbed(coupling=2.02) ** 2 - absorbed(coupling=1.98) ** 2) / 2
    assert result.spread["efficiency"] == approx(spread, rel=0.05)
    assert result.shares["efficiency"] == approx({"ensemble.coupling": 1})

    result = spinmem.simulate(PULSED, LOOSE)
    assert not result.to_dict().keys() & {"loss_budget", "drive"}
    found = result.to_dict(loss_budget=True, drive=True, mean_photons=2)
    assert found["loss_budget"]["imperfect_pulses"]["efficiency"] > 0
    assert found["drive"]["peak_power"] == approx(1e-9, rel=1e-3)
    assert found["classical_fidelity"]["value"] == result.classical_fidelity(2)
    assert result.waves.time[-1] == approx(7.5e-6)
    assert len(result.waveforms(sample_rate=1e8)) == 1

    # A fast cavity holds the field g N z exp(−σ²t²/2)/2κ, and a notch sends on κ times its square.
    result = spinmem.simulate(TIPPED, LOOSE)
    sigma = 0.1 * MHZ / math.sqrt(8 * math.log(2))
    flux = (1e-7 * MHZ * 1e8 * (1 - math.exp(-1)) / 2) ** 2 / (2 * MHZ)
    assert result.photons == approx(flux * math.sqrt(math.pi) / sigma, rel=3e-3)
    assert result.snr == approx(math.sqrt(2 * result.photons / (0.5 + 1.5)), rel=1e-3)
    area = math.sqrt(2 * math.pi * flux) / sigma
    assert math.hypot(result.echo_i, result.echo_q) == approx(area / math.sqrt(40e-6), rel=3e-3)
    assert result.covariance == approx(np.eye(4) / 2, abs=LOOSE)
    found = result.to_dict(covariance=True)
    assert found["covariance"] == result.covariance.tolist()
    assert 0 < found["error"]["covariance"] == result.covariance_error < LOOSE
    assert np.array_equal(result.to_dataset(covariance=True).joint_covariance, result.covariance)


@pytest.mark.slow
def test_its_waves():
    result = spinmem.simulate(MATCHED, LOOSE)
    waves = result.waves
    arriving, leaving = waves.step == 0, waves.step == 4
    sent = np.trapezoid(np.abs(waves.incoming[0, arriving]) ** 2, waves.time[arriving])
    echo = np.trapezoid(np.abs(waves.outgoing[0, leaving]) ** 2, waves.time[leaving])
    assert [sent, echo] == approx([1, result.total_efficiency], abs=0.01)
    leak = math.sqrt(2 * 1.5 * MHZ) * np.abs(waves.cavity[0, leaving])
    assert np.abs(waves.outgoing[0, leaving]) == approx(leak, abs=1e-3 * leak.max())

    result = spinmem.simulate(TIPPED, LOOSE)
    waves, inside = result.waves, result.waves.step == 5
    own, error = waves.pulse_outgoing[inside], waves.pulse_outgoing_error[inside]
    assert np.trapezoid(np.abs(own) ** 2, waves.time[inside]) == approx(result.photons, rel=LOOSE)
    assert 0 < error.max() < 0.01 * np.abs(own).max()


@pytest.mark.slow
def test_its_waveforms():
    pulses = spinmem.simulate(PULSED, LOOSE).waveforms(sample_rate="100 MS/s")
    (pulse,) = pulses
    assert "flip" in pulse.name
    assert [pulse.start, pulse.duration, pulse.sample_rate] == approx([3e-6, 0.5e-6, 1e8])
    assert pulse.time == approx(np.arange(51) * 1e-8)
    assert pulse.samples == approx([1] * 50 + [0])  # A generator plays each for 10 ns.
    assert [pulse.peak_power_dbm, pulse.misfit] == approx([-60, 0], abs=1e-3)
    assert pulse.carrier_hz == 5e9
    # Ω = 2g⟨a⟩, with g = 10 Hz and the steady field of a cavity whose only loss is its port.
    photons = 2 * 1e-9 / (6.62607e-34 * 5e9) / (2 * MHZ)
    assert pulse.drive == approx(2 * 1e-5 * MHZ * math.sqrt(photons), rel=1e-3)
    assert pulses.warnings == []
    pulses.save(path="drive.csv")
    assert np.loadtxt("drive_1.csv", delimiter=",", skiprows=1)[:, 0] == approx(pulse.time)
    assert "drive_1.csv" in Path("drive_pulses.csv").read_text()


@pytest.mark.slow
def test_a_sweep(capsys):
    values = {"cavity.port.kappa": ([3, 1.5], "MHz")}
    found = spinmem.sweep(
        device=MATCHED, values=values, tolerance=LOOSE, output="sweep.nc", cores=1, verbose=False
    )
    assert capsys.readouterr() == ("", "")
    assert found["cavity.port.kappa"].values.tolist() == [3, 1.5]
    assert found.efficiency.values == approx([absorbed(3) ** 2, absorbed(1.5) ** 2], abs=3e-3)
    saved = xr.load_dataset("sweep.nc")
    assert saved.efficiency.equals(found.efficiency)
    assert_drawn(spinmem.plot(dataset=saved))


@pytest.mark.slow
def test_an_optimum():
    """The efficiency rises with the power, so the limit binds."""
    optimum = spinmem.optimize(
        device=PULSED,
        bounds={"sequence.1.pulse.power": ("0.1 nW", "2 nW")},
        goal="efficiency",
        tolerance=LOOSE,
        max_noise=0.1,
        max_power="0.5 nW",
        max_background=1e9,
        robust=False,
        effort=0.1,
        cores=1,
        verbose=False,
    )
    power = optimum.result.to_dict(drive=True)["drive"]["peak_power"]
    assert 0.49e-9 < power <= 0.5e-9
    assert len(optimum.binding) == 1
    assert optimum.warnings == optimum.result.warnings != []
    for best in (optimum.device, spinmem.load_device(PULSED).with_values(optimum.values)):
        assert spinmem.simulate(best, LOOSE).efficiency == approx(optimum.result.efficiency, 1e-3)
    assert float(optimum.to_dataset().efficiency) == optimum.result.efficiency
    assert_drawn(optimum.plot())


def test_a_spectrum():
    offsets, detunings = np.linspace(-4e6, 4e6, 9), [-1e6, 0, 1e6]
    spectrum = spinmem.spectrum(device=MATCHED, offsets=offsets, spin_detunings=detunings)
    assert [spectrum.cooperativity, spectrum.matched_port] == approx([0.5, 1.5 * MHZ], rel=1e-4)
    assert spectrum.to_dict()["absorbed"] == approx(absorbed(), rel=1e-4)
    dataset, x = spectrum.to_dataset(), offsets / 1e6
    reflection = dataset.reflection_real.values + 1j * dataset.reflection_imag.values
    assert reflection == approx(3 / (2 - 1j * x + 4 / (4 - 1j * x)) - 1, abs=1e-4)
    assert dataset.spin_detuning.values == approx(detunings)
    assert spectrum.warnings == [] != spinmem.spectrum(PROTOCOL).warnings
    assert_drawn(spectrum.plot())


@pytest.mark.slow
def test_a_fit():
    x = np.linspace(90, 110, 201)
    y = np.exp(-math.log(2) * (x - 100) ** 2) + noise(0.002, 201)
    labelled = xr.DataArray(y, {"frequency": ("frequency", x, {"units": "MHz"})}, name="signal")
    for fit in (
        spinmem.fit_line(source=x, signal=y, unit="MHz", window=(92, 108)),
        spinmem.fit_line({"frequency (MHz)": x, "signal": y}),
        spinmem.fit_line(labelled),
    ):
        assert fit.to_dict()["peaks"][0]["fwhm_hz"] == approx(2e6, rel=0.01)
        assert fit.warnings == []
    assert fit.to_dataset().fit.values == approx(y, abs=0.01)
    assert_drawn(fit.plot())
    fit.save_table(path="line.csv")
    for line in (yaml.safe_load(str(fit))["line"], {"shape": "table", "file": "line.csv"}):
        device = spinmem.load_device(MATCHED).with_values({"ensemble.line": line})
        cooperativity = 2 * math.sqrt(math.pi * math.log(2))
        assert spinmem.spectrum(device).cooperativity == approx(cooperativity, rel=0.02)

    field, x = np.linspace(99.6, 100.4, 21), np.linspace(-8, 8, 81)
    spins = 4 / (2 + 1j * (28 * (field[:, None] - 100) - x))
    wave = 1.2 / (0.8 - 1j * x + spins) - 1 + noise(0.002, spins.shape)
    fit = spinmem.fit_cavity(
        source=2800 + x,
        signal=wave,
        field=field,
        unit="MHz",
        field_unit="mT",
        shape="lorentzian",
        field_window=(99.63, 100.37),
    )
    assert fit.to_dict()["coupling_hz"] == approx(2e6, rel=0.01)
    assert fit.to_dataset().sizes["point"] == 19 * 81
    assert_drawn(fit.plot())
    device = yaml.safe_load(str(fit)) | {"sequence": MATCHED["sequence"]}
    assert spinmem.spectrum(device).cooperativity == approx(4 / 2 / 0.8, rel=0.01)


def test_a_fit_of_echoes():
    tau = np.linspace(0, 10, 41)
    signal = np.exp(-2 * tau / 5) + noise(0.002, 41)
    fit = spinmem.fit_echo(source=tau, signal=signal, device=None, free=(), axis="tau", unit="us")
    assert fit.to_dict()["T2_s"] == approx(5e-6, rel=0.02)
    assert (fit.device, fit.warnings) == (None, [])
    assert fit.to_dataset().fit.values == approx(signal, abs=0.01)
    assert_drawn(fit.plot())


# The commands


@pytest.mark.slow
def test_simulate(command):
    result = spinmem.simulate(PULSED, LOOSE)
    assert "pulsed.yaml" in command(f"simulate pulsed.yaml --tolerance {LOOSE}")
    flags = f"--json --loss-budget --tolerance {LOOSE} --mean-photons 2 --output run.nc"
    flags += " --covariance --plot run.svg --drive drive.csv --sample-rate 100MS/s"
    found = json.loads(command(f"simulate pulsed.yaml {flags}"))
    assert [pulse["sample_rate"] for pulse in found.pop("waveforms")] == [1e8]
    assert found == result.to_dict(loss_budget=True, drive=True, mean_photons=2, covariance=True)
    assert float(xr.load_dataset("run.nc").efficiency) == result.efficiency
    flux = np.loadtxt("drive.csv", delimiter=",", skiprows=1)[:, 1] ** 2
    assert flux.max() == approx(1e-9 / (6.62607e-34 * 5e9), rel=1e-3)
    assert len(np.loadtxt("drive_1.csv", delimiter=",", skiprows=1)) == 51
    assert is_svg("run.svg")


@pytest.mark.parametrize(
    "name",
    [
        *("echo_train", "hahn_echo", "matched_cavity", "square_pulses", "three_modes"),
        *("tunable_port", "bismuth_echo", "cavity_protection", "shaped_port"),
        *("squeezed_reflection", "saturation_recovery", "rephased_emission"),
        *("purcell_relaxation", "random_access", "unit_cooperativity"),
    ],
)
def test_example(command, name):
    assert name in command("example").split()
    Path("mine.yaml").write_text(command(f"example {name}"), "utf-8")
    assert spinmem.spectrum("mine.yaml").cooperativity > 0


@pytest.mark.slow
def test_sweep(command):
    common = f"--tolerance {LOOSE} --cores 1"
    grid = "--vary cavity.port.kappa=1MHz:4MHz:3:log --vary ensemble.coupling=2MHz,1.5MHz"
    command(f"sweep matched.yaml {grid} {common} --output map.nc --plot map.svg")
    expected = absorbed(np.array([[1], [2], [4]]), np.array([1.5, 2])) ** 2
    assert xr.load_dataset("map.nc").efficiency.values == approx(expected, abs=3e-3)
    assert is_svg("map.svg")
    command(f"sweep matched.yaml --vary cavity.port.kappa=1MHz:3MHz:3 {common} --output line.csv")
    header, *rows = (line.split(",") for line in Path("line.csv").read_text("utf-8").splitlines())
    found = [float(row[header.index("efficiency")]) for row in rows]
    assert found == approx(absorbed(np.array([1, 2, 3])) ** 2, abs=3e-3)


@pytest.mark.slow
def test_optimize(command):
    common = f"--effort 0.1 --tolerance {LOOSE} --cores 1 --output best.yaml"
    command(f"optimize matched.yaml --vary cavity.port.kappa=1MHz:3MHz {common}")
    assert spinmem.spectrum("best.yaml").to_dict()["reflected"] < 1e-3
    stronger = "optimize pulsed.yaml --vary sequence.1.pulse.power=0.1nW:2nW --goal efficiency"
    command(f"{stronger} --max-power 0.5nW {common}")
    best = spinmem.simulate("best.yaml", LOOSE).to_dict(drive=True)
    assert best["drive"]["peak_power"] == approx(0.5e-9, rel=0.02)
    # Only near the largest power is this device's noise well above its numerical error.
    loud = spinmem.load_device("pulsed.yaml").with_values({"sequence.1.pulse.power": "2 nW"})
    limit = spinmem.simulate(loud, LOOSE).excess_noise / 2
    command(f"{stronger} --max-noise {limit} {common}")
    assert 0 < spinmem.simulate("best.yaml", LOOSE).excess_noise <= limit
    loud.with_values({"ensemble.coupling": "1 kHz ± 5 %"}).save("pulsed.yaml")
    assert "mean efficiency" in command(f"{stronger} --robust --max-background 1e7 {common}")
    # The pulse rings down into the window, with 4.8e6 photons at the lower bound of 0.1 nW.
    per_spin = spinmem.simulate("best.yaml", LOOSE).background_per_spin
    assert 4.7e6 < PULSED["ensemble"]["spins"] * per_spin <= 1e7


@pytest.mark.slow
def test_fit_echo(command):
    wait = np.linspace(0, 10, 41)
    write_table("rest.csv", {"other": wait**2, "wait": wait, "echo": 1 - 2 * np.exp(-wait / 2)})
    reading = "--x-column wait --y-column echo --unit ms --form magnitude --decimal point"
    found = json.loads(command(f"fit-echo rest.csv {reading} --range 0 8 --kind recovery --json"))
    assert found["T1_s"] == approx(2e-3)
    for name in ("echo_train.csv", "echo_train.yaml"):
        shutil.copy(ROOT / "tests/echoes/files" / name, name)
    free = "--free ensemble.coupling=100kHz:300kHz ensemble.line.fwhm ensemble.single_coupling"
    outputs = "--output fitted.yaml --plot fit.svg"
    command(
        f"fit-echo echo_train.csv --device echo_train.yaml {free} --axis time --cores 1 {outputs}"
    )
    assert spinmem.load_device("fitted.yaml").ensemble.coupling == approx(0.19 * MHZ, rel=0.03)
    assert is_svg("fit.svg")


@pytest.mark.slow
def test_spectrum(command):
    assert "0.5" in command("spectrum matched.yaml").split()
    found = json.loads(command("spectrum matched.yaml --json --output s.nc --plot s.svg"))
    assert found == spinmem.spectrum(MATCHED).to_dict()
    assert float(xr.load_dataset("s.nc").absorbed) == approx(absorbed(), rel=1e-4)
    assert is_svg("s.svg")


@pytest.fixture
def fit(command):
    """The JSON of a fit, which must be the same from the flags and from their keywords."""

    def run(name, file, flags, **keywords):
        found = json.loads(command(f"{name} {file} --json {flags}"))
        found.pop("table", None)
        in_python = getattr(spinmem, name.replace("-", "_"))(file, **keywords).to_dict()
        assert len(found["warnings"]) == len(in_python["warnings"])  # They name keywords there.
        assert found | {"warnings": []} == in_python | {"warnings": []}
        return found

    return run


def with_decimal_commas(name, header, *columns):
    """Three decimals throughout, so that the comma could also part thousands."""
    rows = ["\t".join(f"{value:.3f}" for value in row) for row in zip(*columns, strict=True)]
    Path(name).write_text("\n".join([header, *rows]).replace(".", ","))


X = np.linspace(-10, 10, 201)
PEAK = 1 / (1 + X**2)
"""It is 2 wide."""


@pytest.mark.slow
def test_fit_line_writes_its_files(command):
    block = yaml.safe_load(command("fit-line spectrum.csv --table line.csv --plot fit.svg"))
    assert block == {"line": {"shape": "table", "file": "line.csv"}}
    detuning, density = np.loadtxt("line.csv", delimiter=",", skiprows=1).T
    assert np.trapezoid(density, detuning) == approx(1, rel=1e-3)
    assert is_svg("fit.svg")
    assert json.loads(command("fit-line spectrum.csv --json --table b.csv"))["table"] == "b.csv"


@pytest.mark.slow
def test_fit_line_takes_a_model(fit):
    flags = "--peaks 3 --shape voigt --widths free"
    found = fit("fit-line", "spectrum.csv", flags, peaks=3, shape="voigt", widths="free")
    widths = [peak["fwhm_hz"] for peak in found["peaks"]]
    assert (found["shape"], len(set(widths))) == ("voigt", 3)
    assert widths == approx([1.6e6] * 3, rel=0.05)
    assert len(fit("fit-line", "spectrum.csv", "--peaks 1", peaks=1)["peaks"]) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("signal", "flags", "keywords"),
    [
        (-2 * X * PEAK**2, "--derivative", {"derivative": True}),
        (np.abs(2 * X * PEAK**2), "--lock-in-magnitude", {"lock_in_magnitude": True}),
        (PEAK * (1 + X / 2), "--dispersion yes", {"dispersion": True}),
        (PEAK + X**2 / 1000, "--baseline 2", {"baseline": 2}),
    ],
    ids=["derivative", "magnitude", "dispersion", "baseline"],
)
def test_fit_line_is_told_what_it_would_warn_of(fit, signal, flags, keywords):
    write_table("line.csv", {"frequency (MHz)": 100 + X, "signal": signal + noise(0.002, 201)})
    found = fit("fit-line", "line.csv", flags, **keywords)
    assert [peak["fwhm_hz"] for peak in found["peaks"]] == approx([2e6], rel=0.02)
    assert found["warnings"] == [] != spinmem.fit_line("line.csv").warnings


@pytest.mark.slow
def test_fit_line_is_told_of_the_lock_in(fit):
    swing = np.cos(np.linspace(0, np.pi, 201))[:, None]
    harmonic = np.trapezoid(swing / (1 + (X + 1.5 * swing) ** 2), axis=0) / 60
    write_table("line.csv", {"field (G)": 3400 + X, "signal": harmonic + noise(0.002, 201)})
    (peak,) = fit("fit-line", "line.csv", "--modulation 3", modulation=3)["peaks"]
    assert peak["fwhm_hz"] == approx(0.2 * 2.0023 * HZ_PER_MT, rel=0.02)
    write_table("line.csv", {"field (G)": 3400 + X, "signal": PEAK + noise(0.002, 201)})
    assert not fit("fit-line", "line.csv", "--absorption", absorption=True)["derivative"]


@pytest.mark.slow
def test_fit_line_is_told_how_to_read(fit):
    two = 1 + PEAK + 1 / (1 + (4 * (X - 8)) ** 2) + noise(0.002, 201)
    write_table("line.csv", {"a": X, "b": 300 + X, "c": PEAK, "d": 10 * np.log10(two)})
    flags = "--x-column b --y-column 4 --unit mT --g-factor 4 --form db --range 290 305"
    keywords = {"x_column": "b", "y_column": 4, "unit": "mT", "g_factor": 4, "form": "db"}
    (peak,) = fit("fit-line", "line.csv", flags, **keywords, window=(290, 305))["peaks"]
    assert peak["center_hz"] == approx(300 * 4 * HZ_PER_MT, rel=1e-4)
    assert peak["fwhm_hz"] == approx(2 * 4 * HZ_PER_MT, rel=0.02)

    errors = np.where(np.arange(201) % 3, 0.05, 0.001)
    columns = {"frequency (MHz)": 100 + X, "signal": PEAK + errors * noise(1, 201), "error": errors}
    write_table("line.csv", columns)
    (peak,) = fit("fit-line", "line.csv", "--error-column 3", error_column=3)["peaks"]
    (unweighted,) = spinmem.fit_line("line.csv").to_dict()["peaks"]
    assert peak["fwhm_error_hz"] < unweighted["fwhm_error_hz"] / 3

    with_decimal_commas("line.txt", "frequency (MHz)\tsignal", 100 + X, 2 + PEAK)
    for mark, center in (("comma", 100e6), ("point", 100e9)):
        found = fit("fit-line", "line.txt", f"--decimal {mark}", decimal=mark)
        assert found["center_hz"] == approx(center, rel=1e-4)


@pytest.mark.slow
def test_fit_cavity_reads_a_trace(command, fit):
    blocks = yaml.safe_load(command("fit-cavity cavity.s1p --plot fit.svg"))
    found = spinmem.spectrum(MATCHED | blocks).to_dict()
    assert found["cooperativity"] == approx(1 / 0.25, rel=0.01)
    assert is_svg("fit.svg")
    assert json.loads(command("fit-cavity cavity.s1p --json"))["geometry"] == "reflection"

    notch = 1 - 0.6 / (1 - 1j * X) + noise(0.002, 201)
    with_decimal_commas("trace.txt", "a\tb\tc\td", X + 20, 500 + X, 2 + PEAK, 5 * np.abs(notch))
    flags = "--geometry notch --x-column 2 --y-column d --form magnitude --unit MHz"
    flags += " --decimal comma --range 492 508"
    keywords = {"geometry": "notch", "x_column": 2, "y_column": "d", "form": "magnitude"}
    keywords |= {"unit": "MHz", "decimal": "comma"}
    found = fit("fit-cavity", "trace.txt", flags, **keywords, window=(492, 508))
    widths = [found[key] for key in ("frequency_hz", "port_linewidth_hz", "internal_linewidth_hz")]
    assert widths == approx([500e6, 1.2e6, 0.8e6], rel=0.02)


@pytest.mark.slow
def test_fit_cavity_reads_a_map(fit):
    Path("map.csv").write_text(Path("crossing.csv").read_text().replace("field (mT)", "knob"))
    flags = "--field-column knob --field-unit mT --field-range 179.75 180.25"
    flags += " --shape gaussian --g-factor 2"
    keywords = {"field_column": "knob", "field_unit": "mT", "shape": "gaussian", "g_factor": 2}
    found = fit("fit-cavity", "map.csv", flags, **keywords, field_window=(179.75, 180.25))
    assert [found["coupling_hz"], found["spin_fwhm_hz"]] == approx([1.2e6, 2.5e6], rel=0.01)
    assert found["tuning_rate_hz"] == approx(2 * HZ_PER_MT, rel=1e-6)


@pytest.mark.slow
def test_reproduce():
    def reproduce(*words):
        execute(sys.executable, "-m", "spinmem", "reproduce", "my folder", *words, env=os.environ)

    figure = Path("my folder/figures/fig1.png")
    reproduce("fig1", "--cores", "1")
    assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert "tolerance" in yaml.safe_load(Path("my folder/config.yaml").read_bytes())
    drawn = figure.stat().st_mtime_ns
    lock = Path("my folder/.snakemake/locks/0.output.lock")  # As a killed run leaves it.
    lock.parent.mkdir(exist_ok=True)
    lock.write_text("figures/fig1.png\n")
    reproduce("--unlock")
    assert not lock.exists()
    reproduce("--force", "--cores", "1", "fig1")
    assert figure.stat().st_mtime_ns > drawn


@pytest.mark.parametrize(
    "line",
    [
        "simulate missing.yaml",
        "simulate matched.yaml --tolerance 5",
        "example missing",
        "sweep matched.yaml --vary cavity.missing=1,2 --output sweep.nc",
        "optimize matched.yaml --vary cavity.port.kappa=1MHz --output best.yaml",
        "spectrum spectrum.csv",
        "fit-line matched.yaml",
        "fit-cavity matched.yaml",
        "fit-echo matched.yaml",
        "reproduce matched.yaml",
        "missing",
    ],
)
def test_bad_input_ends_with_status_2(command, line):
    assert command(line, status=2) == ""


# Make and the workflow


def test_the_targets_of_make():
    targets = re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {"reproduce", "check", "test", "docs", "setup"} <= set(targets)


@pytest.mark.slow
def test_the_targets_of_the_workflow_and_their_files(tmp_path):
    """With the release's own config."""
    results = [path.relative_to(RELEASE) for path in (RELEASE / "results").rglob("*.*")]
    studies = [path for path in results if path.suffix == ".nc" and "sweeps" not in path.parts]
    drawn = [path for path in studies if len(path.parts) == 3]
    numbered = [f"fig{number}" for number in range(1, 9)]
    stems = [*numbered, "sweeps/hold", *(f"{path.parent.name}/{path.stem}" for path in drawn)]
    files = {f"figures/{stem}.{suffix}" for stem in stems for suffix in ("pdf", "png")}
    files |= {"report.html", *(path.as_posix() for path in results)}

    targets = ["paper", "experiments", "extensions", "devices", "sweeps", "report", *numbered]
    targets += ["claims", "experiments_claims", "extensions_claims"]
    targets += [path.stem for path in studies if path.parent.name != "devices"]
    targets += [f"draw_{path.stem}" for path in drawn if path.parent.name != "devices"]
    assert (len(targets), len(files)) == (41, 63)

    project = Project.clone(tmp_path / "clone")
    shutil.copy(RELEASE / "config.yaml", project.folder)
    shutil.copytree(RELEASE / "devices", project / "devices", dirs_exist_ok=True)
    summary = project.run(*targets, "--summary", cores=1)
    assert files - {line.split("\t")[0] for line in summary.splitlines()} == set()


# This file keeps up with the page

PAGE = (ROOT / "docs/public.md").read_text("utf-8")
TESTS_OF_MEMBERS = {
    "`Device`": test_a_device,
    "`Result`": test_a_result,
    "its `waves`": test_its_waves,
    "its `waveforms`": test_its_waveforms,
    "an optimum": test_an_optimum,
    "a spectrum": test_a_spectrum,
    "a fit": test_a_fit,
    "a fit of echoes": test_a_fit_of_echoes,
}


def rows(page, heading):
    """The first two cells of each row of the table whose first column has this heading."""
    table = re.search(rf"^\| {heading} \|.*\n\|-.*\n((?:\|.*\n)+)", page, re.MULTILINE)[1]
    return [line[2:-2].split(" | ")[:2] for line in table.splitlines()]


def offered(cell):
    """Each name in backquotes, and each of its arguments as `name(argument)`."""
    for name, arguments in re.findall(r"`(\w+)(\(.*?\))?`", cell):
        yield name
        yield from (f"{name}({each})" for each in re.findall(r"(?:\(|, )(\w+)", arguments))


def used(code):
    """Each attribute, and each keyword of its calls as `name(keyword)`."""
    for node in ast.walk(ast.parse(inspect.getsource(code))):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            yield from (f"{node.func.attr}({keyword.arg})" for keyword in node.keywords)


def test_each_function_is_used_with_each_keyword():
    names = {name for cell, _ in rows(PAGE, "name") for name in offered(cell)}
    assert {"optimize(max_power)", "fit_cavity(field)", "__version__"} <= names
    assert names - set(used(sys.modules[__name__])) == set()


@pytest.mark.parametrize(("result", "members"), rows(PAGE, "result"))
def test_each_member_is_used(result, members):
    if "simulate.md#the-numbers" in members:
        numbers = rows((ROOT / "docs/simulate.md").read_text("utf-8"), "name")
        members += " ".join(cell for cell, _ in numbers)
    names = set(offered(members))
    assert names
    assert names - set(used(TESTS_OF_MEMBERS[result])) == set()


@pytest.mark.parametrize("name", re.findall(r"`([\w-]+)`", dict(rows(PAGE, "part"))["commands"]))
def test_each_flag_is_used(command, name):
    prefix = f"test_{name.replace('-', '_')}"
    tests = [inspect.getsource(test) for key, test in globals().items() if key.startswith(prefix)]
    flags = set(re.findall(r"--[a-z][\w-]*", command(f"{name} --help"))) - {"--help"}
    assert tests
    assert flags - set(re.findall(r"--[a-z][\w-]*", "".join(tests))) == set()
