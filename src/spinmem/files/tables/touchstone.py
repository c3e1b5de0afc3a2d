"""Touchstone files, of versions 1 and 2.

scikit-rf turns Y, Z, G and H into S. Its own reader is not used. It takes a step back in frequency
for the start of noise data, gives some comments a meaning, scales the Y of version 1 as it does Z,
and leaves half of a triangular matrix unset.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.errors import InputError
from spinmem.files.tables.arrays import from_columns, network_columns
from spinmem.files.tables.numbers import to_float
from spinmem.files.tables.table import Table
from spinmem.units import HERTZ

_UNITS = {symbol.lower(): size for symbol, size in HERTZ.items()}
_PARAMETERS = ("s", "y", "z", "g", "h")
_FORMATS = ("ma", "db", "ri")
_TWO_PORT_VALUES, _NOISE_VALUES = 9, 5
"""On a line of version 1, with its frequency."""
_MOST_PORTS = 32
_SECOND_OPTIONS = "a second option line"


@dataclass
class _Options:
    """With the specification's defaults."""

    unit: str = "ghz"
    parameter: str = "s"
    format: str = "ma"
    resistance: str = "50"
    """As it is written. It matters only to the Y, Z, G and H of version 2."""


@dataclass
class _Contents:
    options: _Options
    keywords: dict[str, str]
    """Those of version 2, with their arguments, in lower case."""
    data: dict[int, list[float]]
    """The network's numbers, by their lines."""
    skipped: dict[str, list[int]]
    """The other lines, by what they are."""


def is_touchstone(text: str, suffix: str) -> bool:
    """Some programs give its suffix to a plain table, and some users another suffix to it."""
    is_named = bool(re.fullmatch(r"\.([syzgh]\d+p|ts)", suffix))
    lines = re.findall(r"(?m)^[ \t]*#[^!\n]*", text[:200_000].lower())
    return any(_is_option_line(line) if is_named else _kinds_of_options(line) > 2 for line in lines)


def _kinds_of_options(line: str) -> int:
    words = set(line.strip()[1:].split())
    return sum(not words.isdisjoint(each) for each in (_UNITS, _PARAMETERS, _FORMATS, ("r",)))


def _is_option_line(line: str) -> bool:
    """Whether a line that starts with # is meant as one, and not as a remark."""
    return _kinds_of_options(line) >= min(len(line.strip()[1:].split()), 2)


def from_touchstone(text: str, suffix: str) -> Table:
    contents = _contents(text)
    options, keywords = contents.options, contents.keywords
    size = _size_of_a_record(contents)
    lines, values = _records(contents, size)
    frequency, pairs = values[:, 0] * _UNITS[options.unit], _complex(values[:, 1:], options.format)
    ports = _whole(keywords, "number of ports") if keywords else math.isqrt(size // 2)

    warnings = []
    if not keywords and ports**2 != size // 2:
        if options.parameter != "s":
            raise InputError(f"line {lines[0]}: has {size} numbers, which make no square matrix")
        columns = [("frequency (Hz)", frequency), (_name_of_the_trace(text, suffix), pairs[:, 0])]
        columns += [(f"trace {k}", pair) for k, pair in enumerate(pairs.T[1:], 2)]
        warnings.append(
            f"its rows have {size} numbers, which Touchstone does not allow, so each pair was "
            "read as a trace of its own; --y-column chooses one"
        )
    else:
        columns = network_columns(frequency, _scattering(_matrix(pairs, ports, keywords), contents))
    if ports == 1 and options.parameter == "s" and len(columns) == 2:
        columns[1] = (_name_of_the_trace(text, suffix), columns[1][1])

    table = from_columns(columns)
    account = table.account
    account.row_word = "line"
    account.warnings += warnings
    account.notes.append(
        f"Touchstone's {options.parameter.upper()} in the format {options.format.upper()}"
    )
    if ports == 1 and not columns[1][0].startswith(("S11", "trace")):
        account.notes.append(f"the name {columns[1][0]} from a comment")
    for why, skipped in contents.skipped.items():
        account.skip(skipped, why)
    if second := contents.skipped.get(_SECOND_OPTIONS):
        account.warnings.append(f"line {second[0]} gives other options, and only the first count")
    if cut := contents.skipped.get("cut short"):
        account.warnings.append(
            f"the last point, from line {cut[0]}, is cut short, and was left out"
        )
    if (stated := _whole(keywords, "number of frequencies", len(lines))) != len(lines):
        account.warnings.append(
            f"its [Number of Frequencies] is {stated}, but it holds {len(lines)}"
            "; it may be cut short"
        )
    return replace(table, lines=np.array(lines))


def _contents(text: str) -> _Contents:
    options, keywords, data = None, {}, {}
    skipped: dict[str, list[int]] = {}
    section = ""  # The last keyword.
    for n, whole_line in enumerate(text.split("\n"), 1):
        line, why = whole_line.partition("!")[0].strip(" \t,;").lower(), "the header"
        keyword = re.fullmatch(r"\[([^\]]*)\](.*)", line)
        name = " ".join(keyword[1].replace("_", " ").split()) if keyword else ""
        if not line:
            why = "comments" if "!" in whole_line else ""
        elif section == "end":
            why = "the end"
        elif section == "begin information" and name != "end information":
            why = "the block of information"
        elif keyword:
            section, keywords[name] = name, keyword[2].strip()
            why = {"end": "the end", "noise data": "noise parameters"}.get(name, why)
        elif line.startswith("#") and not _is_option_line(line):
            why = "comments"
        elif line.startswith("#"):
            # Only the first counts, though a bare # may be just a blank among remarks.
            found = _options(line, n) if line != "#" else options
            options = options or found
            why = why if found == options else _SECOND_OPTIONS
        elif section == "noise data":
            why = "noise parameters"
        elif section == "reference" and "number of ports" in keywords and _wants_more(keywords):
            keywords["reference"] += f" {line}"
        else:
            data[n], why = _numbers(line, n), ""
        if why:
            skipped.setdefault(why, []).append(n)
    if "mixed-mode order" in keywords:
        raise InputError("holds mixed-mode parameters; save the single-ended ones")
    if not data:
        raise InputError("is a Touchstone file with no data")
    keywords = keywords if "number of ports" in keywords or "version" in keywords else {}
    return _Contents(options or _Options(), keywords, data, skipped)


def _wants_more(keywords: dict[str, str]) -> bool:
    return len(keywords["reference"].split()) < _whole(keywords, "number of ports")


def _options(line: str, n: int) -> _Options:
    """They may stand in any order."""
    options, words = _Options(), iter(re.sub(r"\br(?=\d)", "r ", line[1:]).split())
    for word in words:
        if word in _UNITS:
            options.unit = word
        elif word in _PARAMETERS:
            options.parameter = word
        elif word in _FORMATS:
            options.format = word
        elif word == "r":
            options.resistance = next(words, "50")
        elif word not in ("ohm", "ohms") and to_float(word, ".") is None:  # One R for each port.
            raise InputError(
                f"line {n}: {word[:40]!r} is none of Touchstone's options; write the line as in "
                "`# GHz S RI R 50`"
            )
    return options


def _numbers(line: str, n: int) -> list[float]:
    # An analyser set to a European language writes decimal commas.
    cells = re.split(r"[\s,;]+", line if "." in line else re.sub(r"(?<=\d),(?=\d)", ".", line))
    values = [to_float(cell, ".") for cell in cells]
    if None in values:
        raise InputError(
            f"line {n}: {cells[values.index(None)][:40]!r} is not a number; mend the line or put ! "
            "before it"
        )
    return [value for value in values if value is not None]


def _whole(keywords: dict[str, str], name: str, default: int | None = None) -> int:
    given = keywords.get(name, str(default))
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", given):
        raise InputError(f"needs [{name.title()}], with a whole number above 0")
    return int(given)


def _size_of_a_record(contents: _Contents) -> int:
    """The numbers for one frequency, itself included."""
    if keywords := contents.keywords:
        ports = _whole(keywords, "number of ports")
        is_full = keywords.get("matrix format", "full") == "full"
        size = 1 + (2 * ports**2 if is_full else ports * (ports + 1))
    else:
        # A frequency makes the count of its line odd, and the lines that continue it are even.
        sizes = [0]
        for count in map(len, contents.data.values()):
            sizes += [count] if count % 2 else [sizes.pop() + count]
        # A two-port may have more lines of noise than of data, but they make no square matrix.
        counts = Counter(filter(None, sizes))
        matrices = [each for each in counts if math.isqrt(each // 2) ** 2 == each // 2]
        size = max(matrices or counts, key=counts.__getitem__)
    if size % 2 == 0 or not 3 <= size <= 1 + 2 * _MOST_PORTS**2:
        raise InputError(
            f"line {min(contents.data)}: starts a point of {size} numbers; Touchstone has a "
            f"frequency and pairs, and the limit is {_MOST_PORTS} ports"
        )
    return size


def _records(contents: _Contents, size: int) -> tuple[list[int], Reals]:
    """The first line of each frequency, and the numbers as [frequency, size]."""
    is_version_1, lines = not contents.keywords, list(contents.data)
    if is_version_1 and size == _TWO_PORT_VALUES and (noise := _noise_lines(contents.data)):
        contents.skipped["noise parameters"], lines = noise, lines[: -len(noise)]
    starts: list[int] = []
    records: list[list[float]] = []
    for n in lines:
        if not records or len(records[-1]) == size:
            starts.append(n)
            records.append([])
        records[-1] += contents.data[n]
        # In version 1 an odd count of numbers shows a frequency, which must start a point.
        is_misplaced = is_version_1 and n != starts[-1] and len(contents.data[n]) % 2
        if len(records[-1]) > size or is_misplaced:
            raise InputError(
                f"line {starts[-1]}: the point does not have {size} numbers, as the others do; "
                "mend it or put ! before it"
            )
    if len(records[-1]) < size:
        contents.skipped["cut short"] = lines[lines.index(starts.pop()) :]
        records.pop()
    if not starts:
        raise InputError(f"is cut short: its first point needs {size} numbers")
    return starts, np.array(records)


def _noise_lines(data: dict[int, list[float]]) -> list[int]:
    """In version 1 a two-port's noise parameters follow with no keyword, from a lower frequency."""
    last = max(n for n, values in data.items() if len(values) != _NOISE_VALUES)
    rest = [n for n in data if n > last]
    is_noise = rest and len(data[last]) == _TWO_PORT_VALUES and data[rest[0]] < data[last]
    return rest if is_noise else []


def _complex(values: Reals, form: str) -> Complexes:
    first, second = values[:, ::2], values[:, 1::2]
    with np.errstate(all="ignore"):
        if form == "ri":
            return (first + 1j * second).astype(complex)
        size = 10 ** (first / 20) if form == "db" else first
        return (size * np.exp(1j * np.radians(second))).astype(complex)


def _matrix(pairs: Complexes, ports: int, keywords: dict[str, str]) -> Complexes:
    """As [frequency, to, from]."""
    layout = keywords.get("matrix format", "full")
    if layout in ("lower", "upper"):
        matrix = np.empty((len(pairs), ports, ports), complex)
        rows, columns = (np.tril_indices if layout == "lower" else np.triu_indices)(ports)
        matrix[:, rows, columns] = matrix[:, columns, rows] = pairs
        return matrix
    order = keywords.get("two-port data order", "21_12")
    if layout != "full" or order not in ("21_12", "12_21"):
        raise InputError(
            "its [Matrix Format] must be Full, Lower or Upper, and its [Two-Port Data Order] "
            "12_21 or 21_12"
        )
    matrix = pairs.reshape(-1, ports, ports)
    return matrix.transpose(0, 2, 1) if ports == 2 and order == "21_12" else matrix


def _scattering(matrix: Complexes, contents: _Contents) -> Complexes:
    parameter, ports = contents.options.parameter, matrix.shape[1]
    if parameter == "s":
        return matrix
    from skrf import network

    # Version 1 gives them already divided by the reference, and version 2 in ohms and siemens.
    reference = [1.0]
    if contents.keywords:
        given = contents.keywords.get("reference") or contents.options.resistance
        reference = _numbers(given.strip(), min(contents.data))
    if len(reference) not in (1, ports) or not min(reference) > 0:
        raise InputError("needs a reference above 0 ohms for each port")
    if (parameter in "gh" and ports != 2) or not np.isfinite(matrix).all():
        raise InputError(f"its {parameter.upper()} parameters give no S; save it as S parameters")
    try:
        with np.errstate(all="ignore"):
            impedances = np.broadcast_to(reference, matrix.shape[:2]).astype(complex)
            return getattr(network, f"{parameter}2s")(matrix, impedances)
    except np.linalg.LinAlgError:
        raise InputError(f"its {parameter.upper()} is singular; save it as S parameters") from None


def _name_of_the_trace(text: str, suffix: str) -> str:
    """Analysers save any one trace as a one-port, and may name it in a comment."""
    comments = " ".join(re.findall(r"!.*", text[:20_000]))
    names = {word.upper() for word in re.findall(r"(?i)(?<![a-z])s[1-9]{2}(?!\d)", comments)}
    if len(names) == 1:
        return names.pop()
    return "trace" if suffix == ".s2p" else "S11"
