"""Which column has which role, in a table that a device file names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spinmem.errors import InputError
from spinmem.files.column_units import Dimension
from spinmem.files.tables.account import label
from spinmem.files.tables.names import Meaning, meanings
from spinmem.files.tables.table import MOSTLY_MISSING, NOT_NUMBERS, Column, Table, listed


class Role(NamedTuple):
    name: str
    meanings: tuple[Meaning, ...]
    """A name that says one of these gives a column this role. The most fitting comes first."""
    tolerated: tuple[Meaning, ...] = ()
    """A name that says one of these does not claim the role, but allows it."""
    dimension: Dimension | None = None
    """A unit of this claims it too."""
    is_optional: bool = False


_Said = dict[Column, frozenset[Meaning]]
"""What each column's name says."""


def columns_for(
    table: Table, roles: Sequence[Role], given: Sequence[str | int], whole_axis: bool = True
) -> list[Column]:
    """One for each role, though the last may be optional. `given` is the device's key `columns`.

    `whole_axis` is whether 0, 1, 2 and so on, with no unit, can be the first role's values.
    """
    found = _as_given(table, roles, given) if given else _as_found(table, roles, whole_axis)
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


def _as_found(table: Table, roles: Sequence[Role], whole_axis: bool) -> list[Column]:
    """By their names. The other columns fill the other roles in order, if their names allow."""
    account, free = table.account, list(table.columns)
    for column in table.columns:
        if table.is_row_index(column, whole_axis):
            account.set_aside(column.number, "a row index")
            free.remove(column)
    said = _meanings(free)

    named: dict[Role, Column] = {}
    for role in roles:
        if claimant := _claimant(free, role, said):
            named[role] = claimant
            free.remove(claimant)
            account.use(claimant.number, role.name, "by its name")

    placed = _by_place(table, roles, [role for role in roles if role not in named], free, said)
    for role, column in placed.items():
        free.remove(column)
        account.use(column.number, role.name, "by its place")

    found = named | placed
    used = [found[role] for role in roles if role in found]
    key = f"`columns: {[column.number for column in used]}`"
    # Any further column of a file would pass for a Q, so one with a name is worth a look.
    doubtful = [
        f"column {column} was taken as {role.name}"
        for role, column in placed.items()
        if said[column] or (role.is_optional and column.name) or _could_be_an_index(column, table)
    ]
    if doubtful:
        account.warnings.append(f"{' and '.join(doubtful)} only by its place; {key} confirms that")
    _set_aside(table, free, key, roles, is_complete=len(used) == len(roles))
    return used


def _by_place(
    table: Table, roles: Sequence[Role], missing: list[Role], free: list[Column], said: _Said
) -> dict[Role, Column]:
    """The `missing` roles, each with the next column whose name allows it."""
    needed = [role for role in missing if not role.is_optional]
    if not needed:
        # `time, a, b` is I and Q, but nothing says that the b of `time, I, b` is a quadrature.
        if missing and (unknown := [c for c in free if not said[c] and c.values.any()]):
            raise _unclear(table, roles, f"it is not clear what to make of {_named(unknown)}")
        return {}

    def allows(column: Column, role: Role) -> bool:
        return not said[column] or not said[column].isdisjoint((*role.meanings, *role.tolerated))

    possible = [column for column in free if any(allows(column, role) for role in missing)]
    if len(possible) > len(missing):
        raise _unclear(table, roles, f"it is not clear what to make of {_named(possible)}")
    placed = dict(zip(missing, possible, strict=False))
    for role in needed:
        if role not in placed or not allows(placed[role], role):
            raise _unclear(table, roles, f"no column is left for {role.name}")
    return placed


def _meanings(columns: list[Column]) -> _Said:
    """In a table that starts with `x`, that and `y` are a plot's axes, and say nothing."""
    said = {column: column.meanings for column in columns}
    x, y = meanings("x"), meanings("y")
    if columns and columns[0].meanings == x:
        said |= {column: frozenset() for column in columns if column.meanings in (x, y)}
    return said


def _claimant(columns: list[Column], role: Role, said: _Said) -> Column | None:
    """The one column whose name or unit claims the role best."""
    by_name = [[c for c in columns if meaning in said[c]] for meaning in role.meanings]
    by_unit = [c for c in columns if role.dimension and c.unit(role.dimension)]
    by_unit = [column for column in by_unit if "weight" not in said[column]]  # `density (1/Hz)`
    claimants = next(filter(None, [*by_name, by_unit]), [])
    # `t` can only be a time or a signal, and so has a better claim than `x`, which can be anything.
    fewest = min((len(said[column]) for column in claimants), default=0)
    best = [column for column in claimants if len(said[column]) == fewest]
    return best[0] if len(best) == 1 else None


def _could_be_an_index(column: Column, table: Table) -> bool:
    """Whether it counts the rows, and the next column rises as an axis would."""
    has_another = len(table.columns) > 2 and column is table.columns[0]
    return has_another and column.counts_rows and bool(np.all(np.diff(table.columns[1].values) > 0))


def _set_aside(
    table: Table, rest: list[Column], key: str, roles: Sequence[Role], is_complete: bool
) -> None:
    """A wave with no Q may have it in another form, or spoilt, and must not lose it."""
    account = table.account
    for column in rest:
        if not is_complete and column.meanings & {"phase", "frequency"} and not column.is_constant:
            kind = "a phase" if column.part == "phase" else "a frequency"
            raise InputError(
                f"column {column} is {kind}; give time, I and Q, or leave it out with {key}"
            )
        account.set_aside(column.number, f"none of {_names(roles)}")
    for number, use in account.columns.items():
        is_spoilt = use.why == NOT_NUMBERS and "imag" in meanings(use.name)
        if not is_complete and (is_spoilt or use.why == MOSTLY_MISSING):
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
