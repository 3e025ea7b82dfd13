"""Write a file whole or not at all."""

import glob
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sirdlib.errors import InputError

ABANDONED_AFTER = 3600  # seconds without a write, after which a scratch file must be that of a run that was killed


def target_of(path: Path) -> Path:
    """Return the file that a write to ``path`` should replace: for a link, the one that it points to."""
    try:
        return path.resolve()
    except RuntimeError:
        raise InputError(f"cannot write {path}: it is a loop of links") from None


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """Yield a free name in the same folder, from which a rename is atomic. Whatever is left under it is deleted."""
    path.parent.mkdir(parents=True, exist_ok=True)
    for earlier in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 32}"):
        with suppress(OSError):
            if time.time() - earlier.stat().st_mtime > ABANDONED_AFTER:
                earlier.unlink()
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        yield scratch
    finally:
        with suppress(OSError):  # or this failure would hide the one that led here
            scratch.unlink()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch file that replaces ``path`` only if the block succeeds."""
    target = target_of(path)
    with scratch_beside(target) as scratch:
        yield scratch
        scratch.replace(target)
