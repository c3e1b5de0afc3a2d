"""What a run costs in time and in memory, and the limits on both."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from spinmem.errors import TooMuchWork
from spinmem.model.steps import Steps, Timed, inputs_of, outputs_of

MAX_CLASSES = 4_000_000
MAX_TIME_STEPS = 10_000_000
MAX_WORK = 2e9
"""Some minutes. A unit of work takes about 0.2 µs."""
MAX_MEMORY = 2.5e9
"""In bytes."""

_WORK_OF_A_CALL = 3e4
"""What planning and Python's own overhead add to even the smallest run: 6 ms."""
PRICES = (1.3, 0.7, 16.0, 6e3, 1e3)
"""Of each of `Size.amounts`. `python -m benchmarks.speed runs` fits them to the times of runs."""
_STEPPED_COUPLINGS = 8
"""About how many nodes in r take the time steps, however many classes there are."""


@dataclass(frozen=True)
class Size:
    """Of one run."""

    steps: Steps
    couplings: int
    detunings: float
    time_steps: Sequence[int]
    """In each of the steps."""
    pauses: int = 0
    """How often the classes relax."""

    @property
    def classes(self) -> float:
        return self.couplings * self.detunings

    @property
    def amounts(self) -> tuple[float, ...]:
        """What takes time, with M classes, N time steps, S steps and R pauses for relaxation.

        1. M N^¼: each class is moved once in each outermost window, and there are about N^¼.
        2. M (S + R): each step and each pause ends a window too.
        3. N for each coupling that takes the time steps.
        4. S, and 5. R, for Python's own work on each.

        The first three are for each column. The means and an output are 1.5 and 1, and an input
        is ½, scaled so that one of each makes 1. Rows that sleep are counted in full.
        """
        columns = (1.5 + len(outputs_of(self.steps)) + len(inputs_of(self.steps)) / 2) / 3
        count, ends = sum(self.time_steps), len(self.steps) + self.pauses
        stepped = count * min(self.couplings, _STEPPED_COUPLINGS)
        moved = columns * self.classes
        return moved * count**0.25, moved * ends, columns * stepped, len(self.steps), self.pauses

    @property
    def work(self) -> float:
        return sum(price * amount for price, amount in zip(PRICES, self.amounts, strict=True))

    @property
    def ends_as_time_steps(self) -> float:
        """The time steps that cost as much as moving the classes at the end of each step does."""
        for_each = PRICES[2] * min(self.couplings, _STEPPED_COUPLINGS)
        return PRICES[1] * self.classes * len(self.steps) / for_each

    @property
    def memory(self) -> float:
        """The bytes that a solution with this run as its finest may need.

        The sizes are those of the arrays, rounded up to meet the peaks of measured runs.
        """
        signals = sum(isinstance(self.steps[n], Timed) for n in inputs_of(self.steps))
        # The grid and the means, and two vectors with their copies for each signal and output.
        total = self.classes * (300 + 80 * (signals + len(outputs_of(self.steps))))
        for step, count in zip(self.steps, self.time_steps, strict=True):
            # A complex wave at every half time step takes 32 bytes. The mean field is one.
            waves = 1
            if isinstance(step, Timed) and (step.input or step.output):
                # Each signal is two. Finding the mode takes fourteen more, and error control may
                # hold three runs at once.
                waves += 2 * signals + 3 * 14
            total += 32 * waves * count
        return total

    def check(self, kept: Sequence[float]) -> None:
        """Raise `TooMuchWork` past a limit. `kept` is the time that the cuts leave of each step."""
        count = sum(self.time_steps)
        if (
            self.classes > MAX_CLASSES
            or count > MAX_TIME_STEPS
            or self.work > MAX_WORK
            or self.memory > MAX_MEMORY
        ):
            raise TooMuchWork(
                f"this needs {self.classes:.3g} spin classes and {count:.3g} time steps for each "
                f"of {max(len(outputs_of(self.steps)), 1)} outputs, and {self.memory / 1e9:.2g} GB "
                f"of memory; the limits are {MAX_CLASSES:.0e} classes, {MAX_TIME_STEPS:.0e} steps, "
                f"{MAX_MEMORY / 1e9:g} GB and a few minutes' work",
                kept,
            )


class AllowanceSpent(Exception):
    """A run was not started, because it would take more work than its `Allowance` has left."""


@dataclass
class Allowance:
    """Work that several runs share. It is counted, not timed, so every machine stops alike."""

    left: float

    @contextmanager
    def charged(self) -> Iterator[None]:
        """Within this, every run of the calling thread is paid from here."""
        token = _ALLOWANCE.set(self)
        try:
            yield
        finally:
            _ALLOWANCE.reset(token)


_ALLOWANCE: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


def require_allowed(*works: float) -> None:
    """Raise `AllowanceSpent` unless all these runs can be paid for."""
    allowance = _ALLOWANCE.get()
    if allowance and sum(works) + len(works) * _WORK_OF_A_CALL > allowance.left:
        raise AllowanceSpent


def spend(work: float) -> None:
    """Pay for a run that is about to start."""
    require_allowed(work)
    if allowance := _ALLOWANCE.get():
        allowance.left -= work + _WORK_OF_A_CALL
