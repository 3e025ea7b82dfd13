"""An estimate of the reproduction number as a sentence and as a chart, for a notebook, the terminal and the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sirdlib._chart import REPRODUCTION_NUMBERS, UNITS, Band, Chart, Line
from sirdlib._result import Finding, brief, chosen
from sirdlib.errors import unknown_name

ROUNDING = 0.01  # a band that ends this near one may be printed as reaching it
WIDE_BAND = 1.5  # its top over its bottom; a wider band cannot show that an epidemic is level

TALLEST_BAND = 2  # times the estimate's peak; a chart is cut off there, or the band would flatten the rest
HEADROOM = 1.05


def verdict(low: float, r: float, high: float) -> str:
    """Return what an estimate of R and its band allow us to say of the epidemic."""
    direction = "growing" if r > 1 else "shrinking"
    if not low - ROUNDING <= 1 <= high + ROUNDING:
        return direction
    # Half-way to the band's edge in logs, where R² is low × r, the odds are about four to one.
    if not low * r - 2 * ROUNDING <= 1 <= high * r + 2 * ROUNDING:
        return f"probably {direction}"
    return "too faint to call growing or shrinking" if high > WIDE_BAND * low else "about level"


def headline(row: pd.Series) -> str:
    """Return one sentence on a row of the summary that has an R."""
    r, low, high = row.r_effective, row.r_effective_low, row.r_effective_high
    opening = f"On {brief(row.date)} the epidemic was"
    if np.isnan(low):  # the paper's method has no band
        return f"{opening} {verdict(r, r, r)}: R was {r:.2f}."
    return f"{opening} {verdict(low, r, high)}: R was {r:.2f} (90% band {low:.2f} to {high:.2f})."


def overview(summary: pd.DataFrame, problems: Mapping[str, str]) -> Finding:
    """Return the headline of a single place, or a count and a table of many."""
    r, low, high = summary.r_effective, summary.r_effective_low, summary.r_effective_high
    if len(summary) == 1:
        place, row = summary.index[0], summary.iloc[0]
        reason = problems.get(place, f"deaths are too few around {brief(row.date)}")
        return Finding(f"{place}: {headline(row)}" if r.notna().all() else f"{place} has no estimate of R: {reason}.")
    verdicts = pd.Series(map(verdict, low.fillna(r), r, high.fillna(r)), summary.index).where(r.notna(), "no estimate")
    growing, shrinking = (verdicts == "growing").sum(), (verdicts == "shrinking").sum()
    sentence = f"Of {len(summary):,} places, {growing:,} had a growing epidemic, and {shrinking:,} a shrinking one."
    table = {"Date": summary.date, "R": r, "5%": low, "95%": high, "% ever infected": 100 * summary.ever_infected}
    return Finding(sentence, pd.DataFrame(table).dropna(axis=1, how="all").assign(Verdict=verdicts))


def place_chart(days: pd.DataFrame, quantity: str, today: pd.Timestamp) -> Chart:
    """Return one place's ``quantity``: firm up to ``today``, dashed after it, and with its band if it has one."""
    label, factor = UNITS[quantity]
    values = factor * days[quantity]
    lines, bands, top = [Line("Estimate", values.where(values.index <= today))], [], None
    if values[values.index > today].notna().any():
        lines.append(Line("Extrapolated", values.where(values.index >= today), dashed=True))
    if f"{quantity}_low" in days and days[f"{quantity}_low"].notna().any():
        high = factor * days[f"{quantity}_high"]
        bands.append(Band("90% band", factor * days[f"{quantity}_low"], high))
        top = HEADROOM * min(high.max(), TALLEST_BAND * values.max())
    if quantity not in REPRODUCTION_NUMBERS:
        return Chart(label, lines, bands, top=top)
    return Chart(label, lines, bands, level=1, top=np.fmax(top or HEADROOM * values.max(), HEADROOM))


def chart_of(tables: Mapping[str, pd.DataFrame], today: pd.Series, quantity: str, place: object) -> Chart:
    """Return the chart of one place, or a line for each of several, up to its own date in ``today``."""
    if quantity not in UNITS or quantity not in tables:
        raise unknown_name("quantity", quantity, [name for name in UNITS if name in tables])
    places = chosen(tables["fitted"], place).sum().sort_values(ascending=False).index  # the most deaths first
    last = today[places].clip(lower=tables["fitted"].index[-1]) if quantity == "fitted" else today[places]
    if len(places) == 1:
        days = pd.DataFrame({name: table[places[0]] for name, table in tables.items()})
        return replace(place_chart(days, quantity, last.iloc[0]), title=str(places[0]))
    label, factor = UNITS[quantity]
    table = tables[quantity][places]
    firm = table.where(table.index.to_numpy()[:, None] <= last.to_numpy())
    return Chart.of_columns(factor * firm, label, level=1 if quantity in REPRODUCTION_NUMBERS else None)
