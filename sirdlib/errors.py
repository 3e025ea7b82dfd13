"""The errors that sirdlib raises on purpose, and the checks shared by its parameters."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
from numpy.typing import ArrayLike

TOO_FEW = "too few deaths"  # begins each reason for no estimate that is an answer, not a fault in the input


class InputError(ValueError):
    """The data or a parameter cannot be used. The message names the cause."""


class DataError(RuntimeError):
    """A pinned source is missing or is not the file that was pinned."""


class DataUnavailableError(DataError):
    """A pinned source is not on this machine and cannot be downloaded."""


class DataWarning(UserWarning):
    """The data look wrong on some days, or a place has no result."""


class ConvergenceWarning(UserWarning):
    """A fit did not converge, or ended on a bound, so its estimates cannot be trusted."""


def require_range(name: str, value: ArrayLike, low: float, high: float = np.inf, *, above: bool = False) -> None:
    """Raise unless every value is finite and in [low, high], or (low, high] with ``above``."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    valid = np.isfinite(values) & (values > low if above else values >= low) & (values <= high)
    if not valid.all():
        limit = f"{'above' if above else 'at least'} {low:g}"
        if high < np.inf:
            limit += f" and at most {high:g}"
        raise InputError(f"{name} must be {limit}, not {values[~valid].flat[0]:g}")


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """An error for a name that is not among ``known``, with the nearest ones."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    wanted = str(name).casefold()
    near = [key for key in by_folded if wanted in key][:3] + get_close_matches(wanted, by_folded)
    names = ", ".join(repr(by_folded[key]) for key in list(dict.fromkeys(near or by_folded))[:6])
    hint = f"Did you mean {names}?" if near else f"The choices include {names}."
    return InputError(f"unknown {kind} {name!r}. {hint}")
