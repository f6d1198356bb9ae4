"""The one place that decides how kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk where a folder is writable."""
    import numba  # Worker processes import this package, and must not wait for Numba.

    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # Neither the package folder nor the user's cache folder can be written.
        compiled = numba.njit(error_model="numpy")(function)
    return cast(Function, compiled)
