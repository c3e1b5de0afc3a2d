"""How the kernels are compiled and cached.

Numba's cache notices edits to a kernel's own file only, so a kernel calls nothing from another.
Whatever rests on numba's private names is optional: without them, compiling only takes longer.
"""

import gc
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from spinmem.engine import lanes
from spinmem.files.digest import digest
from spinmem.progress import meanwhile

_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy"}
_SOURCES = [__file__, lanes.__file__, str(Path(lanes.__file__).with_name("quick_numba.py"))]
"""What shapes every kernel."""
_KERNELS: set[Any] = set()


def compiled(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls."""
    # Numba names the cache's files after the function, and takes no notice of the options.
    function.__qualname__ += f"_{digest(files=_SOURCES)}"
    kernel: Any = numba.njit(function, **_OPTIONS, **_savings())
    with suppress(Exception):  # No folder can take the cache, or numba's own class has changed.
        kernel._cache = _forgiving_cache(function)
    _KERNELS.add(kernel)
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel. Left as a call, it would round differently once it is cached."""
    return numba.njit(function, forceinline=True, **_OPTIONS, **_savings(no_cpython_wrapper=True))


class _Compiling(event.Listener):
    """Hears of each compilation, in any thread, and of none that the cache has saved."""

    def __init__(self) -> None:
        self.undo = ExitStack()  # One is enough, since numba compiles under a lock.

    def on_start(self, news: Any) -> None:
        if news.data["dispatcher"] in _KERNELS:
            self.undo.enter_context(meanwhile("compiling the engine, once after an installation"))
            if gc.isenabled():  # It would search numba's many objects again and again.
                self.undo.callback(gc.enable)
                gc.disable()

    def on_end(self, news: Any) -> None:
        if news.data["dispatcher"] in _KERNELS:
            self.undo.close()


event.register("numba:compile", _Compiling())


def _savings(**more: bool) -> dict[str, Any]:
    """No kernel allocates. Reference counts and unused wrappers would double the compilation."""
    try:
        from numba.core.cpu import CPUTargetOptions

        from spinmem.engine.quick_numba import TESTED, QuickCompiler
    except ImportError:
        return {}
    wanted = {"_nrt": False, "no_cfunc_wrapper": True, **more}
    known = {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    if numba.version_info.short in TESTED:
        return known | {"pipeline_class": QuickCompiler}
    return known


def _forgiving_cache(function: Callable[..., Any]) -> Any:
    """A cache that is damaged or cannot be written costs a compilation, and nothing else."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):
        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:
                with suppress(Exception):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    return Cache(function)
