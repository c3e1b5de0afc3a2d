"""Between plain arrays and the kernels' blocks."""

import functools
import math
from collections.abc import Callable

import numpy as np

from spinmem.arrays import Complexes, Reals
from spinmem.engine.grid import Grid
from spinmem.engine.kernels import CLASS, LANES, VECTOR, Blocks


def _empty(shape: tuple[int, ...], dtype: np.dtype) -> Blocks:
    """Zeroed blocks that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _fill(dtype: np.dtype, **components: Reals) -> Blocks:
    """Classes run along the last axis. The padding has no weight."""
    *outer, count = next(iter(components.values())).shape
    shape = (*outer, -(-count // LANES))
    blocks, padded = _empty(shape, dtype), np.zeros((*outer, shape[-1] * LANES))
    for name, values in components.items():
        padded[..., :count] = values
        blocks[name] = padded.reshape(*shape, LANES)
    return blocks


def class_blocks(
    grid: Grid, coupling: float, rate: Complexes, noise: Reals
) -> Callable[[float], Blocks]:
    """The classes for a given step, each evolving freely as exp(rate·t). Many stages share one."""
    reaction = coupling**2 * grid.weight * grid.relative

    @functools.lru_cache(maxsize=4)
    def for_step(step: float) -> Blocks:
        turn = np.exp(rate * (step / 2))
        return _fill(
            CLASS,
            turn_x=turn.real,
            turn_y=turn.imag,
            relative=grid.relative,
            reaction=reaction,
            strength=reaction * grid.relative,
            noise=noise,
            share=grid.share,
        )

    return for_step


def pack(s: Complexes, z: Reals) -> Blocks:
    return _fill(VECTOR, x=s.real, y=s.imag, z=z)


def unpack(blocks: Blocks, count: int) -> tuple[Complexes, Reals]:
    x, y, z = (blocks[name].reshape(*blocks.shape[:-1], -1)[..., :count] for name in "xyz")
    return x + 1j * y, z.copy()
