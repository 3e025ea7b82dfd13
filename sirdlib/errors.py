"""The errors that sirdlib raises on purpose, and the checks shared by its parameters."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np
from numpy.typing import ArrayLike

TOO_FEW = "too few deaths"  # begins each reason for no estimate that is an answer, not a fault in the input
MOST_NAMES_SHOWN = 6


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
    """Raise unless every value is finite and from ``low`` to ``high``. With ``above``, ``low`` itself is refused."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    high_enough = values > low if above else values >= low
    valid = np.isfinite(values) & high_enough & (values <= high)
    if valid.all():
        return
    limit = f"above {low:g}" if above else f"at least {low:g}"
    if high < np.inf:
        limit += f" and at most {high:g}"
    raise InputError(f"{name} must be {limit}, not {values[~valid].flat[0]:g}")


def near_names(name: object, known: Iterable[object]) -> list[str]:
    """The known names that contain ``name`` or are spelled nearly like it, whatever their case."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    wanted = str(name).casefold()
    containing = [key for key in by_folded if wanted in key][:3]
    near = dict.fromkeys(containing + get_close_matches(wanted, by_folded))
    return [by_folded[key] for key in near]


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """An error for a name that is not among ``known``, with the nearest ones."""
    choices = list(dict.fromkeys(map(str, known)))
    if near := near_names(name, choices):
        return InputError(f"unknown {kind} {name!r}. Did you mean {listed(near)}?")
    return InputError(f"unknown {kind} {name!r}. The choices include {listed(choices)}.")


def listed(names: Sequence[object]) -> str:
    """The first few names, quoted, for a message."""
    return ", ".join(map(repr, names[:MOST_NAMES_SHOWN]))
