"""The kernels' cache follows their options, compiling shows, and private names are optional."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spinmem

KERNEL = """
from compiling import compiled, inlined

@inlined
def inverse(x):
    return 1 / x

@compiled
def kernel(x):
    return inverse(x)
"""
CALL = """
from small import kernel
try:
    print(kernel(0.0), bool(kernel.stats.cache_hits))
except ZeroDivisionError:
    print("refused")
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copy(Path(spinmem.__file__).parent / "engine/compiling.py", tmp_path)
    (tmp_path / "small.py").write_text(KERNEL)
    return tmp_path


def call(folder, first=""):
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", first + CALL]
    return subprocess.check_output(command, cwd=folder, env=env, text=True).strip()


def test_an_edit_of_the_options_is_compiled(folder):
    assert [call(folder), call(folder)] == ["inf False", "inf True"]
    file = folder / "compiling.py"
    file.write_text(file.read_text().replace('"error_model": "numpy"', '"error_model": "python"'))
    assert call(folder) == "refused"


@pytest.mark.parametrize(
    "removal",
    [
        "import numba.core.caching as c; del c.FunctionCache",
        "import sys; sys.modules['numba.core.caching'] = None",
    ],
)
def test_a_numba_without_the_private_cache_only_compiles_again(folder, removal):
    first = f"import numba; numba.njit(lambda: 0)(); {removal}"  # Numba itself still needs it.
    assert [call(folder, first), call(folder, first)] == ["inf False"] * 2


def test_a_numba_without_a_private_option_still_compiles(folder):
    removal = """
from numba.core.cpu import CPUTargetOptions
for owner in CPUTargetOptions.__mro__:
    if "_nrt" in vars(owner):
        del owner._nrt
"""
    assert call(folder, removal) == "inf False"


def test_a_numba_with_other_passes_still_compiles(folder):
    removal = """
import llvmlite.binding as llvm
llvm.ModulePassManager.add_always_inliner_pass = None
"""
    assert [call(folder, removal), call(folder, removal)] == ["inf False", "inf True"]


def test_the_installed_numba_takes_the_quick_way(folder):
    check = """
import gc, small
small.kernel(0.0)
for function in small.kernel, small.inverse:
    passes = function.get_metadata(function.signatures[0])["pipeline_times"]["nopython"]
    assert not [name for name in passes if "ssa" in name]
assert "available_externally" in small.inverse.inspect_llvm(small.inverse.signatures[0])
assert gc.isenabled()
"""
    assert call(folder, check) == "inf False"


WATCH = """
import queue, sys, threading
import numba, small
from numba.core import event
from spinmem.progress import ticking

lines = queue.Queue()

class Terminal:
    isatty = lambda self: True
    flush = lambda self: None
    write = lambda self, text: ":" in text and lines.put(text.partition(":")[0])

def look():
    while not lines.empty():
        lines.get()
    lines.get(timeout=60)  # This one may have been worded earlier.
    print(lines.get(timeout=60))

class Watcher(event.Listener):
    on_start = lambda self, news: news.data["dispatcher"] is not small.inverse and look()
    on_end = lambda self, news: None

event.register("numba:compile", Watcher())
sys.stderr = Terminal()
with ticking("solving"):
    thread = threading.Thread(target=small.kernel, args=[0.0])
    thread.start()
    thread.join()
    numba.njit(lambda: 0)()  # Not the engine's.
"""


def test_the_progress_line_says_when_a_thread_compiles_the_engine(folder):
    first, second = (call(folder, WATCH).splitlines() for _ in range(2))
    assert first == ["compiling the engine, once after an installation", "solving", "inf False"]
    assert second == ["solving", "inf True"]
