"""Receipts, for the changes that Snakemake does not see.

Snakemake goes by dates first. So it trusts a result that was copied in, damaged, or has lost its
records, and overlooks an edit that kept a file's date. Nor does it know what a script imports. A
finished job therefore notes its arguments, and a digest of each file that it read or wrote. Its
results are current only while all of those still hold.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from spinmem.errors import InputError
from spinmem.files.atomic import write_text
from spinmem.files.digest import digest

STATE = Path(".snakemake") / "spinmem"
_LINKS = STATE / "linked"

Arguments = dict[str, list[str]]
"""The words after each flag of a job's command."""


def folder(outputs: list[str]) -> Path:
    """Where the job that makes these outputs keeps its receipt."""
    return _alone_in(STATE / "receipts" / outputs[0])


def _alone_in(parent: Path) -> Path:
    """A name for an input that is made while Snakemake plans. It lists each folder only once, and
    would take a sibling that is made later for missing."""
    return parent / "input"


def _file(outputs: list[str]) -> Path:
    return folder(outputs) / "receipt"


def digests(files: Iterable[str | Path]) -> dict[str, str]:
    return {local(file): digest(files=[file]) for file in files}


def local(file: str | Path) -> str:
    """Relative where it can be, so that a checkout can be moved without a rerun."""
    file, here = Path(file), Path.cwd()
    return str(file.relative_to(here) if file.is_relative_to(here) else file)


def as_input(file: str | Path) -> str:
    """A name by which Snakemake finds `file`. It takes any brace for a wildcard, so a file with one
    in its path gets a link."""
    if "{" not in local(file):
        return local(file)
    link, target = _alone_in(_LINKS / digest(local(file))), Path(file).absolute()
    if not (link.is_symlink() and link.readlink() == target):  # The folder may have been copied.
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(target)
    return str(link)


def unlinked(word: str) -> str:
    """What `as_input` was given, if `word` is one of its links."""
    return local(Path(word).readlink()) if Path(word).parent.parent == _LINKS else word


def sign(outputs: list[str], arguments: Arguments, read: dict[str, str]) -> None:
    receipt = {"arguments": arguments, "files": read | digests(outputs)}
    write_text(_file(outputs), json.dumps(receipt, indent=1))


def withdraw(outputs: list[str]) -> None:
    """With no receipt, the outputs count as out of date."""
    _file(outputs).unlink(missing_ok=True)


def is_current(outputs: list[str], arguments: Arguments) -> bool:
    """Whether a job with these `arguments`, among others, made them from today's files."""
    try:
        receipt = json.loads(_file(outputs).read_bytes())
        return (
            arguments.items() <= receipt["arguments"].items()
            and digests(receipt["files"]) == receipt["files"]
        )
    except (OSError, ValueError):  # The receipt or one of its files is missing or damaged.
        return False


def make_due(outputs: list[str]) -> None:
    """Date the folder after the outputs, so that Snakemake runs a job that has it as an input.

    That is the one trigger that needs none of Snakemake's records, which a fresh clone lacks.
    It must be a folder: Snakemake overlooks the date of a file whose checksum it knows.
    """
    place = folder(outputs)
    dates = [path.stat().st_mtime for path in map(Path, outputs) if path.exists()]
    try:
        place.mkdir(parents=True, exist_ok=True)
        if dates and place.stat().st_mtime <= max(dates):
            os.utime(place, (max(dates) + 2,) * 2)  # Some disks count in two seconds.
    except OSError as error:
        raise InputError(f"{place}: cannot be written: {error.strerror}") from None
