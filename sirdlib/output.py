"""Write files whole or not at all, and keep text as text in spreadsheets."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

_FORMULA = r"^(?![+-]?\d+\.?\d*%?$)(?=\s*[=+\-@]|[\t\r])"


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


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula has a leading apostrophe."""
    table = table.copy()
    for column in table.columns:
        if table[column].dtype.kind == "O":
            labels = pd.Series(table[column].dropna().unique(), dtype=object).astype(str)
            risky = labels[labels.astype(object).str.contains(_FORMULA)]
            table[column] = table[column].replace({label: f"'{label}" for label in risky})
    return table.to_csv(index=False, lineterminator="\n", float_format="%.10g")
