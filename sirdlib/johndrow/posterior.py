"""Posterior draws, and the estimates that follow from them (section 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import gamma

from sirdlib._chart import UNITS, Axes, Band, Chart, Line
from sirdlib._result import Finding, Result, brief
from sirdlib.errors import require_whole, unknown_name
from sirdlib.johndrow import diagnostics, kernel
from sirdlib.johndrow.model import Model
from sirdlib.johndrow.model_setup import QUANTITIES, Setup

INTERVAL_ENDS = [0.025, 0.975]


def interval(draws: pd.DataFrame, weights: np.ndarray | None = None) -> pd.DataFrame:
    """Return the mean and 95% interval of each column of draws."""
    low, high = np.quantile(draws, INTERVAL_ENDS, axis=0, weights=weights, method="inverted_cdf")
    mean = np.average(draws, axis=0, weights=weights)
    return pd.DataFrame({"mean": mean, "low": low, "high": high}, draws.columns)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """One place's fit.

    Attributes
    ----------
    chains
        Draws, as chain by draw by parameter.
    convergence
        R-hat and bulk effective sample size, by parameter.
    acceptance
        The share of proposals accepted after warm-up.
    """

    setup: Setup
    model: Model
    chains: np.ndarray
    convergence: pd.DataFrame
    acceptance: float

    def _finding(self) -> Finding:
        table = self.summary().set_axis(["Mean", "2.5%", "97.5%"], axis=1)
        mean, low, high = table.loc["r_effective"]
        sentence = (
            f"{self.setup.place}: on {brief(self.setup.dates[-1])} effective R was {mean:.2f} "
            f"(95% credible interval {low:.2f} to {high:.2f})."
        )
        verdict = "The chains converged." if self.converged else "NOT CONVERGED: do not trust these numbers."
        return Finding(sentence, table, [verdict])

    def plot(self, quantity: str = "r_effective", ahead: int = 0, *, ax: Axes | None = None) -> Axes:
        """Draw the :meth:`path` of a quantity with its 95% interval, on ``ax`` or on new axes, and return them."""
        path = self.path(quantity, ahead)
        label, factor = UNITS[quantity]
        path = factor * path
        lines, bands = [Line("Posterior mean", path["mean"])], [Band("95% credible interval", path.low, path.high)]
        level = 1 if quantity == "r_effective" else None
        return Chart(label, lines, bands, level=level, title=self.setup.place)(ax)

    @property
    def converged(self) -> bool:
        """Whether every parameter has R-hat at most 1.01 and an effective sample size of at least 400."""
        table = self.convergence
        return bool(((table.r_hat <= diagnostics.MAX_R_HAT) & (table.ess_bulk >= diagnostics.MIN_ESS)).all())

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """A chain-by-draw array for each parameter, which ArviZ accepts as it is."""
        return dict(zip(self.setup.names, np.moveaxis(self.chains, -1, 0), strict=True))

    @property
    def _flat(self) -> np.ndarray:
        return self.chains.reshape(-1, self.chains.shape[-1])

    @cached_property
    def samples(self) -> pd.DataFrame:
        """A row for each draw of the parameters, with ``r_effective`` (ρ) and ``ever_infected`` on the last day.

        ``t0`` counts the prior's ``earliest`` date as day 1.
        """
        problem = self.setup.problem
        new = kernel.infections_by_row(self._flat, problem.population, problem.changes, len(problem.deaths))
        ever_infected = np.sum(new, axis=1) + 1 / problem.population
        final_r0 = self.setup.r0_by_period(self._flat)[:, -1]
        table = pd.DataFrame(self._flat, columns=self.setup.names)
        return table.assign(r_effective=final_r0 * (1 - ever_infected), ever_infected=ever_infected)

    def summary(self) -> pd.DataFrame:
        """Return the mean and 95% interval of each column of ``samples``."""
        return interval(self.samples)

    def gelman_rubin(self) -> pd.DataFrame:
        """Return the classic factor by parameter with its upper limit, and a last row for the multivariate one."""
        table = diagnostics.gelman_rubin(self.chains, self.setup.names)
        table.loc["multivariate", "estimate"] = diagnostics.multivariate_gelman_rubin(self.chains)
        return table

    def _paths(self, quantity: str, ahead: int) -> pd.DataFrame:
        ahead = require_whole("ahead", ahead, 0)
        if quantity not in QUANTITIES:
            raise unknown_name("quantity", quantity, QUANTITIES)
        return self.setup.paths(self._flat, len(self.setup.dates) + ahead, [quantity])[quantity]

    def path(self, quantity: str, ahead: int = 0) -> pd.DataFrame:
        """Return one quantity by date: its ``mean``, and its 95% interval from ``low`` to ``high``.

        It is ``r_effective``, ``ever_infected``, ``infections`` or expected ``deaths``, run ``ahead`` days further.
        """
        return interval(self._paths(quantity, ahead).T)

    def predict(self, ahead: int = 0, *, seed: int = 0) -> pd.DataFrame:
        """Return daily deaths as ``path`` does, but with the noise of the counts, drawn with this ``seed``.

        That is the posterior predictive distribution of section 5.1.
        """
        means, random = self._paths("deaths", ahead), np.random.default_rng(seed)
        rates = means.to_numpy()
        if self.model.overdispersed:  # a negative binomial is a Poisson whose rate is drawn from a Gamma
            size = np.exp(self._flat[:, kernel.LOG_SIZE])
            rates = random.gamma(size, rates / size)
        counts = pd.DataFrame(random.poisson(rates), means.index)
        return interval(counts.T).assign(mean=means.mean(axis=1))

    def undercount(self, cases: pd.Series, population: float | None = None) -> pd.DataFrame:
        """Return people ever infected for each confirmed case (section 5.2).

        ``cases`` are cumulative, by date. The result is as in ``path``, for each date with a case. Give ``population``
        only if it is not the one that was fitted.
        """
        people = self.path("ever_infected") * (population or self.setup.problem.population)
        return people.div(cases[cases > 0], axis=0).dropna()


def average_over_delta(fits: Sequence[Posterior], shape: float = 30, rate: float = 3000) -> pd.DataFrame:
    """Return ``summary`` for fits at evenly spaced fatality ratios, mixed by a Gamma prior (section 5.4)."""
    weights = []
    for fit in fits:
        prior_density = gamma.pdf(fit.model.delta, shape, scale=1 / rate)
        weights.append(np.full(len(fit.samples), prior_density / len(fit.samples)))
    return interval(pd.concat(fit.samples for fit in fits), np.concatenate(weights))
