"""Sequences, variables and spreads of couplings: what they mean, and what is refused."""

import math
import re

import numpy as np
import pytest
from devices.examples import EXAMPLES, LABORATORY, example, paper, saved
from scipy import constants

from spinmem import InputError, load_device
from spinmem.cli import main
from spinmem.model.cavity import Cavity
from spinmem.model.steps import Rotation

KHZ = 2e3 * math.pi

HAHN = """\
variables: {tau: 50 us}
ensemble:
  coupling: 63 kHz
  line: {shape: lorentzian, fwhm: 2.5 MHz}
  spins: 1e8
cavity:
  frequency: 7 GHz
  port: {linewidth: 60 kHz}
  internal: {linewidth: 140 kHz}
sequence:
  - input: {shape: gaussian, fwhm: 15 us, duration: 60 us}
  - wait: tau
  - pulse: {shape: square, duration: 1 us, drive: 500 kHz}
  - wait: 1 * tau
  - output: {duration: 70 us}
"""
SIGNAL = "{shape: gaussian, fwhm: 15 us, duration: 60 us}"


def edited(folder, old, new, text=HAHN):
    assert text.count(old) == 1
    return load_device(saved(folder, text.replace(old, new)))


@pytest.mark.parametrize(
    ("text", "microseconds"),
    [
        ("2 * tau + 4 us", 104),
        ("2*tau+4us", 104),
        ("tau * 2 - 4e-3 ms", 96),
        ("-1e+1 µs + tau", 40),
        ("tau / 2", 25),
        ("1.5e-1 × tau", 7.5),
        ("tau - 20 us - 30 us", 0),
        ("3 us + 1 ms + 0", 1003),
    ],
)
def test_a_sum_has_its_value(tmp_path, text, microseconds):
    step = edited(tmp_path, "1 * tau", text).outline.steps[3]
    assert step.duration == pytest.approx(microseconds * 1e-6, rel=1e-12, abs=0)


def test_variables_serve_protocols_and_each_other():
    variables = {"spin_rate": "half + half", "half": 4.5, "count": 3, "Q": 1, "kappa": 2}
    device = paper(
        variables=variables,
        protocol__pulse__rabi="spin_rate - 1",
        protocol__modes={"count": "count - 1", "spacing": "half"},
    )
    assert device == paper(protocol__pulse__rabi=8, protocol__modes={"count": 2, "spacing": 4.5})
    assert device.with_values({"variables.half": 5}).protocol.memory.first_pulse.shape.rabi == 9
    assert device.kind_of("variables.count") == "integer"
    assert device.assumptions[0].startswith("variables.Q: is not used")
    with pytest.raises(InputError, match=r"variables.hlaf: no value .* did you mean `half`"):
        device.with_values({"variables.hlaf": 5})


@pytest.mark.parametrize("rate", ["4e5 1/s", "4e5 /s", "4e5 s^-1", "4e5 s-1", "0.4 rad/us"])
def test_a_unit_with_a_sign_or_a_slash_is_one_term(tmp_path, rate):
    device = edited(tmp_path, "linewidth: 60 kHz", f"kappa: 2 * {rate} - {rate}")
    assert device.cavity.port == pytest.approx(4e5)


def test_a_temperature_gives_what_the_file_leaves_out(tmp_path):
    warm = load_device(saved(tmp_path, HAHN + "temperature: 300 mK"))
    x = constants.h * 7e9 / (constants.k * 0.3)
    assert warm.cavity.thermal_photons == pytest.approx(1 / (math.exp(x) - 1))
    assert warm.ensemble.polarization == pytest.approx((1 - math.exp(-x)) / (1 + math.exp(-x)))
    pumped = warm.with_values({"ensemble.polarization": 0.9})
    assert (pumped.ensemble.polarization, pumped.outline) == (0.9, warm.outline)
    assert warm.with_values({"temperature": "1 uK"}) == load_device(saved(tmp_path, HAHN))
    assert (
        load_device(
            saved(tmp_path, LABORATORY + "temperature: 1 K")
        ).protocol.memory.thermal_photons
        > 6
    )


@pytest.mark.parametrize("power", ["-90 dBm", "1 pW"])
def test_a_power_is_the_drive_of_its_photons(tmp_path, power):
    """A resonant cavity holds 4 κ_port P / (ħω linewidth²) photons, with full linewidths."""
    device = edited(tmp_path, "drive: 500 kHz", f"power: {power}")
    photons = 4 * 60 * KHZ * 1e-12 / (constants.h * 7e9) / (200 * KHZ) ** 2
    assert device.outline.steps[2].drive.rabi == pytest.approx(2 * 6.3e-3 * KHZ * photons**0.5)
    single = device.with_values({"ensemble.single_coupling": "6.3 Hz"})
    assert single.ensemble.spins == pytest.approx(1e8)


def moments(device):
    classes = device.ensemble.coupling_classes
    return [sum(c.weight * c.relative**n for c in classes) for n in (2, 4)]


def test_a_spread_has_the_moments_of_its_shape(tmp_path):
    normal = paper(ensemble__coupling_spread={"shape": "gaussian", "std": 0.5})
    assert moments(normal) == pytest.approx([1, (1 + 6 / 4 + 3 / 16) / 1.25**2], rel=1e-10)
    power = paper(ensemble__coupling_spread={"shape": "power_law", "exponent": 3, "ratio": 10})
    assert moments(power) == pytest.approx([1, 49.5 * 0.495 / math.log(10) ** 2], rel=1e-10)
    assert paper(ensemble__coupling_spread={"shape": "gaussian", "std": 0}) == paper()

    (tmp_path / "g.csv").write_text("counts;g (Hz)\n3;36\n0;44\n1;52,0\n")
    read = edited(tmp_path, "spins: 1e8", "coupling_spread: {file: g.csv}")
    listed = [{"relative": 0.9, "weight": 3}, {"relative": 1.3}]
    assert moments(read) == pytest.approx(moments(paper(ensemble__coupling_spread=listed)))
    assert read.files == (tmp_path / "g.csv",)


def test_a_repeat_is_its_steps_written_out():
    flip, wait = {"pulse": {"shape": "instant", "phase": 90}}, {"wait": "1 us"}
    shared = {"cavity": {"detuning": "1 MHz"}, "name": "train"}
    inner = {"repeat": {"times": 2, "steps": [wait]}}
    end = {"output": {"duration": "1 us"}}
    rolled = example(
        "hahn_echo", sequence=[{"repeat": {"times": 3, "steps": [flip, inner]}, **shared}, end]
    )
    once = [flip | {"name": "train"}, wait | shared, wait | shared]
    assert rolled == example("hahn_echo", sequence=[*once * 3, end])
    assert rolled.outline.steps[0] == Rotation(math.pi, math.pi / 2, False, "train")
    assert [p.number for p in rolled.outline.places[-3:]] == ["1.2.1", "1.2.1", "2"]


def test_a_list_of_q_is_joined_by_straight_lines_in_kappa(tmp_path):
    lines = "  - wait: tau\n    cavity: {port: {Q: [1e4, 5e4]}, detuning: [1 kHz, 1 kHz]}\n"
    cavity = edited(tmp_path, "  - wait: tau\n", lines).outline.steps[1].cavity
    assert (cavity.kappa_at(0.5), cavity.detuning_at(0.5)) == pytest.approx(
        (70 * KHZ + 210 * KHZ, KHZ)
    )
    assert Cavity(detuning=cavity.detuning).varies is False


@pytest.mark.parametrize(
    "table",
    [
        "time (us),I,Q\n0,0,0\n1.5,2,-1\n3,0,0.5\n",
        "\ufeff# AWG export\r\nZeit [ns];Re;Im\r\n0;0;0\r\n1500;2,0;-1\r\n3000;0;0,5\r\n",
        ",Q (V),I (V),t (s)\n0,0,0,1e-6\n1,-2,4,2.5e-6\n2,1,0,4e-6\n",
        "time/us\tin-phase\tquadrature\n3\t0\t0.5\n1.5\t2\t-1\n0\t0\t0\n",
        "0 0 0\n1.5e-6 2 -1\n3e-6 0 0.5\n",
    ],
)
def test_a_file_of_samples_is_read_as_instruments_write_it(tmp_path, monkeypatch, table):
    (tmp_path / "wave.csv").write_bytes(table.encode())
    read = edited(tmp_path, SIGNAL, "{shape: samples, file: wave.csv}")
    monkeypatch.chdir("/")
    values = {"shape": "samples", "duration": "3 us", "values": np.array([0, 2 - 1j, 0.5j])}
    typed = read.with_values({"sequence.0.input": values})
    again = read.with_values({"variables.tau": "1 us"})
    one, other = (device.outline.steps[0].input for device in (again, typed))
    time = np.linspace(-1.5e-6, 1.5e-6, 7)
    assert one(time) == pytest.approx(other(time), abs=1e-12)
    assert read.files == (tmp_path / "wave.csv",)
    assert bool(read.assumptions) == table.startswith("0 ")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0,0,0\n1,1,0\n2,0.5,0\n", "have no unit; give it in a header"),
        ("t (us),I,Q\n0,0,0\n1,1,0\n1,0.5,0\n", "do not rise after 1"),
        ("t (us),I,Q\n0,0,0\n1,nan,0\n2,0.5,0\n", "has no value in row 2"),
        ("t (us),I,Q\n0,0,0\n1,0,0\n", "holds no wave"),
        ("t (us),amplitude,phase\n0,0,0\n1,1,90\n", "is a phase; give time, I and Q"),
        ("I,Q\n0,0\n1,0.5\n0,0\n", "no column is left for the time"),
        ("t (us),a,b,c\n0,0,0,0\n1,1,0,0\n", "not clear what to make of"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_of_samples_is_refused(tmp_path, table, message):
    if table:
        (tmp_path / "wave.csv").write_text(table)
    with pytest.raises(InputError, match=f"step 1, sequence.0.input.file: .*wave.csv: .*{message}"):
        edited(tmp_path, SIGNAL, "{shape: samples, file: wave.csv}")


def nested(depth, times):
    return "repeat: {times: %d, steps: [{" % times * depth + "wait: 1 us" + "}]}" * depth  # noqa: UP031


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 * tau", "tua", "step 4, sequence.3.wait: `tua` is not .*did you mean `tau`"),
        ("1 * tau", "tau - 51 us", "step 4, sequence.3.wait: is negative"),
        ("1 * tau", "tau + 4", "step 4, sequence.3.wait: .*only some terms have a unit"),
        ("1 * tau", "tau + 4 MHz", "step 4, sequence.3.wait: .*which is a rate"),
        ("1 * tau", "2 tau", r"step 4, sequence.3.wait: .*put a `\*` before `tau`"),
        ("1 * tau", "tau * tau", "step 4, sequence.3.wait: .*only sums"),
        ("1 * tau", "2 * (tau + 1 us)", "step 4, sequence.3.wait: .*only sums"),
        ("1 * tau", "1 us\n    wait: 2 us", "step 4, sequence.3.wait: is given twice"),
        ("1 * tau", "tau / 0", "step 4, sequence.3.wait: .*divides by zero"),
        ("1 * tau", "1e999 * tau", "step 4, sequence.3.wait: .*its size must be"),
        ("1 * tau", "tau +- 1 MHz", "step 4, sequence.3.wait: has a ± that .*must be a time"),
        ("1 * tau", "print(1)", "step 4, sequence.3.wait: .*must be a time"),
        ("tau: 50 us", "tau: 2 * a, a: tau", "step 2, .*variables.tau: variables.a: needs `tau`"),
        ("tau: 50 us", "tau: 50 us, b: {c: 1}", "variables.b: must be one value"),
        ("tau: 50 us", "tau: 50", "step 2, sequence.1.wait: is a bare"),
        ("wait: tau", "wiat: tau", "step 2, sequence.1.wiat: unknown key; did you mean `wait`"),
        ("wait: tau", "name: nothing", "step 2, sequence.1: does nothing"),
        ("  - wait: tau", "    wait: tau", "step 1, sequence.0.input: cannot share a step"),
        (", drive: 500 kHz", "", "step 3, sequence.2.pulse.drive: is missing"),
        ("500 kHz", "500 kHz, rabi: 1 MHz", "step 3, sequence.2.pulse.rabi: says the same"),
        ("drive: 500 kHz", "power: 3", "step 3, sequence.2.pulse.power: is 3, with no unit"),
        ("drive: 500 kHz", "power: 3 dBm - 1 dBm", "step 3, .*dBm cannot be added"),
        ("square, duration: 1 us", "instant", "step 3, sequence.2.pulse.drive: does not apply"),
        ("gaussian, fwhm: 15 us", "instant", "step 1, sequence.0.input.shape: only a pulse"),
        ("fwhm: 15 us, ", "", "step 1, sequence.0.input.fwhm: is missing"),
        ("60 us}", "60 us, drive: 1 kHz}", "step 1, sequence.0.input.drive: unknown key"),
        ("70 us}", "70 us, input: 2}", "step 5, sequence.4.output.input: is 2, but .* 1 input"),
        ("duration: 70 us", "input: 1", "step 5, sequence.4.output.duration: is missing"),
        ("60 us}", "60 us}\n    output: {duration: 1 us}", "step 1, .*duration: differs"),
        ("{linewidth: 60 kHz}", "60 kHz", "cavity.port: must say which rate"),
        ("linewidth: 60 kHz", "kappa: 0", "step 3, sequence.2.pulse.drive: the port is shut"),
        ("  port: {linewidth: 60 kHz}\n", "", "cavity.port: is missing"),
        ("1 * tau", "tau\n    cavity: {port: {Q: [1, -1]}}", r"step 4, .*port.Q.1: is negative"),
        ("spins: 1e8", "relaxation_time: 1 s", "ensemble.relaxation_time: .* as `T1`"),
        ("spins: 1e8", "coupling_spread: {shape: gaussian}", "ensemble.coupling_spread.std: is m"),
        ("spins: 1e8", "coupling_spread: [{weight: 1}]", "ensemble.coupling_spread.0.relative"),
        ("  frequency: 7 GHz\n", "  frequency: 7 GHz\n  T: 1\n", "cavity.T: unknown key"),
        ("cavity:\n  frequency: 7 GHz", "temperature: 1 K\ncavity:", "temperature: needs"),
        ("wait: tau", nested(1, 10**9), "step 2, sequence.1.repeat.times: .*at most 5000"),
        ("wait: tau", nested(4, 5000), "step 2.1.1, .*times: brings the steps to 25,000,000"),
        ("wait: tau", nested(5, 1), "step 2.1.1.1.1, .*deeper than the limit of 4 repeats"),
        (
            "wait: tau",
            f"repeat: {{times: 200, steps: [input: {SIGNAL}]}}",
            "step 2.1, .*201 inputs",
        ),
    ],
    ids=lambda text: text[:25],
)
def test_bad_input_is_refused_by_step_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"^{re.escape(str(tmp_path))}.device.yaml: {message}"):
        edited(tmp_path, old, new)


def test_a_protocol_refuses_the_cavity_of_a_sequence():
    with pytest.raises(InputError, match=r"cavity\.port: needs a `sequence`"):
        paper(cavity__port__kappa=1)


def test_each_example_is_listed_and_prints_a_file_that_loads(tmp_path, capsys):
    assert main(["example"]) == 0
    listing = capsys.readouterr().out
    for path in EXAMPLES.glob("*.yaml"):
        assert re.search(rf"^{path.stem} +\w", listing, re.M)
        assert main(["example", path.stem]) == 0
        assert load_device(saved(tmp_path, capsys.readouterr().out)) == load_device(path)
    assert main(["example", "han_echo"]) == 2
    assert "did you mean `hahn_echo`" in capsys.readouterr().err
