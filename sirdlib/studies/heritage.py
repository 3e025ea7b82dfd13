"""The sweeps and the county counts of Dayaratna and Michel (2020)."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from sirdlib.data import jhu
from sirdlib.heritage import Scenario, outcomes, simulate
from sirdlib.heritage.scenario import varied
from sirdlib.studies._run_cache import once_per_run

# The paper reports no transmission rates. These two of its tolls, both at 2% ICU admission and 15% ICU
# mortality, fix one rate each. The scorecard marks them as calibrated.
TOLL_WITHOUT_ASYMPTOMATIC = 190_000
TOLL_AT_35_PERCENT_ASYMPTOMATIC = 145_000

ICU_SHARES = (0.02, 0.047)
SWEEPS = {
    "icu_mortality": [0.05, 0.1, 0.15, 0.2, 0.3],
    "asymptomatic": [0.15, 0.25, 0.35, 0.45, 0.55],
    "r0": [1.5, 2.0, 2.5, 3.0, 3.5],
}
LABELS = {"icu_mortality": "ICU mortality {:.0%}", "asymptomatic": "asymptomatic {:.0%}", "r0": "R0 {}"}

MAP_DAY = "2020-04-12"
CASE_BANDS = ["0-10 cases", "11-100 cases", "101-500 cases", "501-1,000 cases", "1,001+ cases"]
_BOROUGHS = ["36061", "36005", "36047", "36081", "36085"]  # JHU put all their cases in the first


def _solve(scenario: Callable[[float], Scenario], toll: float) -> Scenario:
    return scenario(brentq(lambda rate: outcomes(scenario(rate)).deaths.item() - toll, 0, 0.3, xtol=1e-10))


@cache
@once_per_run
def calibrated() -> Scenario:
    """Return the paper's first scenario, with the two calibrated transmission rates."""
    base = _solve(lambda rate: Scenario(beta_mild=rate), TOLL_WITHOUT_ASYMPTOMATIC)
    silent = _solve(
        lambda rate: replace(base, beta_asymptomatic=rate, asymptomatic=0.35), TOLL_AT_35_PERCENT_ASYMPTOMATIC
    )
    return replace(base, beta_asymptomatic=silent.beta_asymptomatic)


@once_per_run
def sweep(name: str, critical: float) -> pd.DataFrame:
    """Return one chart's paths: the assumption ``name`` varied, at one share of cases admitted to intensive care."""
    base = replace(calibrated(), critical=critical, asymptomatic=0.35 if name == "r0" else 0)
    paths = simulate(varied(base, **{name: np.array(SWEEPS[name])}))
    return paths.rename(columns=dict(enumerate(map(LABELS[name].format, SWEEPS[name]))), level=1)


def final_outcomes() -> pd.DataFrame:
    """Return deaths and percent infected on 1 August, for every scenario of the ten charts."""
    ends = [
        sweep(name, critical).iloc[-1].unstack(0).rename(index=f"{100 * critical:g}% to ICU, {{}}".format)
        for name in SWEEPS
        for critical in ICU_SHARES
    ]
    return pd.concat(ends)[["deaths", "percent_infected"]]


def county_bands() -> pd.Series:
    """Return each county's band of confirmed cases on 12 April. New York's boroughs all take the city's."""
    cases = jhu.county_cases(MAP_DAY).loc[MAP_DAY].copy()
    cases[_BOROUGHS] = cases[_BOROUGHS].sum()
    return pd.cut(cases, [-1, 10, 100, 500, 1000, np.inf], labels=CASE_BANDS)


def _geography() -> pd.DataFrame:
    states, counties = jhu.state_cases(MAP_DAY).loc[MAP_DAY], jhu.county_cases(MAP_DAY).loc[MAP_DAY]
    three = ["New York", "New Jersey", "Massachusetts"]
    eight = [*three, "California", "Illinois", "Florida", "Pennsylvania", "Washington"]
    shares = {
        "Those three states": states[three].sum() / states.sum(),
        "With five more states": states[eight].sum() / states.sum(),
        # The paper's seven omit Staten Island, which JHU does not report apart.
        "Seven counties of New York": counties[[*_BOROUGHS, "36059", "36103", "36119"]].sum() / states["New York"],
    }
    bands = 100 * county_bands().astype(str).value_counts(normalize=True)
    return pd.DataFrame(
        {"percent_of_counties": bands, "cases": states[three], "percent_of_cases": 100 * pd.Series(shares)}
    )


def reproduce() -> dict[str, pd.DataFrame]:
    """Return the numbers in the paper's text, as one table."""
    return {"text": pd.concat([final_outcomes(), _geography()])}
