"""Fit the renewal model's path to one place's counts, by Gauss-Newton steps that each take one banded solve.

With ν the infections on a day, a the generation time, w the delay to death and δ the infection fatality ratio:

    R(t) = ν(t) / Σ a(s) ν(t - s)
    d(t) = Σ w(s) δ(t - s) ν(t - s)

The unknowns are x = log ν. Both a day's deaths and its log R, on which ``optimize`` puts the prior, depend
only on a short run of them.
"""

from typing import NamedTuple

import numpy as np

from deaths_alone.rt import _banded
from deaths_alone.rt._banded import Equations, Rows
from deaths_alone.rt.delays import DelayDistribution
from deaths_alone.rt.observation import Observations, Spans
from deaths_alone.rt.optimize import FIRST_LOG_R_SD, FIRST_SLOPE_SD, LONGEST_STEP, REVERSION, Step
from sirdlib._compiler import compiled

LEAD = 7  # days fitted before the first death; with the delay's length, they keep the starting state from mattering
PERSISTENCE = 0.94  # of a change in log R: a trend lasts two or three weeks
CHANGE_LOG_R = 0.7  # the standard deviation of a step on a known date: R may well halve or double
SEED_CURVATURE_SD = 0.01  # and of a daily change in growth during the first generation, which has no R of its own


class LogRPrior(NamedTuple):
    """An AR(2) prior: log R is normal around ``yesterday`` and ``day_before`` times its two earlier values.

    The standard deviation is ``sd``, or σ on the ordinary days, where that is NaN.
    """

    yesterday: np.ndarray
    day_before: np.ndarray
    sd: np.ndarray

    @classmethod
    def with_changes(cls, days: int, changes: np.ndarray) -> "LogRPrior":
        """Return the prior in which log R takes a new level, then a new slope, on day 0 and at each change point."""
        # Eliminating v from the two equations in ``optimize`` gives the ordinary days' coefficients.
        prior = cls(
            np.full(days, REVERSION + PERSISTENCE), np.full(days, -REVERSION * PERSISTENCE), np.full(days, np.nan)
        )

        def replace(where: np.ndarray | int, yesterday: float, sd: float) -> None:
            prior.yesterday[where], prior.day_before[where], prior.sd[where] = yesterday, 0, sd

        changes = changes[(changes > 0) & (changes < days)]
        replace(np.append(1, changes[changes + 1 < days] + 1), REVERSION, FIRST_SLOPE_SD)
        replace(changes, 1, CHANGE_LOG_R)
        replace(0, 0, FIRST_LOG_R_SD)
        return prior

    def innovations(self, log_r: np.ndarray) -> np.ndarray:
        """Return each day's log R less its prior mean."""
        innovations = log_r.copy()
        innovations[1:] -= self.yesterday[1:] * log_r[:-1]
        innovations[2:] -= self.day_before[2:] * log_r[:-2]
        return innovations


def _log_r(infections: np.ndarray, generation: np.ndarray) -> np.ndarray:
    """Return log R on each day that has a whole generation before it."""
    return np.log(infections[len(generation) - 1 :] / np.convolve(infections, generation, "valid"))


@compiled(fastmath=True, error_model="numpy")
def log_r_rows(infections: np.ndarray, generation: np.ndarray) -> Rows:
    """Return the derivatives of log R by x: one for the day itself, less each earlier day's share of infectors."""
    width = len(generation)
    days = len(infections) - width + 1
    values = np.empty((days, width))
    for day in range(days):
        total = 0.0
        for k in range(width):
            values[day, k] = infections[day + k] * generation[width - 1 - k]
            total += values[day, k]
        for k in range(width):
            values[day, k] /= -total
        values[day, -1] = 1
    return Rows(np.arange(days), np.full(days, width), values)


@compiled()
def innovation_rows(log_r: Rows, prior: LogRPrior) -> Rows:
    """Return the derivatives of the innovations by x. A row combines three of ``log_r``, so starts two days earlier."""
    days, width = log_r.values.shape
    first = np.maximum(np.arange(days) - 2, 0)
    values = np.zeros((days, width + 2))
    for day in range(days):
        for back, factor in enumerate((1.0, -prior.yesterday[day], -prior.day_before[day])):
            if back <= day:
                row, earlier = values[day, day - back - first[day] :], log_r.values[day - back]
                for k in range(width):
                    row[k] += factor * earlier[k]
    return Rows(first, np.arange(days) - first + width, values)


@compiled(fastmath=True)
def _report_rows(
    fatal: np.ndarray, delay: np.ndarray, weight: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> Rows:
    """Return the derivatives of each report's log mean by x: the share of its deaths due to each day's infections.

    ``fatal`` is δ ν. The deaths of day t come from its entries t onward, and count for ``weight[t]`` in their report.
    """
    length = ends - starts + len(delay)
    values = np.zeros((len(starts), length.max()))
    backwards = delay[::-1].copy()
    for report in range(len(starts)):
        for day in range(starts[report], ends[report] + 1):
            row, sources = values[report, day - starts[report] :], fatal[day:]
            for k in range(len(delay)):
                row[k] += weight[day] * backwards[k] * sources[k]
    return Rows(starts, length, values)


class Infections:
    """The renewal model's daily infections, as a ``LatentPath``.

    ``ifr`` is δ on each day of the series, and ``changes`` are days of the series. The path reaches
    further back than the spans, by a whole delay, so ``days`` may begin below zero.
    """

    prior_df = 0.5  # little, since R moves at very different speeds in different diseases
    tolerance = 5e-3  # a small part of the band's width

    def __init__(
        self,
        spans: Spans,
        generation: DelayDistribution,
        delay: DelayDistribution,
        ifr: np.ndarray,
        changes: np.ndarray,
    ) -> None:
        self.spans = spans
        self.generation = generation.pmf
        history = max(len(generation.pmf), len(delay.pmf)) + 1
        self.days = spans.first + 1 + np.arange(-history, spans.days)
        self.ifr = ifr[np.clip(self.days, 0, len(ifr) - 1)]

        # The first lags, at which hardly anyone dies, are left out of the rows, which makes them shorter.
        self.delay = delay.pmf[delay.shortest :] / delay.pmf[delay.shortest :].sum()
        self.sources = slice(history - delay.lags[-1], len(self.days) - delay.shortest)  # of the spans' deaths

        self.days_with_r = self.days[len(self.generation) - 1 :]
        self.prior = LogRPrior.with_changes(len(self.days_with_r), changes - self.days_with_r[0])
        self.ordinary = np.isnan(self.prior.sd)
        seed_days = len(self.generation) - 1
        self.seed_rows = Rows(np.arange(seed_days), np.full(seed_days, 3), np.tile([1.0, -2, 1], (seed_days, 1)))

        later_deaths = np.interp(self.days + delay.median, self.days[history:], spans.first_guess())
        self.go_to(np.log(later_deaths / self.ifr))
        self.solution: _banded.Solution  # of the latest step,
        self.prior_equations: Equations  # and the prior in it

    def go_to(self, x: np.ndarray) -> None:
        """Set the log infections to ``x``, and work out all that follows from them."""
        self.x = x
        self.infections = np.exp(x)
        self.fatal = (self.ifr * self.infections)[self.sources]
        self.expected = np.convolve(self.fatal, self.delay, "valid")
        self.log_r = _log_r(self.infections, self.generation)
        self.all_innovations = self.prior.innovations(self.log_r)

    def deaths(self) -> np.ndarray:
        return self.expected

    def innovations(self) -> np.ndarray:
        return self.all_innovations[self.ordinary]

    def report_equations(self, seen: Observations) -> Equations:
        """Return the linearised equations of the usable reports."""
        usable = self.spans.usable
        starts, ends = self.spans.starts[usable], self.spans.ends[usable]
        rows = _report_rows(self.fatal, self.delay, seen.share / self.expected, starts, ends)
        rows = rows._replace(first=rows.first + self.sources.start)
        return Equations(rows, seen.relative_error[usable], seen.precision[usable])

    def seed_equations(self) -> Equations:
        """Return the equations that keep growth steady until the path has an R: second differences near zero."""
        curvatures = _banded.times(self.seed_rows, self.x)
        return Equations(self.seed_rows, -curvatures, np.full(len(curvatures), SEED_CURVATURE_SD**-2))

    def propose(self, seen: Observations, innovation_sd: float) -> Step:
        log_r = log_r_rows(self.infections, self.generation)
        precision = 1 / np.where(self.ordinary, innovation_sd, self.prior.sd) ** 2
        self.prior_equations = Equations(innovation_rows(log_r, self.prior), -self.all_innovations, precision)
        sets = [self.report_equations(seen), self.prior_equations, self.seed_equations()]
        self.solution = _banded.solve(len(self.x), sets)
        return Step(self.solution.unknowns, _banded.times(log_r, self.solution.unknowns))

    def effective_df(self) -> float:
        unexplained = self.prior_equations.precision * self.solution.variances(self.prior_equations.rows)
        return float((1 - unexplained[self.ordinary]).sum())

    def move(self, step: Step, step_size: float) -> None:
        longest = np.abs(step.unknowns).max()
        self.go_to(self.x + step_size * step.unknowns / max(longest / LONGEST_STEP, 1))
