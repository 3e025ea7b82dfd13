import os
from functools import cache

import matplotlib
import pytest
from hypothesis import settings
from nbval.plugin import IPyNbCell

from sirdlib.data import sources
from sirdlib.errors import DataUnavailableError
from tests.helpers import (
    PUBLISHERS,
    find_browser,
    same_outline,
    same_within_monte_carlo_error,
    split_figures,
)
from tools.notebooks import kernel_environment, starting_order

os.environ["SIRDLIB_OFFLINE"] = "1"  # tests never reach the real URLs
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
matplotlib.use("agg")  # no test opens a window

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
NEED_NO_DATA = ("model", "inversion", "guide", "benchmarks", "references")  # of the chapters
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # a parallel worker, which inherits the folder
        os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the other workers keep the cores busy, so joblib need start none
        return
    run = kernel_environment()
    run.__enter__()
    config.add_cleanup(lambda: run.__exit__(None, None, None))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_browser(), args=QUIET)


@cache
def has_data():
    try:
        sources.fetch_all(download=False)
    except DataUnavailableError:
        return False
    return True


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (item.path.stem != "test_site", starting_order(item.path.stem)))  # the slowest first
    for item in items:
        runs_a_chapter = isinstance(item, IPyNbCell) or item.path.parent.name == "claims"
        if runs_a_chapter and item.path.stem.removeprefix("test_") not in NEED_NO_DATA:
            item.add_marker("data")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    lacking = None
    if item.get_closest_marker("data") and not has_data():
        lacking = "the pinned data (run `deaths-alone fetch`)"
    elif item.get_closest_marker("browser") and not find_browser():
        lacking = "Chromium or Chrome (set SIRDLIB_BROWSER if it is not found)"
    elif item.get_closest_marker("publishers") and not PUBLISHERS.is_dir():
        lacking = "the publishers' own files, which are not part of the project"
    if lacking and os.environ.get("CI") == "true":
        pytest.fail(f"CI must not skip, and this test needs {lacking}", pytrace=False)
    if lacking:
        pytest.skip(f"{item.path.name} needs {lacking}")


exact_comparison = IPyNbCell.compare_outputs


def compare_outputs(cell, test, ref, *args, **kwargs):
    """nbval's comparison, except that figures may differ by rounding, and ``monte-carlo`` cells by sampling error."""
    if exact_comparison(cell, test, ref, *args, **kwargs):  # which also words nbval's account of a difference
        return True
    account = cell.comparison_traceback
    sampled = "monte-carlo" in cell.cell.metadata.get("tags", [])
    (figures, others), (recorded_figures, recorded_others) = split_figures(test), split_figures(ref)
    if sampled:
        same = same_within_monte_carlo_error(others, recorded_others)
    else:
        same = exact_comparison(cell, others, recorded_others, *args, **kwargs)
    cell.comparison_traceback = account
    return (
        same
        and len(figures) == len(recorded_figures)
        and all(same_outline(*pair, sampled=sampled) for pair in zip(figures, recorded_figures, strict=True))
    )


IPyNbCell.compare_outputs = compare_outputs
