"""Messages are written with the command's flags. In Python they name its keywords instead."""

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from spinmem.errors import SpinmemError

P = ParamSpec("P")
R = TypeVar("R")

_ON_THE_COMMAND_LINE = ContextVar("on_the_command_line", default=False)

_OTHERWISE = {
    "--plot": "plot()",
    "--table FILE": "table=True with save_table(path)",
    "--table": "table=True",
    "--robust": "robust=True",
    "--derivative": "derivative=True",
    "--lock-in-magnitude": "lock_in_magnitude=True",
    "--absorption": "absorption=True",
    "--dispersion yes": "dispersion=True",
    "--dispersion no": "dispersion=False",
}
_RENAMED = {"range": "window", "field-range": "field_window"}
_WORDS = (
    "db-deg|db-rad|magnitude-deg|magnitude-rad|real-imag|db|magnitude|power|reflection|notch|"
    "transmission|lorentzian|gaussian|voigt|q_gaussian|equal|free|comma|point|efficiency|"
    "2?tau|decay|recovery|"
    "[kMGT]?Hz|[mu]?T|[km]?G"
)
"""The values that may follow a flag, where they are not numbers."""
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_FLAG = re.compile(
    # A command in backticks stays one, and so does a path.
    rf"`[^`]*`|(?<![^\s(])(?:(?P<special>{'|'.join(_OTHERWISE)})|--(?P<name>[a-z]+(?:-[a-z]+)*)"
    rf"(?: (?P<pair>{_NUMBER} {_NUMBER})| (?P<number>{_NUMBER})| (?P<word>{_WORDS}))?)"
    r"(?![\w/-]|\.\w)"
)


@contextmanager
def on_the_command_line() -> Iterator[None]:
    token = _ON_THE_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_THE_COMMAND_LINE.reset(token)


def spelled(message: str) -> str:
    """For the present caller: `--peaks 3` on the command line, and `peaks=3` in Python."""
    if _ON_THE_COMMAND_LINE.get():
        return message
    with_commas = re.sub(rf"(--[a-z-]+ (?:{_NUMBER}|{_WORDS})) (?=--[^`]*$)", r"\1, ", message)
    return _FLAG.sub(_as_keyword, with_commas)


def with_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """A public function whose refusals are `spelled` for its caller."""

    @functools.wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> R:
        try:
            return function(*arguments, **keywords)
        except SpinmemError as error:
            error.args = (spelled(str(error)),)
            raise

    return wrapped


def _as_keyword(flag: re.Match[str]) -> str:
    if flag["special"]:
        return _OTHERWISE[flag["special"]]
    if not flag["name"]:
        return flag[0]
    keyword = _RENAMED.get(flag["name"], flag["name"].replace("-", "_"))
    if flag["pair"]:
        return f"{keyword}=({flag['pair'].replace(' ', ', ')})"
    if flag["word"]:
        return f'{keyword}="{flag["word"]}"'
    return f"{keyword}={flag['number']}" if flag["number"] else f"`{keyword}`"
