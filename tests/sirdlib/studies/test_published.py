"""Hold the results to the papers. Recording the notebooks again cannot make these pass."""

import re
from functools import cache
from html import unescape

import pandas as pd
import pytest

from deaths_alone.cli import main
from sirdlib import InputError, InversionSettings, invert, scorecard
from sirdlib.display import scores
from sirdlib.studies import explanations, fvj2022
from sirdlib.studies.fair_count import STUDY_NAMES, classify, fair_count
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

card, paper_deaths = cache(scorecard), cache(fvj2022.deaths)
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


@cache
def perfect_card():
    """Every published number reproduced exactly. Needs no data."""
    cells = pd.concat(map(published, STUDIES), ignore_index=True)
    calibrated = cells.merge(notes(), how="left", on=KEY).kind == "calibrated"
    return cells.assign(
        reproduced=[printed_values(printed)[0] for printed in cells.published],
        status=calibrated.map({True: "calibrated", False: "match"}),
        note="",
    )


def test_a_perfect_reproduction_is_exact_in_every_distinct_number():
    count = fair_count(perfect_card())
    assert list(count.index) == list(STUDY_NAMES) == list(STUDIES)
    assert list(count) == ["printed", "distinct", "match", "exact", "constant_guess"]
    assert count.printed.tolist() == [797, 112, 386, 43]
    assert count.distinct.tolist() == count.match.tolist() == count.exact.tolist() == [477, 98, 322, 23]
    assert (count.constant_guess < count.distinct).all()


@pytest.fixture(scope="module")
def roles():
    return classify(perfect_card()).set_index(KEY).role


@pytest.mark.parametrize(
    ("cell", "role"),
    [
        (("fvj2022", "1", "Boston", "r0_initial"), "distinct"),
        (("fvj2022", "3", "Boston+Middlesex", "r0_initial"), "repeat"),
        (("fvj2022", "3", "Illinois", "r0_initial"), "distinct"),  # not in Table 1
        (("fvj2022", "4", "Illinois", "r0_initial"), "repeat"),
        (("fvj2022", "4", "Italy", "r0_today"), "distinct"),  # at another death rate
        (("fvj2022", "1", "Italy", "deaths"), "input"),
        (("fvj2022", "1", "Norway", "r0_today"), "input"),
        (("fvj2022", "4", "Atlanta", "way_back"), "calibrated"),
        (("fvj2022", "1", "Hubei, China", "r0_initial"), "distinct"),  # a miss is never excused as calibrated
        (("fvj2020", "2", "Italy", "r0_no_outbreak"), "repeat"),
        (("johndrow", "A2", "Florida", "MPSRF"), "sampler"),
        (("johndrow", "1", "0.01", "NY:high"), "input"),
        (("heritage", "text", "2% to ICU, ICU mortality 5%", "deaths"), "repeat"),
        (("heritage", "text", "4.7% to ICU, R0 3.5", "deaths"), "calibrated"),  # by moving both rates
        (("heritage", "text", "2% to ICU, R0 3.5", "deaths"), "distinct"),  # a miss even so
    ],
)
def test_a_number_has_its_role(cell, role, roles):
    assert roles[cell] == role


def test_a_match_is_exact_only_if_it_rounds_to_the_printed_number():
    cells = perfect_card().query("study == 'fvj2020' and column == 'r0_initial'").head(3)
    cells = cells.assign(published=["1.0", "2.0", "9.0"], reproduced=[1.04, 2.06, 5], status=["match", "match", "miss"])
    assert fair_count(cells).loc["fvj2020"].tolist() == [3, 3, 2, 1, 1]


def test_a_miss_is_shown_with_enough_digits_to_see_why_and_a_toll_is_not_a_rate():
    cells = perfect_card().query("study == 'heritage'").head(2).assign(reproduced=[70_000, 43.008], status="miss")
    shown = scores.side_by_side(cells, "text").content
    assert "70,000 ✗" in shown and "43.01 ✗" in shown and "per million" not in shown


@pytest.mark.data
def test_the_explanations_leave_the_baseline_as_it_is():
    data, numbered = paper_deaths(), card("fvj2022").query("table != 'text'")
    assert explanations.count_with(data).equals(fair_count(numbered).loc["fvj2022"])
    assert explanations.count_with(data, InversionSettings(start_per_million=1)).match < 350
    hubei = data["Hubei, China"]
    assert explanations.initial_r0_without(hubei, 0) == pytest.approx(invert(hubei).summary().r0_initial.item())
    assert explanations.initial_r0_without(hubei, 3) == pytest.approx(1.404, abs=0.001)


@pytest.mark.data
def test_a_smaller_population_explains_iowa_and_michigan():
    data, states = paper_deaths(), ["Iowa", "Michigan"]
    assert (explanations.cells_with(data, data.population[states]).status == "miss").sum() == 21
    for populations in (explanations.implied_populations(data), explanations.early_populations()):
        assert explanations.cells_with(data, populations[states]).status.tolist() == ["match"] * 38
