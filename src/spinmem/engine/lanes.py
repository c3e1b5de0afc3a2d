"""A number for compiled code that stands for `WIDTH` neighbours in an array, all worked on at once.

Numba vectorises a plain loop only if it can show that the arrays in it do not overlap, and it
never keeps the sums of a matrix product in registers. With this type a kernel says both outright,
and still reads like the formula for one point. It has + − * / with its own kind, and nothing else.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
"""Two registers of AVX-512, or four of AVX2. Three sums of this width keep either busy."""

Lanes = Any
"""In annotations."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FAST = ("fast",)
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
"""Its function takes numba's context first, which callers leave out."""


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of `array[index]`, which are the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = cgutils.unpack_tuple(builder, arguments[1])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, and its next neighbours along the last axis."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.UniTuple(types.intp, array.ndim)), code


@intrinsic
def stream(_: Any, array: Any, index: Any) -> Any:
    """`load`, which also asks the cache for what the loop will load two rounds later.

    The processor foresees that by itself, but not for dozens of arrays at once.
    """

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        here, word = _address(context, builder, signature, arguments), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        later = builder.bitcast(builder.gep(here, [word(2)]), cgutils.voidptr_t)
        for line in range(0, 8 * WIDTH, 64):
            # To be read, into the second cache, and as data.
            builder.call(prefetch, [builder.gep(later, [word(line)]), word(0), word(2), word(1)])
        return builder.load(here, align=8)

    return _LANES(array, types.UniTuple(types.intp, array.ndim)), code


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(array, types.UniTuple(types.intp, array.ndim), _LANES), code


@intrinsic
def same(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def code(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _LANES(types.float64), code


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def typing(_: Any) -> Callable[..., Any]:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def code(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FAST)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
