"""Values that a file writes once and uses twice, through a YAML anchor.

Once read they are apart, which is not what someone who varies one of them expects.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from spinmem.devices.mappings import get, leaves
from spinmem.devices.places import named
from spinmem.devices.plus_minus import is_uncertain

Copies = tuple[tuple[str, ...], ...]
"""Groups of dotted keys that were written as one value."""

_FIX = "to keep them together, name the value under `variables`, and use that name"


def copies_in(mapping: Mapping[str, Any]) -> Copies:
    """In Python, one dictionary or list that stands in two places plays an anchor's part."""
    groups = defaultdict(list)

    def visit(holder: Any, path: str) -> None:
        for name, item in holder.items() if isinstance(holder, Mapping) else enumerate(holder):
            if isinstance(item, Mapping | list):
                visit(item, f"{path}{name}.")
            else:
                groups[id(holder), name].append(f"{path}{name}")

    visit(mapping, "")
    return tuple(tuple(keys) for keys in groups.values() if len(keys) > 1)


def still_tied(copies: Copies, changed: Collection[str]) -> Copies:
    """Whoever sets all copies at once knows of them, and a whole new section is no copy."""
    kept = []
    for group in copies:
        keys = [key for key in group if not any(key.startswith(f"{c}.") for c in changed)]
        if len(keys) > 1 and not set(keys) <= set(changed):
            kept.append(tuple(keys))
    return tuple(kept)


def parted_by(
    mapping: dict[str, Any], copies: Copies, varied: Collection[str]
) -> tuple[list[str], Copies]:
    """A warning for each varied key that leaves a copy behind, and the groups not varied."""
    warnings, touched = [], set()
    for key in varied:
        groups = [group for group in copies if any(_lies_in(member, key) for member in group)]
        touched |= set(groups)
        twins = [m for group in groups for m in group] or _twins_of_new(mapping, copies, key)
        if left := [twin for twin in twins if not any(_lies_in(twin, k) for k in varied)]:
            warnings.append(_parted(key, left[0]))
    return warnings, tuple(group for group in copies if group not in touched)


def _lies_in(member: str, key: str) -> bool:
    return f"{member}.".startswith(f"{key}.")


def _twins_of_new(mapping: dict[str, Any], copies: Copies, key: str) -> list[str]:
    """For a key that the file leaves out: the same key in each copy of its whole section."""
    section, _, name = key.rpartition(".")
    if not section or get(mapping, key) is not None:
        return []
    sections = [
        {m.removesuffix(f".{inner}") for g in copies if f"{section}.{inner}" in g for m in g}
        for inner, _ in leaves(get(mapping, section) or {})
    ]
    shared = set.intersection(*sections) if sections else ()
    return [f"{twin}.{name}" for twin in sorted(shared) if isinstance(get(mapping, twin), dict)]


def _parted(key: str, twin: str) -> str:
    return (
        f"{named(key)}: was written as one value with {twin}, as by a YAML anchor, "
        f"but only one of them is varied; {_FIX}"
    )


def copy_warnings(mapping: dict[str, Any], copies: Copies) -> Iterator[str]:
    for first, *others in copies:
        given = get(mapping, first)
        if parted := [key for key in others if get(mapping, key) != given]:
            yield _parted(first, parted[0])
        elif is_uncertain(given):
            yield (
                f"{named(first)}: was written as one value with {others[0]}, as by a YAML anchor, "
                f"but each counts as uncertain on its own; {_FIX}"
            )
