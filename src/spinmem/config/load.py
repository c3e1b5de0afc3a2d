"""Read config.yaml, lay the command line's changes over it, and check the whole."""

import importlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from spinmem.config.sweeps import Sweep
from spinmem.errors import InputError
from spinmem.files.schema import Number, Section, validate
from spinmem.files.yaml import read_yaml

PAPER = ("swap_gain", "decoupling", "inversion_quality", "dephasing", "asymmetry", "precision")
EXTENSIONS = ("multi_mode", "uneven_coupling", "best_protocol")
"""Each study has a module of its name in config/ and in studies/, and a section in config.yaml."""

T = TypeVar("T")


def _file_names(entries: Any) -> Any:
    """The keys of a section become the names of files. An empty section reads as None."""
    if not isinstance(entries, dict):
        return {} if entries is None else entries
    names = [str(name) for name in entries]
    for name in names:
        if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,59}", name):
            raise ValueError(f"`{name}` names a file, so use up to 60 letters, digits, _ and -")
    return dict(zip(names, entries.values(), strict=True))


def _tolerance(value: float) -> float:
    # The engine's own range. The config loads without the engine, so a test keeps the two in step.
    if not 1e-8 <= value <= 1e-2:
        raise ValueError(f"must be from 1e-8 to 1e-2, not {value:g}")
    return value


Named = Annotated[dict[str, T], BeforeValidator(_file_names), Field(max_length=1000)]


class _Common(Section):
    tolerance: Annotated[Number, AfterValidator(_tolerance)]
    devices: Named[str] = Field(default_factory=dict)
    sweeps: Named[Sweep] = Field(default_factory=dict)


def load_config(
    path: Path, more_files: Sequence[Path] = (), changes: dict[str, Any] | None = None
) -> Any:
    """The config, with a field for each section. Later files and `changes` override key by key."""
    sections: dict[str, Any] = {
        name: (importlib.import_module(f"spinmem.config.{name}").Parameters, ...)
        for name in (*PAPER, *EXTENSIONS)
    }
    data = read_yaml(path)
    for layer in (*map(read_yaml, more_files), changes or {}):
        data = _merge(data, layer)
    layers = [*map(str, more_files), *(["--config"] if changes else [])]
    source = f"{path} with {' and '.join(layers)}" if layers else str(path)
    config: Any = validate(create_model("Config", __base__=_Common, **sections), data, source)
    memory, bandwidth = config.inversion_quality, config.asymmetry.bandwidth
    if memory.memory_time < (least := memory.shortest_memory_time(bandwidth)):
        raise InputError(
            f"{source}: asymmetry.bandwidth: pulses of bandwidth {bandwidth:g} are too long for "
            f"the memory: widen it, or make inversion_quality.memory_time at least {least}"
        )
    return config


def _merge(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merge(base.get(key), value) for key, value in changes.items()}
