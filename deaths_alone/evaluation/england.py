"""R from the United Kingdom's deaths, against R from England's swab survey, which owes nothing to deaths."""

import pandas as pd

from deaths_alone.evaluation import datasets
from deaths_alone.rt.renewal import estimate_rt
from deaths_alone.rt.robust import estimate_rt_robust
from sirdlib.data import jhu
from sirdlib.sird.inversion import invert

VINTAGE, PLACE = "2021-05-30", "United Kingdom"
FIRST, LAST = "2020-08-15", "2021-02-15"  # from the start of the second wave until vaccines had reached the old
LAGS = range(-14, 29)


def estimates() -> pd.DataFrame:
    """Return effective R by date, from each method at its defaults."""
    deaths = jhu.world(VINTAGE)[PLACE]
    tables = {
        "Renewal": estimate_rt(deaths).r_effective,
        "Robust": estimate_rt_robust(deaths).r_effective,
        "The paper's": invert(deaths).r_effective,
    }
    return pd.DataFrame({name: table[PLACE] for name, table in tables.items()})


def agreement(ours: pd.DataFrame) -> pd.DataFrame:
    """Return, by method, the ``lag`` at which it best follows the survey (positive if late), and the correlations."""
    survey = datasets.england_r()["median"][FIRST:LAST]
    by_lag = pd.DataFrame({lag: ours.shift(-lag).corrwith(survey) for lag in LAGS})
    return pd.DataFrame({"lag": by_lag.idxmax(axis=1), "at_that_lag": by_lag.max(axis=1), "with_no_lag": by_lag[0]})
