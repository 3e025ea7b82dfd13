"""Score the Forecast Hub's models as ours are scored: ``python -m benchmarks.hub [FILE]``.

FILE has the columns model, forecast_date, target_end_date, location_name, quantile and value.
The forecasts are the hub's and its teams' (CC BY 4.0). Only their scores are kept in the project.
"""

import sys

import pandas as pd

from deaths_alone._output import csv_parts, write_all
from deaths_alone.evaluation.backtest import HUB_SCORES, KEYS, score, summarise


def main(path: str = "../shared/benchmarks/hub_forecasts.csv.gz") -> None:
    """Score the forecasts in the file at ``path``, and write their summary to ``data/hub-scores.csv``."""
    rows = pd.read_csv(path, parse_dates=["forecast_date", "target_end_date"])
    rows = rows.assign(location=rows.location_name).set_index([*KEYS, "quantile"])
    scores = pd.concat(
        {model: summarise(score(own.value.unstack())) for model, own in rows.groupby("model")}, names=["model"]
    )
    print(scores.xs("all", level="by").to_string())
    write_all({HUB_SCORES: csv_parts([scores.round(4).reset_index()])})


if __name__ == "__main__":
    main(*sys.argv[1:])
