"""The scorecard as tables that a reader can scan."""

from html import escape

import pandas as pd

from sirdlib.data.places import full_name
from sirdlib.display.text import Output, number, scrolling, table
from sirdlib.studies.reproduction import agrees, compare, decimals

_MARKS = {"match": "", "miss": " ✗", "calibrated": " ◆"}
HEADERS = {
    "r0": "R₀",
    "rho": "Rₑ, 30 April",
    "percent_infected": "% ever infected",
    "deaths": "Deaths per million",
    "r0_initial": "Initial R₀",
    "r0_today": "R₀ today",
    "r0_final": "Final R₀*",
    "r_effective_today": "Rₑ today",
    "infectious_peak": "% infectious, peak",
    "infectious_today": "% infectious, today",
    "deaths_t30": "Deaths per million, t+30",
    "susceptible_t30": "% susceptible, t+30",
    "r0_no_outbreak": "R₀ with no outbreak",
    "way_back": "% of the way back",
    "ever_infected_1_april": "% ever infected, 1 April",
    "ever_infected_today": "% ever infected, today",
    "ever_infected_t30": "% ever infected, t+30",
    "ever_infected_delta_0.5": "% ever infected, δ = 0.5%",
    "backlog_factor": "Factor for the backlog of deaths",
    "population_millions": "Population, millions",
    "death_rate": "Death rate, %",
    "death_rate_age_adjusted": "Death rate adjusted for age, %",
    "death_rate_life_expectancy_corrected": "Death rate adjusted for life expectancy too, %",
    "final_size": "% infected in the end",
    "percent_of_counties": "% of counties",
    "percent_of_cases": "% of cases",
    "mean_days": "Mean, days",
    "true_rho": "True Rₑ, 30 April",
    "true_percent_infected": "True % ever infected",
    "undercount_1_april": "Undercount, 1 April",
    "sd": "Standard deviation",
    "low": "Lower limit",
    "high": "Upper limit",
    "upper": "Upper limit",
    "MPSRF": "Multivariate Gelman–Rubin factor",
}
_TOLL = "Deaths by 1 August"  # the Heritage study's "deaths" are a national total
_ROWS = {
    "alpha": "Feedback α",
    "multiplier": "Excess deaths",
    "alternative theta": "Alternative delay",
    "T0": "T₀",
    "1/Gamma": "1/γ",
    "Phi": "φ",
    "Eta": "η",
    **{str(delta): f"δ = {100 * delta:g}%" for delta in (0.002, 0.005, 0.01, 0.015, 0.025)},
}
_EXTRA_DIGITS = 3


def _header(column: str) -> str:
    if column.startswith("delta_"):
        return f"δ = {column.removeprefix('delta_')}%"
    return HEADERS.get(column, column[:1].upper() + column[1:].replace("_", " "))


def _row(name: str) -> str:
    return f"Case {name}" if name.isdigit() else _ROWS.get(name, name.replace("R0", "R₀"))


def _ours(study: str, printed: str, value: float) -> str:
    """Return ``value`` rounded like the printed number, with more digits if a miss would then look like a match."""
    digits = decimals(printed)
    if not agrees(study, printed, value):
        for _ in range(_EXTRA_DIGITS):
            if any(agrees(study, printed, round(value, digits) + slack) for slack in (-1e-9, 1e-9)):
                digits += 1
    return number(value, digits)


def _spread(cells: pd.Series) -> pd.DataFrame:
    """Return the cells unstacked, in the order given."""
    return cells.unstack().loc[cells.index.unique(0), cells.index.unique(1)].rename(columns=_header)


def intervals(ours: pd.DataFrame, digits: int = 2, *, caption: str = "", rows: str | None = None) -> Output:
    """Return a table in which columns such as "CA:mean", "CA:low" and "CA:high" are one cell, "mean (low, high)"."""
    cells = {}
    for name in ours.columns.str.partition(":").unique(0):
        text = ours.filter(like=f"{name}:").map(number, digits=digits).to_numpy()
        cells[_header(name)] = [f"{first} <small>({', '.join(rest)})</small>" for first, *rest in text]
    return scrolling(
        pd.DataFrame(cells, ours.rename(index=_ROWS).index.map(escape)),
        escape=False,
        caption=caption,
        rows=rows,
    )


def side_by_side(card: pd.DataFrame, label: str, *, caption: str = "", rows: str | None = None) -> Output:
    """Return one of a study's tables in its printed layout: ours, with the published number in brackets."""
    cells = card[card.table == label]
    toll = (cells.study == "heritage") & (cells.column == "deaths")
    cells = cells.assign(row=cells.row.map(_row), column=cells.column.mask(toll, _TOLL))
    text = [
        f'<span class="{cell.status}" title="{escape(cell.note)}">'
        f"{_ours(cell.study, cell.published, cell.reproduced)}{_MARKS[cell.status]} "
        f"<small>[{escape(cell.published)}]</small></span>"
        for cell in cells.itertuples()
    ]
    grid = cells.assign(text=text).set_index(["row", "column"]).text
    if label == "text":
        grid = grid.rename(index=_header, level="column").to_frame("Ours [published]")
    elif cells.column.str.contains(":").all():  # such as "CA:mean": a row for each state
        parts = cells.column.str.split(":", expand=True)
        grid = _spread(grid.set_axis([cells.row + " · " + parts[0].map(_header), parts[1]]))
    else:
        grid = _spread(grid)
    headings = [rows, "Quantity"] if rows and label == "text" else rows
    return scrolling(grid.rename(index=escape).fillna(""), escape=False, caption=caption, rows=headings)


def against_paper(study: str, label: str, ours: pd.DataFrame, *, caption: str = "", rows: str | None = None) -> Output:
    """Return a table just computed, beside the one that the study printed."""
    return side_by_side(compare(study, {label: ours}), label, caption=caption, rows=rows)


def causes(card: pd.DataFrame, *, caption: str = "") -> Output:
    """Return a table of each cause of a miss or a calibration, with the number of cells that it accounts for."""
    groups = card[card.status != "match"].groupby(["status", "note"], sort=False)
    rows = groups.row.agg(Cells="size", Rows=lambda names: "; ".join(names.map(full_name).map(_row).unique()))
    rows = rows.reset_index()
    rows = rows.sort_values("Cells", ascending=False, kind="stable").set_index("status")
    return table(rows[["Cells", "note", "Rows"]], 0, {"note": "Cause"}, caption=caption, rows="Status")
