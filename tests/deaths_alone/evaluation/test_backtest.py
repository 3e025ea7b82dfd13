"""Each quick way of doing something gives what the plain way does."""

import numpy as np
import pandas as pd

from deaths_alone.atlas.site import DIGITS, _runs
from deaths_alone.evaluation import backtest, sird_epidemics
from deaths_alone.quality.checks import Counts
from sirdlib.display import vega


def test_a_rate_spreads_each_timely_report_over_its_days():
    days, deaths, timely = np.array([2, 3, 7, 8, 10]), np.array([5, 12, 90, 4.0]), np.array([True, True, False, True])
    counts = Counts(days, deaths, timely, earlier=0, faults=[])
    after, until = np.array([-9, 4, 6, 7, 10]), np.array([3, 6, 99, 8, 20])
    np.testing.assert_allclose(counts.rate(after, until), [5, 3, 7 / 3, np.nan, np.nan])
    np.testing.assert_allclose(counts.timely_between(deaths, after, until), [5, 6, 7, 0, 0])
    assert counts.rate(0, 10) == 3


def test_the_papers_projections_may_share_their_inversions():
    deaths, inversions = sird_epidemics.epidemics(3, days=120).deaths, {}
    shared = [model(deaths, known=inversions) for model in backtest.PAPERS.values()]
    assert inversions and not shared[0].equals(shared[1])
    for quantiles, model in zip(shared, backtest.PAPERS.values(), strict=True):
        pd.testing.assert_frame_equal(quantiles, model(deaths), check_exact=True)


def test_the_atlas_rounds_a_table_as_it_would_each_value():
    random = np.random.default_rng(0)
    of_any_size = random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)
    near_ties = np.arange(1005, 10_000, 10) / 10_000
    values = np.concatenate([of_any_size, [0, np.nan, 999.6, 1000, 5e-324], near_ties])
    table = pd.DataFrame({"some": np.r_[np.nan, values, np.nan], "none": np.nan})
    assert _runs(table) == [[1, *vega.rounded(values, DIGITS)], []]
