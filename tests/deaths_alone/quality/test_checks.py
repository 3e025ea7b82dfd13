"""The checks on one place's reports."""

import numpy as np
import pandas as pd
import pytest

from deaths_alone.quality.checks import Counts, screen


def test_a_rate_spreads_each_timely_report_over_its_days():
    days, deaths, timely = np.array([2, 3, 7, 8, 10]), np.array([5, 12, 90, 4.0]), np.array([True, True, False, True])
    counts = Counts(days, deaths, timely, earlier=0, faults=[])
    after, until = np.array([-9, 4, 6, 7, 10]), np.array([3, 6, 99, 8, 20])
    np.testing.assert_allclose(counts.rate(after, until), [5, 3, 7 / 3, np.nan, np.nan])
    np.testing.assert_allclose(counts.timely_between(deaths, after, until), [5, 6, 7, 0, 0])
    assert counts.rate(0, 10) == 3


@pytest.mark.parametrize(("count", "kinds"), [(340, []), (350, ["backlog"])])
def test_a_backlog_is_three_times_the_local_rate_and_more_than_chance(count, kinds):
    totals = np.where(np.arange(60) == 30, count, 100.0).cumsum()
    assert [notice.kind for notice in screen(pd.date_range("2020-03-01", periods=60), totals).notices] == kinds


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        (lambda totals, day: totals, []),
        (lambda totals, day: np.where(day == 30, 0, totals), ["not totals"]),
        (lambda totals, day: np.where(day == 30, totals + 900, totals), ["mistyped"]),
        (lambda totals, day: np.where(day == 30, totals - 500, totals), ["mistyped"]),
        (lambda totals, day: np.where(day >= 30, totals + 900, totals), ["backlog"]),
        (lambda totals, day: np.where(day >= 30, totals - 300, totals), ["revised down"]),
        (lambda totals, day: np.where(day >= 30, totals - totals[29], totals), ["restart"]),
        (lambda totals, day: np.where(day == 30, totals[29], totals), ["pause"]),
        (lambda totals, day: np.where(day == 30, np.nan, totals), ["gap"]),
    ],
)
def test_each_fault_is_found_on_its_day(change, kinds):
    dates = pd.date_range("2020-03-01", periods=70)
    reports = screen(dates, change(np.random.default_rng(0).poisson(50.0, 70).cumsum() + 0.0, np.arange(70)))
    assert [notice.kind for notice in reports.notices] == kinds
    assert not kinds or "2020-03-31" in reports.notices[-1].message
    assert reports.rate(25, 35) == pytest.approx(50, rel=0.12)


@pytest.mark.parametrize("every", [1, 7])
def test_fast_growth_is_no_backlog(every):
    totals = np.exp(0.2 * np.arange(57)).round()
    totals[np.arange(57) % every > 0] = np.nan
    assert not screen(pd.date_range("2020-03-01", periods=57), totals).notices
