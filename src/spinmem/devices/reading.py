"""What is at hand while a device is built from its keys."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from spinmem.devices.fields import FileKeys, LossKeys
from spinmem.devices.places import named
from spinmem.devices.tables import Given
from spinmem.errors import InputError
from spinmem.files.digest import digest
from spinmem.files.tables.account import Account
from spinmem.files.tables.reader import read_table
from spinmem.files.tables.table import Table

T = TypeVar("T")


class Request(NamedTuple):
    """All that decides what is made of a file, beside its content."""

    path: Path
    build: Callable[[Table, Given, bool], Any]
    columns: tuple[str | int, ...]
    decimal: str | None
    laboratory: bool


class Loaded(NamedTuple):
    value: Any
    """A wave, a line or a histogram."""
    account: Account
    digest: str
    """Of the file, as it was then."""


@dataclass
class Reading:
    source: str
    folder: Path
    """Where the files that it names are looked for."""
    laboratory: bool
    frequency: float | None
    """The cavity's."""
    inherited: Mapping[Request, Loaded]
    """The tables of the device that this one is a copy of. Their files may have changed since."""
    assumptions: list[str] = field(default_factory=list)
    tables: dict[Request, Loaded] = field(default_factory=dict)

    def refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {named(key)}: {problem}")

    def assume(self, key: str, text: str) -> None:
        self.assumptions.append(f"{named(key)}: {text}")

    def read(self, section: str, keys: FileKeys, build: Callable[[Table, Given, bool], T]) -> T:
        """What `build` makes of the table that the `section` names."""
        key, name = f"{section}.file", keys.file or ""
        if not name.strip() or "\0" in name:
            raise self.refusal(key, "must be the name of a file")
        path = path_of(name, self.folder)
        request = Request(path, build, keys.columns, keys.decimal, self.laboratory)
        if request not in self.tables:
            try:
                self.tables[request] = self.inherited.get(request) or _load(request)
            except InputError as error:
                problem = re.sub(r"--decimal (\w+)", r"`decimal: \1`", str(error))
                raise self.refusal(key, f"{path}: {problem}") from None
            for warning in self.tables[request].account.warnings:
                self.assume(key, f"{name}: {warning}")
        return self.tables[request].value

    def kappa(self, key: str, loss: LossKeys) -> float:
        """The field's decay rate, from whichever of the three keys the section `key` gives."""
        if loss.Q is not None:
            if self.frequency is None:
                raise self.refusal(f"{key}.Q", "needs `cavity.frequency`; add it, or give `kappa`")
            return self.frequency / (2 * loss.Q)
        return loss.kappa or (loss.linewidth or 0.0) / 2


def path_of(name: str, folder: Path) -> Path:
    """That of a `file` of a device that lies in `folder`."""
    return folder / (Path(name).expanduser() if name.startswith("~/") else name)


def _load(request: Request) -> Loaded:
    table = read_table(request.path, request.decimal, whole=True)
    value = request.build(table, request.columns, request.laboratory)
    return Loaded(value, table.account, digest(files=[request.path]))
