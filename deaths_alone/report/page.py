"""An estimate as one HTML page that needs nothing else."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from deaths_alone._arguments import EXAMPLE, truncation_from
from deaths_alone._flags import as_flags, option, quoted
from deaths_alone.forecasting.pipeline import PooledForecast, forecast_weeks
from deaths_alone.io.reader import Reading
from deaths_alone.quality.notices import merged
from deaths_alone.quality.truncation import adjust_cases_for_truncation
from deaths_alone.report.charts import report_charts
from deaths_alone.report.summary_text import about, assumed_in_words, ifr_in_words, pace_in_words, percent, why_no_r
from deaths_alone.report.svg import as_svg
from deaths_alone.rt.batch import with_possible_shares
from deaths_alone.rt.delays import DelayLike, as_distribution
from deaths_alone.rt.dispatch import Fit, fit_method
from deaths_alone.rt.presentation import headline
from sirdlib import __version__
from sirdlib._chart import Chart
from sirdlib.display.text import number
from sirdlib.errors import InputError

DETAILED, FORECAST_TOGETHER = 12, 100  # places with the most deaths
IFR_FACTORS = (0.5, 1, 1.5, 2)  # the fatality ratios tried, as multiples of the one assumed

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("deaths_alone.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
TEMPLATES.filters.update(number=number, percent=percent, pace=pace_in_words, about=about)
TEMPLATES.globals.update(option=option)


@dataclass(frozen=True, eq=False)
class _Section:
    """What the page shows of one place."""

    name: str
    row: pd.Series  # of the summary
    headline: str
    charts: dict[str, str]
    by_ifr: dict[str, pd.Series]  # the same row, at other fatality ratios
    weeks: pd.DataFrame | None  # the forecast's quantiles
    about_forecast: str


def _as_image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(as_svg(chart).encode()).decode()


def _as_flag_value(delay: DelayLike) -> str:
    """Return a delay as "MEAN,SD", even one given by day, since the command takes only gamma distributions."""
    given = as_distribution("delay", delay)
    return "{:.15g},{:.15g}".format(*given.gamma) if given.gamma else f"{given.mean:.3g},{given.sd:.3g}"


def _command(fit: Fit, reading: Reading, keywords: Mapping[str, Any]) -> str:
    """Return the command that makes the same report."""
    settings = {**vars(reading.options), "method": fit.method, **vars(fit.parameters)}
    settings |= {"death_multiplier": fit.death_multiplier, **keywords, "change": None, "code_column": None}
    if fit.method == "renewal":
        settings |= dict.fromkeys(["gamma", "theta", "alpha"])
    if np.ndim(fit.assumptions.ifr):
        settings["delta"] = None
    settings = {name.replace("delta", "ifr"): value for name, value in settings.items()}
    for name in {"delay", "generation_time", "reporting_delay"} & set(keywords):
        settings[name] = _as_flag_value(keywords[name])
    if "ifr_file" in keywords:
        settings["ifr_file"] = Path(keywords["ifr_file"]).name
    flags = [name if value is None else f"{name}={value}" for name, value in as_flags(settings)]
    flags += [f"--change={day:%Y-%m-%d}" for day in fit.assumptions.renewal.change]
    source = "--example" if reading.path == EXAMPLE else reading.name
    return " ".join(map(quoted, ["deaths-alone", "estimate", source, *flags]))


def _forecast(fit: Fit, places: list[str], reading: Reading, keywords: Mapping[str, Any]) -> PooledForecast | None:
    method = "paper" if fit.method == "paper" else "robust"
    deaths, set_aside = fit.adjusted.deaths[places], fit.adjusted.set_aside
    truncation = truncation_from(reading, keywords.get("incomplete"), keywords.get("reporting_delay"))
    cases, late_cases = adjust_cases_for_truncation(reading.cases, truncation)
    try:
        made = forecast_weeks(deaths, method, fit.parameters, fit.death_multiplier, set_aside, cases=cases)
    except InputError:  # too short to forecast, which the page says
        return None
    return replace(made, notices=merged(made.notices, late_cases))


def _about_forecast(made: PooledForecast | None, place: str) -> str:
    """Return in words why a place has no forecast, or what its forecast rests on."""
    if made is None:
        return "There are too few recent days with a count for a forecast."
    if place in made.problems:
        return f"There is no forecast: {made.problems[place]}."
    sentences = [notice.message for notice in made.notices.get(place, [])]
    if place in made.with_cases:
        sentences.insert(0, f"This forecast also uses cases, which deaths follow by about {made.delay:g} days.")
    return " ".join(sentences)


def _at_other_ifr(fit: Fit, summary: pd.DataFrame, factor: float) -> pd.DataFrame:
    """Return R and the shares infected in ``summary``'s places, at ``factor`` times the infection fatality ratio."""
    if fit.method == "paper":  # its last date can move with the fatality ratio
        return fit_method(fit.assumptions.with_ifr_times(factor), fit.adjusted.deaths[summary.index]).summary
    # Our fits find the same R at any fatality ratio, and infections in inverse proportion to it.
    shares = {name: summary[name].to_numpy() / factor for name in ("infectious", "ever_infected")}
    return pd.DataFrame(with_possible_shares({"r_effective": summary.r_effective.to_numpy(), **shares}), summary.index)


def _summaries_by_ifr(fit: Fit, summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    summaries = {}
    for factor in IFR_FACTORS:
        if factor == 1:
            summaries[f"{ifr_in_words(fit.assumptions)} (used)"] = summary
        elif factor * np.nanmax(fit.assumptions.ifr) <= 1:
            assumed = fit.assumptions.with_ifr_times(factor)
            summaries[ifr_in_words(assumed)] = _at_other_ifr(fit, summary, factor)
    return summaries


def render(fit: Fit, reading: Reading, keywords: Mapping[str, Any]) -> str:
    """Return the HTML page for a fit, the reading of its deaths, and the other keywords that were given."""
    ranked = fit.summary.sort_values("deaths", ascending=False, kind="stable")
    shown, together = list(ranked.index[:DETAILED]), list(ranked.index[:FORECAST_TOGETHER])
    made, by_ifr = _forecast(fit, together, reading, keywords), _summaries_by_ifr(fit, ranked.loc[shown])

    def section(place: str) -> _Section:
        row = ranked.loc[place]
        weeks = made.quantiles.loc[place] if made and place not in made.problems else None
        return _Section(
            name=place,
            row=row,
            headline=headline(row) if np.isfinite(row.r_effective) else why_no_r(fit, place, row),
            charts={name: _as_image(chart) for name, chart in report_charts(fit, place, row.date, weeks).items()},
            by_ifr={ifr: summary.loc[place] for ifr, summary in by_ifr.items()},
            weeks=weeks,
            about_forecast=_about_forecast(made, place),
        )

    return TEMPLATES.get_template("report.html").render(
        result=fit,
        reading=reading,
        ranked=ranked,
        sections=[section(place) for place in shown],
        other_notices={place: some for place, some in fit.notices.items() if some and place not in shown},
        command=_command(fit, reading, keywords),
        keywords=keywords,
        assumed=assumed_in_words(fit.assumptions),
        ifr=ifr_in_words(fit.assumptions),
        ifr_varies=np.ndim(fit.assumptions.ifr) > 0,
        simulated=reading.path == EXAMPLE,
        unseen_days=fit.assumptions.unseen_days,
        together=len(together),
        version=__version__,
        known=pd.notna,
    )
