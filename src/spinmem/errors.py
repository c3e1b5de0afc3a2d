"""The errors that a user can cause, and mend. The command line shows them without a traceback."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class SpinmemError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(SpinmemError, ValueError):
    """A file or a value is wrong. The message names the cause and the fix."""


class SimulationError(SpinmemError):
    """The input is well formed, but no trustworthy result can be computed from it."""


class TooMuchWork(SimulationError):
    """A run would pass one of the engine's limits."""

    def __init__(self, message: str, kept: Sequence[float] = ()) -> None:
        super().__init__(message)
        self.kept = kept
        """For each step, the time that the cuts leave of it, if that is known."""


class TooManyCouplings(TooMuchWork):
    """The limit is on the classes of a spread of couplings."""


class TooLong(SimulationError):
    """The steps last so long that floating-point times cannot place an echo."""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """The message of any `InputError` reads on from `subject`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject} {error}") from None
