"""Effective R from the same simulated deaths, by our two methods and two versions of the Cori estimator.

Needs R with EpiEstim (Debian: r-cran-epiestim) and ``pip install epyestim``. Both rivals get the
true generation time and delay to death. EpiEstim takes no delay, so its dates are moved back.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from epyestim import bagging_r
from scipy.stats import geom

import sirdlib
from benchmarks.harness import record, timed
from sirdlib.sird.inversion import invert_each
from sirdlib.sird.model import PAPER
from sirdlib.studies.synthetic import accuracy, epidemics

SERIES = 100
GENERATION = geom.pmf(np.arange(60), PAPER.gamma)
DELAY = np.append(0, np.convolve(GENERATION, geom.pmf(np.arange(100), PAPER.theta)))[:100]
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


def epiestim(daily: pd.DataFrame, window: int) -> tuple[list[pd.DataFrame], float]:
    """Timed inside R, without its start or its files."""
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


def epyestim(daily: pd.DataFrame) -> list[pd.DataFrame]:
    """With the smoothing, window and sample size that it suggests for COVID-19."""
    np.random.seed(0)  # noqa: NPY002 (it has no other seed)
    distributions = GENERATION / GENERATION.sum(), DELAY / DELAY.sum() + 1e-12  # it allows no zeros
    settings = {"a_prior": 3, "b_prior": 1, "smoothing_window": 21, "r_window_size": 3, "quantiles": (0.05, 0.5, 0.95)}
    with warnings.catch_warnings(action="ignore"):
        fits = pd.concat(
            {name: bagging_r(daily[name], *distributions, **settings) for name in daily}, axis=1, sort=True
        )
    return [fits.xs(part, axis=1, level=1) for part in ("Q0.5", "Q0.05", "Q0.95")]


def main() -> None:
    truth = epidemics(SERIES, seed=2)
    daily, each = truth.deaths.daily.fillna(0), [truth.deaths[name] for name in truth.deaths.places]
    fits, seconds = timed(lambda: [sirdlib.invert_robust(deaths) for deaths in each], repeats=3)
    names = "r_effective", "r_effective_low", "r_effective_high"
    runs = {"Robust inversion": ([pd.concat([getattr(fit, name) for fit in fits], axis=1) for name in names], seconds)}
    exact, seconds = timed(lambda: [invert_each(deaths, PAPER).r_effective for deaths in each], repeats=3)
    runs["Paper's inversion"] = [pd.concat(exact, axis=1)], seconds
    runs |= {f"EpiEstim, {window}-day window": epiestim(daily, window) for window in (7, 14)}
    runs["epyestim"] = timed(lambda: epyestim(daily))

    # Each is scored on the same days: those that the robust method and both rivals estimate.
    shared = truth.r_effective
    for name in ("Robust inversion", "EpiEstim, 14-day window", "epyestim"):
        shared = shared.where(runs[name][0][0].reindex_like(shared).notna())
    table = pd.DataFrame({name: accuracy(shared, *parts) for name, (parts, _) in runs.items()}).T
    table.columns = ["Days estimated, %", "Mean error", "90% band covers, %"]
    table["Milliseconds a series"] = [1000 * seconds / SERIES for _, seconds in runs.values()]
    table["Time over robust"] = table["Milliseconds a series"] / table["Milliseconds a series"].iloc[0]
    record("cori", table)


if __name__ == "__main__":
    main()
