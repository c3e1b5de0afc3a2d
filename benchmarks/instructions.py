"""How much of the arithmetic in the compiled kernels is in vector instructions."""

import re
import sys
from argparse import Namespace

from numba.core.dispatcher import Dispatcher

from benchmarks.machine import print_table

_ARITHMETIC = re.compile(
    r"^\s*v?(?:add|sub|mul|div|fn?m(?:add|sub)\w*?)([ps])d\s.*?%([xyz])mm", re.M
)
"""An x86-64 operation on doubles: whether it is packed or scalar, and its registers."""

_INNERMOST_LOOP = re.compile(r"^(\.LBB\w+):\n((?:\s.*\n)*?)\s+j\w+\s+\1$", re.M)
"""A label, and what stands between it and a jump back to it with no other label in between."""

_DOUBLES = {"x": 2, "y": 4, "z": 8}


def instructions(_: Namespace) -> None:
    if rows := _kernel_rows():
        header = ["kernel", "packed arithmetic", "in the innermost loops", "doubles in a vector"]
        print_table(header, rows)
    else:
        print("Vector instructions are counted on x86-64 only.\n")


def _kernel_rows() -> list[list[str]]:
    """A row for each kernel that this process compiled. Cached kernels do not keep their code.

    Instructions are counted as they stand in the code, those of called kernels included. The
    innermost loops run over nodes and classes; the rest is mostly the cavity's work in a time step.
    """
    kernels = {
        value.__name__: value
        for name, module in list(sys.modules.items())
        if name.startswith("spinmem.engine.")
        for value in vars(module).values()
        if isinstance(value, Dispatcher) and not value.__name__.startswith("_")
    }
    rows = []
    for name, kernel in sorted(kernels.items()):
        code = "".join(kernel.inspect_asm().values())
        loops = "".join(body for _, body in _INNERMOST_LOOP.findall(code))
        if _ARITHMETIC.search(code):
            widths = [_DOUBLES[size] for kind, size in _ARITHMETIC.findall(code) if kind == "p"]
            rows.append([f"`{name}`", _packed(code), _packed(loops), str(max(widths, default=1))])
    return rows


def _packed(code: str) -> str:
    kinds = [kind for kind, _ in _ARITHMETIC.findall(code)]
    return f"{kinds.count('p') / len(kinds):.0%} of {len(kinds)}" if kinds else "none"
