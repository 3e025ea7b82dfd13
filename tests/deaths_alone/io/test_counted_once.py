"""Files in which a death could be counted twice, or a survivor counted, without anything looking wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deaths_alone.io.step6_count_type import _negative_deaths_needed
from sirdlib import InputError
from sirdlib.data import jhu
from tests.deaths_alone.io.test_surveillance import DATES, NEW, SUNDAYS, WAVE, WEEKLY, following_advice, read, total

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
PART = np.random.default_rng(1).binomial(NEW, 0.3)


def labelled(header, parts, counts="deaths"):
    return pd.concat([pd.DataFrame({"date": DATES, header: label, counts: part}) for label, part in parts.items()])


def new_deaths(counts, window=1):
    sums = pd.Series(counts).rolling(window).sum()
    return read({"date": pd.date_range("2020-03-01", periods=len(sums)), "new_deaths": sums})


@given(st.lists(st.integers(0, 500), min_size=70, max_size=150), st.integers(2, 31))
def test_a_rolling_sum_can_be_undone_without_negative_deaths(counts, window):
    assert _negative_deaths_needed(np.convolve(counts, np.ones(window), "valid"), window) == 0


def test_a_lone_spike_cannot_be_a_rolling_sum():
    assert _negative_deaths_needed(np.array([0, 0, 5, 0, 0, 0, 0.0]), 3) > 0


@pytest.fixture(params=[(1, 0, 0.001), (15, 0, 0.001), (15, 0.4, 0.05)], ids=str)
def ten_waves(request):
    scale, rhythm, noise = request.param
    random = np.random.default_rng(2)
    means = scale * WAVE * (1 + rhythm * np.sin(np.arange(len(WAVE)) * 2 * np.pi / 7))
    return random.poisson(means * random.gamma(1 / noise, noise, (10, len(WAVE))))


def test_a_waves_own_counts_are_never_taken_for_sums(ten_waves):
    for new in ten_waves:
        assert total(new_deaths(new)) == new.sum()


@pytest.mark.parametrize("window", [7, 14, 28])
def test_a_rolling_sum_of_a_wave_is_nearly_always_known_by_its_numbers(window, ten_waves):
    named = 0
    for new in ten_waves:
        try:
            new_deaths(new, window)
        except InputError as error:
            named += f"rolling={window} " in str(error)
    assert named >= 9


@pytest.mark.data
def test_every_countrys_weekly_sums_stop_and_none_of_their_own_counts():
    totals = jhu.world("2021-05-30").cumulative
    large = totals.columns[totals.iloc[-1] >= 1000]
    assert len(large) > 90
    for country in large:
        new = totals[country].diff().dropna().to_numpy()
        assert total(new_deaths(new)) == new.sum()
        with pytest.raises(InputError, match="rolling=7 "):
            new_deaths(new, 7)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Outcome1", ["Fatal", "Resolved", "Not Resolved"]),
        ("status", ["Deceased", "Non-fatal", "Recovered"]),
        ("death_yn", ["Yes", "No", "Missing"]),
        ("Deceased", ["Y", "", ""]),
        ("fatal", ["yes", "no", "no"]),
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
    with pytest.raises(InputError, match="cumulative=False"):
        read({"week ending": SUNDAYS, header: np.round(20 * 1.2 ** np.arange(len(SUNDAYS)))})


def test_a_lone_minus_99_is_a_code():
    assert total(read({"date": DATES, "deaths": np.where(np.arange(len(NEW)) == 70, -99, NEW)})) == NEW.sum() - NEW[70]


@pytest.mark.parametrize(("stamp", "settled"), [("12/01/2021", True), ("02/05/2021", False)])
def test_a_stamp_that_reads_two_ways_does_not_stop_the_file(stamp, settled):
    reading = read({"Data as of": stamp, "End Date": SUNDAYS.strftime("%m/%d/%Y"), "deaths": WEEKLY})
    assert total(reading) == WEEKLY.sum() and (reading.lateness.evidence is None) == settled


@pytest.mark.parametrize("growth", [0.98, 1.0, 1.025])
def test_daily_counts_with_little_noise_or_none_are_not_taken_for_sums(growth):
    means = 300 * growth ** np.arange(-50, 70)
    lockdown = (2000 * np.exp(-np.abs(np.arange(120) - 50) * (growth - 0.97))).round()
    for new in [lockdown, *np.random.default_rng(4).poisson(means, (10, len(means)))]:
        assert total(new_deaths(new)) == new.sum()


@pytest.mark.parametrize("fault", ["weekdays only", "one revised", "some blank"])
def test_an_imperfect_rolling_sum_is_known_too(fault):
    new = np.random.default_rng(3).poisson(np.tile(WAVE, 2))
    dates = pd.date_range("2020-03-02", periods=len(new))
    sums = pd.Series(new, dates, name="deaths").rolling(7, min_periods=1).sum()
    if fault == "weekdays only":
        sums = sums[dates.day_of_week < 5]
    else:
        sums.iloc[[60] if fault == "one revised" else [30, 90, 91, 150]] += 30 if fault == "one revised" else np.nan
    with pytest.raises(InputError, match="Give rolling=7 "):
        read({"date": sums.index, "deaths": sums.to_numpy()})


def test_a_weeks_figure_may_be_repeated_on_weekdays_only():
    table = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=7 * len(WEEKLY)), "deaths": np.repeat(WEEKLY, 7)})
    assert total(read(table[table.date.dt.day_of_week < 5], rolling=7)) == np.sum(WEEKLY)


def test_breakdowns_that_are_stacked_are_not_added(tmp_path):
    by_age, by_sex = {"0-69": PART, "70+": NEW - PART}, {"Male": NEW // 2, "Female": NEW - NEW // 2}
    table = pd.concat(
        [labelled("group", by_age).assign(category="Age"), labelled("group", by_sex).assign(category="Sex")]
    )
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=r"Give where={'category': 'Age'}, sum=True if"):
        read(table)
    assert total(read(table, where={"category": "Age"}, sum=True)) == NEW.sum()
    with pytest.raises(InputError, match="'0-69' and 'Male' in 'group' overlap"):
        read(table.drop(columns="category"), sum=True)


def test_a_sum_warns_of_versions_and_repeats_and_leaves_out_sub_parts():
    versions = read(labelled("Type", {"Unweighted": NEW, "Predicted": NEW + 1}), sum=True)
    assert "may count the same deaths" in versions.warnings[0]
    ages = labelled("age", {"0-11 months": PART, "1-99 years": NEW - PART})
    assert not read(ages, sum=True).warnings
    assert read(pd.concat([ages, ages[:5]]), sum=True).warnings[0].startswith("5 rows have the date and labels")
    settings = labelled("setting", {"Hospital": NEW - PART, "of which ICU": PART // 2, "Home": PART})
    assert total(read(settings, sum=True)) == NEW.sum()


@pytest.mark.parametrize(
    ("header", "dead", "alive"),
    [("survived", "No", "Yes"), ("alive", 0, 1), ("disposition", "Expired", "Discharged"), ("mortality", 1, 0)],
)
def test_other_ways_to_say_who_died(header, dead, alive):
    people = {"date": DATES.repeat(3), header: [dead, alive, alive] * len(DATES)}
    assert total(read(people, line_list=True)) == len(DATES)


def test_an_outcome_in_numbers_or_strange_words_is_not_guessed():
    with pytest.raises(InputError, match=r"Give where={'died': '1'} if"):
        read({"date": DATES.repeat(2), "died": [1, 2] * len(DATES)}, line_list=True)
    reading = read({"date": DATES.repeat(3), "outcome": ["Died", "Recovered", "RIP"] * len(DATES)}, line_list=True)
    assert reading.warnings == ["Rows whose 'outcome' is 'RIP' are not counted as deaths."]


@pytest.mark.parametrize(("header", "living"), [("FECHA_DEF", "9999-99-99"), ("dod", ""), ("date_died", "9999-12-31")])
def test_the_living_have_no_date_of_death(header, living):
    onset = DATES.repeat(3)
    died = np.where(np.arange(len(onset)) % 3, living, (onset + pd.Timedelta(days=14)).strftime("%Y-%m-%d"))
    reading = read({"date_onset": onset, header: died}, line_list=True)
    assert total(reading) == len(DATES) and reading.deaths.cumulative.index[0] == DATES[14]


@pytest.mark.parametrize(
    ("header", "one", "other"),
    [("category", "COVID-19", "Influenza"), ("disease", "Malaria", "Typhoid"), ("pathogen", "COVID-19", "Malaria")],
)
def test_diseases_are_not_added_up_in_silence(header, one, other):
    table = labelled(header, {one: NEW, other: PART})
    people = table.iloc[np.arange(len(table)).repeat(table.deaths)].drop(columns="deaths")
    for reading in (read(table, sum=True), read(people, line_list=True)):
        assert "where= keeps one disease" in reading.warnings[0]
    assert not read(table, sum=True, location_column=header).warnings
    assert not read(table, sum=True, where={header: one}).warnings


def test_parts_of_one_disease_are_added_up_without_that_warning():
    reading = read(labelled("kind", {"COVID-19 at home": NEW - PART, "covid19 in care": PART}), sum=True)
    assert total(reading) == NEW.sum() and not reading.warnings


def test_an_ordinary_line_list_gives_no_warning():
    labels = {
        "heart_disease": ["yes", "no"],
        "diagnosis": ["confirmed", "probable"],
        "virus_variant": ["Alpha", "Delta"],
        "type": ["COVID-19", "SARS-CoV-2"],
    }
    people = {header: np.resize(some, NEW.sum()) for header, some in labels.items()}
    assert not read({"date_death_confirmed": DATES.repeat(NEW), **people}, line_list=True).warnings


def test_a_line_list_dated_by_onset_gives_a_warning():
    reading = read({"date_onset": DATES.repeat(NEW), "sex": "F"}, line_list=True)
    assert "R is too early" in reading.warnings[0]


def test_hidden_counts_in_one_place_leave_it_out_and_name_the_keyword():
    table = labelled("region", {"A": NEW, "B": NEW, "C": ["<5", *NEW[1:]]})
    reading = read(table)
    assert list(reading.problems) == ["C"] and "missing=" in reading.warnings[0]
    assert not read(table, missing="<5").problems


def test_a_file_whose_only_place_with_counts_is_left_out_is_refused():
    dates = pd.date_range("2018-09-01", periods=8)
    blank = pd.DataFrame({"date": dates, "region": "A", "deaths": np.nan})
    counted = pd.DataFrame({"date": dates, "region": "B", "deaths": [0, 0, 0, 1, 2, 3, 3, 3]})
    with pytest.raises(InputError, match="no counts are left: B is not read, since there are several rows for"):
        read(pd.concat([blank, counted, counted.iloc[[1, 3]]]), rolling=7)
