"""Write files whole or not at all, and keep text as text in spreadsheets."""

import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from sirdlib.errors import InputError

_FORMULA = re.compile(r"(?![+-]?\d+\.?\d*%?$)(?:\s*[=+\-@]|[\t\r])")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch file that replaces ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def require_writable(paths: Iterable[Path], source: Path | None = None) -> None:
    """Raise if writing would fail in a way that can be foreseen, or would replace ``source``."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"writing {path} would replace the input; choose another --out")
        if not (parent := next(folder for folder in path.absolute().parents if folder.exists())).is_dir():
            raise InputError(f"cannot write into {parent}: it is a file")


def write_all(contents: Mapping[Path, Iterable[str]], source: Path | None = None) -> None:
    """Write each file from its pieces. None takes its place until all are complete."""
    require_writable(contents, source)
    with ExitStack() as pending:
        for path, pieces in contents.items():
            with pending.enter_context(atomic(path)).open("w", encoding="utf-8", newline="") as file:
                file.writelines(pieces)


def write_text(path: Path, text: str) -> None:
    write_all({path: [text]})


def csv_parts(tables: Iterable[pd.DataFrame]) -> Iterator[str]:
    """Tables as one CSV, in which text that a spreadsheet would run as a formula has a leading apostrophe."""
    for position, table in enumerate(tables):
        safe = table.copy()
        for column in table.columns:
            if table[column].dtype.kind == "O":
                risky = {text: f"'{text}" for text in table[column].unique() if _FORMULA.match(str(text))}
                safe[column] = table[column].map(risky).fillna(table[column]) if risky else table[column]
        yield safe.to_csv(index=False, header=position == 0, lineterminator="\n", float_format="%.10g")
