"""A finished sweep as text for people."""

import re
from collections import Counter

import numpy as np
import xarray as xr

from spinmem.files.printing import plus_minus

_SHOWN = 5
_BEST = {
    "qubit_fidelity": "The best stable point has a qubit fidelity of",
    "efficiency": "The most efficient stable point has an efficiency of",
}


def summary(sweep: xr.Dataset) -> str:
    stable = sweep["cooperativity"] < 1
    sound = stable & sweep["converged"]
    counts = {
        "stable": sound,
        "unstable": sweep["cooperativity"] >= 1,
        "short of the tolerance": stable & ~sound,
        "with no result": sweep["cooperativity"].isnull(),
    }
    parts = [f"{int(mask.sum())} {name}" for name, mask in counts.items() if mask.any()]
    lines = [f"{_points(sound.size)}: {', '.join(parts)}"]
    if (sound & sweep["qubit_fidelity"].notnull()).any():
        for name, lead in _BEST.items():
            at = np.unravel_index(sweep[name].where(sound, -1).values.argmax(), sound.shape)
            best = sweep.isel(dict(zip(sound.dims, at, strict=True)))
            lines.append(
                f"{lead} {plus_minus(float(best[name]), float(best[f'{name}_error']))}, at"
            )
            lines += [f"  {key} = {_setting(best[key])}" for key in sound.dims]
    return "\n".join(lines)


def warnings(sweep: xr.Dataset) -> list[str]:
    """Each kind of reason and warning once, with the number of points that have it."""
    lines = []
    for name, lead in (("reason", "no result at"), ("warnings", "at")):
        counts: Counter[str] = Counter()
        examples: dict[str, str] = {}
        for text in sweep[name].values.flat:
            kinds = {re.sub(r"[-+\d.]+(e[-+]\d+)?", "", line): line for line in text.splitlines()}
            counts.update(kinds.keys())
            examples = kinds | examples
        for kind, count in counts.most_common(_SHOWN):
            lines.append(f"{lead} {_points(count)}{', such as' * (count > 1)}: {examples[kind]}")
        if len(counts) > _SHOWN:
            lines.append(f"and more, which the dataset's variable `{name}` holds")
    return lines


def _points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"


def _setting(coordinate: xr.DataArray) -> str:
    value, unit = coordinate.item(), coordinate.attrs["units"]
    return (value if isinstance(value, str) else f"{value:.12g}") + f" {unit}" * (unit != "1")
