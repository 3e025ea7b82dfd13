"""Effective R from the same simulated deaths, by our three methods and two versions of the Cori estimator.

Needs R with EpiEstim (Debian: r-cran-epiestim) and ``pip install epyestim``. Both rivals get the
true generation time and delay to death. EpiEstim takes no delay, so its dates are moved back.
Each is tried with several windows, and the one with the least error on these very epidemics is shown.
"""

import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from epyestim import bagging_r

import deaths_alone
from benchmarks.harness import record, timed
from deaths_alone.evaluation import renewal_epidemics
from deaths_alone.evaluation.sird_epidemics import accuracy
from deaths_alone.rt.robust import RtEstimate
from sirdlib.sird.inversion import invert_each
from sirdlib.sird.model import PAPER

Run = tuple[list[pd.DataFrame], float]  # R, with the ends of its band if it has one; and the seconds taken

SERIES = 50
EPIESTIM_WINDOWS, EPYESTIM_WINDOWS = (4, 7, 14, 21, 28), (14, 21, 35, 49)
GENERATION = renewal_epidemics.lognormal_pmf(*renewal_epidemics.GENERATION, first_day=1)[:30]
DELAY = renewal_epidemics.lognormal_pmf(*renewal_epidemics.DELAY)[:80]
EPIESTIM = """
Sys.setenv(TZ = "UTC"); suppressMessages(library(EpiEstim))
deaths <- read.csv("deaths.csv"); generation <- scan("generation.txt", quiet = TRUE)
window <- as.integer(commandArgs(TRUE)[1]); ends <- (window + 1):nrow(deaths)
config <- make_config(list(si_distr = generation, t_start = ends - window + 1, t_end = ends))
one <- function(counts) suppressWarnings(estimate_R(counts, method = "non_parametric_si", config = config))$R
invisible(one(deaths[[1]]))
cat(system.time(fits <- lapply(deaths, one))[["elapsed"]])
for (part in c("Median(R)", "Quantile.0.05(R)", "Quantile.0.95(R)"))
  write.csv(sapply(fits, function(fit) fit[[part]]), row.names = FALSE, file = paste0(part, ".csv"))
"""


def _on_common_days(truth: pd.DataFrame, runs: Iterable[Run]) -> pd.DataFrame:
    """Return the truth, on the days that every one of the runs estimates."""
    for parts, _ in runs:
        truth = truth.where(parts[0].reindex_like(truth).notna())
    return truth


def _epiestim(daily: pd.DataFrame, window: int) -> Run:
    """Return EpiEstim's R with its band, and the seconds taken inside R, without its start or its files."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        daily.to_csv(folder / "deaths.csv", index=False)
        np.savetxt(folder / "generation.txt", GENERATION / GENERATION.sum())
        (folder / "run.R").write_text(EPIESTIM)
        seconds = subprocess.run(
            ["Rscript", "run.R", str(window)], cwd=folder, check=True, stdout=subprocess.PIPE
        ).stdout
        parts = [pd.read_csv(folder / f"{part}(R).csv") for part in ("Median", "Quantile.0.05", "Quantile.0.95")]
    dates = daily.index[window:] - pd.Timedelta(days=round(float(DELAY @ np.arange(len(DELAY)))) + window // 2)
    return [pd.DataFrame(part.to_numpy(), dates, daily.columns) for part in parts], float(seconds)


def _epyestim(daily: pd.DataFrame, window: int) -> list[pd.DataFrame]:
    """Return epyestim's R with its band, at this smoothing window and otherwise its settings for COVID-19."""
    np.random.seed(0)  # noqa: NPY002 (it has no other seed)
    distributions = GENERATION / GENERATION.sum(), DELAY / DELAY.sum() + 1e-12  # it allows no zeros
    settings = {
        "a_prior": 3,
        "b_prior": 1,
        "smoothing_window": window,
        "r_window_size": 3,
        "quantiles": (0.05, 0.5, 0.95),
    }
    with warnings.catch_warnings(action="ignore"):
        fits = pd.concat(
            {name: bagging_r(daily[name], *distributions, **settings) for name in daily}, axis=1, sort=True
        )
    return [fits.xs(part, axis=1, level=1) for part in ("Q0.5", "Q0.05", "Q0.95")]


def main() -> None:
    """Score and time every method on the same epidemics, and record the table."""
    truth = renewal_epidemics.covid_like(SERIES, seed=102)
    deaths, daily = truth.deaths, truth.deaths.daily.fillna(0)
    scored = renewal_epidemics.once_deaths_are_seen(truth)

    def ours(fit: Callable[[], RtEstimate]) -> Run:
        found, seconds = timed(fit, repeats=5)  # too few places to be spread over cores
        return [found.r_effective, found.r_effective_low, found.r_effective_high], seconds

    def best(name: str, runs: dict[int, Run]) -> dict[str, Run]:
        common = _on_common_days(scored, runs.values())
        errors = {window: accuracy(common, parts[0]).error for window, (parts, _) in runs.items()}
        print(name, "error by window:", errors)
        window = min(errors, key=errors.__getitem__)
        return {f"{name}, {window}-day window": runs[window]}

    rivals = best("EpiEstim", {window: _epiestim(daily, window) for window in EPIESTIM_WINDOWS})
    runs = {"Renewal": ours(lambda: deaths_alone.estimate_rt(deaths, deaths_alone.Renewal(renewal_epidemics.DELAY)))}
    rivals |= best("epyestim", {window: timed(partial(_epyestim, daily, window)) for window in EPYESTIM_WINDOWS})
    shared = _on_common_days(scored, (runs | rivals).values())
    runs["Robust"] = ours(lambda: deaths_alone.estimate_rt_robust(deaths))
    runs["The paper's"] = timed(lambda: [invert_each(deaths, PAPER).r_effective], repeats=5)
    runs |= rivals

    table = pd.DataFrame({name: accuracy(shared, *parts) for name, (parts, _) in runs.items()}).T
    table.columns = ["Days estimated, %", "Mean error", "90% band covers, %"]
    table["Milliseconds a series"] = [1000 * seconds / SERIES for _, seconds in runs.values()]
    table["Time over renewal"] = table["Milliseconds a series"] / table["Milliseconds a series"]["Renewal"]
    record("cori", table)


if __name__ == "__main__":
    main()
