"""The numba settings of every kernel.

Kernels allocate nothing: callers pass in the arrays to fill. That lets numba's reference counting be
switched off, whose atomic operations on shared arrays would make threads wait for each other.
There is no `fastmath`, so sums do not depend on the processor's vector width.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, numba.njit(**_SETTINGS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_SETTINGS)(function))


def inline(function: Function) -> Function:
    """Compile a short, hot function into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_SETTINGS)(function))


def _forget_outdated_code() -> None:
    """numba misses edits to a helper in another file, so drop what is older than any kernel source."""
    folder = Path(__file__).parent
    with suppress(OSError, ValueError):
        edited = max(source.stat().st_mtime for source in folder.glob("*.py"))
        for index in folder.glob("__pycache__/*.nbi"):
            if index.stat().st_mtime < edited:
                index.unlink()


_forget_outdated_code()
