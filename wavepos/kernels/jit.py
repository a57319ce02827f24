"""How kernels are compiled, and where the machine code is cached."""

import functools
import gc
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import platformdirs
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

# Numba's folder is one setting for all threads, so only one may swap it at a time.
_SWAPPING = threading.RLock()


@functools.cache
def cache_folder() -> Path | None:
    """Return a writable folder for this version of the kernels, or None if there is none.

    Numba notices a change only in a cached function's own file, not in those it calls,
    so the folder is named after all of them.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir())
    folder = root / "wavepos" / hashlib.sha256(sources).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@contextmanager
def caching() -> Iterator[bool]:
    """Point Numba at our folder while a function is declared, and yield whether there is one."""
    with _SWAPPING:
        folder, previous = cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or previous)
        try:
            yield folder is not None
        finally:
            numba.config.CACHE_DIR = previous


# Kernels allocate nothing. Without reference counts (_nrt), passing a tuple of arrays is free.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _OnlyLinked(JITCodeLibrary):
    """Leaves optimising and machine code to the entry point, which links a copy of this.

    Numba would do both again at every depth of calls. If it drops a hook, only time is lost.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)
        # Numba would set its passes up for each declaration too.
        super()._optimize_functions(SimpleNamespace(functions=_defined(module)))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # makes the copy
        for function in _defined(self._final_module):
            function.linkage = "available_externally"  # so that no code is made for it
        super()._finalize_specific()


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


class _InnerCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _OnlyLinked(self.state.targetctx.codegen(), function.__name__)
        collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects, and each collection walks PyMC's too
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


_INNER = {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler, "no_rewrites": True}


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that Python calls. It is cached on disk and releases the GIL."""
    with caching() as cache:
        return numba.njit(function, cache=cache, nogil=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only other kernels call, once whatever constants they pass."""
    return register_jitable(**_INNER, **_OPTIONS)(function)


def view(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that returns a slice. Without reference counts it must be inlined."""
    return numba.njit(function, inline="always")


def vector_loop(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop whose sums may be reordered, which lets LLVM vectorise it."""
    return numba.njit(function, fastmath={"reassoc", "contract", "nsz"}, **_OPTIONS)
