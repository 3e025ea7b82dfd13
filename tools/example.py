"""Make ``data/simulated-example.csv``, the input of ``--example``: ``python -m tools.example``."""

import pandas as pd

from deaths_alone import EXAMPLE
from deaths_alone._output import csv_parts, write_text
from deaths_alone.evaluation.sird_epidemics import epidemics

SEED = 72
BACKLOG_DAY, BACKLOG_DEATHS = "2020-06-10", 500


def example() -> str:
    """Return the file's text: one epidemic of several waves from the SIRD model, with a backlog added on one day."""
    deaths = epidemics(1, seed=SEED).deaths
    totals = deaths.cumulative[deaths.place]
    columns = {
        "location": "Simulated epidemic",
        "population": deaths.population.item(),
        "cumulative_deaths": totals + BACKLOG_DEATHS * (totals.index >= BACKLOG_DAY),
    }
    return "".join(csv_parts([pd.DataFrame(columns).reset_index(names="date")]))


if __name__ == "__main__":
    write_text(EXAMPLE, example())
