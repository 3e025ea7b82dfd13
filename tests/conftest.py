import os
import re
from functools import cache

import pytest
from hypothesis import settings
from nbval.plugin import IPyNbCell

from sirdlib.data import sources
from tests.helpers import find_browser, same_within_monte_carlo_error
from tools.notebooks import shared_results

os.environ["SIRDLIB_OFFLINE"] = "1"  # tests never reach the real URLs
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    run = shared_results()
    run.__enter__()
    config.add_cleanup(lambda: run.__exit__(None, None, None))


@cache
def has_data():
    return sources.available(download=False)


def pytest_collection_modifyitems(items):
    for item in items:
        if isinstance(item, IPyNbCell) and not re.fullmatch(
            "model|inversion|guide|benchmarks|references", item.path.stem
        ):
            item.add_marker("data")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    lacking = None
    if item.get_closest_marker("data") and not has_data():
        lacking = "the pinned data (run `sirdlib fetch`)"
    elif item.get_closest_marker("browser") and not find_browser():
        lacking = "Chromium or Chrome on the PATH"
    if lacking and os.environ.get("CI") == "true":
        pytest.fail(f"CI must not skip, and this test needs {lacking}", pytrace=False)
    if lacking:
        pytest.skip(f"{item.path.name} needs {lacking}")


exact_comparison = IPyNbCell.compare_outputs


def compare_outputs(cell, test, ref, *args, **kwargs):
    """nbval's comparison, except that cells tagged ``monte-carlo`` may differ by sampling error."""
    if exact_comparison(cell, test, ref, *args, **kwargs):
        return True
    return "monte-carlo" in cell.cell.metadata.get("tags", []) and same_within_monte_carlo_error(test, ref)


IPyNbCell.compare_outputs = compare_outputs
