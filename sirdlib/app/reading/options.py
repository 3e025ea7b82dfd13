"""What a user may say about a file, and the limits on its size."""

from collections.abc import Mapping
from dataclasses import dataclass, field

MOST_BYTES = 500_000_000
MOST_CELLS = 250_000_000
MOST_PLACES = 50_000
MOST_DAYS = 20_000
MOST_PLACE_DAYS = 50_000_000


@dataclass(frozen=True)
class ReadOptions:
    """Each is the command's flag of the same name, and is needed only where the data leave doubt.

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
        Of a text file, and of a workbook.
    delta_column
        The header of a column of death rates by date of infection, for the renewal method.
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
