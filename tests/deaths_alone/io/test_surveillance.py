"""The forms in which health agencies publish: first one sample of each, and then other files of its kind."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import deaths_alone
from deaths_alone import _commands, cli
from deaths_alone._flags import as_command
from deaths_alone.io.options import KEYWORDS
from sirdlib import InputError
from tests.helpers import AWKWARD, advised_flags

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
DATES = pd.date_range("2020-08-31", periods=140)  # from a Monday to a Sunday
WAVE = 5 + 80 * np.exp(-(((np.arange(140) - 70) / 30) ** 2))
NEW = np.random.default_rng(0).poisson(WAVE)
WEEKLY = NEW.reshape(20, 7).sum(axis=1)
SUNDAYS = DATES[6::7]
PARSER = _commands.parser("deaths-alone")
GERMAN_MONTHS = ["Jan", "Feb", "März", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]


def total(reading):
    return reading.deaths.cumulative.ffill().iloc[-1].sum()


def read(table, **options):
    return deaths_alone.read_deaths(pd.DataFrame(table), **options)


def following_advice(path):
    """Read as the command would, adding whatever each message suggests first."""
    flags = []
    for _ in range(4):
        keywords = _commands._keywords(PARSER.parse_args(["forecast", str(path), *flags]))
        try:
            with as_command():
                return deaths_alone.read_deaths(path, **{k: keywords[k] for k in keywords if k in KEYWORDS}), flags
        except InputError as error:
            assert ". Give --" in str(error)
            flags += advised_flags(str(error))
    raise AssertionError(flags)


@pytest.mark.parametrize(
    ("name", "flags", "deaths", "first", "last"),
    [
        ("rising_new_deaths", "--daily", 4476, "2020-09-05", "2020-12-19"),
        ("rolling_sum", "", 3272, "2020-09-05", "2020-12-26"),
        ("all_causes_beside_covid", "--deaths-column covid_19", 5264, "2020-09-06", "2021-03-28"),
        ("coded_missing", "", 543, "2020-09-06", "2021-03-28"),
        ("blank_weeks", "", 543, "2020-09-06", "2021-03-28"),
        ("stopped_reporting", "", 1837, "2023-03-19", "2023-07-02"),
        ("year_week", "", 5264, "2020-09-06", "2021-03-28"),
        ("year_and_week", "", 5264, "2020-09-06", "2021-03-28"),
        ("week_of", "", 5264, "2020-09-06", "2021-03-28"),
        ("year_month_day", "", 3272, "2020-08-30", "2020-12-26"),
        ("monthly", "", 8978, "2020-01-31", "2021-12-31"),
        ("by_age_and_sex", "--sum", 3858, "2020-08-30", "2020-12-26"),
        ("line_list", "--line-list", 692, "2020-09-01", "2020-12-26"),
        ("indicator_rows", "", 3272, "2020-08-30", "2020-12-26"),
        ("undated_row", "", 3272, "2020-08-30", "2020-12-26"),
    ],
)
def test_each_sample_gives_its_total_or_names_the_flag_that_does(name, flags, deaths, first, last):
    reading, given = following_advice(AWKWARD / f"{name}.csv")
    assert (" ".join(given), total(reading)) == (flags, deaths)
    assert reading.deaths.cumulative.index[[0, -1]].strftime("%F").tolist() == [first, last]


@pytest.mark.parametrize(
    ("name", "flags", "out", "err"),
    [
        ("blank_weeks", "", "543 deaths", "No count for the weeks ending 2020-10-04 to 2020-10-18"),
        ("coded_missing", "", "543 deaths", "-999 looks like a code"),
        ("stopped_reporting", "", "to 2023-07-02", "After 2023-07-02 the new deaths are blank"),
        ("mistyped_total", "", "7,808 deaths", "The total on 2020-06-15 is far out of line"),
        ("undated_row", "", "3,272 deaths", "no date for 14 deaths"),
        ("gaps", "", "6,527 deaths", "2020-05-20 to 2020-05-28 and 20 other times"),
        ("two_digit_year", "", "taken to be 2018 (for another century, give --century 1900)", ""),
        ("two_digit_year", "--century 1900", "1918-09-01 to 1918-12-28", ""),
        ("year_week", "", "ISO weeks, Monday to Sunday, by default (--weeks cdc", ""),
        ("year_and_week", "--weeks cdc", "2020-09-05 to 2021-03-27", ""),
        ("monthly", "", "months dated by their first day", ""),
        ("line_list", "--line-list", "a day without a row has none", "incomplete"),
        ("incomplete_weeks", "", "set aside", "incomplete"),
        ("ends_in_zeros", "", "the epidemic seems to be over. The last that there is: on ", ""),
    ],
)
def test_what_the_command_says_in_warnings_of_three_lines(name, flags, out, err, tmp_path, capsys):
    assert (
        cli.main(
            ["estimate", str(AWKWARD / f"{name}.csv"), "--population", "5e6", "--out", str(tmp_path), *flags.split()]
        )
        == 0
    )
    said = capsys.readouterr()
    assert out in said.out and err in said.err and err in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(len(line) <= 3 * 80 for line in said.err.splitlines())
    assert name != "blank_weeks" or said.err.count("\n") == 1


def test_one_mistyped_total_changes_almost_nothing():
    slipped, clean = (
        deaths_alone.estimate(AWKWARD / f"{name}.csv", population=5e6).estimates for name in ("mistyped_total", "clean")
    )
    np.testing.assert_allclose(
        slipped[["r_effective", "ever_infected"]], clean[["r_effective", "ever_infected"]], rtol=0.02, atol=1e-6
    )


@pytest.mark.parametrize("separator", [",", ";"])
@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("days", [3, 7])
def test_means_are_never_thousands(separator, mark, days, tmp_path):
    means = pd.Series(NEW, DATES.rename("date"), name="new_deaths").rolling(days).mean().round(3).dropna()
    means.map("{:g}".format).str.replace(".", mark).to_csv(tmp_path / "a.csv", sep=separator)
    for path in (tmp_path / "a.csv", AWKWARD / "averages.csv"):
        with pytest.raises(InputError, match="not rates or averages"):
            deaths_alone.read_deaths(path)


@given(st.integers(0, 10_000), st.integers(6, 26), st.floats(0.05, 0.6), st.sampled_from([1, 7]))
def test_rising_new_deaths_are_never_taken_for_totals(seed, count, growth, step):
    counts = np.random.default_rng(seed).poisson(20 * np.exp(growth * np.arange(count)))
    try:
        assert (
            total(read({"date": DATES[0] + pd.to_timedelta(step * np.arange(count), "D"), "deaths": counts}))
            == counts.sum()
        )
    except InputError as error:
        assert "cumulative=False" in str(error)


@pytest.mark.parametrize(
    ("dates", "totals"),
    [
        (DATES, NEW.cumsum()),
        (DATES[:30], NEW[:30].cumsum()),
        (SUNDAYS, WEEKLY.cumsum()),
        (DATES, np.random.default_rng(0).poisson(0.1, 140).cumsum()),
        (DATES, np.repeat(WEEKLY.cumsum(), 7)),
    ],
)
def test_totals_are_known_by_their_numbers(dates, totals):
    assert total(read({"date": dates, "deaths": totals})) == totals[-1]


@pytest.mark.parametrize(
    "header", ["deaths_last_7_days", "Deaths (7 day)", "deaths_7d", "rolling deaths", "weekly_deaths"]
)
def test_a_rolling_sum_by_its_header(header):
    sums = pd.Series(NEW).rolling(7).sum()[6:]
    assert total(read({"date": DATES[6:], header: sums})) == total(read({"date": SUNDAYS, header: WEEKLY})) == NEW.sum()


AVERAGES = [
    *("deaths_7day_avg", "Deaths, rolling mean", "deaths_ma7", "deaths_7dma", "deaths_7davg", "deaths_7day_sma"),
    *("COVID-19 deaths (7-day MA)", "Todesfälle 7-Tage-Mittel", "décès, moyenne 7 jours", "media_movel_obitos"),
]


@pytest.mark.parametrize("header", [*AVERAGES, "deaths_per100k", "deaths/100,000"])
def test_a_rate_or_an_average_is_passed_over_or_refused(header):
    assert total(read({"date": DATES, header: NEW // 2, "deaths": NEW})) == NEW.sum()
    with pytest.raises(InputError, match=r"a rate or an average.* Give deaths_column="):
        read({"date": DATES, header: NEW})


@pytest.mark.parametrize("header", ["MA deaths", "MA COVID-19 deaths", "Todesfälle Abschnitt", "Deaths at 5th Ave"])
def test_plain_words_are_not_taken_for_averages(header):
    reading = read({"date": DATES, header: NEW})
    assert total(reading) == NEW.sum() and not reading.warnings
    with pytest.raises(InputError, match="several columns hold deaths"):
        read({"date": DATES, header: NEW, "NY deaths": 2 * NEW})


def test_an_average_of_running_totals_is_not_added_up():
    header, means = "cum_deaths_7day_avg", pd.Series(NEW.cumsum()).rolling(7, min_periods=1).mean().round()
    assert total(read({"date": DATES, header: means}, deaths_column=header)) == means.iloc[-1]


def test_an_average_is_known_by_a_label_or_by_the_name_of_a_series():
    for source in (
        pd.DataFrame({"date": DATES, "indicator": "deaths_7day_avg", "value": NEW}),
        pd.Series(NEW, DATES, name="7day_avg"),
    ):
        assert "an average" in deaths_alone.read_deaths(source).warnings[0]


@pytest.mark.parametrize(
    ("header", "warns"),
    [("rolling deaths", True), ("moving 7-day deaths", True), ("7-day moving sum of deaths", False)],
)
def test_a_window_that_may_be_of_sums_or_of_averages_gives_a_warning(header, warns):
    table = {"date": DATES[6:], header: pd.Series(NEW).rolling(7).sum()[6:]}
    assert total(read(table)) == NEW.sum() and not read(table, rolling=7).warnings
    assert ["give cumulative=False" in warning for warning in read(table).warnings] == [True] * warns


def test_a_place_is_found_by_a_column_headed_only_code():
    table = pd.concat(
        pd.DataFrame({"Entity": name, "Code": name[:3].upper(), "date": DATES, "deaths": NEW})
        for name in ("France", "Italy")
    )
    assert read(table, location="FRA").deaths.places == ["France"]
    with pytest.raises(InputError, match="where must be a dictionary"):
        read(table, where="Code=FRA")


@pytest.mark.parametrize("header", [*AVERAGES, "weekly average", "7-day MA"])
def test_a_rounded_average_is_a_days_deaths_and_no_sum(header):
    means = pd.Series(NEW).rolling(7, min_periods=1).mean().round()
    reading = read({"date": DATES, header: means}, deaths_column=header)
    assert total(reading) == means.sum() and "An average lags" in reading.warnings[0]
    weekly = read({"date": SUNDAYS, header: means[6::7]}, deaths_column=header, cumulative=False)
    assert "far too low" in weekly.warnings[0]


@pytest.mark.parametrize(
    ("header", "warns"),
    [("new deaths per million", True), ("deaths per day", False), ("deaths per month", False), ("COVID-19 MA", False)],
)
def test_a_named_rate_is_read_with_a_warning(header, warns):
    reading = read({"date": DATES, header: NEW}, deaths_column=header)
    assert total(reading) == NEW.sum() and ["rate" in warning for warning in reading.warnings] == [True] * warns


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("window", [7, 14])
def test_a_rolling_sum_by_its_numbers(seed, window):
    new = np.random.default_rng(seed).poisson(np.tile(WAVE, 2))
    table = {"date": pd.date_range("2020-03-01", periods=280), "deaths": pd.Series(new).rolling(window).sum()}
    with pytest.raises(InputError, match=f"rolling={window} if"):
        read(table)
    assert total(read(table, rolling=window)) == total(read(table | {"deaths": new})) == new.sum()


def test_a_weekly_figure_repeated_on_each_day():
    table = {"date": DATES[:-2], "deaths": np.repeat(WEEKLY, 7)[:-2]}
    with pytest.raises(InputError, match=r"repeated on each day\. Give rolling=7"):
        read(table)
    assert read(table, rolling=7).deaths.cumulative.All.dropna().to_dict() == dict(
        zip(SUNDAYS[:-1], WEEKLY.cumsum(), strict=False)
    )


def test_all_causes_by_the_numbers_and_by_a_label_but_not_cases():
    everything = WEEKLY + np.random.default_rng(0).poisson(1000, 20)
    with pytest.raises(InputError, match="Give deaths_column='U07'"):
        read({"date": SUNDAYS, "deaths": everything, "U07": WEEKLY})
    with pytest.raises(InputError, match=r"Give where={'cause': 'COVID-19'}$"):
        read(
            {
                "date": SUNDAYS.repeat(2),
                "cause": ["All causes", "COVID-19"] * 20,
                "deaths": np.c_[everything, WEEKLY].ravel(),
            },
            sum=True,
        )
    assert total(read({"date": SUNDAYS, "deaths": WEEKLY, "covid": 50 * WEEKLY, "icu": WEEKLY // 2})) == WEEKLY.sum()


@pytest.mark.parametrize("code", [-999, -9999, -99, -9, -1, 9999, -888, "<5", "*", "suppressed"])
def test_a_code_is_never_a_count(code, tmp_path):
    counts = pd.Series(np.r_[0, 0, WEEKLY[2:]], dtype=object)
    counts[[3, 4, 17]] = code
    pd.DataFrame({"date": SUNDAYS, "new_deaths": counts}).to_csv(tmp_path / "a.csv", index=False)
    reading, _ = following_advice(tmp_path / "a.csv")
    assert total(reading) == counts[counts != code].sum() and reading.deaths.uncounted.sum().item() == 21


def test_a_revision_is_no_code():
    counts = np.where(np.isin(np.arange(140), [50, 90, 120]), [-1] * 100 + [-99] * 40, NEW)
    assert total(read({"date": DATES, "new_deaths": counts})) == counts.sum()


@pytest.mark.parametrize(
    ("columns", "last"),
    [
        ({"week": SUNDAYS.strftime("%G%V").astype(int)}, "2021-01-17"),
        ({"period": SUNDAYS.strftime("%G-W%V")}, "2021-01-17"),
        ({"Woche": SUNDAYS.strftime("KW %V/%G")}, "2021-01-17"),
        ({"MMWR Year": SUNDAYS.isocalendar().year.array, "MMWR Week": SUNDAYS.isocalendar().week.array}, "2021-01-16"),
        (
            {"year": [2014] * 18 + [2015] * 2, "week": [*range(36, 54), 1, 2]},
            "2015-01-17",
        ),  # only the CDC's 2014 has 53
        ({"Week commencing": DATES[::7]}, "2021-01-17"),
        ({"week": DATES[::7]}, "2021-01-17"),
        ({"date": DATES[::7]}, "2021-01-11"),
        ({"month": pd.period_range("2020-01", periods=20, freq="M").strftime("%b %Y")}, "2021-08-31"),
        ({"date": pd.period_range("2020-01", periods=20, freq="M").astype(str)}, "2021-08-31"),
        (
            {
                "Jahr": [2020] * 12 + [2021] * 8,
                "Monat": (GERMAN_MONTHS * 2)[:20],
            },
            "2021-08-31",
        ),
        ({"yr": 20, "mm": 3, "dd": range(1, 21)}, "2020-03-20"),
        ({"date": [f"{datetime.date(1665, 5, 2) + datetime.timedelta(weeks=n)}" for n in range(20)]}, "1665-09-12"),
    ],
)
def test_weeks_months_and_dates_in_parts(columns, last):
    reading = read({**columns, "new_deaths": WEEKLY})
    assert total(reading) == WEEKLY.sum() and f"{reading.deaths.cumulative.index[-1]:%F}" == last
    assert reading.deaths.uncounted is None
    assert deaths_alone.estimate(reading.deaths, population=1e7, incomplete=0).estimates.r_effective.notna().any()


def test_weeks_or_months_are_asked_about_and_the_dating_can_be_overruled():
    table = {"date": [f"2020-{number:02}" for number in range(1, 11)], "new_deaths": 30}
    with pytest.raises(InputError, match="weeks='iso' for weeks, or date_format='%Y-%m' for months"):
        read(table)
    assert [
        f"{read(table, **how).deaths.cumulative.index[-1]:%F}" for how in ({"weeks": "iso"}, {"date_format": "%Y-%m"})
    ] == ["2020-03-08", "2020-10-31"]
    assert read({"date": DATES[::7], "new_deaths": WEEKLY}, dated_by="start").deaths.cumulative.index[0] == SUNDAYS[0]
    assert read({"week_of": DATES[::7], "new_deaths": WEEKLY}, dated_by="end").deaths.cumulative.index[0] == DATES[0]


def test_two_digit_years_run_on_past_a_century():
    table = {"date": pd.date_range("1899-12-01", periods=140).strftime("%d/%m/%y"), "deaths": NEW}
    assert read(table, century=1800).deaths.cumulative.index[-1] == pd.Timestamp("1900-04-19")


@st.composite
def tables_by_stratum(draw):
    """Deaths by age and sex, perhaps with rows for totals, other measures, or without the rows that are zero."""
    random, places = np.random.default_rng(draw(st.integers(0, 99))), draw(st.sampled_from([["A"], ["A", "B"]]))
    index = pd.MultiIndex.from_product(
        [places, ["0-64", "65+"], ["F", "M"], DATES[40:100]], names=["region", "age", "sex", "date"]
    )
    rows = pd.Series(random.poisson(draw(st.sampled_from([1, 20])), len(index)), index, name="deaths").reset_index()
    true_total = rows.deaths.sum()
    for column, label in [
        ("age", draw(st.sampled_from([None, "All ages", "Total", "0"]))),
        ("sex", draw(st.sampled_from([None, "Both", "T"]))),
    ]:
        if label:
            others = [name for name in index.names if name != column]
            rows = pd.concat([rows, rows.groupby(others, as_index=False).deaths.sum().assign(**{column: label})])
    if draw(st.booleans()):
        rows = rows.assign(deaths=rows.groupby(["region", "age", "sex"]).deaths.cumsum())
    elif draw(st.booleans()):
        rows = rows[rows.deaths > 0]
    if draw(st.booleans()):
        both = [rows.assign(indicator="cases", deaths=50 * rows.deaths), rows.assign(indicator="deaths")]
        rows = pd.concat(both).rename(columns={"deaths": "value"})
    return rows.sample(frac=1, random_state=0), true_total


@given(tables_by_stratum())
def test_following_the_advice_gives_the_true_total_and_so_does_sum(tmp_path_factory, case):
    rows, true_total = case
    rows.to_csv(path := tmp_path_factory.mktemp("strata") / "a.csv", index=False)
    assert total(following_advice(path)[0]) == total(deaths_alone.read_deaths(path, sum=True)) == true_total


def test_sum_adds_populations_and_refuses_overlapping_ages():
    rows = pd.concat(
        pd.DataFrame({"date": DATES, "age": age, "population": people, "deaths": NEW})
        for age, people in [("0-64", 4e6), ("65+", 1e6)]
    )
    assert read(rows, sum=True).deaths.population.item() == 5e6
    assert read(rows.assign(population=5e6), sum=True).deaths.population.item() == 5e6
    with pytest.raises(InputError, match="'65\\+' and '85\\+' in 'age' overlap"):
        read(pd.concat([rows, rows[:140].assign(age="85+", deaths=NEW // 3)]), sum=True)


def test_a_line_list_has_zeros_on_days_without_a_row_and_counts_its_undated_rows():
    counts = NEW // 12
    rows = pd.DataFrame({"onset": "2020-01-01", "died_on": DATES.repeat(counts), "county": "A", "outcome": "Died"})
    others = pd.DataFrame(
        {
            "onset": "2020-01-02",
            "died_on": [pd.NaT, pd.NaT, DATES[70]],
            "county": ["A", "A", "B"],
            "outcome": ["Recovered", "Died", "Died"],
        }
    )
    reading = read(pd.concat([rows, others]), line_list=True)
    daily = reading.deaths.daily
    assert daily.A[1:].tolist() == pd.Series(counts, DATES)[daily.index[1:]].tolist() and daily.B.sum() == 1
    assert reading.deaths.uncounted is None and "no date for 1 deaths" in reading.warnings[0]


@pytest.mark.parametrize(
    ("column", "value", "problem"),
    [
        ("deaths", "lots", "not a count"),
        ("deaths", 7.5, "not a whole number"),
        ("date", "2020-13-45", "not a date"),
        ("date", "2020-09-01", "several rows"),
    ],
)
def test_a_problem_in_one_place_leaves_the_others(column, value, problem, tmp_path, capsys):
    rows = pd.concat(
        [pd.DataFrame({"date": DATES.astype(str), "state": name, "deaths": NEW}) for name in "AB"], ignore_index=True
    ).astype(object)
    rows.loc[200, column] = value
    rows.to_csv(tmp_path / "a.csv", index=False)
    assert cli.main(["estimate", str(tmp_path / "a.csv"), "--population", "5e6", "--out", str(tmp_path)]) == 0
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="location")
    assert NEW.sum() == summary.deaths.A and summary.r_effective.notna().tolist() == [True, False]
    assert re.search(f"No result for B: .*{problem}", capsys.readouterr().err) and "202" in summary.note.B
    with pytest.raises(InputError, match=problem):
        deaths_alone.read_deaths(tmp_path / "a.csv", location="B")


@pytest.mark.parametrize("season", ["2018-19", "2018/2019"])
def test_weeks_of_a_season_run_into_the_next_year(season):
    weeks = [*range(40, 53), *range(1, 11)]
    totals = read({"season": season, "week": weeks, "new_deaths": 5}).deaths.cumulative.All.dropna()
    assert list(totals.index) == list(pd.date_range("2018-10-07", periods=len(weeks), freq="7D"))


def test_a_range_of_days_is_dated_by_its_last():
    ranges = [f"{day - pd.Timedelta(days=6):%Y-%m-%d} to {day:%Y-%m-%d}" for day in SUNDAYS]
    assert list(read({"week": ranges, "new_deaths": WEEKLY}).deaths.cumulative.All.dropna().index) == list(SUNDAYS)


def test_an_unknown_week_is_set_aside():
    reading = read({"week": [f"2021W{week:02}" for week in [*range(1, 20), 99]], "new_deaths": [5] * 19 + [3]})
    assert total(reading) == 95 and "no date for 3 deaths" in reading.warnings[0]


def test_a_repeated_negative_number_is_a_code():
    assert total(read({"date": DATES, "new_deaths": np.where(np.arange(len(DATES)) % 30 == 9, -88, NEW)})) == (
        NEW.sum() - NEW[9::30].sum()
    )


@pytest.mark.parametrize("options", [{}, {"sum": True}])
def test_a_weeks_deaths_may_stand_on_every_seventh_row(options):
    weekly = pd.Series(WEEKLY, SUNDAYS, name="new_deaths").rename_axis("date")
    sparse, plain = (read(rows.reset_index(), **options).deaths for rows in (weekly.asfreq("D"), weekly))
    pd.testing.assert_frame_equal(sparse.daily_spread, plain.daily_spread)


def test_dates_left_without_counts_are_mentioned():
    assert "the last 20 of the dates" in str(read({"date": DATES, "deaths": np.r_[NEW[:-20], [np.nan] * 20]}))


def test_json_with_a_list_for_each_place_is_not_cut_to_one(tmp_path):
    records = [{"date": f"{day:%Y-%m-%d}", "deaths": int(count)} for day, count in zip(DATES, NEW, strict=True)]
    (tmp_path / "a.json").write_text(json.dumps({"North": records, "South": records[:50]}))
    with pytest.raises(InputError, match="sheet='North', or sheet='South'"):
        deaths_alone.read_deaths(tmp_path / "a.json")
    assert total(deaths_alone.read_deaths(tmp_path / "a.json", sheet="North")) == NEW.sum()
