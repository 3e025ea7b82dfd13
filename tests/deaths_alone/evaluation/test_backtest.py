"""The backtest's short cuts give what the plain way does."""

import pandas as pd

from deaths_alone.evaluation import backtest, sird_epidemics


def test_the_papers_projections_may_share_their_inversions():
    deaths, inversions = sird_epidemics.epidemics(3, days=120).deaths, {}
    shared = [model(deaths, known=inversions) for model in backtest.PAPERS.values()]
    assert inversions and not shared[0].equals(shared[1])
    for quantiles, model in zip(shared, backtest.PAPERS.values(), strict=True):
        pd.testing.assert_frame_equal(quantiles, model(deaths), check_exact=True)
