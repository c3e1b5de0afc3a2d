"""A steady reflection as a table, a record and a dataset."""

import json
import math
from typing import TYPE_CHECKING, Any

from spinmem.files.tables import account
from spinmem.predictions.spectrum import Reflection

if TYPE_CHECKING:
    import xarray as xr

_SHARES = {
    "reflected": "reflected",
    "absorbed": "into the spins",
    "lost": "lost in the cavity",
    "transmitted": "transmitted",
}
_PAST_A_NOTCH = {"reflected": "on down the line", "lost": "lost, or sent back"}


def spectrum_record(found: Reflection, warnings: list[str]) -> dict[str, Any]:
    match = found.match
    return {
        "cooperativity": found.cooperativity,
        **found.shares,
        "matched_port": match.port,
        "matched_port_linewidth_hz": match.port / math.pi if found.device.laboratory else None,
        "matched_detuning": match.detuning,
        "matched_absorbed": match.absorbed,
        **({"read": account.records(found.device.accounts)} if found.device.tables else {}),
        "warnings": warnings,
    }


def spectrum_rows(found: Reflection) -> list[tuple[str, ...]]:
    """The match is left out if it would not suit the device's own signal."""
    device, match, shares = found.device, found.match, found.shares
    words = _SHARES | (_PAST_A_NOTCH if found.cavity.geometry == "notch" else {})
    rows = [
        ("cooperativity", f"{found.cooperativity:.4g}"),
        *((words[name], f"{100 * share:.2f} %") for name, share in shares.items()),
        ("port's linewidth", device.format(2 * found.cavity.port_at(0), "rate")),
    ]
    read = [(sentence,) for sentence in account.sentences(device.accounts)]
    if not found.matches_the_signal:
        return [*rows, *read]
    matched = f"port: {{linewidth: {device.format(2 * match.port, 'rate')}}}"
    if abs(match.detuning - found.cavity.detuning_at(0)) > 0.01 * match.port:
        matched += f", detuning: {device.format(match.detuning, 'rate')}"
    rows.append(("impedance matched by", matched))
    return [*rows, ("then into the spins", f"{100 * match.absorbed:.2f} %"), *read]


def spectrum_dataset(found: Reflection, warnings: list[str]) -> "xr.Dataset":
    import xarray as xr

    from spinmem.files.datasets import stamp, variable

    device = found.device
    unit, size, rate = ("Hz", 2 * math.pi, "rad/s") if device.laboratory else ("1", 1.0, "1")
    frequency = (found.offsets + (device.cavity_frequency or 0)) / size
    name = "frequency" if device.cavity_frequency else "offset from the cavity"
    variables = {
        "frequency": variable("frequency", frequency, name, unit),
        "spin_detuning": variable(
            "spin_detuning", found.spin_detunings / size, "spins' detuning", unit
        ),
    }
    own, empty, crossing = found.with_spins(), found.without_spins(), found.crossing()
    geometry = found.cavity.geometry
    words = "wave past the notch" if geometry == "notch" else "reflection"
    waves = [
        ("reflection", found.reflection(own), words),
        ("empty", found.reflection(empty), f"{words} with no spins"),
        ("reflection_map", found.reflection(crossing), words),
    ]
    if geometry == "transmission":
        waves += [
            ("transmission", found.transmission(own), "transmission"),
            ("empty_transmission", found.transmission(empty), "transmission with no spins"),
            ("transmission_map", found.transmission(crossing), "transmission"),
        ]
    for key, wave, title in waves:
        dims = ("spin_detuning", "frequency")[-wave.ndim :]
        variables[f"{key}_real"] = variable(dims, wave.real, f"real part of the {title}")
        variables[f"{key}_imag"] = variable(dims, wave.imag, f"imaginary part of the {title}")
    for key, value in {"cooperativity": found.cooperativity, **found.shares}.items():
        variables[key] = variable((), value, key)
    variables["matched_port"] = variable((), found.match.port, "matched κ of the port", rate)
    attrs = {
        "warnings": json.dumps(warnings, ensure_ascii=False),
        "geometry": geometry,
        "read": account.attribute(device.accounts),
    }
    return stamp(xr.Dataset(variables, attrs=attrs), "spectrum", device.mapping)
