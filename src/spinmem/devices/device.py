"""A `Device`, and its loading.

A file is read into a mapping (`files/yaml.py`), its variables and ± are resolved (`resolving.py`),
its keys are validated (`schema.py`), and its sections are built (`spins.py`, `sequence.py` and
`protocol.py`): once each, in that order.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from spinmem.devices.copies import Copies, copies_in, copy_warnings, still_tied
from spinmem.devices.mappings import get, leaves, plain_copy, put
from spinmem.devices.places import Schedule, named
from spinmem.devices.plus_minus import Deviation
from spinmem.devices.protocol import Protocol, build_protocol
from spinmem.devices.reading import Loaded, Reading, Request, path_of
from spinmem.devices.resolving import resolve
from spinmem.devices.saving import save_mapping
from spinmem.devices.schema import CavityKeys, DeviceKeys, kind_of
from spinmem.devices.sequence import build_cavity, build_sequence
from spinmem.devices.spins import build_ensemble, thermal_state
from spinmem.devices.variables import Variables
from spinmem.errors import InputError, about
from spinmem.files.schema import suggest, validate
from spinmem.files.surroundings import expanded
from spinmem.files.tables.account import Account
from spinmem.files.text import read_text
from spinmem.files.yaml import MAX_BYTES, aliased_keys, dump_yaml, parse_yaml
from spinmem.model.cavity import Cavity
from spinmem.model.ensemble import Ensemble
from spinmem.model.steps import inputs_of
from spinmem.units import Kind, format_quantity


@dataclass(frozen=True, repr=False)
class Device:
    """A checked description of a memory, from `load_device`. It never changes."""

    # Rates are in rad/s and times in s, or both in the file's bare unit.
    ensemble: Ensemble
    cavity: Cavity
    """As it is at rest, where a network analyser would see it."""
    outline: Schedule
    """The steps. Those of a `protocol` are still to be timed, which takes the engine."""
    protocol: Protocol | None
    cavity_frequency: float | None
    laboratory: bool
    """Whether the file has units."""
    source: str = field(compare=False)
    folder: Path = field(compare=False, repr=False)
    """Where the files that it names are looked for."""
    mapping: dict[str, Any] = field(compare=False, repr=False)
    """The file's keys and values, as they were written."""
    variables: Variables = field(compare=False, repr=False)
    assumptions: tuple[str, ...] = field(compare=False)
    """A warning for each value that the file leaves out and that had to be assumed."""
    tables: dict[Request, Loaded] = field(default_factory=dict, compare=False)
    """What was read from the further files that it names."""
    uncertain: dict[str, Deviation] = field(default_factory=dict, compare=False)
    """By each key with a ±."""
    copies: Copies = field(default=(), compare=False)

    def __repr__(self) -> str:
        return dump_yaml(_abridged(self.mapping), compact=True).rstrip()

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(request.path for request in self.tables))

    @property
    def accounts(self) -> list[Account]:
        """How each of its tables was read."""
        return [loaded.account for loaded in self.tables.values()]

    def save(self, path: str | Path) -> None:
        """Write a device file, with the values as they were given but without comments.

        A wave of more than 500 samples goes to a table beside it, named after the file and the
        wave's key. Other files that the device names stay where they are.
        """
        save_mapping(self.mapping, self.folder, self.files, path)

    def with_values(self, values: Mapping[str, Any]) -> "Device":
        """A copy with other values. It keeps its tables, unless `values` names their files again.

        Args:
            values: Under dotted keys, as in `{"cavity.port.kappa": "2 MHz"}`. The items of a
                list count from 0, as in `sequence.2.wait`. Each is given as to `load_device`.

        Examples:
            >>> device = load_device("devices/nv_triplet.yaml")
            >>> longer = device.with_values({"ensemble.T2": "2 ms"})
            >>> [round(simulate(each).qubit_fidelity, 3) for each in (device, longer)]
            [0.911, 0.969]
        """
        mapping = plain_copy(self.mapping)
        with about(f"{self.source}:"):
            for key, value in values.items():
                put(mapping, key, value)
        given = leaves({key: get(mapping, key) for key in values})
        anew = {path_of(str(name), self.folder) for key, name in given if key.endswith(".file")}
        kept = {request: each for request, each in self.tables.items() if request.path not in anew}
        copies = still_tied(self.copies, values)
        changed = parse_device(mapping, self.source, self.folder, copies, kept)
        for key in values:
            changed.kind_of(key)
        return changed

    def moved(self, deviations: Mapping[str, float]) -> "Device":
        """With some of its `uncertain` keys higher by so many standard deviations."""
        return self.with_values({k: self.uncertain[k].moved(by) for k, by in deviations.items()})

    def kind_of(self, key: str) -> Kind | Literal["other"]:
        """The kind of value at a dotted `key`. Raises `InputError` if setting it has no effect."""
        if (kind := kind_of(key)) != "variable":
            return kind
        name = key.split(".")[1]
        if used := self.variables.kind_of(name):
            return used
        others = [n for n in self.mapping.get("variables") or () if self.variables.kind_of(n)]
        fix = suggest(name, others) if others else "write its name in place of a value"
        raise InputError(f"{self.source}: {key}: no value of the file uses this variable; {fix}")

    def value_at(self, key: str) -> float | None:
        """The number at a dotted `key`, in rad/s, s, degrees, W or K, if the file gives one."""
        given, kind = get(self.mapping, key), self.kind_of(key)
        if kind == "other" or isinstance(given, list | None):
            return None
        return self.variables.evaluate(given, kind).value

    def format(self, value: float, kind: Kind, round_up: bool = False, digits: int = 4) -> str:
        """`value`, as this file would give it."""
        return format_quantity(value, kind, self.laboratory, round_up, digits)


DeviceLike = Device | Mapping[str, Any] | str | Path


def load_device(path: DeviceLike) -> Device:
    """Read and check a device.

    Args:
        path: A device file, or a mapping with the same keys. In a mapping an array serves for
            any list, complex numbers for samples, and a pair such as `(array, "MHz")` for a list
            with units. The files that it names are looked for in the working folder.

    Raises:
        InputError: It names the key and the fix.

    Examples:
        >>> device = load_device({
        ...     "ensemble": {"coupling": "1 MHz", "line": {"shape": "gaussian", "fwhm": "3 MHz"}},
        ...     "cavity": {"port": {"kappa": "1 MHz"}, "internal": {"kappa": "20 kHz"}},
        ...     "sequence": [{"input": {"shape": "square", "duration": "10 us"}}],
        ... })
        >>> opening = (np.linspace(2, 1, 3), "MHz")
        >>> device.with_values({"sequence.0.cavity.port.kappa": opening})
        ensemble:
        ...
          cavity:
            port:
              kappa: [2.0 MHz, 1.5 MHz, 1.0 MHz]
    """
    if isinstance(path, Device):
        return path
    if isinstance(path, Mapping):
        mapping = plain_copy(path)  # It refuses a mapping that holds itself.
        return parse_device(mapping, "device", copies=copies_in(path))
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a device is a file's path or a mapping of its keys, not {path!r:.60}")
    text, source = read_text(path, MAX_BYTES), str(path)
    mapping = plain_copy(parse_yaml(text, source, named))
    return parse_device(mapping, source, expanded(path).parent, aliased_keys(text))


def parse_device(
    mapping: dict[str, Any],
    source: str,
    folder: Path = Path(),
    copies: Copies = (),
    tables: Mapping[Request, Loaded] | None = None,
) -> Device:
    """The device that `mapping` describes, and which keeps it. `source` names it in messages."""
    with about(f"{source}:"):
        resolved = resolve(mapping)
    keys = validate(DeviceKeys, resolved.mapping, source, named)
    with about(f"{source}:"):
        laboratory, uncertain = resolved.has_units(), resolved.uncertain()
    cavity_keys = keys.cavity or CavityKeys()
    reading = Reading(source, folder.absolute(), laboratory, cavity_keys.frequency, tables or {})
    for key, doubt in resolved.doubts:
        reading.assume(key, doubt)
    _note_unused(keys, resolved.variables, reading)
    photons, polarization = thermal_state(keys, cavity_keys, reading)
    ensemble = build_ensemble(keys.ensemble, polarization, reading)
    if keys.protocol:
        protocol = build_protocol(keys.protocol, photons, ensemble, reading)
        cavity, outline = protocol.cavity, protocol.outline
    else:
        protocol, cavity = None, build_cavity(cavity_keys, photons, reading)
        outline = build_sequence(
            keys.sequence or (), cavity, ensemble, keys.amplifier_noise, reading
        )
    if keys.amplifier_noise and (inputs_of(outline.steps) or not ensemble.spins):
        reading.assume(
            "amplifier_noise",
            "has no effect: it enters only the `snr`, which needs a sequence with no input, and "
            "`ensemble.spins` or `ensemble.single_coupling`",
        )
    return Device(
        ensemble=ensemble,
        cavity=cavity,
        outline=outline,
        protocol=protocol,
        cavity_frequency=cavity_keys.frequency,
        laboratory=laboratory,
        source=source,
        folder=reading.folder,
        mapping=mapping,
        variables=resolved.variables,
        assumptions=(*reading.assumptions, *islice(copy_warnings(mapping, copies), 3)),
        tables=reading.tables,
        uncertain=uncertain,
        copies=copies,
    )


def _note_unused(keys: DeviceKeys, variables: Variables, reading: Reading) -> None:
    for name in keys.variables or ():
        if variables.kind_of(name) is None:
            with about(f"{reading.source}: variables.{name}:"):
                variables.check_unused(name)
            reading.assume(f"variables.{name}", "is not used; write its name in place of a value")


def _abridged(value: Any) -> Any:
    """Without the long lists of numbers, which would fill a notebook."""
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > 24 and not isinstance(value[0], dict):
        return f"{len(value):,} values"
    return list(map(_abridged, value)) if isinstance(value, list) else value
