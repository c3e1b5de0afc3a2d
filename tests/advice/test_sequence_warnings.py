"""Each warning is provoked, and its cure is read from its text and followed to the letter."""

import re

import pytest
import yaml

from benchmarks.following import cure_in, followed
from spinmem import InputError, SimulationError, load_device, simulate

NV = """
ensemble: {coupling: 400 kHz, single_coupling: 12 Hz, line: {shape: gaussian, fwhm: 1.5 MHz}}
cavity: {frequency: 2.88 GHz, port: {Q: 2000}, internal: {Q: 20000}}
"""
IN = "input: {shape: gaussian, fwhm: 2 us, duration: 8 us}"
OUT = "output: {duration: 10 us}"
PI = "pulse: {shape: instant}"
HALF = "pulse: {shape: instant, angle: 90}"
SQUARE = "pulse: {shape: square, duration: 0.2 us, drive: 3 MHz}"
WURST = "pulse: {shape: wurst, duration: 20 us, sweep: 6 MHz, order: 20, rabi: 1 MHz}"


def steps(*items):
    """A number is a wait in µs, and a tuple is repeated three times."""
    return [
        {"repeat": {"times": 3, "steps": steps(*item)}}
        if isinstance(item, tuple)
        else yaml.safe_load(item if isinstance(item, str) else f"wait: {item} us")
        for item in items
    ]


def device(*items):
    return yaml.safe_load(NV) | {"sequence": steps(*items)}


def cured(words, *items):
    """The results before and after the cure of the one warning that holds these words."""
    keys = device(*items)
    before = simulate(keys, 1e-3)
    (warning,) = (text for text in before.warnings if words in text)
    after = simulate(followed(keys, warning), 1e-3)
    assert not [text for text in after.warnings if words in text or "outside" in text]
    return before, after


@pytest.mark.parametrize(
    "items",
    [
        (20, SQUARE, 5, OUT),
        (20, SQUARE, 50, OUT),
        (20, SQUARE, OUT),
        (20, PI, 23.8, "output: {duration: 0.5 us}"),
        (20, PI, 10, PI, 5, OUT),
        (10, HALF, 30, HALF, 25, OUT),
        (20, PI, 17, "output: {shape: sech, bandwidth: 20 MHz, mu: 1}"),
        (16, (PI, 2, OUT, 28)),
        (16, (PI, 28, OUT, 2)),
        (5, (PI, 15, OUT, 15)),
        ((16, PI, 5, OUT, 9),),
        (16, PI, (5, OUT, 25, PI)),
        (20, f"repeat: {{times: 1, steps: [{{{PI}}}, {{wait: 5 us}}, {{{OUT}}}]}}"),
        ((16, PI, 2, OUT, 20),),
    ],
)
def test_a_missed_echo_comes_into_every_window(items):
    before, after = cured("outside this window", IN, *items)
    assert after.efficiency > 2 * before.efficiency
    assert min(output["efficiency"] for output in after.outputs) > 0.05


def test_a_repeated_window_is_told_once_which_inputs_it_holds():
    window = "output: {duration: 8 us}"
    _, after = cured("outside", (IN,), 10, PI, 10, (window,))
    assert min(output["efficiency"] for output in after.outputs) > 0.5


@pytest.mark.parametrize("pulse", [PI, SQUARE, WURST])
def test_a_second_pulse_ends_the_inversion_and_keeps_an_echo(pulse):
    before, after = cured("are inverted", IN, 20, pulse, 19, OUT)
    assert after.excess_noise < before.excess_noise / 5
    assert after.gain > 0.1
    assert not [text for text in after.warnings if "silenced" in text]


def test_a_detuning_silences_the_first_echo():
    before, after = cured("nothing silenced", IN, 20, PI, 60, PI, 31, OUT)
    assert after.excess_noise < before.excess_noise / 100


def test_a_window_of_a_train_is_not_told_to_silence_itself():
    warnings = simulate(device(IN, 16, (PI, 15, OUT, 15)), 1e-3).warnings
    (warning,) = (text for text in warnings if "nothing silenced" in text)
    assert cure_in(warning) is None


def test_longer_waits_end_a_background():
    _, after = cured("swamps", IN, 0.5, SQUARE, OUT)
    assert after.efficiency > 0.1


def test_the_cure_in_a_refusal_ends_an_instability():
    keys = device(IN, 10, PI, "{wait: 40 us, cavity: {port: {Q: 1e6}}}", PI, 21, OUT)
    with pytest.raises(SimulationError, match=r"step 4, .* unstable") as refusal:
        simulate(keys, 1e-3)
    assert simulate(followed(keys, str(refusal.value)), 1e-3).cooperativity < 1


@pytest.mark.parametrize("fault", ["decoupled: true", "cavity: {port: {kappa: 0}}"])
@pytest.mark.parametrize("at", [0, -1])
def test_a_step_that_passes_no_signal_is_named(fault, at):
    items = [IN, 20, PI, "{wait: 60 us, cavity: {detuning: 20 MHz}}", PI, 31, OUT]
    items[at] = f"{{{items[at]}, {fault}}}"
    assert cured("no signal passes", *items)[1].efficiency > 0.1


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ((IN, 20, OUT), "step 3, sequence.2.output: holds no echo"),
        ((IN[:-1] + ", offset: 20 MHz}", 20, PI, 19, OUT), "step 1, sequence.0.input.offset: "),
    ],
)
def test_an_empty_window_is_explained(items, words):
    assert simulate(device(*items), 1e-3).warnings[0].startswith(words)


@pytest.mark.parametrize(
    "items",
    [
        (IN, 20, PI, "{wait: 60 us, cavity: {detuning: 20 MHz}}", PI, 31, OUT),
        (f"{{{IN}, output: , decoupled: true}}",),
    ],
)
def test_a_sound_sequence_draws_no_warning(items):
    assert simulate(device(*items), 1e-3).warnings == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"T1": "1 s"}, "T1: belongs under `ensemble`"),
        ({"protocol": {"memory_time": "1 us"}}, "sequence: is one too many"),
        ({"cavity": {"Q": 2000}}, "cavity.Q: must say which loss"),
        ({"sequence": steps("pulse: {shape: square, amplitude: 1 MHz}")}, "`drive`, `power`"),
        ({"sequence": steps("{wait: 1 us, detuning: 1 MHz}")}, "write `cavity: {detuning"),
    ],
)
def test_a_key_in_the_wrong_place_is_not_taken_for_a_misspelling(change, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_device(device(IN, OUT) | change)
