"""How much of the arithmetic in the compiled kernels is in vector instructions."""

import re
import sys

from numba.core.dispatcher import Dispatcher

_ARITHMETIC = re.compile(
    r"^\s*v?(?:add|sub|mul|div|fn?m(?:add|sub)\w*?)([ps])d\s.*?%([xyz])mm", re.M
)
"""An x86-64 operation on doubles: whether it is packed or scalar, and its registers."""

_DOUBLES = {"x": 2, "y": 4, "z": 8}


def kernel_rows() -> list[list[str]]:
    """A row for each kernel that this process compiled. Cached kernels do not keep their code.

    Instructions are counted as they stand in the code, those of called kernels included, so a
    scalar one outside the loops counts as much as a packed one inside.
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
        found = _ARITHMETIC.findall("".join(kernel.inspect_asm().values()))
        packed = [_DOUBLES[register] for kind, register in found if kind == "p"]
        if found:
            share, widest = len(packed) / len(found), max(packed, default=1)
            rows.append([f"`{name}`", str(len(found)), f"{share:.0%}", str(widest)])
    return rows
