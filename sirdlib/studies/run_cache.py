"""Compute an expensive result once in a build of the book."""

import os
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from joblib import Memory

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def once_per_run(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Share results through ``SIRDLIB_RUN_FOLDER``, which a build or test run creates empty and then deletes.

    Anywhere else, such as JupyterLab, the function simply runs.
    """

    @wraps(function)
    def shared(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return Memory(os.environ.get("SIRDLIB_RUN_FOLDER"), verbose=0).cache(function)(*args, **kwargs)

    return shared
