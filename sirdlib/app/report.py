"""An estimate as one HTML page that needs nothing else."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from sirdlib.app.charts import Chart, report_charts
from sirdlib.app.inputs import EXAMPLE, lateness_from
from sirdlib.app.reading.advice import as_flags
from sirdlib.app.reading.reader import Reading
from sirdlib.app.shell import quoted
from sirdlib.app.svg import as_svg
from sirdlib.app.wording import about, assumed_in_words, death_rate_in_words, headline, pace_in_words, percent, why_no_r
from sirdlib.display.text import number
from sirdlib.errors import InputError
from sirdlib.methods.distributions import Wait, as_distribution
from sirdlib.methods.each_place import with_possible_shares
from sirdlib.methods.fitting import Fit, fit_by
from sirdlib.methods.forecasting.steps import Made, forecast_weeks
from sirdlib.methods.late_reports import allow_for_late_cases
from sirdlib.methods.notices import merged

DETAILED, FORECAST_TOGETHER = 12, 100  # places with the most deaths
DELTA_FACTORS = (0.5, 1, 1.5, 2)  # the death rates tried, as multiples of the one assumed

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sirdlib.app"), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)
TEMPLATES.filters.update(number=number, percent=percent, pace=pace_in_words, about=about)


@dataclass(frozen=True, eq=False)
class Section:
    """What the page shows of one place."""

    name: str
    row: pd.Series  # of the summary
    headline: str
    charts: dict[str, str]
    by_delta: dict[str, pd.Series]  # the same row, at other death rates
    weeks: pd.DataFrame | None  # the forecast's quantiles
    about_forecast: str


def _as_image(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(as_svg(chart).encode()).decode()


def _as_flag_value(wait: Wait) -> str:
    """The command takes only gamma distributions, so probabilities by day become the one with their mean and spread."""
    given = as_distribution("wait", wait)
    return "{:.15g},{:.15g}".format(*given.gamma) if given.gamma else f"{given.mean:.3g},{given.spread:.3g}"


def _command(fit: Fit, reading: Reading, keywords: Mapping[str, Any]) -> str:
    """The command that makes the same report."""
    settings = {**vars(reading.options), "method": fit.method, **vars(fit.parameters)}
    settings |= {"death_multiplier": fit.death_multiplier, **keywords, "change": None, "code_column": None}
    if fit.method == "renewal":
        settings |= dict.fromkeys(["gamma", "theta", "alpha"])
    if np.ndim(fit.assumptions.death_rate):
        settings["delta"] = None
    for name in {"delay", "generation_time", "reporting_delay"} & set(keywords):
        settings[name] = _as_flag_value(keywords[name])
    if "delta_file" in keywords:
        settings["delta_file"] = Path(keywords["delta_file"]).name
    flags = [name if value is None else f"{name}={value}" for name, value in as_flags(settings)]
    flags += [f"--change={day:%Y-%m-%d}" for day in fit.assumptions.renewal.change]
    source = "--example" if reading.path == EXAMPLE else reading.name
    return " ".join(map(quoted, ["sirdlib", "estimate", source, *flags]))


def _forecast(fit: Fit, places: list[str], reading: Reading, keywords: Mapping[str, Any]) -> Made | None:
    method = "paper" if fit.method == "paper" else "robust"
    deaths, set_aside = fit.settled.deaths[places], fit.settled.set_aside
    lateness = lateness_from(reading, keywords.get("incomplete"), keywords.get("reporting_delay"))
    cases, late_cases = allow_for_late_cases(reading.cases, lateness)
    try:
        made = forecast_weeks(deaths, method, fit.parameters, fit.death_multiplier, set_aside, cases=cases)
    except InputError:  # too short to forecast, which the page says
        return None
    return replace(made, notices=merged(made.notices, late_cases))


def _about_forecast(made: Made | None, place: str) -> str:
    """Why a place has none, or what it rests on."""
    if made is None:
        return "There are too few recent days with a count for a forecast."
    if place in made.problems:
        return f"There is no forecast: {made.problems[place]}."
    sentences = [notice.message for notice in made.notices.get(place, [])]
    if place in made.with_cases:
        sentences.insert(0, f"This forecast also uses cases, which deaths follow by about {made.delay:g} days.")
    return " ".join(sentences)


def _at_other_death_rate(fit: Fit, summary: pd.DataFrame, factor: float) -> pd.DataFrame:
    """R and the shares infected, for the places of ``summary``, if the death rate is ``factor`` times as high."""
    if fit.method == "paper":  # its last date can move with the death rate
        return fit_by(fit.assumptions.with_death_rate_times(factor), fit.settled.deaths[summary.index]).summary
    # Our fits find the same R at any death rate, and infections in inverse proportion to it.
    shares = {name: summary[name].to_numpy() / factor for name in ("infectious", "ever_infected")}
    return pd.DataFrame(with_possible_shares({"r_effective": summary.r_effective.to_numpy(), **shares}), summary.index)


def _summaries_by_delta(fit: Fit, summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    summaries = {}
    for factor in DELTA_FACTORS:
        if factor == 1:
            summaries[f"{death_rate_in_words(fit.assumptions)} (used)"] = summary
        elif factor * np.nanmax(fit.assumptions.death_rate) <= 1:
            assumed = fit.assumptions.with_death_rate_times(factor)
            summaries[death_rate_in_words(assumed)] = _at_other_death_rate(fit, summary, factor)
    return summaries


def render(fit: Fit, reading: Reading, keywords: Mapping[str, Any]) -> str:
    """The page for a fit, the reading of its deaths, and the other keywords that were given."""
    ranked = fit.summary.sort_values("deaths", ascending=False, kind="stable")
    shown, together = list(ranked.index[:DETAILED]), list(ranked.index[:FORECAST_TOGETHER])
    made, by_delta = _forecast(fit, together, reading, keywords), _summaries_by_delta(fit, ranked.loc[shown])

    def section(place: str) -> Section:
        row = ranked.loc[place]
        weeks = made.quantiles.loc[place] if made and place not in made.problems else None
        return Section(
            name=place,
            row=row,
            headline=headline(row) if np.isfinite(row.r_effective) else why_no_r(fit, place, row),
            charts={name: _as_image(chart) for name, chart in report_charts(fit, place, row.date, weeks).items()},
            by_delta={delta: summary.loc[place] for delta, summary in by_delta.items()},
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
        death_rate=death_rate_in_words(fit.assumptions),
        rate_varies=np.ndim(fit.assumptions.death_rate) > 0,
        simulated=reading.path == EXAMPLE,
        unseen_days=fit.assumptions.unseen_days,
        together=len(together),
        version=version("sirdlib"),
        known=pd.notna,
    )
