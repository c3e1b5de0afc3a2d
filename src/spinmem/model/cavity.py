"""The cavity during one step: its rates, and how waves enter and leave it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from spinmem.arrays import Complexes, Reals

Geometry = Literal["reflection", "notch", "transmission"]

Ramp = float | tuple[float, ...]
"""A constant, or evenly spaced values from a step's start to its end, joined by straight lines."""

Share = TypeVar("Share", float, Reals)
"""Of a step: 0 at its start and 1 at its end. An array of shares gives an array of values."""

LOSSES = ("port", "output_port", "internal")
"""The members of a `Cavity` that κ is the sum of. A device file has the same keys."""

_RAMPS = (*LOSSES, "detuning")
_BYPASS = {"reflection": -1.0, "notch": 1.0, "transmission": 0.0}


def knots(ramp: Ramp) -> tuple[float, ...]:
    return ramp if isinstance(ramp, tuple) else (ramp,)


def along(ramp: Ramp, share: Share) -> Share:
    """The value of `ramp` at a share of its step."""
    if not isinstance(ramp, tuple):
        return ramp + 0.0 * share
    found = np.interp(share * (len(ramp) - 1), np.arange(len(ramp)), ramp)
    return found if isinstance(share, np.ndarray) else float(found)


def corners(*ramps: Ramp) -> Reals:
    """The shares at which any of the ramps has a knot, with both ends of the step."""
    return np.unique(np.concatenate([np.linspace(0, 1, max(len(knots(r)), 2)) for r in ramps]))


def segments(*ramps: Ramp, more: tuple[int, ...] = ()) -> int:
    """The number of equal parts between which the ramps may have a kink.

    `more` has the same number for other things, such as waves.
    """
    counts = [*(max(len(knots(ramp)) - 1, 1) for ramp in ramps), *more]
    # Where the counts share no factor, twenty parts to the finest bring each kink near an edge.
    return min(math.lcm(*counts), 20 * max(counts))


@dataclass(frozen=True)
class Cavity:
    """Its rates are those at which the field decays: half linewidths.

    In every geometry, the empty cavity's field a and the wave that is read obey

        da/dt = −(κ + iΔcs) a + opening · a_in,        a_out = outlet · a + bypass · a_in.

    | geometry     | opening | outlet    | bypass |
    |--------------|---------|-----------|--------|
    | reflection   | √(2κ_p) | √(2κ_p)   | −1     |
    | notch        | √κ_p    | −√κ_p     | 1      |
    | transmission | √(2κ_p) | √(2κ_out) | 0      |

    A notch gives half of κ_p to each direction of the line that it stands beside.
    """

    internal: Ramp = 0.0
    """κ_i: all loss but the ports'."""
    detuning: Ramp = 0.0
    """Δcs, from the frame in which the spins' detunings are counted."""
    thermal_photons: float = 0.0
    """n̄ of all baths."""
    port: Ramp = 0.0
    """κ_p: the coupling to the line that brings signals and pulses."""
    output_port: Ramp = 0.0
    """κ_out: that to the second line of a transmission, on which outputs are read."""
    geometry: Geometry = "reflection"

    @property
    def losses(self) -> tuple[Ramp, Ramp, Ramp]:
        """What κ is the sum of."""
        return self.internal, self.port, self.output_port

    @property
    def ramps(self) -> tuple[Ramp, ...]:
        """All that may vary within a step."""
        return *self.losses, self.detuning

    @property
    def thermal_factor(self) -> float:
        """2n̄ + 1: the noise of its baths over that of the vacuum."""
        return 2 * self.thermal_photons + 1

    @cached_property
    def varies(self) -> bool:
        return any(isinstance(ramp, tuple) for ramp in self.ramps)

    @cached_property
    def kappas(self) -> tuple[float, ...]:
        """κ at each of its corners."""
        if not self.varies:
            return (self.kappa_at(0.0),)
        return tuple(self.kappa_at(corners(*self.losses)).tolist())

    @property
    def least_kappa(self) -> float:
        return min(self.kappas)

    @property
    def most_kappa(self) -> float:
        return max(self.kappas)

    def kappa_at(self, share: Share) -> Share:
        return self.internal_at(share) + self.port_at(share) + along(self.output_port, share)

    def internal_at(self, share: Share) -> Share:
        return along(self.internal, share)

    def port_at(self, share: Share) -> Share:
        return along(self.port, share)

    def detuning_at(self, share: Share) -> Share:
        return along(self.detuning, share)

    def rate_at(self, share: Reals) -> Complexes:
        """κ + iΔcs."""
        return self.kappa_at(share) + 1j * self.detuning_at(share)

    def entry_at(self, share: Share) -> Share:
        """The part of κ through which waves enter: opening²/2."""
        return self.port_at(share) / (2 if self.geometry == "notch" else 1)

    def exit_at(self, share: Share) -> Share:
        """The part of κ that leaves towards the detector: outlet²/2."""
        if self.geometry == "transmission":
            return along(self.output_port, share)
        return self.entry_at(share)

    def opening_at(self, share: Share) -> Share:
        return np.sqrt(2 * self.entry_at(share))

    def outlet_at(self, share: Share) -> Share:
        return (-1 if self.geometry == "notch" else 1) * np.sqrt(2 * self.exit_at(share))

    @property
    def bypass(self) -> float:
        return _BYPASS[self.geometry]

    @property
    def exit_name(self) -> str:
        """The member that `exit_at` comes from. A device file has the same key."""
        return "output_port" if self.geometry == "transmission" else "port"

    @property
    def build_up(self) -> float:
        """opening/κ at the step's start: the field that a unit wave sustains on resonance."""
        return self.opening_at(0.0) / self.kappa_at(0.0)

    def port_for(self, kappa: float) -> float:
        """The κ_p that keeps κ at this value or above."""
        return kappa - min(knots(self.internal)) - min(knots(self.output_port))

    def all_through_ports(self) -> "Cavity":
        """The same κ, with no internal loss. Two ports keep their ratio."""
        if not self.internal:
            return self
        if not (self.varies or self.output_port):
            return replace(self, internal=0.0, port=self.kappa_at(0.0))
        shares = np.linspace(0, 1, segments(*self.losses) + 1)
        kappa, second = self.kappa_at(shares), along(self.output_port, shares)
        ports = self.port_at(shares) + second
        second = kappa * np.divide(second, ports, out=np.zeros_like(ports), where=ports > 0)
        port, output_port = (as_ramp(values.tolist()) for values in (kappa - second, second))
        return replace(self, internal=0.0, port=port, output_port=output_port)

    def steady(self) -> "Cavity":
        """With the mean of each ramp's knots in its place."""
        means: dict[str, Any] = {n: float(np.mean(knots(getattr(self, n)))) for n in _RAMPS}
        return replace(self, **means)

    def between(self, start: float, end: float) -> "Cavity":
        """That of the part of its step between two shares."""
        parts: dict[str, Any] = {}
        for name in _RAMPS:
            if isinstance(ramp := getattr(self, name), tuple):
                # One straight line stays one. The corners of more are kept by finer knots.
                count = 2 if len(ramp) == 2 else 8 * len(ramp)
                parts[name] = tuple(along(ramp, np.linspace(start, end, count)).tolist())
        return replace(self, **parts)


def as_ramp(values: list[float] | tuple[float, ...]) -> Ramp:
    """Equal values are a constant, which the engine has short cuts for."""
    return tuple(values) if len(set(values)) > 1 else values[0]
