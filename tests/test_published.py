"""Hold the results to the papers. Recording the notebooks again cannot make these pass."""

import re
from functools import cache
from html import unescape

import pandas as pd
import pytest

from sirdlib import InputError, scorecard
from sirdlib.app.cli import main
from sirdlib.studies.reproduction import (
    KEY,
    STUDIES,
    agrees,
    decimals,
    notes,
    printed_values,
    published,
    tolerance,
)
from tests.helpers import SAMPLING_ERROR
from tools.notebooks import read_recorded

card = cache(scorecard)
DRIFT = 0.005  # allowed in a listed value, which is kept to four digits


def drift(study):
    return SAMPLING_ERROR if study == "johndrow" else DRIFT


def names(rows):
    return set(map(tuple, rows[KEY].to_numpy()))


@pytest.mark.data
@pytest.mark.parametrize("study", STUDIES)
def test_every_number_matches_except_those_listed_by_name(study):
    listed = notes().query("study == @study")
    assert card(study).reproduced.notna().all()
    surprises = names(card(study).query("status != 'match'")) ^ names(listed)
    if study == "johndrow":  # on another processor, sampling error may carry a cell at the limit across it
        error = (card(study).reproduced / card(study).published.str.rstrip("%").astype(float) - 1).abs()
        surprises -= names(card(study)[error.between(0.04, 0.06)])
    assert not surprises


@pytest.mark.data
@pytest.mark.parametrize("study", STUDIES)
def test_a_listed_number_keeps_its_value(study):
    listed = notes().query("study == @study").merge(card(study), on=KEY)
    assert len(listed)
    moved = listed[~((listed.reproduced / listed.ours - 1).abs() <= drift(study))]
    assert moved.empty, moved[[*KEY, "ours", "reproduced"]].to_string()


@pytest.mark.parametrize("study", STUDIES)
def test_the_recorded_scorecard_holds_to_the_published_numbers(study):
    """Needs no data: it reads what the book shows."""
    cells = [cell for cell in read_recorded("scorecard").cells if f'cards["{study}"], "' in cell.source]
    html = "".join(output.data["text/html"] for cell in cells for output in cell.outputs)
    shown = re.findall(r">([-\d,.]+)[ ✗◆]* <small>\[(.*?)\]", html)
    expected, listed = published(study), notes().set_index(KEY).ours.to_dict()
    assert [unescape(printed) for _, printed in shown] == list(expected.published)
    for (ours, _), cell in zip(shown, expected.itertuples(index=False), strict=True):
        value, rounding = printed_values(ours)[0], 0.5001 * 10.0 ** -decimals(cell.published)
        if (kept := listed.get(cell[:4])) is not None:
            assert abs(value - kept) <= drift(study) * abs(kept) + rounding, cell
        else:
            ends, allowed = printed_values(cell.published), tolerance(study, cell.published) + rounding
            assert ends[0] - allowed <= value <= ends[-1] + allowed, cell


def test_the_published_tables_are_whole():
    assert published("fvj2022").table.value_counts()[["1", "2", "3", "4"]].tolist() == [266, 114, 195, 195]
    assert len(published("fvj2020")) == 112


@pytest.mark.data
def test_table_1_reaches_its_target():
    assert len(card("fvj2022").query("table == '1' and status == 'match'")) >= 190


@pytest.mark.data
def test_the_bayesian_tables_reach_their_target():
    main_tables = card("johndrow")[card("johndrow").table.str.isdigit()]
    assert len(main_tables) == 288
    assert (main_tables.status == "match").sum() >= 260


@pytest.mark.parametrize(
    ("printed", "value", "expected"),
    [
        ("2482", 2530, True),
        ("2482", 2533, False),
        ("0.04%", 0.049, True),
        ("0.04%", 0.051, False),
        ("-6.0", -6.1, True),
        ("-6.0", 6.0, False),
        ("1% to 1.1%", 1.15, True),
        ("over 90%", 89.9, False),
        ("over two-thirds", 70, True),
        ("1.05 million", 1_060_000, True),
        ("2", float("nan"), False),
    ],
)
def test_the_rule_is_two_percent_or_one_printed_unit(printed, value, expected):
    assert agrees("fvj2022", printed, value) == expected


@pytest.mark.data
def test_reproduce_writes_the_scorecard(tmp_path):
    assert main(["reproduce", "--study", "fvj2022", "--out", str(tmp_path)]) == 0
    written = pd.read_csv(tmp_path / "scorecard.csv", dtype=str, keep_default_na=False)
    assert list(written) == [*KEY, "published", "reproduced", "status", "note"]
    assert list(written.published) == list(published("fvj2022").published)
    assert (written.note[written.status != "match"] != "").all()


def test_an_unknown_study_is_refused():
    with pytest.raises(InputError, match="Did you mean 'fvj2022'"):
        scorecard("fvj2023")
