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
# They never make or test a NaN, so min and max can be single instructions (nnan).
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "fastmath": {"nnan", "nsz", "arcp", "contract"},
    "no_cfunc_wrapper": True,
}
_njit: Any = numba.njit
_PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = ("arrays.py", "acoustics/bands.py", "propagation/*.py", "engine/*.py")

# Numba tests every signed index for being negative; in the hottest loops that costs a third.
index: Any = np.uint64
# Given a literal 0, Numba would compile a second copy of the function for it.
ZERO: Any = np.int64(0)


class BufferFull(Exception):
    """A kernel ran out of scratch space. Its caller makes more room and starts again."""


def _internal(**options: Any) -> Callable[[Function], Function]:
    return cast(Any, _njit(no_cpython_wrapper=True, **(_OPTIONS | options)))


# For functions that only other kernels call.
kernel = _internal()
# The same, where passing the arguments would cost more than repeating the body.
inlined = _internal(forceinline=True)
# Gives the same bits for the same numbers wherever it is inlined.
exactly_rounded = _internal(forceinline=True, fastmath=False)
# Becomes part of its one caller before that is compiled. Numba optimises all callees anew at each
# level of calls, so this keeps the few functions above the path code from doubling compile time.
spliced = _internal(inline="always")


def _on_disk(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        # Numba notices edits only in the function's own file. It names its cache files after the
        # function, so a digest in the name makes an edit to any kernel miss the cache.
        function.__qualname__ += f"_{kernel_digest()}"
        return cast(Function, _njit(cache=True, **(_OPTIONS | options))(function))

    return decorate


# For functions that Python calls. Their machine code is kept on disk.
entry = _on_disk()
# A large kernel that several entries call, and that is kept on disk for those compiled later.
shared = _on_disk(no_cpython_wrapper=True)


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
