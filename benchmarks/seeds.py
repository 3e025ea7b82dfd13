"""How far the seed alone moves Johndrow et al.'s Tables 1 to 7: ``python -m benchmarks.seeds``."""

import pandas as pd

from benchmarks.harness import record
from sirdlib.studies import johndrow

SEEDS = range(5)
TABLES = "1234567"


def main() -> None:
    """Fit with each seed, and record the range of each table's numbers."""
    runs = [johndrow.tables(johndrow.fits(seed)) for seed in SEEDS]
    rows = {}
    for table in TABLES:
        numbers = pd.concat([run[table].stack() for run in runs], axis=1)
        spread = 100 * (numbers.max(axis=1) - numbers.min(axis=1)) / numbers.mean(axis=1)
        rows[f"Table {table}"] = [len(spread), spread.median(), spread.max()]
    columns = ["Numbers", "Median range, %", "Greatest range, %"]
    record("seeds", pd.DataFrame.from_dict(rows, orient="index", columns=columns))


if __name__ == "__main__":
    main()
