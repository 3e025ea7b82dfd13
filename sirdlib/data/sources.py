"""Find each pinned upstream file: in ``SIRDLIB_DATA``, in the user's cache, or by download."""

import hashlib
import os
import shutil
from functools import cache
from pathlib import Path

import pandas as pd
from platformdirs import user_cache_dir

from sirdlib._files import atomic
from sirdlib._progress import with_progress
from sirdlib.errors import DataError, DataUnavailableError, unknown_name

_PACKAGE = Path(__file__).resolve().parents[1]
# The project's own tables: inside an installed wheel, beside the package in a checkout.
PROJECT_DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"


@cache
def manifest() -> pd.DataFrame:
    """Return each source's URL, SHA-256, publisher and licence, by name."""
    return pd.read_csv(PROJECT_DATA / "sources.csv", index_col="name")


def _cache_folder() -> Path | None:
    """Return the folder for downloads, or None for a user who has no home and has named none."""
    try:
        return Path(os.environ.get("SIRDLIB_CACHE") or user_cache_dir("sirdlib")).expanduser()
    except RuntimeError:
        return None


def _is_pinned(name: str, content: bytes) -> bool:
    return bool(hashlib.sha256(content).hexdigest() == manifest().sha256[name])


def _local_copy(name: str) -> Path | None:
    folders = [_cache_folder()]
    if given := os.environ.get("SIRDLIB_DATA"):
        folders.insert(0, Path(given).expanduser())
    for path in (folder / name for folder in folders if folder):
        if os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, this passes over a folder that is closed to us)
            if not _is_pinned(name, path.read_bytes()):
                raise DataError(f"{path} is not the pinned file: its SHA-256 differs. Delete or replace it.")
            return path
    return None


def _download_to_cache(name: str) -> Path:
    from sirdlib.data._download import download  # requests is slow to import, and most runs download nothing

    folder, advice = _cache_folder(), "Set SIRDLIB_CACHE to a folder that can be written to."
    if folder is None:
        raise DataUnavailableError(f"cannot keep {name}: there is no home folder. {advice}")
    content = download(name, manifest().url[name])
    if not _is_pinned(name, content):
        raise DataError(f"the download of {name} is corrupt: its SHA-256 is not the pinned one")
    path = folder / name
    try:
        with atomic(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise DataUnavailableError(f"cannot keep {name} in {folder}: {error.strerror}. {advice}") from error
    return path


def fetch(name: str, *, download: bool = True) -> Path:
    """Return the path of a pinned file, checked against its hash."""
    if name not in manifest().index:
        raise unknown_name("source", name, manifest().index)
    if path := _local_copy(name):
        return path
    if not download or os.environ.get("SIRDLIB_OFFLINE", "0") not in ("", "0"):
        raise DataUnavailableError(
            f"{name} is not on this machine and downloads are off. "
            "Set SIRDLIB_DATA to a folder filled by `deaths-alone fetch DIR`, or unset SIRDLIB_OFFLINE."
        )
    return _download_to_cache(name)


def fetch_all(folder: Path | None = None, *, download: bool = True) -> None:
    """Get every source, and copy them into ``folder`` for use as ``SIRDLIB_DATA``."""
    for name in with_progress(manifest().index, "Fetching", len(manifest())):
        if folder is not None and (folder / name).is_file() and _is_pinned(name, (folder / name).read_bytes()):
            continue
        source = fetch(name, download=download)
        if folder is not None and source.resolve() != (folder / name).resolve():
            with atomic(folder / name) as scratch:
                shutil.copyfile(source, scratch)
