"""The paper's method on every place of the atlas: as one array, and as a loop over statsmodels' HP filter."""

import tempfile

import numpy as np
import pandas as pd
from statsmodels.tsa.filters.hp_filter import hpfilter

import sirdlib
from benchmarks.harness import record, timed
from deaths_alone.atlas.estimates import every_place
from deaths_alone.atlas.site import write_atlas


def _one_place(per_million: pd.Series) -> pd.Series:
    """Return effective R by date as one would first write it, at the paper's parameters."""
    cumulative = per_million.rolling(5, center=True, min_periods=1).mean().iloc[:-2]
    daily = hpfilter(cumulative.diff().fillna(0), 200)[1]
    infectious = (daily.diff().shift(-2) / 0.1 + daily.shift(-1)) / (0.01 * 0.2)
    return (infectious.shift(-1) / infectious - 0.8) / 0.2


def main() -> None:
    """Time both ways, and the whole atlas, and record the table."""
    deaths = every_place()[0]
    deaths = deaths[list(deaths.per_million.dropna(axis=1))]
    per_million = deaths.per_million
    looped, loop_seconds = timed(lambda: pd.DataFrame({name: _one_place(per_million[name]) for name in per_million}), 3)
    ours, our_seconds = timed(lambda: sirdlib.invert(deaths).r_effective, 10)
    names = [f"statsmodels loop, {len(deaths.places):,} places", "sirdlib, paper's method"]
    table = pd.DataFrame({"Seconds": [loop_seconds, our_seconds]}, names)
    table["Ratio"] = loop_seconds / table.Seconds
    table["Largest difference in R"] = [np.nan, (ours - looped).abs().max(axis=None)]
    with tempfile.TemporaryDirectory() as folder:
        table.loc["The whole atlas, on all cores", "Seconds"] = timed(lambda: write_atlas(folder))[1]
    record("atlas", table)


if __name__ == "__main__":
    main()
