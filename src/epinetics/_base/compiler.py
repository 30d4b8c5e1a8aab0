"""Numba's compiler, without the work that it would do many times over.

By itself, Numba optimises each helper and makes machine code of it, and does both again inside each
caller, at every depth of calls. Here a helper is only translated for LLVM. The kernel that it ends
up in is optimised once, as a whole.

This rests on names that Numba does not promise to keep, so `jit` uses it only with known versions.
"""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import analysis, codegen, compiler, ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

_Library: Any = codegen.JITCodeLibrary


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [
                (_LeanLowering if step is typed_passes.NativeLowering else step, description)
                for step, description in pipeline.passes
            ]
        return [pipeline]


class KernelCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        with _no_collection():
            return super().compile_extra(function)


class HelperCompiler(_Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.library = _HelperLibrary(state.targetctx.codegen(), function.__qualname__)
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # Callers find a function by its entry point, which must be a built-in of its own. This one
        # raises a TypeError if Python calls it.
        entry_point = state.library.__format__
        state.targetctx.insert_user_function(entry_point, result.fndesc, [state.library])
        return result._replace(entry_point=entry_point)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(typed_passes.NativeLowering):
    _name = "epinetics_lean_lowering"

    @property
    def lowering_class(self) -> Any:
        return _LeanLower


class _LeanLower(lowering.Lower):
    """Translates a function that counts no references, with as few variables in memory as may be.

    Numba gives a place on the stack to each variable that two blocks use, and copies all of it at
    each use. For tuples of many arrays, taking that out again was a third of LLVM's work.
    """

    def _find_singly_assigned_variable(self) -> None:
        super()._find_singly_assigned_variable()
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        assigned_in = defaultdict(list)
        for label, block in self.blocks.items():
            for assignment in block.find_insts(ir.Assign):
                assigned_in[assignment.target.name].append(label)
        home = {name: labels[0] for name, labels in assigned_in.items() if len(labels) == 1}
        for label, names in analysis.compute_use_defs(self.blocks).usemap.items():
            for name in names & home.keys():
                # Blocks are translated in the order of their labels.
                if not (home[name] < label and home[name] in dominators.get(label, ())):
                    del home[name]
        self._singly_assigned_vars |= home.keys() - analysis.must_use_alloca(self.blocks)

    def delvar(self, name: str) -> None:
        """There is no reference to release."""


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        # Numba would first inline all helpers as they are, which makes far more code to simplify.
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperLibrary(_Library):
    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """The helper with all that it calls. Only a kernel asks, so each is linked in once."""
        own = _Library._get_module_for_linking
        module = own(self).clone()
        for library in _callers_first(self)[1:]:  # a function is linked in only once it is called
            module.link_in(own(library), preserve=True)
        return module


def _callers_first(root: Any) -> list[Any]:
    callees_first: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callees_first:
            if isinstance(library, _HelperLibrary):  # any other holds what it calls
                for callee in library._linking_libraries:
                    visit(callee)
            callees_first[library] = None

    visit(root)
    return list(reversed(callees_first))


@contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes millions of objects that stay, which the collector would go over in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
