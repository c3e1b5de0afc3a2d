"""Write a device as a file that `load_device` reads back."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from spinmem.devices.mappings import get, leaves, plain_copy, put
from spinmem.errors import InputError
from spinmem.files.atomic import write_text
from spinmem.files.outputs import check_outputs
from spinmem.files.surroundings import expanded
from spinmem.files.yaml import MAX_BYTES, dump_yaml, parse_yaml
from spinmem.units import parse_quantity

_MOST_INLINE = 500
"""Of a wave's samples. More go to a table, since a device file has a limit on its size."""


def save_mapping(
    given: dict[str, Any], folder: Path, files: Sequence[Path], path: str | Path, comment: str = ""
) -> None:
    """Write the keys of a device that was read in `folder`, and that names these `files`."""
    path = expanded(path)
    for source in files:
        check_outputs(source, {"the device file": str(path)})
    mapping, tables = _moved(given, folder, path.parent), {}
    waves = [key.removesuffix(".shape") for key, _ in leaves(mapping) if key.endswith(".shape")]
    for key in waves:
        wave = get(mapping, key)
        if len(wave.get("values") or ()) > _MOST_INLINE and _is_fixed(wave):
            wave["file"] = f"{path.stem}.{key}.csv"
            tables[wave["file"]] = _table(wave.pop("duration"), wave.pop("values"))
    text = "".join(f"# {line}\n" for line in comment.splitlines()) + dump_yaml(
        mapping, compact=True
    )
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise InputError(
            f"{path}: would be larger than a device file's limit of {MAX_BYTES:,} bytes; "
            "shorten its lists, use `repeat`, or give each long wave a fixed `duration`"
        )
    parse_yaml(text, str(path))
    for name, table in tables.items():
        write_text(path.with_name(name), table)
    write_text(path, text)


def _is_fixed(wave: dict[str, Any]) -> bool:
    """Whether a table can hold it. That has no place for a variable or a ±."""
    try:
        parse_quantity(wave["duration"], "time")
    except InputError:
        return False
    return not any(isinstance(value, str) for _, value in leaves(wave["values"]))


def _moved(given: dict[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """A copy that names the same further files from the folder `new`."""
    mapping = plain_copy(given)
    for key, name in leaves(given):
        names_one = key.endswith(".file") and not key.startswith("variables.") and name
        if names_one and not (name.startswith("~/") or Path(name).is_absolute()):
            path = (old / name).parent.resolve() / Path(name).name
            with suppress(ValueError):  # Windows has no relative path to another drive.
                path = Path(os.path.relpath(path, new.resolve()))
            put(mapping, key, path.as_posix())
    return mapping


def _table(duration: object, values: list[Any]) -> str:
    length, unit = parse_quantity(duration, "time")
    times = np.linspace(0, length, len(values)).tolist()
    lines = ["time (s),I,Q" if unit else "time,I,Q"]
    for time, value in zip(times, values, strict=True):
        i, q = value if isinstance(value, list) else (value, 0)
        lines.append(f"{time!r},{i!r},{q!r}")
    return "\n".join(lines) + "\n"
