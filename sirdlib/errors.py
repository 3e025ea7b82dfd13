"""The errors that are raised on purpose, and the checks of arguments that raise them."""

import inspect
import reprlib
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

TOO_FEW = "too few deaths"  # begins each reason for no estimate that is an answer, not a fault in the input
MOST_NAMES_SHOWN = 6

Class = TypeVar("Class", bound=type)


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
        if value is None or np.asarray(value).dtype.kind in "US":  # NumPy would read either as a number
            raise TypeError
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}") from None
    high_enough = values > low if above else values >= low
    valid = np.isfinite(values) & high_enough & (values <= high)
    if valid.all():
        return
    limit = f"above {low:g}" if above else f"at least {low:g}"
    if high < np.inf:
        limit += f" and at most {high:g}"
    raise InputError(f"{name} must be {limit}, not {values[~valid].flat[0]:g}")


def require_whole(name: str, value: Any, low: float, high: float = np.inf) -> int:
    """Return the value as an ``int``, or raise unless it is one whole number from ``low`` to ``high``."""
    require_range(name, value, low, high)
    if isinstance(value, bool) or np.ndim(value) or value != int(value):
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    return int(value)


def require_type(name: str, value: object, kind: type, advice: str = "") -> None:
    """Raise unless the value is of that kind."""
    if not isinstance(value, kind):
        advice = advice and f"; {advice}"
        raise InputError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}{advice}")


def accepts_ifr(cls: Class) -> Class:
    """Return the class with a keyword ``ifr`` that replaces its ``delta``, or ``ifr_x`` for any ``delta_x``."""
    construct, signature = cls.__init__, inspect.signature(cls.__init__)  # type: ignore[misc]
    synonyms = {name.replace("delta", "ifr"): name for name in signature.parameters if name.startswith("delta")}

    @wraps(construct)
    def with_synonyms(*args: Any, **keywords: Any) -> None:
        for synonym, name in synonyms.items():
            if (value := keywords.pop(synonym, None)) is not None:
                keywords[name] = value
        construct(*args, **keywords)

    added = [inspect.Parameter(synonym, inspect.Parameter.KEYWORD_ONLY, default=None) for synonym in synonyms]
    vars(with_synonyms)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), *added])
    cls.__init__ = with_synonyms  # type: ignore[misc]
    return cls


def near_names(name: object, known: Iterable[object]) -> list[str]:
    """Return the known names that contain ``name`` or are spelled nearly like it, whatever their case."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    wanted = str(name).casefold()
    containing = [key for key in by_folded if wanted in key][:3]
    near = dict.fromkeys(containing + get_close_matches(wanted, by_folded))
    return [by_folded[key] for key in near]


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return an error for a name that is not among ``known``, with the nearest ones."""
    choices = list(dict.fromkeys(map(str, known)))
    if near := near_names(name, choices):
        return InputError(f"unknown {kind} {name!r}. Did you mean {listed(near)}?")
    return InputError(f"unknown {kind} {name!r}. The choices include {listed(choices)}.")


def listed(names: Sequence[object]) -> str:
    """Return the first few names, quoted, for a message."""
    return ", ".join(map(repr, names[:MOST_NAMES_SHOWN]))
