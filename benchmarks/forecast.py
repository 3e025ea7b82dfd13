"""The forecast's speed, its pooling on US counties, and a trial of the renewal model in place of the SIRD one."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import deaths_alone
from benchmarks.harness import record, timed
from deaths_alone.evaluation import backtest, datasets, scoring
from deaths_alone.forecasting.pipeline import Prepared, finish
from deaths_alone.forecasting.point import DAMPING, trend_forecast
from deaths_alone.quality.checks import Counts
from deaths_alone.rt.observation import Noise, Spans
from deaths_alone.rt.optimize import fit_map
from deaths_alone.rt.renewal import COVID_DELAY, COVID_GENERATION
from deaths_alone.rt.renewal_path import LEAD, Infections
from sirdlib.data import jhu
from sirdlib.deaths import DAY, WEEK, Deaths

COUNTY_MONDAYS = backtest.MONDAYS[::3]
MEASURES = {"wis": "Relative WIS", "cover_50": "50% covers", "cover_95": "95% covers"}


def _write_states(copies: int, path: Path) -> None:
    """Write the last Monday's deaths and cases, with each state repeated under other names.

    Each copy's totals are one higher than the last, since places with the very same counts are fitted only once.
    """
    monday = backtest.MONDAYS[-1]
    deaths = backtest.known_on(monday)
    cases = datasets.state_cases_known_on(monday).cumulative[deaths.places]
    table = pd.DataFrame({"deaths": deaths.cumulative.stack(), "cases": cases.stack()})
    table = table.rename_axis(["date", "state"]).reset_index()
    table["population"] = table.state.map(deaths.population)
    repeated = (table.assign(state=table.state + f" {copy}", deaths=table.deaths + copy) for copy in range(copies))
    pd.concat(repeated).to_csv(path, index=False)


def _speed() -> pd.DataFrame:
    """Return the seconds from the file to the hub's table, with cases and without."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path, out = Path(folder) / "counts.csv", Path(folder) / "forecast.csv"

        def from_file(cases_column: str | None) -> None:
            deaths_alone.forecast(path, cases_column=cases_column).save(out)

        for copies in (1, 10):
            _write_states(copies, path)
            rows[f"Seconds, {50 * copies} places"] = {
                "Deaths alone": timed(partial(from_file, None), repeats=3)[1],
                "With cases": timed(partial(from_file, "cases"), repeats=3)[1],
            }
    table = pd.DataFrame(rows)
    return table.assign(Ratio=table.iloc[:, 1] / table.iloc[:, 0])


def _relative(scores: dict[str, pd.DataFrame], baseline: pd.DataFrame) -> pd.DataFrame:
    means = pd.DataFrame({name: own[list(MEASURES)].mean() for name, own in scores.items()}).T
    return means.assign(wis=means.wis / baseline.wis.mean()).rename(columns=MEASURES)


def _in_groups(prepared: Prepared, group_of: pd.Series) -> pd.DataFrame:
    groups = group_of[prepared.deaths.places]
    return pd.concat(finish(prepared.of(list(own.index))).quantiles for _, own in groups.groupby(groups))


def _counties() -> pd.DataFrame:
    """Return the relative scores of each way to pool the 50 states' counties, from every third Monday's vintage."""
    truth = jhu.counties(backtest.TRUTH_VINTAGE)
    data = {monday: jhu.counties(f"{monday - DAY:%Y-%m-%d}") for monday in COUNTY_MONDAYS}
    state = jhu.county_names(backtest.TRUTH_VINTAGE).state
    codes = sorted(set(truth.places).intersection(*(deaths.places for deaths in data.values())))
    state = state[codes].loc[lambda names: names != "District of Columbia"]
    data = {monday: deaths[list(state.index)] for monday, deaths in data.items()}

    prepared = backtest.hindcasts_by_date(data)
    groupings = {"Each alone": state.index.to_series(), "With its state's": state, "All together": state.str[:0]}
    scores = {
        name: scoring.score(backtest.run(partial(_in_groups, group_of=groups), prepared), truth)
        for name, groups in groupings.items()
    }
    baseline = scoring.score(backtest.run(scoring.baseline, data), truth)
    assert all(len(own) == len(baseline) for own in scores.values())
    by_state = pd.DataFrame({name: own.wis.groupby(own.location.map(state)).mean() for name, own in scores.items()})
    better = by_state.lt(by_state["Each alone"], axis=0).sum().where(by_state.columns != "Each alone")
    return _relative(scores, baseline).assign(**{"States in which pooling helps": better, "Counties": len(state)})


def _renewal_extension(counts: Counts, days: int) -> tuple[np.ndarray, Noise]:
    """Return what ``sird_extension`` does, from the renewal model with its realistic delay to death."""
    spans, last = Spans(counts, LEAD), counts.days[-1]
    path = Infections(spans, COVID_GENERATION, COVID_DELAY, np.ones(last + 1), np.array([], int))
    noise = fit_map(path, spans).noise
    infections, log_r = list(path.infections[path.days <= last]), path.log_r[path.days_with_r == last][0]
    generation = COVID_GENERATION.pmf[1:]
    for _ in range(days):
        log_r *= DAMPING
        infections.append(np.exp(log_r) * generation @ infections[::-1][: len(generation)])
    return np.convolve(infections, COVID_DELAY.pmf)[: len(infections)][-WEEK - days :], noise


def _by_renewal(deaths: Deaths) -> pd.DataFrame:
    return finish(backtest.prepared_from(deaths, partial(trend_forecast, extend=_renewal_extension))).quantiles


def _trends() -> pd.DataFrame:
    made = {"SIRD model": backtest.forecasts("Ours"), "Renewal model": backtest.run(_by_renewal)}
    hub = backtest.hub_scores().loc[[("COVIDhub-baseline", "all", "all")]]
    return _relative({name: backtest.score(quantiles) for name, quantiles in made.items()}, hub)


def main() -> None:
    """Record the three tables."""
    record("forecast", _speed())
    record("counties", _counties())
    record("trends", _trends())


if __name__ == "__main__":
    main()
