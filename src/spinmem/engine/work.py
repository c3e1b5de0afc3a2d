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
"""What planning and Python's own overhead add to even the smallest run."""
_WORK_OF_A_PAUSE = 1e3
"""Python's overhead in both passes."""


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
    def work(self) -> float:
        """For each coupling and column: M (6 N^¼ + S + R) + 25 N.

        With M detunings, N time steps and S steps, each class is moved once in each of about
        N^¼ outermost windows and once in each step, and a few nodes take all N time steps. Each
        of R pauses for relaxation ends a window too, and has some overhead of its own. A
        column is the means, half an input or an output, scaled so that one of each makes 1.
        The factors are empirical: to set them again, fit them to the times of single runs.
        """
        columns = (1.5 + len(outputs_of(self.steps)) + len(inputs_of(self.steps)) / 2) / 3
        count = sum(self.time_steps)
        moves = self.detunings * (6 * count**0.25 + len(self.steps) + self.pauses)
        return self.couplings * columns * (moves + 25 * count) + _WORK_OF_A_PAUSE * self.pauses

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
