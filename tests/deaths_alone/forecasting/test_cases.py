"""Cases as a leading signal: each step by itself, and then through the reader, the command and the report."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import deaths_alone
from deaths_alone.cli import main
from deaths_alone.forecasting import cases as by_cases
from sirdlib import InputError

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
DATES = pd.date_range("2020-03-02", periods=182)
TODAY = 139  # a Sunday, ten days after the cases start to climb


def epidemic(delay=20, place="A", ratio=0.02, rise=0.04):
    """New cases and deaths, in which each case dies exactly ``delay`` days later or not at all."""
    day = np.arange(-delay, len(DATES))
    cases = 5000 * np.exp(rise * np.clip(day - (TODAY - 10), 0, 21))
    columns = {"new_cases": cases[delay:].round(), "new_deaths": (ratio * cases[:-delay]).round()}
    return pd.DataFrame({"date": DATES, "place": place, "population": 1e7, **columns})


def medians(table, **options):
    return deaths_alone.forecast(table, **options).quantiles[0.5]


def as_totals(table):
    return table.assign(new_cases=table.new_cases.cumsum()).rename(columns={"new_cases": "cases"})


@given(st.floats(4, 20))
def test_the_delay_keeps_every_case_and_has_its_mean(mean):
    spread = by_cases.delayed(np.eye(200)[:, [70]], mean)[:, 0]
    assert not spread[:70].any() and spread.sum() == pytest.approx(1)
    assert spread @ (np.arange(200) - 70 + 0.5) == pytest.approx(mean, rel=0.01)


@given(st.floats(-0.2, 0.2))
def test_cases_go_on_in_their_direction_at_a_capped_and_fading_pace(growth):
    cases = 1e5 * np.exp(growth * np.arange(28))[:, None]
    whole = by_cases.extended(cases, 56)
    np.testing.assert_array_equal(whole[:28], cases)
    steps = np.diff(np.log(whole[28:, 0]))
    assert (steps * growth >= -1e-12).all() and (np.abs(steps) <= 0.5 / 7 * 0.9 ** np.arange(5, 32) + 1e-12).all()


@pytest.mark.parametrize("delay", [8, 20])
def test_a_short_delay_is_found_where_there_is_one(delay):
    cases = 2000 * np.exp(np.sin(np.arange(-delay, 140) / 12))[:, None]
    signal = by_cases.Signal(cases[delay:], 0.02 * cases[:-delay], saturday=139, origins=1)
    assert signal.best_delay(np.array([0]), (20, 14, 8)) == delay


@pytest.mark.parametrize("weekday", range(7))
def test_cases_foretell_a_wave_that_deaths_cannot_on_any_day(weekday):
    table = epidemic()
    alone, led = (medians(table[: TODAY + 1 + weekday], cases_column=column) for column in (None, "new_cases"))
    actual = table.set_index("date").new_deaths.rolling(7).sum()[led.index[-1][1]]
    assert actual > 1200 and alone.iloc[-1] == pytest.approx(700, rel=0.02)
    assert led.iloc[-1] == pytest.approx(actual, rel=0.3) and led.iloc[-1] > 1.3 * alone.iloc[-1]


@pytest.mark.parametrize("extra_days", [0, 3])
def test_cases_may_be_weekly_or_partly_blank(extra_days):
    table = epidemic()[: TODAY + 1 + extra_days]
    table["new_cases"] = np.random.default_rng(1).poisson(table.new_cases)
    daily, sundays = medians(table, cases_column="new_cases"), table.date.dt.day_of_week == 6
    forms = {
        "totals": table.new_cases.cumsum(),
        "weekly totals": table.new_cases.cumsum().where(sundays),
        "weekly new": table.new_cases.rolling(7).sum().where(sundays),
        "blanks": table.new_cases.mask(np.random.default_rng(0).random(len(table)) < 0.2),
    }
    for form, cases in forms.items():
        made = deaths_alone.forecast(table.drop(columns="new_cases").assign(cases=cases), cases_column="cases")
        assert made.with_cases == ["A"], form
        np.testing.assert_allclose(made.quantiles[0.5], daily, rtol=0.1, err_msg=form)


@pytest.mark.parametrize(
    ("spoiled", "reason"),
    [
        (lambda cases: cases * np.nan, "There are no cases"),
        (lambda cases: cases.where(cases.index < 100), "The last usable count of cases is from 2020-06-09"),
        (lambda cases: cases.where(cases.index < 100, 0), "The last usable count of cases"),
        (lambda cases: cases.where(cases.index > 125), "There are under three weeks"),
        (lambda cases: cases.where(cases.index > 129, 0), "There are under three weeks"),
        (lambda cases: cases * 0, "There are no cases"),
        (lambda cases: cases // 1000, "The cases are too few"),
    ],
)
def test_a_place_without_good_cases_falls_back_to_deaths_and_says_so(spoiled, reason):
    good, bad = (epidemic(place=place)[: TODAY + 1] for place in "AB")
    table = pd.concat([good, bad.assign(new_cases=spoiled(bad.new_cases))])
    made = deaths_alone.forecast(table, cases_column="new_cases")
    assert made.with_cases == ["A"] and made.notices["B"][0].message.startswith(reason)
    pd.testing.assert_frame_equal(made.quantiles.loc["B"], deaths_alone.forecast(table).quantiles.loc["B"])


@pytest.mark.parametrize("ratio", [0.002, 0.2])
def test_a_steady_place_stays_steady_whatever_the_others_ratios(ratio):
    others = [epidemic(place=place, ratio=ratio) for place in "BCDEF"]
    table = pd.concat([epidemic(rise=0), *others]).query("date <= '2020-08-02'")
    np.testing.assert_allclose(medians(table, cases_column="new_cases")["A"], 700, rtol=0.02)


def test_weeks_in_which_cases_went_uncounted_are_not_read_as_a_dip():
    table = epidemic(rise=0)[: TODAY + 1]
    table.loc[TODAY - 28 : TODAY - 8, "new_cases"] = 0
    np.testing.assert_allclose(medians(table, cases_column="new_cases"), 700, rtol=0.02)


def test_cases_that_run_on_past_the_deaths_are_used():
    table = epidemic()[: TODAY + 1]
    table = table.assign(new_deaths=table.new_deaths.where(table.index <= TODAY - 10))
    assert medians(table[: TODAY - 9], cases_column="new_cases").iloc[-1] == pytest.approx(700, rel=0.02)
    assert medians(table, cases_column="new_cases").iloc[-1] > 770


@pytest.mark.parametrize("every", [4, 1000])
def test_a_place_with_cases_and_hardly_any_deaths_is_forecast(every):
    table = epidemic(rise=0)[: TODAY + 1]
    made = deaths_alone.forecast(table.assign(new_deaths=(table.index % every == 3) * 1), cases_column="new_cases")
    assert made.with_cases == ["A"]
    np.testing.assert_allclose(made.quantiles[0.5].iloc[1:], 7 / every, atol=0.6)


def test_cases_that_are_still_coming_in_are_not_read_as_a_fall():
    table = epidemic(rise=0)[: TODAY + 1]
    table.loc[TODAY - 3 :, "new_cases"] = [3500, 2500, 1500, 500]
    made = deaths_alone.forecast(table, cases_column="new_cases")
    assert "cases may be incomplete" in made.notices["A"][0].message
    np.testing.assert_allclose(made.quantiles[0.5], 700, rtol=0.02)
    assert medians(table, cases_column="new_cases", incomplete=0).iloc[-1] < 600


def test_later_data_cannot_change_a_forecast():
    table = pd.concat([epidemic(), epidemic(place="B", ratio=0.01, rise=-0.02)], ignore_index=True)
    later = table.date > "2020-07-18"
    then = deaths_alone.forecast(table[~later], cases_column="new_cases").quantiles

    @settings(max_examples=10)
    @given(st.integers(0, 2**32 - 1))
    def with_other_later_data(seed):
        table.loc[later, ["new_cases", "new_deaths"]] = np.random.default_rng(seed).integers(0, 9000, (later.sum(), 2))
        now = deaths_alone.forecast(table, cases_column="new_cases", reference_date="2020-07-18").quantiles
        pd.testing.assert_frame_equal(now, then)

    with_other_later_data()


@settings(max_examples=25)
@given(st.lists(st.sampled_from([np.nan, 0, 0, 3, 200, 250, 90_000, -40]), min_size=45, max_size=45))
def test_any_cases_give_finite_ordered_quantiles(cases):
    values = deaths_alone.forecast(
        epidemic(ratio=0.001)[:45].assign(new_cases=cases), cases_column="new_cases"
    ).quantiles
    assert np.isfinite(values).all(axis=None) and (np.diff(values, prepend=0) >= 0).all()


def test_cases_are_not_used_unasked_but_the_flag_is_named(tmp_path, capsys):
    table = as_totals(epidemic()[: TODAY + 1])
    table.to_csv(tmp_path / "a.csv", index=False)
    pd.testing.assert_series_equal(medians(table), medians(table.drop(columns="cases")))
    command = ["forecast", str(tmp_path / "a.csv"), "--out", str(tmp_path / "f.csv")]
    assert main(command) == 0 and "--cases-column cases adds them" in capsys.readouterr().out
    assert main([*command, "--cases-column", "cases"]) == 0
    said = capsys.readouterr().out
    assert "cases from 'cases', as running totals" in said and "Cases were used, with deaths about 20 days" in said
    assert "--cases-column" not in said


def test_the_report_uses_cases_and_says_where_it_cannot(tmp_path):
    table = pd.concat([epidemic()[: TODAY + 1], epidemic(place="B")[: TODAY + 1].assign(new_cases=np.nan)])
    deaths_alone.estimate(table, cases_column="new_cases", cases_cumulative=False).save(tmp_path)
    page, last = (tmp_path / "report.html").read_text("utf-8"), medians(table, cases_column="new_cases")["A"].iloc[-1]
    assert f"About {last:,.0f} deaths are expected" in page and "This forecast also uses cases" in page
    assert "There are no cases. The forecast is from deaths alone." in page


@pytest.mark.parametrize(
    ("deaths", "options", "total", "flag"),
    [
        ("deaths", {"cumulative": False}, 4630, "cases_cumulative=True"),
        ("new_deaths", {}, 1500, "cases_cumulative=False"),
        ("cumulative_deaths", {}, 1500, "cases_cumulative=False"),
        ("new_deaths", {"cases_cumulative": False}, 4630, None),
    ],
)
def test_a_few_weeks_of_rising_cases_are_read_with_a_warning(deaths, options, total, flag):
    weeks = {"date": DATES[6::7][:8], deaths: range(8), "cases": [10, 30, 90, 200, 500, 900, 1400, 1500]}
    reading = deaths_alone.read_deaths(pd.DataFrame(weeks), cases_column="cases", **options)
    assert reading.cases.cumulative.iloc[-1, 0] == total
    assert flag in reading.warnings[0] if flag else not reading.warnings


def test_cases_are_added_up_as_the_deaths_are():
    parts = pd.concat([epidemic().assign(sex=sex) for sex in "FM"])
    cases = deaths_alone.read_deaths(parts, cases_column="new_cases", sum=True).cases
    assert cases.cumulative.A.iloc[-1] == parts.new_cases.sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cases_column": "new_case"}, "new_cases"),
        ({"cases_column": "new_deaths", "deaths_column": "new_deaths"}, "holds the deaths"),
        ({"cases_column": "new_cases", "method": "paper"}, "deaths alone"),
        ({"cases_column": "mean"}, "counts of cases are needed"),
        ({"cases_cumulative": True}, "cases_column="),
    ],
)
def test_a_wrong_column_of_cases_is_named(options, message):
    with pytest.raises(InputError, match=message):
        deaths_alone.forecast(epidemic().assign(mean=2.5), **options)
