"""The one place that decides how kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk where a folder is writable."""
    import numba  # Worker processes import this package, and must not wait for Numba.

    from .kernel_cache import KernelCache

    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # Neither the package folder nor the user's cache folder can be written.
        compiled._cache = KernelCache(function)  # noqa: SLF001 - what cache=True does, which takes no other class
    return cast(Function, compiled)
