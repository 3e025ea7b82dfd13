"""What the steps record as they go, and what they raise where the data could be read in two ways."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from deaths_alone.quality.notices import Notice
from sirdlib.errors import InputError


@dataclass
class ReadLog:
    """What the steps found. ``columns`` says where each thing was, and ``decisions`` how it was understood.

    ``warnings`` concern the whole file. ``notices``, and the ``problems`` that leave a place unread, are by place.
    """

    columns: list[str] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notices: dict[str, list[Notice]] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)


class Suggestion(NamedTuple):
    """Some options that may resolve an ambiguity, and ``when`` they are the right ones."""

    options: Mapping[str, Any]
    when: str = ""


class AmbiguousInputError(InputError):
    """The data could be read in more than one way. Each suggestion is tried before the user is told of it.

    ``otherwise`` is the advice if none works.
    """

    def __init__(self, problem: str, suggestions: Sequence[Suggestion], otherwise: str = "") -> None:
        super().__init__(problem)
        self.suggestions = suggestions
        self.otherwise = otherwise
