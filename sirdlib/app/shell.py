"""Write arguments so that a user can paste them into their own terminal."""

import os
import re
import shlex
import subprocess

_PLAIN = re.compile(r"[\w@+=:,./-]+")
_READ_INSIDE_DOUBLE_QUOTES = re.compile(r'["$`\\!]')  # by a POSIX shell


def quoted(argument: str) -> str:
    """In double quotes where it needs any, since those work in every shell and cmd.exe keeps single ones."""
    if _PLAIN.fullmatch(argument):
        return argument
    if not _READ_INSIDE_DOUBLE_QUOTES.search(argument):
        return f'"{argument}"'
    if os.name != "nt":
        return shlex.quote(argument)
    escaped = subprocess.list2cmdline([argument])
    return escaped if escaped.startswith('"') else f'"{escaped}"'
