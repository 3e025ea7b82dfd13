"""A progress bar for work that turns out to be long, shown only on a terminal."""

import multiprocessing
import sys
from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")

DELAY = 2  # seconds before a bar appears


def with_progress(items: Iterable[Item], heading: str, total: int) -> Iterable[Item]:
    """Return the ``total`` items. If looping over them takes long, a bar appears, and is wiped at the end."""
    if not (sys.stderr and sys.stderr.isatty()) or multiprocessing.parent_process():
        return items
    from tqdm import tqdm  # most runs never need it

    # The size is given because some terminals report none, as in a container, and tqdm then shows nothing.
    return tqdm(items, heading, total, leave=False, delay=DELAY, ncols=60, nrows=24)
