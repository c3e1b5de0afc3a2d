"""What is at hand while a device is built from its keys."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from spinmem.devices.fields import LossKeys
from spinmem.devices.places import named
from spinmem.errors import InputError

T = TypeVar("T")


@dataclass
class Reading:
    source: str
    folder: Path
    """Where the files that it names are looked for."""
    laboratory: bool
    frequency: float | None
    """The cavity's."""
    assumptions: list[str] = field(default_factory=list)
    files: dict[Path, Any] = field(default_factory=dict)

    def refusal(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {named(key)}: {problem}")

    def assume(self, key: str, text: str) -> None:
        self.assumptions.append(f"{named(key)}: {text}")

    def read(self, key: str, name: str, reader: Callable[[Path], tuple[T, list[str]]]) -> T:
        """What `reader` finds in the file that `key` names. It also returns its warnings."""
        if not name.strip() or "\0" in name:
            raise self.refusal(key, "must be the name of a file")
        path = self.folder / (Path(name).expanduser() if name.startswith("~/") else name)
        known = self.files.setdefault(path, {})
        if reader not in known:
            try:
                known[reader], warnings = reader(path)
            except InputError as error:
                raise self.refusal(key, str(error)) from None
            for warning in warnings:
                self.assume(key, f"{name}: {warning}")
        return known[reader]

    def kappa(self, key: str, loss: LossKeys) -> float:
        """The field's decay rate, from whichever of the three keys the section `key` gives."""
        if loss.Q is not None:
            if self.frequency is None:
                raise self.refusal(f"{key}.Q", "needs `cavity.frequency`; add it, or give `kappa`")
            return self.frequency / (2 * loss.Q)
        return loss.kappa or (loss.linewidth or 0.0) / 2
