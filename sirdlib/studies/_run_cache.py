"""Compute an expensive result once in a build of the book, or in a run of the tests."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def once_per_run(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Share results through ``SIRDLIB_RUN_FOLDER``, which a build or test run creates empty and then deletes.

    A process that asks for a result while another is computing it waits for that one.
    Anywhere else, such as JupyterLab, the function simply runs.
    """

    @wraps(function)
    def shared(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        folder = os.environ.get("SIRDLIB_RUN_FOLDER")
        if not folder:
            return function(*args, **kwargs)
        import joblib  # here, since every command loads this module and only a build needs these
        from filelock import FileLock

        call = inspect.signature(function).bind(*args, **kwargs)
        call.apply_defaults()  # so that fits() and fits(seed=0) are one result
        name = joblib.hash((function.__module__, function.__qualname__, call.arguments))
        saved = Path(folder) / f"{name}.pickle"
        with FileLock(saved.with_suffix(".lock")):  # the system releases it if its holder dies
            if not saved.exists():
                unfinished = saved.with_suffix(".part")
                joblib.dump(function(*args, **kwargs), unfinished)
                unfinished.replace(saved)
        return joblib.load(saved)

    return shared
