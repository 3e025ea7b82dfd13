"""An estimate as one HTML page that needs nothing else."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sirdlib.app.charts import report_charts
from sirdlib.app.inputs import EXAMPLE
from sirdlib.app.reading.reader import Reading
from sirdlib.app.shell import quoted
from sirdlib.app.wording import headline, percent
from sirdlib.display import plot
from sirdlib.display.text import number
from sirdlib.errors import InputError
from sirdlib.methods.fitting import UNSEEN_DAYS, Fit, fit_by
from sirdlib.methods.forecasting import forecast_weeks

DETAILED, FORECAST_TOGETHER = 12, 100  # places with the most deaths
DELTA_FACTORS = (0.5, 1, 1.5, 2)  # the death rates tried, as multiples of the one assumed
CHART_INCHES = (5.2, 2.9)

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sirdlib.app"), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)
TEMPLATES.filters.update(number=number, percent=percent)


@dataclass(frozen=True, eq=False)
class Section:
    """What the page shows of one place."""

    name: str
    row: pd.Series  # of the summary
    headline: str | None
    charts: dict[str, str]
    by_delta: dict[float, pd.Series]  # the same row, at other death rates
    weeks: pd.DataFrame | None  # the forecast's quantiles


def _as_image(draw: Callable[[Axes], None]) -> str:
    """A chart as SVG in a data address, the same bytes on every run."""
    style: Any = plot.STYLE | {"svg.hashsalt": "sirdlib", "svg.fonttype": "none"}
    buffer = io.BytesIO()
    with mpl.rc_context(style):
        figure = Figure(figsize=CHART_INCHES)
        draw(figure.subplots())
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _command(fit: Fit, reading: Reading) -> str:
    """The command that makes the same report."""
    settings = {name: value for name, value in vars(reading.options).items() if value is not None}
    settings |= {"method": fit.method, **vars(fit.parameters), "death_multiplier": fit.death_multiplier}
    flags = [f"--where={column}={value}" for column, value in settings.pop("where").items()]
    if "cumulative" in settings:
        flags.append("--cumulative" if settings.pop("cumulative") else "--daily")
    for name, value in settings.items():
        text = f"{value:.15g}" if isinstance(value, float) else value
        flags.append(f"--{name.replace('_', '-')}={text}")
    source = "--example" if reading.path == EXAMPLE else reading.name
    return " ".join(map(quoted, ["sirdlib", "estimate", source, *flags]))


def _forecasts(fit: Fit, places: list[str]) -> dict[Any, pd.DataFrame]:
    try:
        made = forecast_weeks(fit.deaths[places], fit.method, fit.parameters, fit.death_multiplier)
    except InputError:  # too short to forecast, which the page says
        return {}
    return {place: weeks.droplevel("location") for place, weeks in made.quantiles.groupby(level="location")}


def _summaries_by_delta(fit: Fit, places: list[str]) -> dict[float, pd.DataFrame]:
    summaries = {}
    for delta in (factor * fit.parameters.delta for factor in DELTA_FACTORS):
        if delta <= 1:
            parameters = replace(fit.parameters, delta=delta)
            summaries[delta] = fit_by(fit.method, fit.deaths[places], parameters, fit.death_multiplier).summary
    return summaries


def render(fit: Fit, reading: Reading) -> str:
    """The page for a fit, and the reading of its deaths."""
    ranked = fit.summary.sort_values("deaths", ascending=False, kind="stable")
    shown, together = list(ranked.index[:DETAILED]), list(ranked.index[:FORECAST_TOGETHER])
    forecasts, by_delta = _forecasts(fit, together), _summaries_by_delta(fit, shown)

    def section(place: str) -> Section:
        row, weeks = ranked.loc[place], forecasts.get(place)
        return Section(
            name=place,
            row=row,
            headline=headline(row) if np.isfinite(row.r_effective) else None,
            charts={name: _as_image(draw) for name, draw in report_charts(fit, place, row.date, weeks).items()},
            by_delta={delta: summary.loc[place] for delta, summary in by_delta.items()},
            weeks=weeks,
        )

    return TEMPLATES.get_template("report.html").render(
        result=fit,
        reading=reading,
        ranked=ranked,
        sections=[section(place) for place in shown],
        other_notices={place: some for place, some in fit.notices.items() if some and place not in shown},
        command=_command(fit, reading),
        simulated=reading.path == EXAMPLE,
        unseen_days=UNSEEN_DAYS,
        together=len(together),
        version=version("sirdlib"),
        known=pd.notna,
    )
