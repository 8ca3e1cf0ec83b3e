"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they do without Numba's reference counting (_nrt), which would
# otherwise touch every array of every tuple at every call.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# No kernel may make or test a NaN. In return min and max are single instructions.
_FAST_MATH = {"nnan", "nsz", "arcp", "contract"}
_njit: Any = numba.njit
_PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = ("arrays.py", "acoustics/bands.py", "propagation/*.py", "engine/*.py")

# Numba tests every signed index for being negative; in the hottest loops that costs a third.
index: Any = np.uint64


class BufferFull(Exception):
    """A kernel ran out of scratch space. Its caller makes more room and starts again."""


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, _njit(no_cpython_wrapper=True, fastmath=_FAST_MATH, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel whose arguments cost more to pass than its body costs to repeat."""
    return cast(
        Function,
        _njit(no_cpython_wrapper=True, forceinline=True, fastmath=_FAST_MATH, **_OPTIONS)(function),
    )


def exactly_rounded(function: Function) -> Function:
    """An inlined kernel that gives the same bits for the same numbers wherever it is used."""
    return cast(
        Function,
        _njit(no_cpython_wrapper=True, forceinline=True, fastmath=False, **_OPTIONS)(function),
    )


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    # Numba notices edits only in the function's own file. It names its cache files after the
    # function, so a digest in the name makes an edit to any kernel miss the cache.
    function.__qualname__ += f"_{kernel_digest()}"
    return cast(Function, _njit(cache=True, fastmath=_FAST_MATH, **_OPTIONS)(function))


@cache
def kernel_digest() -> str:
    """A hash of all that the compiled code is made from."""
    digest = hashlib.sha256(str(getattr(config, "BOUNDSCHECK", None)).encode())
    for pattern in _KERNEL_SOURCES:
        for path in sorted(_PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = cache(announce)

    def on_start(self, event: object) -> None:
        self._announce()

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def when_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce`, once, if a kernel has to be compiled inside the block."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
