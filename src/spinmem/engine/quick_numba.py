"""Numba's compiler, less the work that the kernels do not need. It halves the first start.

The kernels are some forty small parts, inlined into a few loops. Numba would take each part all the
way to machine code, and again within each caller. Here a part is only simplified.

This rests on numba's private names, so it is used only with the versions in `TESTED`. With any
other, or if anything fails, the usual compiler gives the same kernels in twice the time. To add a
version, put it there and run the tests of the engine.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler import Compiler

TESTED = {(0, 68)}

_NEEDLESS = {
    *("with_lifting", "inline_closure_likes", "make_function_op_code_to_jit_function"),
    *("rewrite_semantic_constants", "dead_branch_prune", "Rewrite dynamic raises"),
    *("find_literally", "literal_unroll", "LiteralPropagation", "reconstruct_ssa", "strip_phis"),
    *("inline_inlinables", "inline_overloads", "nopython_rewrites"),
}
"""Numba's passes for what plain loops over numbers do not have, or for what LLVM does anyway."""


class QuickCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.usual = partial(Compiler, *arguments)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with suppress(Exception):  # Numba has changed, or the function needs one of the passes.
            state = self.state
            state.typingctx = _remembering(state.typingctx)
            is_part = state.flags.forceinline
            state.library = _library(state.targetctx.codegen(), function.__qualname__, is_part)
            return super().compile_extra(function)
        return self.usual().compile_extra(function)


@cache
def _remembering(typing: Any) -> Any:
    """A copy of numba's typing context that looks up the type of, say, float * float only once."""
    known = cache(lambda function, types: typing.resolve_function_type(function, types, {}))

    def resolve(function: Any, types: Any, keywords: Any) -> Any:
        if keywords or isinstance(function, str):  # These may hold slices, which have no hash.
            return typing.resolve_function_type(function, types, keywords)
        return known(function, tuple(types))

    own = copy(typing)
    own.resolve_function_type = resolve
    return own


def _library(codegen: Any, name: str, is_part: bool) -> Any:
    """What takes one function through LLVM.

    Numba would vectorise each part and make machine code of it, and again in each caller. Here a
    part is only simplified, which unrolls its short loops. A kernel is then vectorised as a whole,
    without more unrolling: that would double its code and gain no speed.
    """

    def builder(unroll: bool) -> Any:
        # Level 3 would unroll a loop over 32 lanes wholly, before it can be vectorised.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization, options.slp_vectorization = True, False
        options.loop_unrolling = unroll
        return llvm.create_pass_builder(codegen._tm, options)

    def simplify(function: Any) -> None:
        passes = builder(unroll=True)
        passes.getFunctionPassManager().run(function, passes)

    def own(module: Any) -> list[Any]:
        return [each for each in module.functions if not each.is_declaration and name in each.name]

    def begin(module: Any) -> None:
        module.data_layout = codegen._data_layout
        for function in [] if is_part else own(module):
            function.add_function_attribute("noinline")
            if function.name.startswith("_ZN7cpython"):  # It only unpacks Python's arguments.
                function.add_function_attribute("optnone")
            else:
                simplify(function)

    def finish() -> None:
        module = library._final_module
        inlining.run(module, builder(unroll=False))
        if is_part:
            for function in own(module):
                simplify(function)
                function.linkage = "available_externally"  # To be inlined, with no code of its own.
        else:
            passes = builder(unroll=False)
            passes.getModulePassManager().run(module, passes)

    inlining = llvm.create_new_module_pass_manager()
    inlining.add_sroa_pass()
    inlining.add_simplify_cfg_pass()
    inlining.add_always_inliner_pass()
    inlining.add_global_dead_code_eliminate_pass()
    inlining.add_sroa_pass()
    inlining.add_instruction_combine_pass()  # Without it, the sweeps over nodes are not vectorised.
    inlining.add_simplify_cfg_pass()
    library = codegen.create_library(name)
    library.enable_object_caching()
    library._optimize_functions, library._optimize_final_module = begin, finish
    return library
