"""Time and memory of ``deaths-alone estimate``, from file to report, at ten times the places and ten times the days."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import deaths_alone
import sirdlib
from benchmarks.harness import record, timed
from deaths_alone.evaluation.sird_epidemics import epidemics

SIZES = [(500, 200), (5000, 200), (500, 2000), (50, 20_000)]
FITTED_PLACES, FITTED_DAYS = 5, [200, 2000, 20_000]


def _daily_deaths(places: int, days: int) -> pd.DataFrame:
    daily = epidemics(places, 200).deaths.daily.fillna(0).to_numpy(int)
    there_and_back = np.resize(np.vstack([daily[50:], daily[:49:-1]]), (days, places))
    return pd.DataFrame(there_and_back, pd.date_range("1970-01-01", periods=days, name="date"))


def _fit_alone(days: int) -> float:
    """Return the milliseconds a place for the renewal fit, on one core and without files."""
    totals = _daily_deaths(FITTED_PLACES, days).cumsum().astype(float)
    deaths = sirdlib.Deaths(totals, pd.Series(1e10, totals.columns))
    places = [deaths[[place]] for place in deaths.places]  # together, long series would be shared among the cores
    return 1000 * timed(lambda: [deaths_alone.estimate_rt(place) for place in places], repeats=5)[1] / FITTED_PLACES


def write_input(places: int, days: int, path: Path) -> None:
    """Write a CSV file of simulated daily deaths, with a row for each date and place."""
    table = _daily_deaths(places, days)
    table.rename(columns="Place {}".format).rename_axis(columns="place").stack().rename("new_deaths").to_csv(path)


def _measure(places: int, days: int, folder: Path) -> dict[str, float]:
    with ProcessPoolExecutor(1) as elsewhere:  # a child's peak memory starts from its parent's
        elsewhere.submit(write_input, places, days, folder / "deaths.csv").result()
    command = [str(Path(sys.executable).with_name("deaths-alone")), "estimate", "deaths.csv", "--population", "1e10"]
    quiet = subprocess.DEVNULL
    (_, status, usage), seconds = timed(
        lambda: os.wait4(subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet).pid, 0)
    )
    if status:
        raise SystemExit(f"sirdlib failed on {places} places and {days} days")
    return {
        "File, MB": (folder / "deaths.csv").stat().st_size / 1e6,
        "Seconds": seconds,
        "Peak memory, MB": usage.ru_maxrss / 1e3,
    }


def main() -> None:
    """Measure the command at each size, and the fit alone at each length, and record both tables."""
    with tempfile.TemporaryDirectory() as folder:
        rows = {f"{places:,} places, {days:,} days": _measure(places, days, Path(folder)) for places, days in SIZES}
    table = pd.DataFrame(rows).T
    record("scaling", table.assign(**{"Time over the first": table.Seconds / table.Seconds.iloc[0]}))
    times = pd.Series({f"{days:,} days": _fit_alone(days) for days in FITTED_DAYS})
    record("days", pd.DataFrame({"Milliseconds a place": times, "Time over the row above": times / times.shift()}))


if __name__ == "__main__":
    main()
