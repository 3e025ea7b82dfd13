"""Write the atlas: a page, and its data as scripts, which unlike JSON can be loaded from disk."""

import json
import os
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from deaths_alone._cores import on_all_cores
from deaths_alone._output import require_writable, write_all
from deaths_alone.atlas.estimates import MethodResults, by_both_methods, every_place
from sirdlib._colours import COLOURS
from sirdlib.deaths import MILLION, WEEK, Deaths, first_true, last_true
from sirdlib.display import maps, vega
from sirdlib.display.scores import HEADERS
from sirdlib.errors import InputError

PLACES_PER_FILE = 10  # a page loads one such file when a place is chosen
BATCH = 200  # places that one worker fits at a time
SECONDS_A_PLACE = 0.005  # roughly
DIGITS = 3  # significant, in the charts and the map
COPIED = ["atlas.js", "atlas-charts.js"]  # from the templates, unchanged
BOOK_PAGE = "book/atlas.html"  # the book's page about the atlas, from the root of the book's site


def vega_bundle() -> str:
    """Return Vega, Vega-Lite and Vega-Embed as one script, in a scope of its own."""
    try:
        import vl_convert
    except ImportError:
        raise InputError("the charts need one more package: pip install vl-convert-python") from None
    return f"(function(){{{vl_convert.javascript_bundle('window.vegaEmbed = vegaEmbed;')}\n}})();\n"


def _script(name: str, value: Any) -> list[str]:
    return [f"{name}={json.dumps(value, separators=(',', ':'), allow_nan=False)};\n"]


def _runs(table: pd.DataFrame) -> list[list[Any]]:
    """Return a list for each place: the first day with a value, then the values up to the last."""
    values = table.to_numpy(dtype=float)
    known = np.isfinite(values)
    firsts, lasts = first_true(known).tolist(), last_true(known).tolist()
    return [
        [first, *vega.rounded(values[first : last + 1, column], DIGITS)] if known[first, column] else []
        for column, (first, last) in enumerate(zip(firsts, lasts, strict=True))
    ]


def details(renewal: MethodResults, paper: MethodResults) -> list[dict[str, Any]]:
    """Return, for each place of a batch, the series that its charts draw, and its warnings."""
    deaths, tables = renewal.fit.deaths, renewal.fit.tables
    unit = (MILLION / deaths.population).fillna(1)  # deaths are per million where the population is known
    days = pd.date_range(deaths.cumulative.index[0], renewal.projected.index[-1])
    is_firm = deaths.cumulative.index.to_numpy()[:, None] <= renewal.table.date.to_numpy()
    series = {
        "reported": deaths.daily_spread.where(deaths.cumulative.cummax() > 0) * unit,
        "fitted": (tables["fitted"] * unit).round(4),
        "r": tables["r_effective"],
        "low": tables["r_effective_low"],
        "high": tables["r_effective_high"],
        "paperR": paper.fit.tables["r_effective"],
        "infectious": (100 * tables["infectious"]).where(is_firm).round(5),
        "ever": (100 * tables["ever_infected"]).where(is_firm).round(4),
        "projected": renewal.projected.round(4),
        "paperProjected": paper.projected.round(4),
    }
    runs = {name: _runs(table.reindex(days)) for name, table in series.items()}
    return [
        {name: by_place[column] for name, by_place in runs.items()}
        | {"warnings": [notice.message for notice in renewal.fit.notices.get(place, [])]}
        for column, place in enumerate(deaths.places)
    ]


class _Batch(NamedTuple):
    """All that the site shows of some places."""

    details: list[dict[str, Any]]
    tables: dict[str, pd.DataFrame]  # by method
    r_effective: pd.DataFrame


def _survey(deaths: Deaths) -> _Batch:
    findings = by_both_methods(deaths)
    tables = {method: found.table for method, found in findings.items()}
    return _Batch(details(**findings), tables, findings["renewal"].fit.tables["r_effective"])


def _index(deaths: Deaths, about: pd.DataFrame, batches: list[_Batch]) -> dict[str, Any]:
    """Return what the first view needs: every place's name and row of the table, and the map's weekly R."""
    tables = {method: pd.concat(batch.tables[method] for batch in batches) for method in batches[0].tables}
    columns = [name for name in tables["renewal"] if name in HEADERS]
    notes = pd.Index(pd.concat(table.note for table in tables.values()).unique())
    first = deaths.cumulative.index[0]
    r = pd.concat([batch.r_effective for batch in batches], axis=1)
    every_week_to_the_last_day = r.index[::-WEEK].sort_values()
    weekly = r.loc[every_week_to_the_last_day, about.fips.notna()].dropna(how="all")
    return {
        "first": f"{first:%Y-%m-%d}",
        "perFile": PLACES_PER_FILE,
        "colours": COLOURS[:-1],
        "columns": {name: HEADERS[name] for name in columns},
        "names": deaths.places,
        "kinds": about.kind.tolist(),
        "populations": vega.rounded(deaths.population, 12),
        "totals": vega.rounded(deaths.cumulative.ffill().iloc[-1], 12),
        "notes": notes.tolist(),
        "tables": {
            method: {name: vega.rounded(table[name], 4) for name in columns}
            | {"day": vega.rounded((table.date - first).dt.days), "note": notes.get_indexer(table.note).tolist()}
            for method, table in tables.items()
        },
        "weeks": (weekly.index - first).days.tolist(),
        "mapped": {
            about.fips[place]: [about.index.get_loc(place), *run]
            for place, run in zip(weekly, _runs(weekly.round(2)), strict=True)
        },
    }


def _template(name: str, part: str = "atlas") -> str:
    return (files("deaths_alone") / part / "templates" / name).read_text(encoding="utf-8")


def front_page(folder: Path) -> str:
    """Return the HTML page for an atlas in ``folder``. It links to the book only if that is beside the folder."""
    has_book = (folder.resolve().parent / BOOK_PAGE).is_file()
    link = f'<nav><a href="../{BOOK_PAGE}">← Back to the book</a></nav>' if has_book else ""
    return _template("atlas.html").replace("<!-- link to the book -->", link)


def write_atlas(folder: str | os.PathLike[str]) -> None:
    """Write the site. Other files in ``folder`` are left alone."""
    folder = Path(folder)
    require_writable([folder / "index.html"])
    contents = {folder / "vega.js": [vega_bundle()]}
    deaths, about = every_place()
    parts = [deaths[deaths.places[first : first + BATCH]] for first in range(0, len(deaths.places), BATCH)]
    batches = on_all_cores(_survey, parts, "Fitting", SECONDS_A_PLACE * len(deaths.places))
    places = [place for batch in batches for place in batch.details]
    for number, first in enumerate(range(0, len(places), PLACES_PER_FILE)):
        some = places[first : first + PLACES_PER_FILE]
        contents[folder / "places" / f"{number}.js"] = _script(f"details[{number}]", some)
    contents[folder / "places.js"] = _script("const atlas", _index(deaths, about, batches))
    contents[folder / "shapes.js"] = _script("const shapes", json.loads(maps.SHAPES.read_text(encoding="utf-8")))
    contents[folder / "index.html"] = [front_page(folder)]
    contents[folder / "page.css"] = [_template("page.css", "report")]
    for name in COPIED:
        contents[folder / name] = [_template(name)]
    write_all(contents)
