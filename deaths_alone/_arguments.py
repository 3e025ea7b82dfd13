"""What ``estimate`` and ``forecast`` share: reading their arguments, and warning of what was found."""

import inspect
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from deaths_alone._flags import number_from_text, option, typed
from deaths_alone.io.options import KEYWORDS, ReadOptions
from deaths_alone.io.reader import Reading, Source, read_quietly
from deaths_alone.quality.notices import Notice, merged
from deaths_alone.quality.truncation import Truncation
from deaths_alone.rt.delays import DelayLike, as_distribution
from sirdlib.data.sources import PROJECT_DATA
from sirdlib.deaths import Deaths, look_like_new_deaths
from sirdlib.errors import DataWarning, InputError, listed, require_range, require_whole, unknown_name
from sirdlib.sird.model import PAPER

# A simulated epidemic with one backlog, which tools/example.py makes.
EXAMPLE = PROJECT_DATA / "simulated-example.csv"
# What to say of a keyword that people expect, where the call does not have it.
ADVICE_BY_KEYWORD = {
    **dict.fromkeys(["cfr", "death_rate", "fatality_ratio"], "Give ifr=, the share of infections that end in death."),
    **dict.fromkeys(["serial_interval", "generation_interval"], "estimate takes generation_time=(mean, sd)."),
    **dict.fromkeys(["delay", "generation_time", "change", "ifr_file", "delta_file"], "Only estimate takes it."),
    **dict.fromkeys(["horizon", "horizons", "days"], "A forecast is always for four weeks."),
    "daily": "Give cumulative=False.",
    "cases_daily": "Give cases_cumulative=False.",
    "out": "Call the result's .save().",
}
ALIKE_KINDS = ("incomplete", "no cases", "ends early")  # of warnings that many places may have in the same words
MOST_WARNINGS_PRINTED = 3
MOST_PLACES_NAMED = 3  # for more, one line gives a warning that they all share


def either_name(name: str, value: Any, released_name: str, released_value: Any) -> Any:
    """Return the value of an argument that has two names, of which at most one may be given."""
    if value is not None and released_value is not None:
        raise InputError(f"{option(name)} and {option(released_name)} are two names for one thing; give only one")
    return released_value if value is None else value


def split_keywords(
    call: Callable[..., Any], population: Any, ifr: Any, others: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keywords that concern the file, and those that are fields of ``Parameters``, or name a wrong one."""
    for name in others:
        if name in ADVICE_BY_KEYWORD:
            raise InputError(f"{call.__name__} has no keyword {name!r}. {ADVICE_BY_KEYWORD[name]}")
        if name not in KEYWORDS and name not in vars(PAPER):
            own = [name for name in inspect.signature(call).parameters if name not in ("source", "options")]
            raise unknown_name("keyword", name, [*own, *KEYWORDS, *vars(PAPER)])
    of_file = {name: value for name, value in others.items() if name in KEYWORDS} | {"population": population}
    of_model = {name: number_from_text(value) for name, value in others.items() if name in vars(PAPER)}
    for name in {"gamma", "theta", "alpha"} & set(of_model):
        if np.ndim(of_model[name]):
            raise InputError(f"{name} must be one number, not {of_model[name]!r}")
    if (ifr := either_name("ifr", ifr, "delta", of_model.pop("delta", None))) is not None:
        if not np.ndim(ifr):
            require_range("ifr or delta", ifr, 0, 1, above=True)
        of_model["delta"] = ifr
    return of_file, of_model


def truncation_from(reading: Reading, incomplete: int | None, reporting_delay: DelayLike | None) -> Truncation:
    """Return what the user says of the last counts, or else what the file does."""
    if incomplete is None and reporting_delay is None:
        return reading.lateness
    if incomplete is not None:
        incomplete = require_whole("incomplete", incomplete, 0)
    if reporting_delay is None:
        return Truncation(incomplete, learned=reading.lateness.learned if incomplete else None)
    if incomplete == 0:
        complete, late = typed(incomplete=0), option("reporting_delay")
        raise InputError(f"{complete} says that the counts are complete, and {late} that they are not")
    return Truncation(incomplete, as_distribution("reporting delay", reporting_delay).cdf)


def _reused(reading: Reading, options: ReadOptions) -> Reading:
    """Return what ``read_deaths`` gave, with the population if that is given only now."""
    if replace(options, population=None) != ReadOptions():
        raise InputError("the source has been read already; give the options for reading it to read_deaths")
    if options.population is None:
        return reading
    deaths = read_quietly(reading.deaths, options).deaths
    return replace(reading, deaths=deaths, options=replace(reading.options, population=options.population))


def read_checked(source: Source | Reading, options: ReadOptions, method: str, *, needs_population: bool) -> Reading:
    """Return the deaths as read, if the method can use them and their population is possible."""
    reading = _reused(source, options) if isinstance(source, Reading) else read_quietly(source, options)
    said_to_be_totals = isinstance(source, Deaths) or reading.options.cumulative
    if said_to_be_totals and (suspects := look_like_new_deaths(reading.deaths)):
        advice = "their .cumsum()" if isinstance(source, Deaths) else typed(cumulative=False)
        warning = f"The totals of {listed(suspects)} rise and fall as new deaths do. If they are, give {advice}."
        reading = replace(reading, warnings=[warning, *reading.warnings])
    if method == "paper" and reading.options.cases_column is not None:
        either = f"{typed(method='paper')} or {option('cases_column')}"
        raise InputError(f"the paper's projection uses deaths alone; leave out {either}")
    people, deaths = reading.deaths.population, reading.deaths.cumulative.max()
    if needs_population and people.isna().all():
        if reading.warnings and reading.options.population is not None:
            raise InputError(reading.warnings[-1].rstrip("."))
        raise InputError(f"the population is needed: give {option('population')}, or add a population column")
    if (deaths > people).all():
        raise InputError(f"{deaths.iloc[0]:,.0f} deaths among {people.iloc[0]:,g} people; check {option('population')}")
    return reading


def with_the_readers(
    reading: Reading, notices: Mapping[str, list[Notice]], problems: Mapping[str, str]
) -> tuple[dict[str, list[Notice]], dict[str, str]]:
    """Return a method's notices and problems, with those that arose in reading."""
    return merged(notices, reading.notices), {**problems, **reading.problems}


def warning_lines(reading: Reading, notices: Mapping[str, list[Notice]], problems: Mapping[str, str]) -> list[str]:
    """Return a line for each warning, and for each place without a result."""
    alike = Counter(notice.message for some in notices.values() for notice in some if notice.kind in ALIKE_KINDS)
    shared = {message: count for message, count in alike.items() if count > MOST_PLACES_NAMED}
    found = [f"Warning: {warning}" for warning in reading.warnings]
    found += [f"Warning, {count:,} places: {message}" for message, count in shared.items()]
    # A warning that changes what is estimated comes before the others.
    each = [(place, notice) for place, some in notices.items() for notice in some if notice.message not in shared]
    each.sort(key=lambda pair: pair[1].kind != "incomplete")
    found += [f"Warning, {place}: {notice.message}" for place, notice in each]
    return found + [f"No result for {place}: {problem}." for place, problem in problems.items()]


def closing_notes(reading: Reading, notices: Mapping[str, list[Notice]], problems: Mapping[str, str]) -> list[str]:
    """Return the lines that end a printed result: the first warnings, and how the deaths were read."""
    lines = warning_lines(reading, notices, problems)
    if (more := len(lines) - MOST_WARNINGS_PRINTED) > 0:
        lines[MOST_WARNINGS_PRINTED:] = [f"… and {more:,} more, in .notices and .problems"]
    return [*lines, *str(reading).splitlines()]


def warn_once(lines: list[str]) -> None:
    """Give the caller of ``estimate`` or ``forecast`` the first warning, and say where the rest are."""
    if not lines:
        return
    message = lines[0].removeprefix("Warning, ").removeprefix("Warning: ")
    if len(lines) > 1:
        message += f" The result's .notices and .problems hold {len(lines) - 1:,} more."
    warnings.warn(message, DataWarning, stacklevel=3)
