"""An estimate as one HTML page that needs nothing else."""

import base64
import io
import shlex
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sirdlib.analysis import EXAMPLE, UNSEEN_DAYS, Estimate, analyse
from sirdlib.display import plot
from sirdlib.display.text import number
from sirdlib.errors import InputError
from sirdlib.sird.exact import reported_daily
from sirdlib.sird.forecast import forecast_weeks

DETAILED, FORECAST_TOGETHER = 12, 100  # places with the most deaths
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("sirdlib.display"), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
)


def percent(share: float) -> str:
    """To two significant digits."""
    return "–" if np.isnan(share) else f"{np.format_float_positional(100 * share, 2, False, False, '-')}%"


TEMPLATES.filters.update(number=number, percent=percent)


def headline(row: pd.Series) -> str:
    """One sentence on a row of the summary that has an R."""
    low, high = row[["r_effective_low", "r_effective_high"]].fillna(row.r_effective)
    r = row.r_effective
    state = "growing" if r > 1 else "shrinking"
    if low - 0.01 <= 1 <= high + 0.01:  # half-way to the band's edge is odds of about four to one
        state = "about level" if low * r - 0.02 <= 1 <= high * r + 0.02 else f"probably {state}"
        state = "too faint to call growing or shrinking" if state == "about level" and high > 1.5 * low else state
    band = f" (90% band {low:.2f} to {high:.2f})" * bool(low < high)
    return f"On {number(row.date, 0)} the epidemic was {state}: R was {row.r_effective:.2f}{band}."


def _chart(draw: Callable[[Axes], None]) -> str:
    """An SVG image as a data address. Users' text stays out of it, where Matplotlib would read it as markup."""
    style: Any = plot.STYLE | {"svg.hashsalt": "sirdlib", "svg.fonttype": "none"}
    with mpl.rc_context(style):
        figure, buffer = Figure(figsize=(5.2, 2.9)), io.BytesIO()
        draw(ax := figure.subplots())
        ax.set_ylim(bottom=0)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _charts(result: Estimate, place: str, row: pd.Series, weeks: pd.DataFrame | None) -> dict[str, str]:
    own = pd.DataFrame({name: table[place] for name, table in result.tables.items()})
    reported = reported_daily(result.reading.deaths[place])[place]

    def deaths(ax: Axes) -> None:
        plot.bars(reported, "Deaths a day", label="Reported", ax=ax)
        if own.fitted.notna().any():
            plot.lines(own.fitted, label="Fitted", ax=ax)
            ax.set_ylim(top=1.05 * min(max(reported.max(), own.fitted.max(), 1), 3 * max(own.fitted.max(), 1)))

    def reproduction(ax: Axes) -> None:
        seen = own.index <= row.date
        plot.lines(own.r_effective.where(seen), "Effective R", label="Estimate", ax=ax)
        if result.method == "robust":
            plot.lines(own.r_effective.where(own.index >= row.date), label="Extrapolated", color=plot.BLUE, ax=ax)
            plot.band(own.r_effective_low, own.r_effective_high, label="90% band", ax=ax)
        plot.mark(y=1, ax=ax)

    def share(values: pd.Series, label: str) -> Callable[[Axes], None]:
        return lambda ax: plot.lines(100 * values, label, ax=ax)

    def ahead(ax: Axes) -> None:
        assert weeks is not None
        past = result.death_multiplier * reported.rolling(7).sum().asfreq("W-SAT")[: weeks.index[0]].dropna().iloc[-10:]
        plot.lines(past, "Deaths a week", label="Past", color=plot.BLACK, marker="o", markersize=4, ax=ax)
        plot.lines(weeks[0.5], label="Median", color=plot.BLUE, marker="o", markersize=4, ax=ax)
        plot.band(weeks[0.25], weeks[0.75], ax=ax)
        plot.band(weeks[0.025], weeks[0.975], label="50% and 95%", ax=ax)

    drawings: dict[str, tuple[bool, Callable[[Axes], None]]] = {
        "deaths": (reported.notna().any(), deaths),
        "r": (own.r_effective.notna().any(), reproduction),
        "infectious": (
            own.infectious.notna().any(),
            share(own.infectious, "% infectious"),
        ),
        "ever": (
            own.infectious.notna().any(),
            share(own.ever_infected, "% ever infected"),
        ),
        "forecast": (weeks is not None, ahead),
    }
    return {name: _chart(draw) for name, (possible, draw) in drawings.items() if possible}


def _command(result: Estimate) -> str:
    options = {name: value for name, value in vars(result.reading.options).items() if value is not None}
    flags = [f"--where={column}={value}" for column, value in options.pop("where").items()]
    if "cumulative" in options:
        flags.append("--cumulative" if options.pop("cumulative") else "--daily")
    options |= {"method": result.method, **vars(result.parameters), "death_multiplier": result.death_multiplier}
    for name, value in options.items():
        text = f"{value:.15g}" if isinstance(value, float) else value
        flags.append(f"--{name.replace('_', '-')}={text}")
    source = "--example" if result.reading.path == EXAMPLE else result.reading.name
    return shlex.join(["sirdlib", "estimate", source, *flags])


def render(result: Estimate) -> str:
    summary, reading = result.summary, result.reading
    ranked = summary.sort_values("deaths", ascending=False, kind="stable")
    shown = list(ranked.index[:DETAILED])
    forecasts: dict[Any, pd.DataFrame] = {}
    with suppress(InputError):  # too short to forecast, which the page says
        together = reading.deaths[list(ranked.index[:FORECAST_TOGETHER])]
        made = forecast_weeks(together, result.method, result.parameters, result.death_multiplier)
        forecasts = {place: weeks.droplevel(0) for place, weeks in made.quantiles.groupby(level=0)}

    detailed = replace(reading, deaths=reading.deaths[shown])
    by_delta = {
        delta: analyse(
            detailed, result.method, replace(result.parameters, delta=delta), result.death_multiplier
        ).summary
        for delta in result.parameters.delta * np.array([0.5, 1, 1.5, 2])
        if delta <= 1
    }
    sections = [
        {
            "name": place,
            "row": row,
            "headline": headline(row) if np.isfinite(row.r_effective) else None,
            "charts": _charts(result, place, row, forecasts.get(place)),
            "by_delta": {delta: table.loc[place] for delta, table in by_delta.items()},
            "weeks": forecasts.get(place),
        }
        for place, row in ((place, summary.loc[place]) for place in shown)
    ]
    return TEMPLATES.get_template("report.html").render(
        result=result,
        ranked=ranked,
        sections=sections,
        other_notices={place: some for place, some in result.notices.items() if some and place not in shown},
        command=_command(result),
        simulated=reading.path == EXAMPLE,
        unseen_days=UNSEEN_DAYS,
        together=min(len(ranked), FORECAST_TOGETHER),
        version=version("sirdlib"),
        known=pd.notna,
    )
