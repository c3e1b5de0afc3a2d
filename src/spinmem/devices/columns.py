"""Which column has which role, in a table that a device file names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import Dimension
from spinmem.files.tables.account import label
from spinmem.files.tables.names import Meaning, meanings
from spinmem.files.tables.table import Column, Table, listed


class Role(NamedTuple):
    name: str
    meanings: tuple[Meaning, ...]
    """What a column's name may say for it to have this role, the most fitting first."""
    dimension: Dimension | None = None
    """A unit of this marks the column too."""
    is_optional: bool = False


def columns_for(table: Table, roles: Sequence[Role], given: Sequence[str | int]) -> list[Column]:
    """One for each role, though the last may be optional. `given` is the device's key `columns`."""
    found = _as_given(table, roles, given) if given else _as_named(table, roles)
    for column in found:
        if (gaps := np.flatnonzero(~np.isfinite(column.values))).size:
            raise InputError(
                f"{table.account.where(table.lines[gaps[:1]])}: column {column} has no value in "
                f"row {gaps[0] + 1} of the table; fill it in, or remove the row"
            )
    return found


def _as_given(table: Table, roles: Sequence[Role], given: Sequence[str | int]) -> list[Column]:
    found = [table.named(each, "in `columns`,") for each in given]
    fewest = sum(not role.is_optional for role in roles)
    if not fewest <= len(set(found)) == len(found) <= len(roles):
        raise InputError(f"`columns` must name a column of its own for each of {_names(roles)}")
    for role, column in zip(roles, found, strict=False):
        table.account.use(column.number, role.name, "as given")
    return found


def _as_named(table: Table, roles: Sequence[Role]) -> list[Column]:
    """By their names. Columns whose names say nothing fill the other roles in their order."""
    account, free = table.account, list(table.columns)
    for column in filter(table.is_row_index, table.columns):
        account.set_aside(column.number, "a row index")
        free.remove(column)

    found: dict[Role, Column] = {}
    for role in roles:
        if len(fitting := _fitting(free, role)) > 1:
            raise _unclear(table, roles, f"the columns {listed(fitting)} could each be {role.name}")
        if fitting:
            found[role] = fitting[0]
            free.remove(fitting[0])
            account.use(fitting[0].number, role.name, "by its name")

    silent = [column for column in free if not column.meanings]
    missing = [role for role in roles if role not in found]
    # `time, a, b` is I and Q, but nothing says that the b of `time, amplitude, b` is a quadrature.
    if missing and missing[-1].is_optional:
        if roles[-2] in found:
            silent = [column for column in silent if column.values.any()]
        if roles[-2] in found or len(silent) < len(missing):
            missing.pop()
    if len(silent) < len(missing):
        raise _unclear(table, roles, f"no column is left for {missing[0].name}")
    if len(silent) > len(missing) and len(found) < len(roles):
        raise _unclear(table, roles, f"it is not clear what to make of {_named(silent)}")
    for role, column in zip(missing, silent, strict=False):
        found[role] = column
        free.remove(column)
        account.use(column.number, role.name, "by its place")
    used = [found[role] for role in roles if role in found]
    _set_aside(table, free, used, roles)
    return used


def _fitting(columns: list[Column], role: Role) -> list[Column]:
    for meaning in role.meanings:
        if named := [column for column in columns if meaning in column.meanings]:
            # Of `t` and `x`, the time is the one that can be less else.
            fewest = min(len(column.meanings) for column in named)
            return [column for column in named if len(column.meanings) == fewest]
    return [c for c in columns if role.dimension and not c.meanings and c.unit(role.dimension)]


def _set_aside(table: Table, rest: list[Column], used: list[Column], roles: Sequence[Role]) -> None:
    """A wave with no Q may have it in another form, or spoilt, and must not lose it."""
    account, is_complete = table.account, len(used) == len(roles)
    key = f"`columns: {[column.number for column in used]}`"
    for column in rest:
        if not is_complete and column.meanings & {"phase", "frequency"} and not column.is_constant:
            kind = "a phase" if column.part == "phase" else "a frequency"
            raise InputError(
                f"column {column} is {kind}; give time, I and Q, or leave it out with {key}"
            )
        account.set_aside(column.number, f"none of {_names(roles)}")
    for number, use in account.columns.items():
        if not is_complete and use.why == "not numbers" and "imag" in meanings(use.name):
            raise InputError(
                f"column {label(number, use.name)} does not hold numbers throughout; mend it, or "
                f"leave it out with {key}"
            )
    if varying := [column for column in rest if not column.is_constant]:
        account.warnings.append(f"{_named(varying)} played no part; {key} confirms the choice")


def _unclear(table: Table, roles: Sequence[Role], cause: str) -> InputError:
    optional = f", where {roles[-1].name} may be left out" if roles[-1].is_optional else ""
    return InputError(
        f"{cause}. It has {_named(table.columns)}; name them {_names(roles)} in its header, or "
        f"list their numbers in that order under the key `columns` beside `file`{optional}"
    )


def _names(roles: Sequence[Role]) -> str:
    return ", ".join(role.name.removeprefix("the ") for role in roles)


def _named(columns: list[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} {listed(columns)}"
