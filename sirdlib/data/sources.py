"""Find each pinned upstream file: in ``SIRDLIB_DATA``, in the user's cache, or by download."""

import os
import shutil
import warnings
from functools import cache
from pathlib import Path

import pandas as pd
import requests

from sirdlib.errors import DataError, DataUnavailableError, unknown_name
from sirdlib.output import atomic

with warnings.catch_warnings():  # in a notebook, pooch's progress bar asks for widgets that we do not need
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

_PACKAGE = Path(__file__).resolve().parents[1]
# The project's own tables: inside an installed wheel, beside the package in a checkout.
PROJECT_DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"

TIMEOUT_SECONDS = 10
RETRIES = 2


@cache
def manifest() -> pd.DataFrame:
    """Each source's URL, SHA-256, publisher and licence, by name."""
    return pd.read_csv(PROJECT_DATA / "sources.csv", index_col="name")


def fetch(name: str, *, download: bool = True) -> Path:
    """The path of a pinned file, checked against its hash."""
    if name not in manifest().index:
        raise unknown_name("source", name, manifest().index)
    url, sha256 = manifest().loc[name, ["url", "sha256"]]
    cache_folder = Path(os.environ.get("SIRDLIB_CACHE") or pooch.os_cache("sirdlib"))
    for folder in filter(None, [os.environ.get("SIRDLIB_DATA"), str(cache_folder)]):
        path = Path(folder).expanduser() / name
        if path.is_file():
            if pooch.file_hash(str(path)) != sha256:
                raise DataError(f"{path} is not the pinned file: its SHA-256 differs. Delete or replace it.")
            return path
    if not download or os.environ.get("SIRDLIB_OFFLINE", "0") not in ("", "0"):
        raise DataUnavailableError(
            f"{name} is not on this machine and downloads are off. "
            "Set SIRDLIB_DATA to a folder filled by `sirdlib fetch DIR`, or unset SIRDLIB_OFFLINE."
        )
    store = pooch.create(cache_folder, "", registry={name: sha256}, urls={name: url}, retry_if_failed=RETRIES)
    try:
        return Path(store.fetch(name, downloader=pooch.HTTPDownloader(True, timeout=TIMEOUT_SECONDS)))
    except requests.RequestException as error:
        raise DataUnavailableError(f"could not download {name} from {url}: {type(error).__name__}") from error
    except ValueError as error:
        raise DataError(f"the download of {name} is corrupt: its SHA-256 is not the pinned one") from error


def fetch_all(folder: Path | None = None, *, download: bool = True) -> None:
    """Get every source, and copy them into ``folder`` for use as ``SIRDLIB_DATA``."""
    for name in manifest().index:
        source = fetch(name, download=download)
        if folder is not None and source.resolve() != (folder / name).resolve():
            with atomic(folder / name) as scratch:
                shutil.copyfile(source, scratch)


def available(*, download: bool) -> bool:
    """Whether every source can be had. A corrupt one is still an error."""
    try:
        fetch_all(download=download)
    except DataUnavailableError:
        return False
    return True
