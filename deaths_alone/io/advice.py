"""Turn a doubt into a message whose flags have been tried on the very file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from deaths_alone._options import typed
from deaths_alone.io.account import Doubt, Remedy
from deaths_alone.io.options import ReadOptions
from sirdlib.errors import InputError

MOST_TRIED = 4  # each try reads the table again


def _with(options: ReadOptions, more: Mapping[str, Any]) -> ReadOptions:
    added = {
        "where": {**options.where, **more.get("where", {})},
        "missing": (*options.missing, *more.get("missing", ())),
    }
    return replace(options, **{**more, **added})


def _keywords(doubt: Doubt) -> set[str]:
    return {keyword for remedy in doubt.remedies for keyword in remedy.options}


def _settles(doubt: Doubt, remedy: Remedy, options: ReadOptions, read: Callable[[ReadOptions], object]) -> bool:
    """Whether the file can now be read, or gets as far as another question that only its owner can answer."""
    try:
        read(_with(options, remedy.options))
    except Doubt as later:
        asked_again = _keywords(later)
        return bool(asked_again) and not asked_again & _keywords(doubt)
    except InputError:
        return False
    return True


def advised(doubt: Doubt, options: ReadOptions, read: Callable[[ReadOptions], object]) -> InputError:
    """The doubt's problem, with the remedies that work."""
    working = [
        f"{typed(**remedy.options)} {remedy.when}".strip()
        for remedy in doubt.remedies[:MOST_TRIED]
        if _settles(doubt, remedy, options, read)
    ]
    advice = f"Give {', or '.join(working)}" if working else doubt.otherwise
    return InputError(f"{doubt}. {advice}" if advice else str(doubt))
