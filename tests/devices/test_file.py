"""Device files as people type them, and those that are refused."""

import math
import re

import pytest
from devices.examples import LABORATORY, paper, saved

from spinmem import InputError, SpinmemError, load_device, simulate
from spinmem.cli import main

MHZ = 2e6 * math.pi


def edited(folder, old, new):
    assert LABORATORY.count(old) == 1
    return saved(folder, LABORATORY.replace(old, new))


def test_hertz_get_their_two_pi_and_times_are_in_seconds(tmp_path):
    device = load_device(saved(tmp_path))
    assert device.ensemble.coupling == pytest.approx(2 * MHZ)
    assert device.ensemble.dephasing_rate == pytest.approx(1e4)
    assert device.protocol.memory.memory_time == pytest.approx(2e-5)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("coupling: 2 MHz", f"coupling: {text}")
            for text in ("2MHz", "2 Mhz", "2e3 kHz", "2E-3 GHz", "'2 MHz'", "2\u00a0MHz")
        ),
        ("coupling: 2 MHz", f"coupling: {2 * MHZ!r} rad/s"),
        *(("100 us", text) for text in ("100 µs", "100μs", "0.1 ms", "1e-4 s", "1e5 ns")),
        ("T2: 100 us", "dephasing_rate: 1e4 1/s"),
        ("lorentzian", "Lorentzian"),
        ("kappa: 10 kHz", "linewidth: 20 kHz"),
        ("kappa: 10 kHz", "Q: 143500"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, old, new):
    def numbers(device):
        spins = device.ensemble
        return [spins.coupling, spins.dephasing_rate, device.protocol.memory.swap_kappa]

    plain, other = load_device(saved(tmp_path)), load_device(edited(tmp_path, old, new))
    assert numbers(other) == pytest.approx(numbers(plain), rel=1e-12)
    assert other.ensemble.line == plain.ensemble.line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_other_encodings_and_line_ends_read_the_same(tmp_path, encoding, newline):
    plain = load_device(saved(tmp_path))
    text = LABORATORY.replace(" us", " µs")
    assert load_device(saved(tmp_path, text, encoding=encoding, newline=newline)) == plain


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "memory_time",
            "memory_tme",
            "protocol.memory_tme: unknown key; did you mean `memory_time`",
        ),
        ("  spins: 1e12", "  T2: 1 ms", "ensemble.T2: is given twice, on lines 4 and 5"),
        ("10 kHz", "-10 kHz", "protocol.swap.kappa: is negative"),
        ("10 kHz", ".nan", "protocol.swap.kappa: .*finite number"),
        ("10 kHz", "10 us", "protocol.swap.kappa: .*which is a time; it must be a rate"),
        ("100 us", "10 kHz", "ensemble.T2: .*which is a rate; it must be a time"),
        ("10 kHz", "10", "protocol.swap.kappa: is a bare 10.*give a unit"),
        ("10 kHz", "10 mHz", "protocol.swap.kappa: .*write `MHz` if you mean mega"),
        ("10 kHz", "2π×10 kHz", "protocol.swap.kappa: .*leave out the 2π"),
        ("1.6 MHz", "1,6 MHz", "ensemble.line.fwhm: .*write decimals with a point"),
        ("10 kHz", "10 kHz, Q: 1e4", "protocol.swap.Q: says the same as `kappa`"),
        ("lorentzian", "lorenzian", "ensemble.line.shape: .*did you mean `lorentzian`"),
        ("mu: 3.5, ", "", "protocol.pulse.mu: is missing"),
        (
            "mu: 3.5",
            "mu: 3.5, uniform: true",
            "protocol.pulse.uniform: belongs to the shape inst",
        ),
        ("mu: 3.5", "mu: 3.5, angle: 180", "protocol.pulse.angle: says the same as `rabi`"),
        ("spins: 1e12", "polarization: 95", "ensemble.polarization: .*at most 1"),
        ("20 us", "1 us", "protocol.memory_time: 1 us is too short .* the minimum is"),
        ("10 kHz", "9 MHz", "protocol.swap.kappa: .*must exceed both the swap's kappa"),
        (
            "80 MHz",
            "80 THz",
            "first hold, protocol.hold.detuning, .*too much work.*Check their units",
        ),
        ("spins: 1e12", f"spins: {'[' * 5000}", "is nested deeper than the limit"),
        ("spins: 1e12", "spins: &loop [*loop]", "is nested deeper than the limit"),
        ("spins: 1e12", "#" * 300_000, "is larger than the limit"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_file_is_refused_with_file_key_and_fix(tmp_path, capsys, old, new, message):
    path = edited(tmp_path, old, new)
    assert main(["simulate", path, "--output", str(tmp_path / "run.nc")]) == 2
    printed = capsys.readouterr()
    assert re.match(f"error: {re.escape(path)}: {message}", printed.err)
    assert not printed.out
    assert not (tmp_path / "run.nc").exists()


def test_the_minimum_memory_time_that_is_offered_is_tight(tmp_path):
    short = load_device(edited(tmp_path, "20 us", "1 us"))
    with pytest.raises(InputError) as refusal:
        simulate(short)
    least = float(re.search(r"the minimum is (\S+) us", str(refusal.value))[1])
    assert simulate(short.with_values({"protocol.memory_time": f"{least} us"})).gain > 0
    with pytest.raises(InputError, match="too short"):
        simulate(short.with_values({"protocol.memory_time": f"{0.999 * least} us"}))


@pytest.mark.parametrize("tolerance", [0, -1e-4, 0.1, math.nan])
def test_an_impossible_tolerance_is_refused(tolerance):
    with pytest.raises(SpinmemError, match="it must be from 1e-08"):
        simulate(paper(), tolerance)


def test_a_value_that_is_assumed_is_said(tmp_path):
    warnings = simulate(load_device(edited(tmp_path, "lorentzian", "voigt"))).warnings
    assert warnings == ["ensemble.line.lorentzian_share: is not given, so 0.5 is assumed"]
