"""How deaths become reports: a weekday pattern, negative-binomial noise, and an occasional outlier.

With d the actual deaths on a day and ω its weekday's factor, a report that covers some days has

    mean      μ = Σ ω d
    variance  μ + Σ (ω d)² / k

A fit compares its path with the reports, and learns ω and 1/k from what is left over. It does so at each of
its steps, so those loops are compiled.
"""

from typing import NamedTuple

import numpy as np

from deaths_alone.quality.checks import Counts
from sirdlib._compiler import compiled
from sirdlib.deaths import WEEK

GUESS_SD = 5  # days: the standard deviation of the filter that makes a first guess
GUESS_REACH = 4 * GUESS_SD  # days on either side, beyond which its weights are negligible
LEAST_GUESS = 0.03  # deaths a day, so that the guess has a logarithm

OUTLIER = 3.5  # standard deviations beyond which a report's weight falls
SKEW_POWER = 2 / 3  # Anscombe's, which makes a Poisson's residuals nearly normal
LEAST_VARIANCE = 0.5  # so that one death where almost none are expected is no outlier

WEEKDAY_PRIOR_DEATHS = 5  # each weekday's factor is pulled toward one as if by this many deaths
WEEKDAY_PRIOR_REPORTS = 35  # daily reports at which the weekdays keep half of their degrees of freedom
FREE_WEEKDAYS = WEEK - 1  # their mean is one
FREE_START = 2  # the path's first level and growth
LEAST_RESIDUAL_SHARE = 0.3  # residual degrees of freedom a report; the correction is unstable in a very short series

FIRST_DISPERSION = 0.1
USUAL_DISPERSION, DISPERSION_WEIGHT = 0.05, 25  # the prior on 1/k, and its precision
LEAST_DISPERSION, MOST_DISPERSION = 1e-5, 10.0
LEAST_REVISION_FACTOR = 0.1  # a revision may take away more deaths than the path has


class Noise(NamedTuple):
    """``weekday`` is ω, by day modulo 7, and ``dispersion`` is 1/k."""

    weekday: np.ndarray
    dispersion: float


FIRST_NOISE = Noise(np.ones(WEEK), FIRST_DISPERSION)


class Observations(NamedTuple):
    """What the reports say of a small change in a path: each observes the change in the log of its own mean."""

    relative_error: np.ndarray  # by span
    precision: np.ndarray
    share: np.ndarray  # by day, of its span's mean


class Residuals(NamedTuple):
    """A path against the reports. ``daily`` and ``share`` are by day, and the rest by span."""

    daily: np.ndarray  # ω d
    share: np.ndarray  # of its span's expected deaths
    expected: np.ndarray  # μ
    squares: np.ndarray  # Σ (ω d)²
    variance: np.ndarray
    error: np.ndarray  # reported less expected
    huber_weight: np.ndarray  # one, less for an outlier, and zero where there is nothing to fit

    def observations(self, *, cautious: bool) -> Observations:
        """Return each report's relative error, with the precision μ² / variance, for a step of Fisher scoring."""
        scale = self.expected
        if cautious:  # more curvature keeps a step from overshooting, and does not move the optimum
            scale = scale + np.maximum(self.error, 0) / 2
        return Observations(self.error / scale, self.huber_weight * self.expected * scale / self.variance, self.share)


@compiled(error_model="numpy")
def _residuals(
    daily: np.ndarray,
    span_of_day: np.ndarray,
    observed: np.ndarray,
    usable: np.ndarray,
    dispersion: float,
    downweight_outliers: bool,
) -> Residuals:
    spans = len(observed)
    expected, squares, share = np.zeros(spans), np.zeros(spans), np.zeros(len(daily))
    for day, span in enumerate(span_of_day):
        expected[span] += daily[day]
        squares[span] += daily[day] ** 2
    for day, span in enumerate(span_of_day):
        share[day] = daily[day] / expected[span]

    variance, error, huber_weight = np.zeros(spans), np.zeros(spans), np.zeros(spans)
    for span in range(spans):
        variance[span] = expected[span] + dispersion * squares[span]
        error[span] = observed[span] - expected[span]
        huber_weight[span] = usable[span]
        if downweight_outliers:  # counts have a long upper tail, so more is allowed above the mean
            skew = max((observed[span] + 1) / (expected[span] + 1), 1) ** SKEW_POWER
            deviations = abs(error[span]) / np.sqrt(variance[span] * skew + LEAST_VARIANCE)
            huber_weight[span] /= max(deviations / OUTLIER, 1)
    return Residuals(daily, share, expected, squares, variance, error, huber_weight)


@compiled(error_model="numpy")
def _weekday_correction(
    residuals: Residuals, weekday: np.ndarray, observed: np.ndarray, span_of_day: np.ndarray, day_of_week: np.ndarray
) -> np.ndarray:
    reported, expected = np.zeros(len(weekday)), np.zeros(len(weekday))
    for day, span in enumerate(span_of_day):
        weight = residuals.huber_weight[span] * residuals.expected[span] / residuals.variance[span]
        reported[day_of_week[day]] += weight * residuals.share[day] * observed[span]
        expected[day_of_week[day]] += weight * residuals.daily[day]
    return (reported + WEEKDAY_PRIOR_DEATHS) / (expected + WEEKDAY_PRIOR_DEATHS * weekday)


@compiled(error_model="numpy")
def _dispersion(residuals: Residuals, usable: np.ndarray, residual_share: float) -> float:
    """Return the regression's slope, 1/k, with its prior.

    ``residual_share`` is the share of the reports' degrees of freedom that is left in the errors.
    """
    products, precision = DISPERSION_WEIGHT * USUAL_DISPERSION, float(DISPERSION_WEIGHT)
    for span in range(len(usable)):
        if usable[span]:
            winsorised_error = residuals.huber_weight[span] * residuals.error[span]
            excess = winsorised_error**2 / residual_share - residuals.expected[span]
            weight = residuals.squares[span] / residuals.variance[span] ** 2
            products += weight * excess
            precision += weight * residuals.squares[span]
    return products / precision


class Spans:
    """One place's reports, laid over the days of a path so that each day lies in exactly one span.

    The path starts ``lead`` days before the first report with a death. Its day 0 is day ``first + 1`` of
    the series. A span without a report comes first, and another, of one day, last.
    """

    def __init__(self, counts: Counts, lead: int) -> None:
        first_with_deaths = np.flatnonzero(counts.timely & (counts.deaths > 0))[0]
        self.first = int(counts.days[first_with_deaths]) - lead
        kept = counts.days[:-1] > self.first
        last = counts.days[-1]
        edges = np.concatenate([[self.first], counts.days[:-1][kept], [last, last + 1]]) - self.first

        self.starts = edges[:-1]
        self.ends = edges[1:] - 1
        self.lengths = np.diff(edges)
        self.usable = np.concatenate([[False], counts.timely[kept], [False]])
        self.reported = np.concatenate([[np.nan], counts.deaths[kept], [np.nan]])
        self.observed = np.where(self.usable, self.reported, 0)

        self.days = int(edges[-1])
        self.span_of_day = np.repeat(np.arange(len(self.lengths)), self.lengths)
        self.day_of_week = (self.first + 1 + np.arange(self.days)) % WEEK

        self.reports = np.count_nonzero(self.usable)
        short_reports = np.count_nonzero(self.usable & (self.lengths < WEEK))
        self.weekday_df = FREE_WEEKDAYS * short_reports / (short_reports + WEEKDAY_PRIOR_REPORTS)

    def first_guess(self) -> np.ndarray:
        """Return deaths by day: the reports, shared among their days, bridged across gaps and smoothed."""
        known = np.flatnonzero(self.usable[self.span_of_day])
        rates = (self.observed / self.lengths)[self.span_of_day[known]]
        daily = np.interp(np.arange(-GUESS_REACH, self.days + GUESS_REACH), known, rates)  # level beyond either end
        bell = np.exp(-0.5 * (np.arange(-GUESS_REACH, GUESS_REACH + 1) / GUESS_SD) ** 2)
        return np.convolve(daily, bell / bell.sum(), "valid") + LEAST_GUESS

    def compare(self, deaths: np.ndarray, noise: Noise, *, downweight_outliers: bool) -> Residuals:
        """Return each report's mean, variance and weight, if ``deaths`` are the actual deaths by day."""
        daily = deaths * noise.weekday[self.day_of_week]
        return _residuals(daily, self.span_of_day, self.observed, self.usable, noise.dispersion, downweight_outliers)

    def weekday_correction(self, residuals: Residuals, noise: Noise) -> np.ndarray:
        """Return reported over expected deaths, by weekday. A longer report is shared among its days as fitted."""
        return _weekday_correction(residuals, noise.weekday, self.observed, self.span_of_day, self.day_of_week)

    def dispersion(self, residuals: Residuals, path_df: float) -> float:
        """Return 1/k, from a weighted regression of the squared errors, less their Poisson part, on ``squares``."""
        # Residuals understate the noise by the degrees of freedom spent on the path and the weekdays.
        spent = (path_df + FREE_START + self.weekday_df) / self.reports
        estimate = _dispersion(residuals, self.usable, max(1 - spent, LEAST_RESIDUAL_SHARE))
        return min(max(estimate, LEAST_DISPERSION), MOST_DISPERSION)

    def revision_factor(self, residuals: Residuals) -> float:
        """Return all reported deaths over those of the path, which leaves out backlogs and revisions."""
        set_aside = np.nansum((self.reported - residuals.expected)[~self.usable])
        return max(1 + set_aside / residuals.expected[np.isfinite(self.reported)].sum(), LEAST_REVISION_FACTOR)
