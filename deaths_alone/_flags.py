"""Options as people type them. A message names a flag to the command's user, and a keyword to a Python caller."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_PLAIN = re.compile(r"[\w@+=:,./-]+")
_READ_INSIDE_DOUBLE_QUOTES = re.compile(r'["$`\\!]')  # by a POSIX shell
_is_command: ContextVar[bool] = ContextVar("is_command", default=False)


@contextmanager
def as_command() -> Iterator[None]:
    """Make messages name flags, within this block."""
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


def is_command() -> bool:
    """Return whether messages are for the command's user, and not for a Python caller."""
    return _is_command.get()


def quoted(argument: str) -> str:
    """Return it in double quotes if it needs any, since those work in every shell and cmd.exe keeps single ones."""
    if _PLAIN.fullmatch(argument):
        return argument
    if not _READ_INSIDE_DOUBLE_QUOTES.search(argument):
        return f'"{argument}"'
    if os.name != "nt":
        return shlex.quote(argument)
    escaped = subprocess.list2cmdline([argument])
    return escaped if escaped.startswith('"') else f'"{escaped}"'


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def as_flags(options: Mapping[str, Any]) -> list[tuple[str, str | None]]:
    """Return each flag that stands for these keywords, with its value if it takes one."""
    flags: list[tuple[str, str | None]] = []
    for name, value in options.items():
        if name == "where":
            flags += [("--where", f"{column}={wanted}") for column, wanted in value.items()]
        elif name == "missing":
            flags += [("--missing", str(code)) for code in value]
        elif name.endswith("cumulative") and value is False:
            flags.append((_flag(name.replace("cumulative", "daily")), None))
        elif value is True:
            flags.append((_flag(name), None))
        elif value is not None and value is not False:
            flags.append((_flag(name), f"{value:.15g}" if isinstance(value, float) else str(value)))
    return flags


def option(keyword: str, placeholder: str = "") -> str:
    """Return an option's name, such as ``--date-format`` or ``date_format=``, and any placeholder for its value."""
    if is_command():
        return f"{_flag(keyword)} {placeholder}".strip()
    return f"{keyword}=({placeholder})" if "," in placeholder else f"{keyword}={placeholder}"


def typed(**options: Any) -> str:
    """Return options with their values, ready to paste: ``--daily --sheet A``, or ``cumulative=False, sheet='A'``."""
    if not is_command():
        return ", ".join(f"{name}={value!r}" for name, value in options.items())
    words = []
    for name, value in as_flags(options):
        if value is None:
            words.append(name)
        elif value.startswith("-"):  # or it would be taken for another flag
            words.append(f"{name}={quoted(value)}")
        else:
            words.append(f"{name} {quoted(value)}")
    return " ".join(words)


def number_from_text(value: Any) -> Any:
    """Return text that is a number as one, since a script may pass on its own arguments; and anything else as it is."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
