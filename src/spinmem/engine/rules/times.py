"""How long the spins and the cavity remember: the gaps, and the spacing of the grid."""

import functools
import math
from itertools import accumulate, groupby
from operator import mul

from spinmem.engine.resolution import Resolution
from spinmem.engine.rules import REFERENCE
from spinmem.engine.rules.rates import absorption, is_far
from spinmem.engine.rules.relaxation import depth, hole_time
from spinmem.model.cavity import Cavity, knots
from spinmem.model.ensemble import Ensemble
from spinmem.model.lines import Line
from spinmem.model.steps import Rotation, Step, Steps, Timed, drive_of, is_pulse, is_wait

_DECAYS = 5.2
"""Two tails that have each fallen by so many e-folds overlap by 3e-5."""
_LIFETIMES = 1.4
"""The gap for each e-fold, in lifetimes of the slowest pole. A cut empties the cavity half way
through the gap, so 2 would be safe, and this was enough."""
_SLOWEST = 1e-5
"""The slowest decay that is waited for, over the line's."""
_ROOM_FOR = 4
"""The quiet time has room for the delays of so many unchirped pulses, even of the longest."""


def quiet_time(
    ensemble: Ensemble, steps: Steps, resolution: Resolution
) -> tuple[float, list[bool]]:
    """How far apart steps and echoes must stay for the line and the cavity to forget them.

    Also whether each step is calm: a wait that outlasts its cavity's ringing, and so may be cut.
    """
    # A field that goes on to turn the spins, or that a window reports, counts in first order and
    # not by an overlap. So it must fall twice as far.
    sent = any((drive := drive_of(step)) and drive.through_port for step in steps)
    reported = any(isinstance(s, Timed) and s.output for s in steps) and any(map(is_pulse, steps))
    decays = 2 * _DECAYS if sent or reported else _DECAYS
    quiet = free_induction = _decay_time(ensemble.line, decays) * _longer(resolution)
    quiet = max(quiet, hole_time(ensemble, steps, resolution.gaps))
    # Spins that have relaxed by a tenth may be anywhere between polarized and inverted.
    any_z = ensemble.start != "thermal" or (ensemble.relaxes and depth(ensemble, steps) > 0.1)
    calm: list[bool] = []
    for _, alike in groupby(steps, lambda s: (s.cavity, s.coupled) if is_wait(s) else None):
        group = list(alike)
        if not is_wait(wait := group[0]):
            calm += [False] * len(group)
            continue
        ring_down = 0.0
        if wait.coupled:
            per_e_fold = _per_e_fold(ensemble, wait.cavity, resolution.outlast, any_z)
            ring_down = decays * per_e_fold * _longer(resolution)
        outlasts = ring_down <= max(free_induction, sum(step.duration for step in group))
        calm += [outlasts] * len(group)
        if outlasts:
            quiet = max(quiet, ring_down)
    return quiet + _dispersion(steps) * _longer(resolution), calm


def settling_time(line: Line, kappa: float) -> float:
    """After which the transients of cavity and line are down by 14 e-folds, to 1e-6."""
    return 14 / kappa + _decay_time(line, 14) if kappa > 0 else math.inf


def _dispersion(steps: Steps) -> float:
    """How far a train spreads its echoes.

    A pulse with no chirp delays part of each echo by up to its own length, and by two lifetimes
    of the cavity if it comes through the port.
    """
    delays = []
    for step in steps:
        if isinstance(step, Timed) and step.drive and step.drive.wave.band < step.drive.wave.edge:
            kappa = step.cavity.kappa_at(0.5)
            lifetime = 1 / kappa if step.drive.through_port and kappa > 0 else 0.0
            delays.append(step.drive.duration + 2 * lifetime)
    return sum(sorted(delays)[:-_ROOM_FOR])


@functools.lru_cache(maxsize=256)
def _per_e_fold(ensemble: Ensemble, cavity: Cavity, far_too: bool, any_z: bool) -> float:
    """The gap for each e-fold by which the slowest pole of cavity and spins decays.

    A far-detuned cavity hardly acts on the spins, and is waited for only if `far_too`. The spins
    are polarized or inverted, unless they may have `any_z`.
    """
    polarization = ensemble.polarization
    if ensemble.purcell:  # They may take on the temperature of the cavity's baths.
        polarization = max(polarization, 1 / cavity.thermal_factor)
    line, coupling = ensemble.line, ensemble.coupling * math.sqrt(polarization)
    kappa, half_width = max(cavity.least_kappa, 0), line.narrowest / 2
    detuning = min(knots(cavity.detuning), key=lambda x: abs(x - line.center))
    if is_far(ensemble, cavity):
        if not far_too:
            return 0.0
        return _LIFETIMES / max(kappa + absorption(ensemble, detuning), _SLOWEST * half_width)
    # κC̃: the rate at which inverted spins would feed the cavity, as for a Lorentzian (Sec. V).
    on_peak = max(absorption(ensemble, peak.offset) for peak in line.peaks)
    offset = max(abs(detuning - line.center) - line.half_span + half_width, 0)
    gain = polarization * on_peak / (1 + (offset / (kappa + half_width)) ** 2)
    if gain < 0.97 * kappa:
        # The poles λ obey (λ + κ)(λ + Γ) = κΓC̃, so their lifetimes add up to
        # (1/κ + 1/Γ)/(1 − C̃). The line's own 1/Γ is waited for already, so its part counts half.
        return (_LIFETIMES + _LIFETIMES / 2 * gain / half_width) / (kappa - gain)
    # They would be unstable, or as good as, so they are not inverted. The poles are then the two
    # polaritons. Each is half cavity, and decays through the spins that it is in resonance with.
    middle, split = detuning, 0.0
    if coupling > half_width:
        middle = (detuning + line.center) / 2
        split = math.hypot((detuning - line.center) / 2, coupling)
    spins = min(absorption(ensemble, middle + side * split) for side in (-1, 1))
    if any_z:  # Saturated spins take up nothing.
        spins = 0.0
    return 2 * _LIFETIMES / max(kappa + min(spins, line.narrowest), _SLOWEST * half_width)


def smear(ensemble: Ensemble, steps: Steps, resolution: Resolution) -> float:
    """How far a chirp spreads an echo: the time in which it passes the spins that matter.

    Those lie within 1.5 times the polaritons' reach, and the carrier moves at about edge².
    """
    occupied, longest = 1.5 * (ensemble.line.half_span + ensemble.coupling), 0.0
    for wave in (drive.wave for step in steps if (drive := drive_of(step))):
        longest = max(longest, min(2 * min(wave.band, occupied) / wave.edge**2, wave.duration))
    # The spins at the two ends of that time are few.
    return 0.85 * longest * _longer(resolution)


def _longer(resolution: Resolution) -> float:
    """The factor on every gap.

    Errors fall exponentially with the gaps, but from a start that is not known. This power
    lengthens them by a quarter for each factor of five, which gains that factor from e⁻⁷ on.
    """
    return (REFERENCE / resolution.gaps) ** 0.13


def revival_time(
    ensemble: Ensemble, steps: Steps, kept: list[float], resolution: Resolution
) -> float:
    """2π over the spacing: when the grid's classes come back into phase by themselves.

    A lag is the time for which a phase Δ · lag has built up, and none may get that far. `kept` is
    the time that the cuts leave of each step.
    """
    pulses = [n for n, step in enumerate(steps) if is_pulse(step)]
    if all(is_mirror(ensemble, steps[n]) for n in pulses):
        # Each pulse reverses every lag, so all run up and down with the same zigzag.
        signs = accumulate((-1 if is_pulse(step) else 1 for step in steps), mul)
        zigzag = [0.0, *accumulate(map(mul, signs, kept))]
        longest = max(zigzag) - min(zigzag)
    else:
        # A mean's lag can grow throughout. A variance holds twice the lag that is stored along z,
        # from the first pulse on. Little stays unturned through more than four pulses, so the
        # factor then falls towards 1. That little errs if the revival falls on a whole number of a
        # train's periods, so no two runs may share the factor: 4.2 is near four but not whole, and
        # the square of `_longer` parts two runs by over a period even in a long train.
        stored = min(2, 1 + 4.2 * _longer(resolution) ** 2 / len(pulses))
        longest = max(sum(kept), stored * sum(kept[pulses[0] :]))
    # The revival has the free induction's shape, which is down to 1e-4 after 9.2 e-folds.
    longest += hole_time(ensemble, steps, resolution.gaps)
    return longest + _decay_time(ensemble.line, 9.2) * _longer(resolution)


def is_mirror(ensemble: Ensemble, step: Step) -> bool:
    """Whether it is an exact π pulse, which stores no lag and leaves no echo of its own."""
    even = len(ensemble.coupling_spread) == 1
    return isinstance(step, Rotation) and (step.uniform or even) and abs(step.angle) == math.pi


_decay_time = functools.lru_cache(maxsize=64)(Line.decay_time)
