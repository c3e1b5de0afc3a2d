"""Steps, each with its place in the file. Messages and cures find their keys by it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from spinmem.model.steps import Steps

_STEP = re.compile(r"sequence\.\d+(\.repeat\.steps\.\d+)*")


def step_number(key: str) -> str:
    """That of the step which holds a dotted key, from 1: "3", "3.1" in a repeat, or else ""."""
    step = _STEP.match(key)
    return ".".join(str(int(n) + 1) for n in re.findall(r"\d+", step[0])) if step else ""


def named(key: str) -> str:
    """A dotted key, led by its step's number if it lies in one."""
    return f"step {number}, {key}" if (number := step_number(key)) else key


@dataclass(frozen=True)
class Place:
    """Where a step came from. All rounds of a `repeat` share one."""

    key: str
    """Its section, such as `sequence.2` or `protocol.hold`."""
    kind: str
    """"wait", "pulse", "input", "output", or "input and output"."""
    label: str
    """How a budget or a plot names it."""
    title: str
    """How a message names it, before the key."""
    keys: Mapping[str, str] = field(compare=False)
    """The dotted key that sets each of its "port", "output_port" and "internal" (as a κ),
    "detuning", "wait", "pulse", "input" and "output". What the file cannot set is left out."""

    @property
    def number(self) -> str:
        """Empty unless the file lists it as a step, beside which others can be put."""
        return step_number(self.key)

    def at(self, part: str = "", inner: str = "") -> str:
        """How a message names it, one of its `keys`, or a key within that."""
        key = self.keys[part] if part else self.key
        if inner:
            key = f"{key}.{inner}"
        return f"{self.title}, {key}" if self.title else key


@dataclass(frozen=True)
class Schedule:
    """What is done to a device, whichever way its file says it."""

    steps: Steps
    """With every `repeat` written out."""
    places: tuple[Place, ...] = field(compare=False)
    """One for each step."""
    length_key: str | None = field(default=None, compare=False)
    """The key that stretches all waits at once, if there is one."""
