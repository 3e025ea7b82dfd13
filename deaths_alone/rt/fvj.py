"""The paper's inversion on series as they come, in which places may differ in their dates."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from deaths_alone.quality.checks import notices_by_place
from deaths_alone.quality.notices import Notice
from sirdlib.deaths import Deaths, first_true, last_true
from sirdlib.errors import InputError
from sirdlib.sird._irregular import LATE_START, late_starts
from sirdlib.sird.inversion import Inversion, invert_each
from sirdlib.sird.model import Parameters


class InversionGroups(NamedTuple):
    """An inversion for each set of places with the same dates, and why a place has no estimate."""

    inversions: list[Inversion]
    problems: dict[str, str]


def invert_by_date_range(deaths: Deaths, parameters: Parameters) -> InversionGroups:
    """Return the paper's inversion of each place, from its own first report to its own last."""
    filled = deaths.filled()
    totals = filled.cumulative
    known = totals.notna().to_numpy()
    columns_by_days = defaultdict(list)
    for column, days in enumerate(zip(first_true(known), last_true(known), strict=True)):
        columns_by_days[days].append(column)

    groups = InversionGroups([], {})
    for (first, last), columns in sorted(columns_by_days.items()):
        is_whole = (last + 1 - first, len(columns)) == totals.shape  # as it usually is, and selecting is slow
        group = filled if is_whole else Deaths(totals.iloc[first : last + 1, columns], deaths.population)
        try:
            inversion = invert_each(group, parameters)
        except InputError as error:
            groups.problems.update(dict.fromkeys(group.places, str(error)))
        else:
            groups.inversions.append(inversion)
            groups.problems.update(inversion.problems)
    return groups


def paper_notices(deaths: Deaths, death_multiplier: float, repaired: Sequence[str] = ()) -> dict[str, list[Notice]]:
    """Return every place's warnings, with the remedies of the paper's method: it fills gaps, and repairs nothing.

    ``repaired`` are the kinds of fault that the caller has dealt with beforehand, along with any last count
    that is out of line.
    """

    def reworded(notice: Notice) -> Notice:
        if notice.kind in repaired:
            return notice
        if notice.kind in ("missing", "gap"):
            return notice._replace(remedy="A straight line fills the gap.")
        if repaired and notice.kind in ("backlog", "revised down"):
            return notice._replace(remedy="The paper's method takes this at face value, unless it is the last count.")
        return notice._replace(remedy="The paper's method takes this at face value.")

    notices = {place: [reworded(notice) for notice in found] for place, found in notices_by_place(deaths).items()}
    for place, first in late_starts(deaths.scaled(death_multiplier)).items():
        finding = f"The series starts late, on {first:%Y-%m-%d}."
        notices[place].insert(0, Notice("late start", first, first, finding, LATE_START))
    return notices
