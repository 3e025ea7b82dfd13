"""Write files whole or not at all, and keep text as text in spreadsheets."""

import math
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from sirdlib.cores import on_all_cores
from sirdlib.errors import InputError

BATCH_ROWS = 5_000  # that one core turns into text at a time
SECONDS_A_CELL = 5e-7  # roughly
# Text that begins as a formula does, unless it is only a number.
_FORMULA = re.compile(r"(?![+-]?\d+\.?\d*%?$)(?:\s*[=+\-@]|[\t\r])")


def _target(path: Path) -> Path:
    """The file that a write to ``path`` should replace: for a link, the one that it points to."""
    try:
        return path.resolve()
    except RuntimeError:
        raise InputError(f"cannot write {path}: it is a loop of links") from None


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """A free name in the same folder, from which a rename is atomic. Whatever is left under it is deleted."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


def _replace_all(scratches: Mapping[Path, Path]) -> None:
    """Put each file's scratch in its place. If one refuses, as a file open in Excel does, restore the others."""
    with ExitStack() as backups, ExitStack() as undo:
        for path, scratch in scratches.items():
            backup = None
            if path.exists():
                shutil.copymode(path, scratch)
                backup = backups.enter_context(_scratch_beside(path))
                _keep_copy(path, backup)
            try:
                scratch.replace(path)
            except PermissionError as error:
                advice = "Close it if it is open in another program. No file was changed"
                raise PermissionError(f"cannot replace {path}. {advice}") from error
            if backup:
                undo.callback(backup.replace, path)
            else:
                undo.callback(path.unlink)
        undo.pop_all()


def _keep_copy(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)
    except OSError:  # not every file system has hard links
        shutil.copy2(path, copy)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch file that replaces ``path`` only if the block succeeds."""
    target = _target(path)
    with _scratch_beside(target) as scratch:
        yield scratch
        scratch.replace(target)


def require_writable(paths: Iterable[Path], source: Path | None = None) -> None:
    """Raise if writing would fail in a way that can be foreseen, or would replace ``source``."""
    seen: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {path}: it is not an ordinary file")
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"writing {path} would replace the input; choose another --out")
        target = _target(path)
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
            target = _target(path)
            scratches[target] = pending.enter_context(_scratch_beside(target))
            with scratches[target].open("w", encoding="utf-8", newline="") as file:
                file.writelines(pieces)
        _replace_all(scratches)


def write_text(path: Path, text: str) -> None:
    write_all({path: [text]})


def _as_text(cells: pd.Series) -> pd.Series:
    risky = {text: f"'{text}" for text in cells.unique() if _FORMULA.match(str(text))}
    return cells.map(risky).fillna(cells) if risky else cells


def _to_ten_digits(cells: pd.Series) -> pd.Series:
    """What ``to_csv`` does with a ``float_format``, in much less time."""
    texts = ["" if math.isnan(number) else f"{number:.10g}" for number in cells.tolist()]
    return pd.Series(texts, cells.index, dtype=object)


def _as_lines(table: pd.DataFrame) -> str:
    safe = table.copy()
    for column in table.columns:
        if table[column].dtype.kind == "O":
            safe[column] = _as_text(table[column])
        elif table[column].dtype == float:
            safe[column] = _to_ten_digits(table[column])
    return safe.to_csv(index=False, header=False, lineterminator="\n", float_format="%.10g")


def csv_parts(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    """Tables as one CSV, in which text that a spreadsheet would run as a formula has a leading apostrophe."""
    for position, table in enumerate(tables):
        header = table.head(0).to_csv(index=False, lineterminator="\n") if position == 0 else ""
        batches = [table.iloc[first : first + BATCH_ROWS] for first in range(0, len(table), BATCH_ROWS)]
        yield header + "".join(on_all_cores(_as_lines, batches, "Writing", SECONDS_A_CELL * table.size))
