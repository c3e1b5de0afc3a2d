"""What a network analyser would see of a device: its steady reflection, or transmission."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.devices.device import Device
from spinmem.devices.mappings import plain_copy
from spinmem.errors import InputError, about
from spinmem.model.cavity import Cavity
from spinmem.model.reflection import cavity_response, spin_response
from spinmem.model.steps import Timed
from spinmem.predictions.timeline import spectrum_of
from spinmem.units import parse_quantity

_STEPS_PER_KAPPA = 6
_FEWEST_POINTS, _MOST_POINTS = 401, 4001
_DETUNINGS = 101
_MOST_BAND_POINTS = 20_001


class Match(NamedTuple):
    """The cavity that puts most into the spins. Unless it is a notch, it reflects nothing."""

    port: float
    detuning: float
    absorbed: float
    """The share that then enters the spins."""

    def is_near(self, other: "Match") -> bool:
        """Whether it would reflect less than 1 % of a wave that the other suits."""
        mismatch = complex(self.port - other.port, self.detuning - other.detuning)
        return abs(mismatch) <= 0.1 * (self.port + other.port)


class Band(NamedTuple):
    """What a signal meets of the spins."""

    centre: float
    match: Match
    """For K averaged over its spectrum. A signal is over before it resolves what is finer."""
    has_structure: bool
    """Whether that differs from the match for a steady wave at its centre."""


@dataclass(frozen=True)
class Reflection:
    """Its numbers are for a steady wave with no offset, ω = 0."""

    device: Device
    offsets: Reals
    """[frequency]: ω − Δcs."""
    spin_detunings: Reals
    """[map row]: of the line's centre from the cavity."""
    caveats: tuple[str, ...]

    @property
    def cavity(self) -> Cavity:
        return self.device.cavity

    @cached_property
    def response(self) -> complex:
        """K(0)."""
        return complex(spin_response(self.device.ensemble, np.array(0.0)))

    @property
    def cooperativity(self) -> float:
        return self.response.real / self.cavity.kappa_at(0)

    @property
    def shares(self) -> dict[str, float]:
        """Of the power. Each part of κ takes twice itself times |a|², and so do the spins.

        What a notch sends back towards the source counts as lost.
        """
        cavity = self.cavity
        field = self._field(np.array(-cavity.detuning_at(0)), self.response)
        held = 2 * float(abs(field)) ** 2
        found = {
            "reflected": float(abs(self.reflection(field))) ** 2,
            "absorbed": held * self.response.real,
            "lost": held * (cavity.internal_at(0) + cavity.port_at(0) - cavity.entry_at(0)),
        }
        if cavity.geometry == "transmission":
            found["transmitted"] = held * cavity.exit_at(0)
        return found

    @property
    def match(self) -> Match:
        return self._match(self.response, 0.0)

    @cached_property
    def band(self) -> Band | None:
        """That of the first input at the port, if there is one."""
        sent = (s.input for s in self.device.outline.steps if isinstance(s, Timed) and s.input)
        if (wave := next(sent, None)) is None:
            return None
        power, ensemble = spectrum_of(wave), self.device.ensemble
        count = min(8 * np.ptp(power.detuning) / ensemble.line.narrowest, _MOST_BAND_POINTS)
        band = np.linspace(
            power.detuning[0], power.detuning[-1], max(int(count), len(power.detuning))
        )
        weights = power.at(band)
        centre = float(np.average(band, weights=weights))
        mean = complex(np.average(spin_response(ensemble, band), weights=weights))
        at_centre = self._match(complex(spin_response(ensemble, np.array(centre))), centre)
        match = self._match(mean, centre)
        return Band(centre, match, not match.is_near(at_centre))

    @property
    def matches_the_signal(self) -> bool:
        return self.band is None or self.match.is_near(self.band.match)

    def with_spins(self, shift: Reals | float = 0.0) -> Complexes:
        """The field for a unit wave at the `offsets`, with all spins moved up by `shift`."""
        frequency = self.offsets + self.cavity.detuning_at(0) - shift
        return self._field(self.offsets, spin_response(self.device.ensemble, frequency))

    def without_spins(self) -> Complexes:
        return self._field(self.offsets, 0.0)

    def crossing(self) -> Complexes:
        """That field as [spin detuning, offset]."""
        centres = self.spin_detunings[:, None] + self.cavity.detuning_at(0)
        return self.with_spins(centres - self.device.ensemble.line.center)

    def reflection(self, field: Complexes) -> Complexes:
        """The wave that returns by the port, or that goes on past a notch."""
        returning = self.cavity.opening_at(0) * field - 1
        return -returning if self.cavity.geometry == "notch" else returning

    def transmission(self, field: Complexes) -> Complexes:
        """The wave that leaves by the second port of a transmission."""
        return self.cavity.outlet_at(0) * field

    def _field(self, offsets: Reals, response: Complexes | complex) -> Complexes:
        return self.cavity.build_up * cavity_response(offsets, self.cavity.kappa_at(0), response)

    def _match(self, response: complex, frequency: float) -> Match:
        """κ_p must equal all other loss, Re K included, and Δcs = ω − Im K undoes a lopsided
        line's pull. A notch then takes in half of the wave, and any other cavity all."""
        cavity = self.cavity
        port = cavity.kappa_at(0) - cavity.port_at(0) + response.real
        detuning = frequency - response.imag
        if abs(detuning) <= 1e-6 * abs(response):
            detuning = 0.0
        taken = cavity.entry_at(0) / cavity.port_at(0)
        return Match(port, detuning, taken * response.real / (port or 1))


def steady_reflection(device: Device, offsets: Any, spin_detunings: Any) -> Reflection:
    """An axis that is None covers the avoided crossing."""
    caveats = [each for each in device.assumptions if each.startswith(("cavity", "ensemble"))]
    port_key = device.protocol.port_key if device.protocol else "cavity.port"
    if device.cavity.port_at(0) == 0:
        raise InputError(f"{device.source}: {port_key}: is 0, so no wave enters; give it a value")
    if device.ensemble.start != "thermal":
        caveats.append(
            "ensemble.start: has no part in a steady spectrum, which is of thermal spins"
        )
    if device.protocol:
        caveats.append(
            f"{port_key}: is taken as the port's, on resonance, since a `protocol` names no port; "
            "a file with a `sequence` has `cavity.port` and `cavity.internal`"
        )
    ensemble, line, kappa = device.ensemble, device.ensemble.line, device.cavity.kappa_at(0)
    extent = line.half_span + ensemble.dephasing_rate
    if abs(line.center) > extent:
        caveats.append(
            f"ensemble.line: lies {device.format(line.center, 'rate')} from a signal with no "
            "offset, for which these numbers are"
        )

    # The spins pull the resonance by |K|, and never by more than g. The curves reach well past it.
    across = line.center + extent * np.linspace(-1.5, 1.5, 301)
    coupling = ensemble.coupling * math.sqrt(ensemble.polarization)
    reach = 4 * kappa + 2.5 * min(np.abs(spin_response(ensemble, across)).max(), coupling)
    if offsets is None:
        wanted = 2 * reach * _STEPS_PER_KAPPA / min(kappa, line.narrowest)
        points = int(np.clip(wanted, _FEWEST_POINTS, _MOST_POINTS)) // 2 * 2 + 1  # One is at 0.
        probed = np.linspace(-reach, reach, points)
        if 2 * reach / points > kappa / 2:
            caveats.append("the curves' steps are too coarse for a mode as narrow as the cavity")
    else:
        probed = _axis("offsets", offsets, device)
    if spin_detunings is None:
        tuned = np.linspace(-(4 * extent + reach), 4 * extent + reach, _DETUNINGS)
    else:
        tuned = _axis("spin_detunings", spin_detunings, device)
    return Reflection(device, probed, tuned, tuple(caveats))


def _axis(name: str, given: Any, device: Device) -> Reals:
    """In rad/s or the bare unit. For a device with units, a bare number is in hertz."""
    items = plain_copy(given)
    if isinstance(items, list):
        with about(f"{name}: a value"):
            rates = [parse_quantity(item, "rate") for item in items]
        if not device.laboratory and any(unit for _, unit in rates):
            raise InputError(f"{name}: has units, but the device has bare numbers; leave them out")
        hertz = 2 * math.pi if device.laboratory else 1.0
        axis = np.array([value if unit else hertz * value for value, unit in rates])
        if len(axis) > 1 and np.all(np.diff(axis) > 0):
            return axis
    raise InputError(f'{name} must be two or more rising numbers, or a pair like (array, "MHz")')
