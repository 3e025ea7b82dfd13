"""Files in which a death could be counted twice, or a survivor counted, without anything looking wrong."""

import numpy as np
import pandas as pd
import pytest

from sirdlib import InputError
from tests.test_surveillance import DATES, NEW, SUNDAYS, WAVE, WEEKLY, following_advice, read, total

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
PART = np.random.default_rng(1).binomial(NEW, 0.3)


def labelled(header, parts, counts="deaths"):
    return pd.concat([pd.DataFrame({"date": DATES, header: label, counts: part}) for label, part in parts.items()])


@pytest.mark.parametrize("window", [7, 14, 28])
@pytest.mark.parametrize("scale", [1, 15])
def test_a_rolling_sum_of_a_wave_is_mostly_known_by_its_numbers(window, scale):
    named = 0
    for new in np.random.default_rng(2).poisson(scale * WAVE, (20, len(WAVE))):
        assert total(read({"date": DATES, "deaths": new})) == new.sum()
        try:
            read({"date": DATES, "deaths": pd.Series(new).rolling(window, min_periods=1).sum()})
        except InputError as error:
            named += f"--rolling {window} " in str(error)
    assert named >= 18


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Outcome1", ["Fatal", "Resolved", "Not Resolved"]),
        ("status", ["Deceased", "Non-fatal", "Recovered"]),
        ("death_yn", ["Yes", "No", "Missing"]),
        ("Deceased", ["Y", "", ""]),
    ],
)
def test_survivors_in_a_line_list_are_not_counted(header, labels, tmp_path):
    people = pd.DataFrame({"date": DATES.repeat(NEW), "sex": "F", header: np.resize(labels, NEW.sum())})
    people.to_csv(tmp_path / "a.csv", index=False)
    reading, flags = following_advice(tmp_path / "a.csv")
    assert flags == ["--line-list"] and total(reading) == (people[header] == labels[0]).sum()


def test_a_line_list_may_have_a_spreadsheets_numbers_for_days():
    reading = read({"date_of_death": (44074 + np.arange(len(NEW))).repeat(NEW), "sex": "F"}, line_list=True)
    assert total(reading) == NEW.sum() and reading.deaths.cumulative.index[-1] == DATES[-1]


def test_outcomes_that_are_not_understood_are_pointed_out():
    reading = read({"date": DATES.repeat(2), "outcome": ["A", "B"] * len(DATES)}, line_list=True)
    assert "whatever its 'outcome'" in reading.warnings[0]


@pytest.mark.parametrize(
    "table",
    [
        labelled("measure", {"Deaths due to COVID-19": NEW - PART, "Deaths involving COVID-19": NEW}),
        labelled("Type", {"Unweighted": NEW - PART // 4, "Predicted (weighted)": NEW}),
        labelled("variable", {"new_deaths": NEW, "total_deaths": NEW.cumsum()}, "value"),
        labelled("sexe", {0: NEW, 1: PART, 2: NEW - PART - (np.arange(len(NEW)) % 3 == 0)}),
        pd.DataFrame(
            {
                "End Date": [*pd.to_datetime(["2020-09-30", "2020-10-31"]), *SUNDAYS],
                "Group": ["By Month"] * 2 + ["By Week"] * len(SUNDAYS),
                "deaths": [NEW[1:31].sum(), NEW[31:62].sum(), *WEEKLY],
            }
        ),
    ],
)
def test_the_first_advice_counts_each_death_once(table, tmp_path):
    table.to_csv(tmp_path / "a.csv", index=False)
    reading, flags = following_advice(tmp_path / "a.csv")
    assert flags[0] == "--where" and total(reading) == NEW.sum()


@pytest.mark.parametrize("infants", ["Under 1 year", "<5"])
def test_an_open_band_of_age_may_overlap(infants):
    with pytest.raises(InputError, match="overlap"):
        read(labelled("age", {infants: PART // 3, "0-17 years": PART, "18-64 years": NEW - PART}), sum=True)
    assert total(read(labelled("age", {infants: PART, "5-17 years": NEW - PART}), sum=True)) == NEW.sum()


def test_a_running_total_that_ends_early_is_held_with_a_warning():
    table = labelled("age", {"0-64": (NEW - PART).cumsum(), "65+": PART.cumsum()}, "cumulative_deaths")[:-40]
    reading = read(table, sum=True)
    assert total(reading) == NEW.sum() - PART[-40:].sum() and "end early" in reading.warnings[0]
    assert "left out" not in str(reading)


@pytest.mark.parametrize("header", ["Total Deaths", "deaths"])
def test_a_smooth_weekly_rise_is_asked_about(header):
    with pytest.raises(InputError, match="--daily"):
        read({"week ending": SUNDAYS, header: np.round(20 * 1.2 ** np.arange(len(SUNDAYS)))})


def test_a_lone_minus_99_is_a_code():
    assert total(read({"date": DATES, "deaths": np.where(np.arange(len(NEW)) == 70, -99, NEW)})) == NEW.sum() - NEW[70]


@pytest.mark.parametrize(("stamp", "settled"), [("12/01/2021", True), ("02/05/2021", False)])
def test_a_stamp_that_reads_two_ways_does_not_stop_the_file(stamp, settled):
    reading = read({"Data as of": stamp, "End Date": SUNDAYS.strftime("%m/%d/%Y"), "deaths": WEEKLY})
    assert total(reading) == WEEKLY.sum() and (reading.lateness.evidence is None) == settled
