"""The errors that a user can cause, and mend. The command line shows them without a traceback."""


class SpinmemError(Exception):
    """Base of every error whose message is written for the user."""


class InputError(SpinmemError, ValueError):
    """A file or a value is wrong. The message names the cause and the fix."""


class SimulationError(SpinmemError):
    """The input is well formed, but no trustworthy result can be computed from it."""
