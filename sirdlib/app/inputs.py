"""What ``estimate`` and ``forecast`` share: reading their arguments, and warning of what was found."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sirdlib.app.reading.options import ReadOptions
from sirdlib.app.reading.reader import Reading, Source, read_deaths
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.errors import DataWarning, InputError, unknown_name
from sirdlib.methods.forecasting import METHODS
from sirdlib.methods.notices import Notice
from sirdlib.sird.model import Parameters

# An epidemic from studies.synthetic, with 500 deaths added on one day as a backlog.
EXAMPLE = PROJECT_DATA / "simulated-example.csv"


def read_arguments(
    source: Source, method: str, parameters: Parameters, keywords: Mapping[str, Any], *, needs_population: bool
) -> tuple[Reading, Parameters]:
    """The deaths, read with the keywords that concern the file, and the parameters, changed by the others."""
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    known = [*vars(ReadOptions()), *vars(parameters), "method", "parameters", "death_multiplier"]
    for name in keywords:
        if name not in known:
            raise unknown_name("keyword", name, known)
    of_model = {name: value for name, value in keywords.items() if name in vars(parameters)}
    of_file = {name: value for name, value in keywords.items() if name not in of_model}
    parameters = replace(parameters, **of_model)
    reading = read_deaths(source, **of_file)

    people, deaths = reading.deaths.population, reading.deaths.cumulative.max()
    if needs_population and people.isna().all():
        raise InputError("the population is needed: give --population, or add a population column")
    if (deaths > people).all():
        raise InputError(f"{deaths.iloc[0]:,.0f} deaths among {people.iloc[0]:,g} people; check --population")
    return reading, parameters


def remarks_on(notices: Mapping[str, list[Notice]], problems: Mapping[str, str]) -> list[str]:
    """A line for each warning, and for each place without a result."""
    found = [f"Warning, {place}: {notice.message}" for place, some in notices.items() for notice in some]
    return found + [f"No result for {place}: {problem}." for place, problem in problems.items()]


def warn_once(remarks: list[str]) -> None:
    """Give the caller of ``estimate`` or ``forecast`` the first remark, and say where the rest are."""
    if not remarks:
        return
    message = remarks[0].removeprefix("Warning, ")
    if len(remarks) > 1:
        message += f" The result's .notices and .problems hold {len(remarks) - 1:,} more."
    warnings.warn(message, DataWarning, stacklevel=3)
