"""What a user may say about a file, and the limits on its size."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import pandas as pd

from deaths_alone._flags import number_from_text, option, typed
from sirdlib.errors import InputError, accepts_ifr, require_type, require_whole, unknown_name

MOST_BYTES = 500_000_000
MOST_CELLS = 250_000_000
MOST_PLACES = 50_000
MOST_DAYS = 20_000
MOST_PLACE_DAYS = 50_000_000
CHOICES = {"decimal": (".", ","), "weeks": ("iso", "cdc"), "dated_by": ("start", "end")}
HEADER_KEYWORDS = ("date_column", "deaths_column", "location_column", "ifr_column", "cases_column", "code_column")


def _is_one_of(value: object, *choices: object) -> bool:
    """Return whether a value is None or one of the choices."""
    return isinstance(value, Hashable) and value in (None, *choices)


def _require_population(population: Any) -> None:
    """Raise unless it is None, one number, or a number for each of some places."""
    if isinstance(population, Mapping | pd.Series):
        for place, people in population.items():
            is_blank = pd.api.types.is_scalar(people) and pd.isna(people)
            if not is_blank and not isinstance(number_from_text(people), Real | Decimal):
                raise InputError(f"population must be a number for {place!r}, not {reprlib.repr(people)}")
    elif pd.api.types.is_list_like(population):
        raise InputError(f"population must be one number, or a dictionary by place, not {reprlib.repr(population)}")


def _as_codes(missing: Any) -> tuple[Any, ...]:
    """Return one code for a missing count, or several, as a tuple."""
    if isinstance(missing, str | Real):
        return (missing,)
    if not isinstance(missing, Iterable):
        raise InputError(f"missing must be a text or a list of texts, not {reprlib.repr(missing)}")
    return tuple(missing)


@accepts_ifr
@dataclass(frozen=True)
class ReadOptions:
    """The keywords that say how to read a source. Most are needed only where the data are ambiguous.

    Attributes
    ----------
    population
        People: one number, or one for each place by name. By default, the population column.
    location
        The place to read, by name or code. By default, all. Names the place if the data have no names.
    date_column, deaths_column, location_column
        Headers. ``deaths_column="*"`` reads every column of numbers as a place.
    where
        Keeps the rows that have these values, by column.
    cumulative
        True for running totals; False for new deaths by day or week.
    date_format
        As for ``strptime``, such as ``"%d/%m/%Y"``.
    decimal
        The decimal mark, ``"."`` or ``","``.
    encoding, sheet
        Of a text file; and of a workbook, or the name of a file in an archive.
    ifr_column, delta_column
        Two names for the header of a column of infection fatality ratios by date of infection.
    sum, line_list
        Add up the rows of a place and date; or count them. A day without a row then has no deaths.
    rolling
        The days that each count covers, where that is more than the days between rows.
    missing
        Texts that stand for a hidden or missing count, such as ``"<5"``.
    weeks
        ``"iso"`` or ``"cdc"``: how numbered weeks are counted.
    dated_by
        ``"start"`` or ``"end"``: the day by which each week or month is dated.
    century
        Of years that have two digits, such as 1900.
    cases_column, cases_cumulative
        The header of a column of cases, for the forecast; and whether those are running totals.
    code_column
        The header of a column of codes, which a hubverse table then has in place of names.
    """

    population: float | Mapping[str, float] | None = None
    location: str | None = None
    date_column: str | None = None
    deaths_column: str | None = None
    location_column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    cumulative: bool | None = None
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    delta_column: str | None = None
    sum: bool = False
    line_list: bool = False
    rolling: int | None = None
    missing: Sequence[str] = ()
    weeks: str | None = None
    dated_by: str | None = None
    century: int | None = None
    cases_column: str | None = None
    cases_cumulative: bool | None = None
    code_column: str | None = None

    def __post_init__(self) -> None:
        self._require_types()
        _require_population(self.population)
        object.__setattr__(self, "missing", _as_codes(self.missing))
        if self.rolling is not None:
            object.__setattr__(self, "rolling", require_whole("rolling", self.rolling, 1, 366))
        if self.line_list and (self.sum or self.deaths_column):
            raise InputError(
                f"{typed(line_list=True)} counts rows, so it does not go with {typed(sum=True)} "
                f"or {option('deaths_column')}"
            )
        if self.cumulative and (self.line_list or self.rolling):
            raise InputError(
                f"{typed(cumulative=True)} does not go with {typed(line_list=True)} or {option('rolling')}, "
                "which are for new deaths"
            )
        if self.cases_cumulative is not None and self.cases_column is None:
            raise InputError(
                f"{typed(cases_cumulative=True)} and {typed(cases_cumulative=False)} describe the column that "
                f"{option('cases_column')} names"
            )

    def _require_types(self) -> None:
        for name, choices in CHOICES.items():
            if not _is_one_of(getattr(self, name), *choices):
                raise unknown_name(name, getattr(self, name), choices)
        for name in ("cumulative", "cases_cumulative", "sum", "line_list"):
            if not _is_one_of(getattr(self, name), True, False):
                raise InputError(f"{name} must be True or False, not {reprlib.repr(getattr(self, name))}")
        for name in ("date_format", "encoding"):
            if not _is_one_of(getattr(self, name), False):
                require_type(name, getattr(self, name), str)
        for name in (*HEADER_KEYWORDS, "sheet"):  # a DataFrame's header may be any label, such as a number
            if not isinstance(getattr(self, name), Hashable):
                raise InputError(f"{name} must be one name, not {reprlib.repr(getattr(self, name))}")
        if not isinstance(self.where, Mapping):
            raise InputError(f"where must be a dictionary, such as {{'sex': 'F'}}, not {self.where!r}")
        if not _is_one_of(self.century, *range(1500, 2100, 100)):
            raise InputError(f"century must be the first year of one, such as 1900, not {self.century!r}")

    @property
    def ifr_column(self) -> str | None:
        """The header of the column of infection fatality ratios."""
        return self.delta_column


KEYWORDS = [*ReadOptions.__dataclass_fields__, "ifr_column"]
