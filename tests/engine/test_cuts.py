"""Time cut out of long waits: when it is, and that it changes nothing."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.honesty import is_cut
from spinmem.engine import Resolution, Unstable, solve
from spinmem.engine.changes import change_between
from spinmem.engine.output import assess
from spinmem.engine.plan import make_plan
from spinmem.engine.run import run
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Gaussian, Line, Peak
from spinmem.model.steps import PI, Drive, Read, Rotation, Timed, Window, Write
from spinmem.model.waves import GaussianPulse, Square, Wurst

LINE = Line(Gaussian(), (Peak(1.0),))
SPINS, CAVITY = Ensemble(0.4, LINE, 2e-4), Cavity(0.2, port=1.3)
SIGNAL, WINDOW = (
    Timed(12.0, CAVITY, input=GaussianPulse(12.0, 3.0)),
    Timed(12.0, CAVITY, output=Window()),
)


def timeline(cavity, *events):
    """Steps whose middles lie at these times, with waits between them."""
    steps, now = [], events[0][0] - events[0][1].duration / 2
    for time, step in sorted(events, key=lambda event: event[0]):
        if (wait := time - step.duration / 2 - now) > 0:
            steps.append(Timed(wait, cavity))
        steps.append(replace(step, cavity=cavity) if isinstance(step, Timed) else step)
        now = time + step.duration / 2
    return tuple(steps)


def random_echoes(kind, seed):
    rng = np.random.default_rng(seed)
    uniform = rng.uniform
    ensemble = Ensemble(uniform(0.25, 0.5), LINE, uniform(0, 5e-4), uniform(0.8, 1))
    cavity = Cavity(uniform(0, 0.4), uniform(-0.3, 0.3), uniform(0, 0.2), uniform(1, 2))
    a, b, c = uniform(250, 350), uniform(500, 650), uniform(950, 1100)

    def pulse(angle):
        angle, phase = angle * uniform(0.8, 1.1), uniform(0, 6)
        if uniform() < 0.5:
            return Rotation(angle, phase)
        return Timed(1.0, cavity, drive=Drive(Square(1.0), angle, uniform() < 0.5))

    def half():
        return pulse(np.pi / 2)

    def whole():
        return pulse(np.pi)

    chirp = Timed(20.0, cavity, drive=Drive(Wurst(20.0, 6.0, 8), 1.2))
    events = {
        "unequal": [(a, whole()), (2 * a + b, whole()), (2 * (a + b), WINDOW)],
        "off the echo": [(a, whole()), (2 * a + b / 2, WINDOW), (3 * a + b, WINDOW)],
        "stimulated": [(a, half()), (a + c, half()), (2 * a + c, WINDOW), (2 * c, WINDOW)],
        "train": [
            *[(a, SIGNAL), (a + 15, SIGNAL), (a + b, whole())],
            *[(a + 2 * b - 15, WINDOW), (a + 2 * b, WINDOW), (2 * (a + b), WINDOW)],
        ],
        "refocused": [(a + 2 * n * a, whole()) for n in range(4)] + [(8 * a, WINDOW)],
        "nearly equal": [(a, whole()), (3 * a + 7, whole()), (4 * a + 10, WINDOW)],
        "unrelated": [(a, whole()), (a + b, half()), (a + b + c, half()), (2 * b + c, WINDOW)],
        "chirped": [(a, chirp), (2 * a + b, chirp), (2 * (a + b), WINDOW)],
        "secondary": [(a, half()), (a + b, whole())] + [(a + n * b, WINDOW) for n in (2, 3, 4)],
    }[kind]
    return ensemble, timeline(cavity, (0.0, SIGNAL), *events)


KINDS = ("unequal", "off the echo", "stimulated", "train", "refocused", "nearly equal")
KINDS += ("unrelated", "chirped", "secondary")


def was_cut(ensemble, steps, solution):
    return is_cut(make_plan(ensemble, steps, solution.resolution))


def assert_equals_whole(ensemble, steps, tolerance=1e-4, may_miss=()):
    """Returns the solution, whose errors must cover its distance from a run through all waits."""
    solution = solve(ensemble, steps, tolerance)
    whole = run(make_plan(ensemble, steps, replace(solution.resolution, shorten=False)))
    assert solution.converged or may_miss
    assert not is_cut(whole.plan)
    for n, output in enumerate(solution.outputs):
        limits = output.limits(tolerance)
        assert {name for name in limits if output.errors[name] > limits[name]} <= set(may_miss)
        for name, value in assess(whole, n, change_between(whole, whole, 1e-12)).values.items():
            if not name.endswith("_deg"):
                miss = abs(output.values[name] - value)
                assert miss <= output.errors[name] + 1e-9, (n, name, value)
        if whole.responses[n]:
            talk = (np.linalg.norm(x.gains, axis=(1, 2)) for x in (output, whole.responses[n]))
            assert np.abs(np.subtract(*talk)).max(initial=0) <= 2**0.5 * output.gains_error
    return solution


@pytest.mark.parametrize("tau", [24, 27, 30])
def test_no_cut_holds_an_echo_of_steps_that_are_close_together(tau):
    """τ is below the quiet time. Spins that recover in a first wait add noise through the output's
    echoes backward in time. And a pair of pulses stores a lag, which echoes any later window."""
    cavity, tip, turn = Cavity(0.1, port=1.0), Rotation(1.05), Rotation(2.8)
    pair = (0, tip), (tau, turn)
    recovering = Ensemble(0.45, LINE, 5e-4, relaxation_rate=1e-3, start="inverted")
    echo = Timed(700.0, cavity), *timeline(cavity, *pair, (2 * tau, WINDOW))
    for ensemble, steps in (
        (recovering, echo),
        (Ensemble(0.3, LINE, 5e-4), timeline(cavity, *pair, (tau + 700, WINDOW))),
    ):
        assert was_cut(ensemble, steps, assert_equals_whole(ensemble, steps))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_shortened_waits_equal_whole_ones(seed, kind):
    solution = assert_equals_whole(*random_echoes(kind, seed))
    assert was_cut(*random_echoes(kind, seed), solution) or kind == "unrelated"
    # Secondary echoes are those of the pulses themselves.
    name = "background_per_spin" if kind == "secondary" else "efficiency"
    echo = max(output.values[name] for output in solution.outputs)
    assert (echo < 1e-9) if kind == "off the echo" else (echo > 1e-5)


def train(count, pulse, wait, cavity=CAVITY):
    pulses = [(wait * (2 * n + 1), pulse) for n in range(count)]
    return timeline(cavity, (0, SIGNAL), *pulses, (2 * count * wait, WINDOW))


IMPERFECT = Timed(1.5, CAVITY, drive=Drive(Square(1.5), 2.1, through_port=True))


@pytest.mark.slow
def test_a_shortened_train_of_imperfect_pulses_equals_the_whole_one():
    steps = train(6, IMPERFECT, 400)
    assert was_cut(SPINS, steps, assert_equals_whole(SPINS, steps))


def test_the_gaps_of_a_train_grow_with_the_delays_of_its_pulses():
    def kept(count, pulse):
        plan = make_plan(SPINS, train(count, pulse, 1e4), 1e-4)
        return 2e4 - np.diff(plan.skips).sum() / count

    assert kept(40, IMPERFECT) > kept(4, IMPERFECT) + 36 * IMPERFECT.duration
    assert kept(40, Rotation(2.5)) < 1.1 * kept(4, Rotation(2.5))


@pytest.mark.parametrize("count", [10, 20, 100])
def test_two_runs_of_a_train_do_not_both_revive_on_one_of_its_periods(count):
    """Both would then have the same error, and agree."""
    steps = train(count, Rotation(2.5), 15)
    coarse, fine = (
        2 * np.pi / make_plan(SPINS, steps, accuracy).grid.spacing for accuracy in (1e-4, 2e-5)
    )
    assert fine - coarse > 30


def test_the_later_echoes_of_two_strong_pulses_are_kept():
    half, whole = (Timed(0.5, CAVITY, drive=Drive(Square(0.5), rabi)) for rabi in (3, 5))
    windows = [(400 * n, replace(WINDOW, duration=30.0)) for n in (2, 5)]
    steps = timeline(CAVITY, (0, half), (400, whole), *windows)
    # At this cooperativity the noise holds echoes of every order, and its error stays at 2e-4.
    solution = assert_equals_whole(replace(SPINS, coupling=0.8), steps, may_miss=["excess_noise"])
    assert was_cut(replace(SPINS, coupling=0.8), steps, solution)
    assert solution.output.values["background_per_spin"] > 1e-5


@pytest.mark.parametrize("wait", [200, 1e6])
@pytest.mark.parametrize("inverted", [2.0, 1.5])
def test_the_echo_of_t_2t_t_comes_back_and_that_of_other_waits_does_not(wait, inverted):
    outer, inner = Timed(wait, Cavity(0.75, 50)), Timed(inverted * wait, Cavity(0.75, -50))
    steps = (Write("spins"), outer, PI, inner, PI, outer, Read("spins"))
    solution = solve(Ensemble(1.25), steps, 1e-3)
    assert solution.converged
    # The detuned cavity keeps g_ens²/Δcs² of the spin mode (Sec. V).
    expected = (1 - (1.25 / 50) ** 2) * (inverted == 2)
    assert solution.output.values["gain"] == pytest.approx(expected, abs=1e-3)


def hahn(wait, cavity=CAVITY):
    return timeline(cavity, (0, SIGNAL), (wait, PI), (2 * wait, WINDOW))


def test_only_long_waits_are_cut_and_their_length_then_costs_nothing():
    short, long, longer = (make_plan(SPINS, hahn(wait), 1e-4) for wait in (12, 1e4, 1e7))
    assert (is_cut(short), is_cut(long)) == (False, True)
    assert longer.work <= 1.05 * long.work


def test_a_long_step_with_a_wave_is_not_cut():
    assert not is_cut(make_plan(SPINS, (SIGNAL, PI, replace(WINDOW, duration=2e3)), 1e-4))


def test_a_cut_wait_dephases_for_its_whole_time():
    still, fading = (solve(replace(SPINS, dephasing_rate=g), hahn(1e7)).output for g in (0, 4e-8))
    expected = still.values["conjugate_gain"] * np.exp(-0.8)
    assert abs(fading.values["conjugate_gain"] - expected) <= fading.errors["conjugate_gain"]


def test_a_long_wait_with_a_ramp_equals_the_whole_one():
    first, wait, *rest = hahn(500)
    ramp = replace(CAVITY, port=(1.3, 0.05, 0.05, 1.3), detuning=(0.0, 2.0, 0.0))
    assert_equals_whole(
        SPINS, (first, replace(wait, cavity=ramp), PI, replace(wait, cavity=ramp), rest[-1])
    )


def sliced(steps, index, count):
    step = steps[index]
    slices = [
        replace(step, duration=step.duration / count, name=f"slice {n}") for n in range(count)
    ]
    return (*steps[:index], *slices, *steps[index + 1 :])


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(("unequal", "stimulated", "chirped"))))
def test_splitting_and_renaming_long_waits_changes_nothing(seed, kind):
    ensemble, steps = random_echoes(kind, seed)
    named = tuple(replace(step, name="inverted hold") for step in steps)
    plain, renamed, split = (
        solve(ensemble, s, 1e-3) for s in (steps, named, sliced(sliced(steps, 3, 7), 1, 2))
    )
    assert renamed.output.values == plain.output.values
    assert was_cut(ensemble, sliced(sliced(steps, 3, 7), 1, 2), split)
    assert split.cooperativity == pytest.approx(plain.cooperativity, rel=0.01)
    for name, value in plain.output.values.items():
        assert abs(split.output.values[name] - value) <= plain.output.errors[name], name


@pytest.mark.parametrize("kappa", [0.5, 0.05, 0.0])
def test_an_unstable_hold_is_as_unstable_in_forty_slices(kappa):
    steps = (Write("spins"), PI, Timed(3.0, Cavity(kappa)), Read("spins"))
    whole, slices = (solve(Ensemble(1.25), s, 1e-2) for s in (steps, sliced(steps, 2, 40)))
    assert whole.cooperativity > 6
    assert slices.cooperativity == pytest.approx(whole.cooperativity, rel=0.01)
    assert slices.notices[0].kind == "unstable"
    noise = pytest.approx(
        whole.output.values["excess_noise"], abs=whole.output.errors["excess_noise"]
    )
    assert slices.output.values["excess_noise"] == noise


@pytest.mark.parametrize("count", [1, 40])
def test_a_cut_does_not_hide_slow_growth(count):
    """C̃ = 1.02, and the wait is long enough for the growth to pass any bound."""
    ensemble = Ensemble(np.sqrt(1.02 * 1.5 / np.pi / LINE.density(np.array(0.0))), LINE)
    with pytest.raises(Unstable):
        solve(ensemble, sliced(hahn(3e3), 3, count), 1e-3)


def test_no_wait_is_cut_unless_that_is_allowed():
    assert not is_cut(make_plan(SPINS, hahn(1e3), Resolution.even(1e-4, shorten=False)))
