"""Write files whole or not at all, and keep text as text in spreadsheets."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from sirdlib._files import scratch_beside, target_of
from sirdlib.errors import InputError

# Text that begins as a formula does, unless it is only a number.
_FORMULA = re.compile(r"(?![+-]?\d+\.?\d*%?$)(?:\s*[=+\-@]|[\t\r])")


def _replace_all(scratches: Mapping[Path, Path]) -> None:
    """Put each file's scratch in its place. If one refuses, as a file open in Excel does, restore the others."""
    with ExitStack() as backups, ExitStack() as undo:
        for path, scratch in scratches.items():
            backup = backups.enter_context(scratch_beside(path)) if path.exists() else None
            try:
                if backup:
                    shutil.copymode(path, scratch)
                    shutil.copy(path, backup)  # on Windows a hard link would share the file's lock
                scratch.replace(path)
            except PermissionError as error:
                advice = "Close it if it is open in another program. No file was changed"
                raise PermissionError(f"cannot replace {path}. {advice}") from error
            if backup:
                undo.callback(backup.replace, path)
            else:
                undo.callback(path.unlink)
        undo.pop_all()


def as_path(name: str, value: str | os.PathLike[str]) -> Path:
    """Return the argument called ``name`` as a path, or raise if it is none."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r}")
    return Path(value)


def require_writable(paths: Iterable[Path], source: Path | None = None) -> None:
    """Raise if writing would fail in a way that can be foreseen, or would replace ``source``."""
    seen: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not an ordinary file")
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"writing {path} would replace the input; choose another place for the output")
        target = target_of(path)
        if seen.setdefault(target, path) != path:
            raise InputError(f"cannot write both {seen[target]} and {path}: they are links to one file")
        parent = next(folder for folder in target.parents if folder.exists())
        if not parent.is_dir():
            raise InputError(f"cannot write into {parent}: it is a file")


def write_all(contents: Mapping[Path, Iterable[str]], source: Path | None = None) -> None:
    """Write each file from its pieces. Either all take their places, or none does."""
    require_writable(contents, source)
    with ExitStack() as pending:
        scratches = {}
        for path, pieces in contents.items():
            target = target_of(path)
            scratches[target] = pending.enter_context(scratch_beside(target))
            with scratches[target].open("w", encoding="utf-8", newline="") as file:
                file.writelines(pieces)
        _replace_all(scratches)


def write_text(path: Path, text: str) -> None:
    write_all({path: [text]})


def _as_text(cells: pd.Series) -> pd.Series:
    risky = {text: f"'{text}" for text in cells.unique() if _FORMULA.match(str(text))}
    return cells.map(risky).fillna(cells) if risky else cells


def csv_parts(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    """Yield tables as one CSV, in which text that a spreadsheet would run as a formula has a leading apostrophe."""
    for position, table in enumerate(tables):
        safe = table.copy()
        for name, cells in table.items():
            if cells.dtype.kind == "O":
                safe[name] = _as_text(cells)
        yield safe.to_csv(index=False, header=position == 0, lineterminator="\n", float_format="%.10g")
