"""Compile a numerical loop with numba, whether or not there is anywhere to keep the result."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """``numba.njit`` with these options, cached on disk between runs where that is possible.

    Compiling fixes the module's constants, in the cache too. To try another value, edit the file.
    """

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # neither the install nor the user's home can be written to
            return cast(Function, njit(**options)(function))

    return decorate
