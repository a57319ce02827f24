"""Numba's compiler, less the work that the kernels do not need. It shortens the first fit."""

import gc
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import InlineOverloads
from numba.core.untyped_passes import InlineClosureLikes

#: Where a processor has vectors of eight numbers, LLVM would use only four.
WIDE = '"prefer-vector-width"="512"'


def _is_wrapper(function: Any) -> bool:
    return function.name.startswith("_ZN7cpython")


def _mask_last_turns(function: Any) -> None:
    """Have each loop end on a partial vector. Ours are short, so single turns would dominate."""
    module, passed = function.module, set()
    hint = module.add_metadata(["llvm.loop.vectorize.predicate.enable", ir.IntType(1)(1)])
    for block in function.blocks:
        jump = block.terminator
        if jump.opname == "br" and jump.operands[0] in passed:
            jump.metadata["llvm.loop"] = loop = ir.MDValue(module, [], str(len(module.metadata)))
            loop.operands = loop, hint  # LLVM tells loops apart by a node that names itself
        if "." not in block.name:  # the others are Numba's own branches, which are out of order
            passed.add(block)


class _Library(JITCodeLibrary):
    """Optimises neither declarations nor the wrapper that unpacks Python's arguments."""

    def add_ir_module(self, module: Any) -> None:
        for function in filter(_is_wrapper, module.functions):
            function.attributes.add("optnone")
            function.attributes.add("noinline")  # which optnone requires
        for function in module.functions:
            if not function.is_declaration:
                set.add(function.attributes, WIDE)  # llvmlite's own method knows only plain names
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self._codegen.target_data)
        ours = [each for each in module.functions if not (each.is_declaration or _is_wrapper(each))]
        super()._optimize_functions(SimpleNamespace(functions=ours))


class _InnerLibrary(_Library):
    """Leaves linking, inlining and machine code to the entry point that calls it.

    Numba would do all three again at every depth of calls.
    """

    # With no machine code there is nowhere to note a Python environment, and kernels use none.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        own, *below = self._modules(seen=set())
        whole = own.clone()
        for module in below:
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # another copy may be linked beside it
        return whole

    def _modules(self, seen: set[Any]) -> Iterator[Any]:
        """Yield its own module, then those of the functions below it, each after a caller's."""
        yield self._final_module
        for library in self._linking_libraries:
            if not isinstance(library, _InnerLibrary):
                yield library._get_module_for_linking()
            elif library not in seen:
                seen.add(library)
                yield from library._modules(seen)


class _LoopLibrary(_InnerLibrary):
    """The same for a vector loop."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            _mask_last_turns(function)
        super().add_ir_module(module)


class QuickCompiler(Compiler):
    """Compiles a function that has no closures or comprehensions."""

    def define_pipelines(self) -> list[Any]:
        """Drop two passes that would only search."""
        (manager,) = super().define_pipelines()
        idle = InlineClosureLikes, InlineOverloads
        manager.passes = [(step, title) for step, title in manager.passes if step not in idle]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile into one of our libraries."""
        state = self.state
        inner = state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper
        looping = "reassoc" in state.flags.fastmath.flags  # an entry point may inherit that too
        kind = (_LoopLibrary if looping else _InnerLibrary) if inner else _Library
        state.library = kind(state.targetctx.codegen(), function.__name__)
        state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and each collection walks PyMC's too
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()
