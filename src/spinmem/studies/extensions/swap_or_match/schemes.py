"""The sequences that are compared. Each has one or two free settings, and two perfect pulses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spinmem.engine import swap_timing
from spinmem.model.ensemble import Ensemble
from spinmem.studies.experiments.shaped_port.design import design
from spinmem.studies.extensions.recipe.sequences import INSTANT_PI, FileStep, set_up, wait
from spinmem.studies.runner import Setup

GAP = 10.0
"""Between a signal and a pulse. By its end the collective mode has dephased."""
_RING = 6.0
"""In 1/κ: so long a cavity takes to fill or to empty."""
_SAMPLES = 41


@dataclass(frozen=True)
class Hardware:
    """A cavity with no `detuning` is fixed. One with no `hold_port` has a constant port."""

    coupling: float
    internal: float
    slot: float
    """The time within which the signal must arrive."""
    widest_port: float
    detuning: float = 0.0
    hold_port: float | None = None

    @property
    def label(self) -> str:
        return f"g_ens = {self.coupling:g}, κ_i = {self.internal:g}, slot {self.slot:g}"

    def set_up(self, port: float, steps: list[FileStep]) -> Setup:
        return set_up(self.label, self.coupling, self.internal, port, steps)

    def refocus(self, lead: float, trail: float) -> list[FileStep]:
        """The holds and the pulses. Echoes mirror `lead` before them into `trail` after them."""
        outer = wait(GAP, self.detuning, self.hold_port)
        inverted = wait(2 * GAP + lead + trail, -self.detuning, self.hold_port)
        return [outer, INSTANT_PI, inverted, INSTANT_PI, outer]


def matched(hardware: Hardware, port: float, offset: float = 0.0) -> Setup:
    """A Gaussian wave goes straight into the spins, by a constant port. Its carrier lies `offset`
    from the line's centre."""
    slot = hardware.slot
    wave = {"input": {"shape": "gaussian", "duration": slot, "fwhm": slot / 2, "offset": offset}}
    middle = hardware.refocus(slot / 2 + GAP, slot / 2 + GAP)
    return hardware.set_up(
        port, [wave, wait(GAP), *middle, {"output": {"duration": slot + 2 * GAP}}]
    )


def shaped(hardware: Hardware, alpha: float) -> Setup:
    """The same through a port that follows Greggio et al., as far as it can open and close."""
    slot, widest = hardware.slot, 2 * hardware.widest_port
    best = design(hardware.coupling, 2 * hardware.internal, alpha, alpha * slot / 2, _SAMPLES)
    can = replace(best, catch=np.clip(best.catch, 0, widest), release=best.release.clip(0, widest))
    middle = hardware.refocus(slot / 2, slot / 2)
    return hardware.set_up(hardware.widest_port, [can.input_step(), *middle, can.output_step()])


def swapped(hardware: Hardware, port: float, quick: bool = False) -> Setup:
    """The detuned cavity catches a rising exponential, and then the paper's swap stores it.

    A port that can is shut for the swaps. If `quick`, g = 0 stands in for the detuning while the
    waves come and go, which costs far less. Raises `NoSwap`.
    """
    kappa, constant_port = port + hardware.internal, hardware.hold_port is None
    timing = swap_timing(
        Ensemble(hardware.coupling), hardware.internal + port * constant_port
    ).value
    swap = wait(timing.swap_time, port=port * constant_port)
    middle = hardware.refocus(timing.focus_time, timing.focus_time)
    catch, release = min(hardware.slot, _RING / kappa), min(hardware.slot + 2 * GAP, _RING / kappa)
    wave = {"shape": "exponential", "duration": catch, "decay_time": -1 / kappa}
    if not hardware.detuning:
        read = {"output": {"duration": timing.swap_time + release}}
        return hardware.set_up(port, [{"input": wave}, swap, *middle, read])
    away: FileStep = {"decoupled": True} if quick else {"cavity": {"detuning": hardware.detuning}}
    if not quick:  # The spins push the cavity's resonance outward.
        wave["offset"] = (
            hardware.detuning + math.hypot(hardware.detuning, 2 * hardware.coupling)
        ) / 2
    ends = {"input": wave} | away, {"output": {"duration": release}} | away
    return hardware.set_up(port, [ends[0], swap, *middle, swap, ends[1]])
