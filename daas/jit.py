"""The `kernel` decorator: Numba, with a cache that is neither stale nor fatal.

Numba checks only the file in which a function stands, so it misses an edit to a kernel that
another one calls. Here the cache folder is named after all kernel sources together. A cache file
that a power cut has damaged, or a folder that cannot be written, costs a compile and nothing more.
"""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from daas.compile_lock import CompileLock
from daas.compile_progress import CompileProgress

F = TypeVar("F", bound=Callable[..., Any])

# Not "nnan" or "ninf": infinity stands for "no limit" in several places.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


@functools.cache
def source_digest() -> str:
    """A hash of every source file that defines a kernel."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"daas.jit" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


def cache_home() -> Path:
    """Where this user's caches go: kernels, and tables that belong to no state folder."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "daas"  # noqa: PTH111


class _Turn:
    """This process's turn to compile: from a miss in the cache until that kernel is saved.

    Numba's own lock admits one thread at a time.
    """

    def __init__(self) -> None:
        self._progress, self._lock = CompileProgress(), CompileLock()
        self._stack = contextlib.ExitStack()
        self._depth = 0  # a kernel's compile includes those of the kernels that it calls
        self._taken = False

    def take(self, folder: Path) -> None:
        if not self._taken:
            self._taken = True
            name, self._progress.doing = self._progress.doing, "waiting for another process"
            self._stack.enter_context(self._progress.shown())
            self._stack.enter_context(self._lock.held(folder))
            self._progress.doing = name

    def around(self, load_or_compile: Callable[[Any], Any], name: str, signature: Any) -> Any:
        with global_compiler_lock:
            if not self._depth:
                self._progress.doing = name
            self._depth += 1
            try:
                return load_or_compile(signature)
            finally:
                self._depth -= 1
                if not self._depth:
                    self._taken = False
                    self._stack.close()


_TURN = _Turn()


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        _TURN.take(Path(os.devnull))


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        if (loaded := self._load(signature, context)) is not None:
            return loaded
        _TURN.take(Path(self.cache_path).parent)
        return self._load(signature, context)  # another process may have made it meanwhile

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)


def _compile(function: F, **options: Any) -> F:
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    name = f"{function.__module__.removeprefix('daas.')}.{function.__name__}"
    compiled.compile = functools.partial(_TURN.around, compiled.compile, name)
    compiled._cache = _NoCache()
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(configured or cache_home() / "kernels") / source_digest())
    try:
        with contextlib.suppress(RuntimeError):  # no folder can be written
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = configured
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing: its caller hands it every array.

    Without Numba's runtime, tuples of arrays pass between kernels with no reference counting.
    """
    return _compile(function, _nrt=False)


def formula(function: F) -> F:
    """A small kernel that is always inlined into the kernels that call it."""
    return _compile(function, _nrt=False, forceinline=True)


def subroutine(function: F) -> F:
    """Part of a kernel, with no entry from Python to compile. Python runs it uncompiled."""
    return cast(F, register_jitable(_nrt=False, no_cfunc_wrapper=True, **_OPTIONS)(function))


def macro(function: F) -> F:
    """A subroutine that is always inlined."""
    options = {"_nrt": False, "no_cfunc_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(F, register_jitable(**options)(function))


def direct(function: F) -> F:
    """A kernel for a caller whose arguments never change their types, so none are looked up.

    That is most of the cost of calling a short kernel with tuples of arrays.
    """
    if not hasattr(function, "get_overload"):  # it is not compiled
        return function
    entry: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        if not entry:
            entry.append(function.compile(tuple(map(numba.typeof, arguments))))  # type: ignore[attr-defined]
        return entry[0](*arguments)

    return cast(F, call)


def record(*fields: str | tuple[Any, ...]) -> np.dtype[np.void]:
    """A record type for kernels. A string names fields of floats; a tuple is a field of NumPy's."""
    parts = (
        [(n, "f8") for n in field.split()] if isinstance(field, str) else [field]
        for field in fields
    )
    return np.dtype([field for part in parts for field in part])


def allocating_kernel(function: F) -> F:
    """A kernel that makes arrays of its own. Not for the real-time cycle."""
    return _compile(function)
