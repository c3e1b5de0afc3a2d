"""Input at the edge of what is allowed gives the right number or a true message, and no leak."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import yaml
from devices.examples import PAPER_FILE, example, paper, saved

import spinmem
from spinmem import InputError, SimulationError, load_device, simulate
from spinmem.cli import main
from spinmem.engine import control
from spinmem.keywords import spelled

X = np.linspace(2860, 2880, 201)
DIP = 1 - 0.1 / (1 + (X - 2870) ** 2) + np.random.default_rng(0).normal(0, 1e-3, 201)


@pytest.mark.parametrize(
    ("near", "limit"),
    [
        ({"line": {"shape": "q_gaussian", "q": 1 + 1e-14}}, "gaussian"),
        ({"line": {"shape": "q_gaussian", "q": 1 + 1e-9}}, "gaussian"),
        ({"line": {"shape": "q_gaussian", "q": 1 + 3e-16}}, "gaussian"),
        ({"line": {"shape": "q_gaussian", "q": 2 - 1e-14}}, "lorentzian"),
        ({"line": {"shape": "voigt", "lorentzian_share": 1e-14}}, "gaussian"),
        ({"line": {"shape": "voigt", "lorentzian_share": 1 - 1e-14}}, "lorentzian"),
        ({"coupling_spread": {"shape": "gaussian", "std": 1e-14}}, "gaussian"),
        (
            {"coupling_spread": {"shape": "power_law", "exponent": 1, "ratio": 1 + 1e-14}},
            "gaussian",
        ),
        ({"T2": 1e29}, "gaussian"),
    ],
)
def test_a_value_next_to_a_limit_gives_the_limit(near, limit):
    spins = {"coupling": 0.5, "line": {"shape": limit, "fwhm": 1}}
    near = spins | near | {"line": near.get("line", spins["line"]) | {"fwhm": 1}}
    one, other = (simulate(example("tunable_port", ensemble=keys)) for keys in (near, spins))
    assert one.efficiency == pytest.approx(other.efficiency, abs=1e-4)
    assert spinmem.spectrum(one.prediction.device).cooperativity == pytest.approx(
        spinmem.spectrum(other.prediction.device).cooperativity, rel=1e-5
    )


@pytest.mark.parametrize("pulse", [{}, {"shape": "square", "duration": "1 us", "drive": "500 kHz"}])
@pytest.mark.parametrize("key", ["sequence.4.output.duration", "sequence.0.input.duration"])
def test_a_window_in_the_wrong_unit_is_refused_for_its_memory_before_any_run(
    key, pulse, monkeypatch
):
    monkeypatch.setattr(control, "run", lambda *_, **__: pytest.fail("a run was started"))
    device = example("hahn_echo", sequence__2__pulse=pulse or {"shape": "instant"})
    with pytest.raises(SimulationError, match=rf"{key.removesuffix('.duration')}.*GB of memory"):
        simulate(device.with_values({key: "150 ms"}))


@pytest.mark.parametrize("time", [1e12, 1e13, 1e14, 1e17, 1e25])
def test_a_wait_past_the_digits_of_a_float_has_honest_errors_or_is_refused(time):
    waits = {"sequence.1.wait": time, "sequence.3.wait": 2 * time + 16, "sequence.5.wait": time}
    for device, changes, key in (
        (paper(protocol__memory_time=1e4), {"protocol.memory_time": time}, "protocol.memory_time"),
        (example("tunable_port"), waits, r"sequence\.3\.wait"),
    ):
        try:
            long, short = simulate(device.with_values(changes)), simulate(device)
        except SimulationError as error:
            assert time >= 1e14
            with pytest.raises(SimulationError, match=f"{key}: is too long"):
                raise error
        else:
            assert abs(long.gain - short.gain) <= long.error["gain"] + short.error["gain"]


@pytest.mark.parametrize(
    "tagged",
    [
        "!!bool maybe",
        "!!int [1]",
        "!!float {}",
        "!!float ''",
        "!!timestamp x",
        "!!int x",
        "!!set 1",
    ],
)
def test_a_yaml_tag_that_does_not_fit_is_refused_by_its_line(tagged, tmp_path):
    with pytest.raises(InputError, match="line 2: is not valid YAML"):
        load_device(saved(tmp_path, f"ensemble:\n  coupling: {tagged}\n"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("words", [["simulate", PAPER_FILE, "--json"], ["example"]])
def test_a_full_disk_behind_standard_output_is_one_line(words):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "spinmem", *words],
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    messages = [line for line in done.stderr.splitlines() if not line.endswith(" s")]
    assert (done.returncode, messages) == (2, ["error: standard output: No space left on device"])


def test_numpys_numbers_serve_as_any_other():
    tolerance, result = np.float32(1e-3), simulate(paper(), np.float32(1e-3))
    assert json.loads(result.to_dataset().parameters)["tolerance"] == 1e-3
    assert json.dumps(result.to_dict(mean_photons=np.float32(0.5)))
    found = spinmem.sweep(paper(), {"ensemble.T2": np.float32([500])}, tolerance, cores=np.int8(1))
    assert json.loads(found.parameters)["tolerance"] == 1e-3
    fit = spinmem.fit_line(X, DIP, unit="mT", g_factor=np.float32(2), peaks=np.int8(1))
    assert json.dumps(fit.to_dict())


@pytest.mark.parametrize("tolerance", ["1e-3", None, True, [1e-3]])
def test_a_tolerance_that_is_no_number_is_refused(tolerance):
    with pytest.raises(InputError, match="give a number"):
        simulate(paper(), tolerance)


def test_a_spectrum_takes_its_axes_as_devices_and_sweeps_do():
    device, axis = example("hahn_echo"), np.linspace(-1, 1, 5)
    pair = spinmem.spectrum(device, (axis, "MHz"), ["-1 MHz", "1 MHz"]).to_dataset()
    bare = spinmem.spectrum(device, 1e6 * axis, [-1e6, 1e6]).to_dataset()
    np.testing.assert_allclose(pair.reflection_map_real, bare.reflection_map_real)
    for wrong, words in (((axis, "ms"), "which is a time"), ("1 MHz", "two or more")):
        with pytest.raises(InputError, match=f"offsets.*{words}"):
            spinmem.spectrum(device, wrong)
    with pytest.raises(InputError, match="bare numbers"):
        spinmem.spectrum(paper(), (axis, "MHz"))


def test_a_fit_takes_the_commands_own_yes_and_no():
    def fit(**options):
        return spinmem.fit_line(X, DIP, unit="MHz", **options).to_dict()

    assert fit(dispersion="no", derivative="no") == fit(dispersion=False) != fit(dispersion="yes")
    with pytest.raises(InputError, match="dispersion is 'maybe'"):
        fit(dispersion="maybe")


def test_a_series_is_fitted_against_its_index():
    series = pd.Series(DIP, pd.Index(X, name="frequency (MHz)"))
    assert spinmem.fit_line(series).line == spinmem.fit_line(X, DIP, unit="MHz").line
    with pytest.raises(InputError, match=r"^the Series has only row numbers.{,80}$"):
        spinmem.fit_line(pd.Series(DIP))


@pytest.mark.parametrize("name", ["👩‍🔬 flip", "می‌خواهم", "\U0001faea"])
def test_a_name_may_hold_joiners_and_new_emoji(name):
    assert name in example("hahn_echo", sequence__2__name=name).outline.places[2].label


@pytest.mark.parametrize(
    ("name", "words"),
    [("x" * 61, "has 61 characters"), ("a\x1b[2J", r"U\+001B"), ("a\u202e", "202E")],
)
def test_a_name_is_refused_for_its_own_fault(name, words):
    with pytest.raises(InputError, match=words):
        example("hahn_echo", sequence__2__name=name)


@pytest.mark.parametrize(
    ("step", "key"),
    [
        ({"input": {"shape": "square", "duration": "1 us", "photons": 1}}, "photons"),
        ({"wait": "1 us", "ensemble": {}}, "ensemble"),
        ({"wait": "1 us", "time": 1}, "time"),
        ({"input": {"shape": "square", "duration": "1 us", "power": 1}}, "power"),
    ],
)
def test_no_far_guess_is_made_at_a_key(step, key):
    with pytest.raises(InputError, match=f"{key}: unknown key; use one of"):
        example("hahn_echo", sequence__0=step)


@pytest.mark.slow
def test_plots_from_two_threads_leave_the_users_settings():
    found = spinmem.spectrum(example("hahn_echo"), np.linspace(-1e5, 1e5, 9))
    before = dict(matplotlib.rcParams.copy())
    with ThreadPoolExecutor(2) as pool:
        assert len(list(pool.map(lambda _: found.plot(), range(6)))) == 6
    assert dict(matplotlib.rcParams.copy()) == before


def test_python_is_told_of_keywords_and_the_command_of_flags(tmp_path, capsys):
    with pytest.raises(InputError, match="give `unit` with one of"):
        spinmem.fit_line(X, DIP)
    assert (
        "`g_factor` has no effect" in spinmem.fit_line(X, DIP, unit="MHz", g_factor=2).warnings[0]
    )
    with pytest.raises(InputError, match=r"^`max_noise` is -1"):
        spinmem.optimize(paper(), {"protocol.pulse.rabi": (4, 9)}, max_noise=-1)
    np.savetxt(path := tmp_path / "line.csv", np.c_[X, DIP])
    assert main(["fit-line", str(path)]) == 2
    assert "give --unit with one of" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("try --peaks 3, or --shape voigt.", 'try peaks=3, or shape="voigt".'),
        ("try --peaks 2 --widths free", 'try peaks=2, widths="free"'),
        ("choose --field-range 0.5 0.5", "choose field_window=(0.5, 0.5)"),
        ("with --dispersion no; look at --plot", "with dispersion=False; look at plot()"),
        ("--form power takes it", 'form="power" takes it'),
        ("a--b.csv, --x/y.csv and `spinmem fit-line --table`", None),
    ],
)
def test_how_a_flag_is_spelled_in_python(flags, keywords):
    assert spelled(flags) == (keywords or flags)


def test_a_protocol_and_a_sequence_take_the_same_pulses():
    """A protocol's κ is its port's, so a pulse through the port is the same in both."""
    chirp = {"shape": "wurst", "duration": 8, "sweep": -24, "order": 6, "drive": 9, "phase": 30}
    protocol = simulate(paper(protocol__pulse=chirp | {"kappa": 7.5})).prediction
    step = {"pulse": chirp, "cavity": {"port": {"kappa": 7.5}}}
    sequence = example("tunable_port", sequence__2=step, cavity__internal__kappa=0).outline
    own = protocol.steps[protocol.timeline.pulses[0]]
    assert (own.drive, own.cavity) == (sequence.steps[2].drive, sequence.steps[2].cavity)
    assert protocol.outputs[0].values["qubit_fidelity"] > 0.9
    assert yaml.safe_load(repr(protocol.device))["protocol"]["pulse"]["sweep"] == -24
