"""A Python caller is told keywords, and the command's user flags."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from deaths_alone import read_deaths
from deaths_alone._flags import as_command
from sirdlib import InputError
from tests.deaths_alone.io.test_counted_once import PART, labelled
from tests.deaths_alone.io.test_step1_formats import CSV, zipped
from tests.deaths_alone.io.test_surveillance import DATES, NEW, SUNDAYS, WEEKLY, total
from tests.helpers import AWKWARD, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
PLAIN = pd.DataFrame({"date": DATES, "new_deaths": NEW})
PEOPLE = pd.DataFrame({"date": DATES.repeat(NEW), "sex": "F"})
CAUSES = labelled("cause", {"All causes": NEW + 900, "COVID-19": NEW})
VINTAGES = pd.DataFrame({"date": DATES[:3].repeat(2), "report_date": DATES[[1, 2, 2, 3, 3, 4]], "deaths": [3, 4] * 3})


def advised_keywords(message):
    """Return the keywords of an error's first suggestion, as Python reads them once they are pasted into a call."""
    first = re.split(r", or | (?:if|for|to|in) ", message.rpartition(". Give ")[2])[0]
    call = ast.parse(f"read_deaths({first})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


@pytest.mark.parametrize(
    ("source", "given", "advised", "deaths"),
    [
        (zipped(a=CSV, b=CSV[:700]), {}, "sheet", None),
        (AWKWARD / "ambiguous_dates.csv", {}, "date_format", None),
        (pd.DataFrame({"date": [f"2020-{n:02}" for n in range(1, 11)], "new_deaths": 30}), {}, "weeks", 300),
        (PLAIN.assign(date_entered=DATES + pd.Timedelta(days=3)), {}, "date_column", NEW.sum()),
        (PLAIN.assign(probable_deaths=PART), {}, "deaths_column", NEW.sum()),
        (PLAIN.rename(columns={"new_deaths": "it's lost"}), {}, "deaths_column", NEW.sum()),
        (PLAIN.rename(columns={"new_deaths": "death rate"}), {}, "deaths_column", NEW.sum()),
        (AWKWARD / "all_causes_beside_covid.csv", {}, "deaths_column", 5264),
        (PEOPLE, {}, "line_list", NEW.sum()),
        (PEOPLE, {"sum": True}, "line_list sum", NEW.sum()),
        (PLAIN, {"line_list": True}, "line_list sum", NEW.sum()),
        (pd.DataFrame({"date": DATES.repeat(2), "died": [1, 2] * 140}), {"line_list": True}, "where", 140),
        (CAUSES, {}, "where", NEW.sum()),
        (pd.concat([CAUSES.assign(sex="F"), CAUSES.assign(sex="M")]), {"where": {"sex": "F"}}, "where", NEW.sum()),
        (labelled("period", {"By Day": NEW, "By Month": NEW})[:150], {}, "where", NEW.sum()),
        (labelled("sex", {"All": NEW, "F": PART}), {}, "where", NEW.sum()),
        (AWKWARD / "by_age_and_sex.csv", {}, "sum", 3858),
        (VINTAGES, {}, "sum", 21),
        (PLAIN.assign(new_deaths=["<5", *NEW[1:]]), {}, "missing", NEW[1:].sum()),
        (PLAIN.assign(new_deaths=["<5", "*", *NEW[2:]]), {"missing": "*"}, "missing", NEW[2:].sum()),
        (pd.DataFrame({"date": SUNDAYS, "new_deaths": [f"1.{n:03}" for n in WEEKLY]}), {}, "decimal", None),
        (AWKWARD / "rising_new_deaths.csv", {}, "cumulative", 4476),
        (PLAIN.assign(new_deaths=np.repeat(WEEKLY, 7)), {}, "rolling", NEW.sum()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_advised_keywords_read_the_file(source, given, advised, deaths, tmp_path):
    if isinstance(source, bytes):
        (tmp_path / "file").write_bytes(source)
        source = tmp_path / "file"
    with pytest.raises(InputError) as error:
        read_deaths(source, **given)
    keywords = advised_keywords(str(error.value))
    assert " ".join(keywords) == advised
    assert deaths in (total(read_deaths(source, **given | keywords)), None)


def test_the_command_is_told_only_the_flag_to_add():
    table = pd.concat([CAUSES.assign(sex="F"), CAUSES.assign(sex="M")])
    with as_command(), pytest.raises(InputError, match=r"Give --where cause=COVID-19$"):
        read_deaths(table, where={"sex": "F"})


@pytest.mark.parametrize("path", sorted(AWKWARD.glob("*.csv")), ids=lambda path: path.stem)
def test_a_python_caller_is_told_no_flag(path):
    for options in ({}, {"sum": True}, {"line_list": True}, {"cumulative": False}, {"date_format": "%j"}):
        try:
            reading = read_deaths(path, **options)
        except InputError as error:
            assert "--" not in str(error)
        else:
            assert "--" not in str([reading, reading.warnings, reading.problems, reading.notices, reading.lateness])


def test_no_message_spells_out_a_flag():
    for path in (ROOT / "deaths_alone" / "io").glob("*.py"):
        assert not re.findall(r"--[a-z]+", path.read_text(encoding="utf-8")), path.name
