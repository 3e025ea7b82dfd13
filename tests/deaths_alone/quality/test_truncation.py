"""Counts that are still coming in. The samples' deaths grow by 2.5% a day, and 1,069 follow in the next week."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

import deaths_alone
from deaths_alone.cli import main
from deaths_alone.evaluation import truncation_alarms
from sirdlib.data import jhu
from tests.helpers import AWKWARD, from_daily

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
GROWING = pd.read_csv(AWKWARD / "growing.csv", parse_dates=["date"])
LAGS = np.arange(40)
REPORTED = gamma.cdf(LAGS + 0.5, (6 / 4) ** 2, scale=4**2 / 6)  # a delay of 6 ± 4 days


def late_notices(result):
    return [notice for some in result.notices.values() for notice in some if "incomplete" in notice.message]


@pytest.mark.parametrize("method", ["renewal", "robust", "paper"])
@pytest.mark.parametrize("name", ["incomplete_days", "incomplete_weeks", "unfinished_week"])
def test_the_counts_alone_give_a_warning_and_no_false_decline(name, method, tmp_path, capsys):
    pd.read_csv(AWKWARD / f"{name}.csv").set_axis(["date", "new_deaths"], axis=1).to_csv(
        tmp_path / "a.csv", index=False
    )
    flags = [str(tmp_path / "a.csv"), "--population", "5e6", "--method", method]
    assert main(["estimate", *flags, "--out", str(tmp_path)]) == 0
    said, page = capsys.readouterr(), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(word in said.err for word in ("incomplete:", "--incomplete", "--reporting-delay", "2020-12-06"))
    assert "shrinking" not in said.out + page and "could have risen" not in page
    assert "last 21 days are set aside" in page and "taken as complete" not in page
    assert pd.read_csv(tmp_path / "estimates.csv", index_col="date").r_effective["2020-12-06":].isna().all()

    weeks = deaths_alone.forecast(tmp_path / "a.csv", population=5e6, method="paper" if method == "paper" else "robust")
    first = weeks.quantiles.loc["All"].iloc[0]
    assert first.name == pd.Timestamp("2021-01-02") and first[0.025] < 1069 < first[0.975] and late_notices(weeks)


@pytest.mark.parametrize("name", ["growing", "growing_weekly", "clean", "frozen", "gaps", "turns_weekly", "backlog"])
def test_complete_counts_are_said_to_be_taken_as_such(name, tmp_path, capsys):
    assert main(["estimate", str(AWKWARD / f"{name}.csv"), "--population", "5e6", "--out", str(tmp_path)]) == 0
    assert "incomplete" not in capsys.readouterr().err
    assert "The last counts are taken as complete" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.data
@pytest.mark.parametrize("weekly", [False, True])
def test_few_complete_state_series_are_flagged(weekly):
    assert truncation_alarms.percent_flagged(jhu.fifty_states("2020-10-09"), weekly=weekly, every=3) <= 5


@pytest.mark.parametrize(
    ("name", "change", "evidence"),
    [
        ("Provisional_deaths.csv", lambda text: text, "name says 'provisional'"),
        ("a.csv", lambda text: text + "\nThe latest figures are preliminary.", "says 'preliminary'"),
        ("ProvisionalDeaths2021.csv", lambda text: text, "name says 'provisional'"),
        ("deaths-preliminary2021.csv", lambda text: text, "name says 'preliminary'"),
        ("a.csv", lambda text: text + "Recent data are provisional, and may change", "says 'provisional'"),
        ("a.csv", lambda text: text.replace("date", "DateOfDeath"), "'DateOfDeath'"),
        ("a.csv", lambda text: text.replace("date", "Date of occurrence"), "'Date of occurrence'"),
        (
            "a.csv",
            lambda text: text.replace("\n", ",2020-12-28\n").replace("2020-12-28", "Data As Of", 1),
            "'Data As Of'",
        ),
        (
            "provisional.csv",
            lambda text: text.replace("\n", ",2021-06-01\n").replace("2021-06-01", "Data As Of", 1),
            None,
        ),
        ("a.csv", lambda text: text.replace("date", "Date death reported"), None),
        ("a.csv", lambda text: text.replace("date", "As of"), None),
        ("a.csv", lambda text: text.replace("\n", ",no\n").replace(",no", ",provisional", 1), None),
        ("a.csv", lambda text: text.replace("\n", ",yes\n").replace(",yes", ",provisional", 1), "says 'provisional'"),
        ("a.csv", lambda text: GROWING.assign(as_of=GROWING.date + pd.Timedelta(days=1)).to_csv(index=False), None),
        ("a.csv", lambda text: text.replace("date", "date_of_death").replace("2020-", "1918-"), None),
        ("a.csv", lambda text: "Final, not provisional\n" + text, None),
    ],
)
def test_the_files_own_words(name, change, evidence, tmp_path):
    (tmp_path / name).write_text(change((AWKWARD / "growing.csv").read_text()))
    result = deaths_alone.estimate(tmp_path / name, population=5e6)
    assert [evidence in notice.message for notice in late_notices(result)] == ([True] if evidence else [])
    assert result.summary.days_set_aside.item() == (21 if evidence else 0)
    assert not late_notices(deaths_alone.estimate(tmp_path / name, population=5e6, incomplete=0))


@pytest.mark.parametrize("days", [0, 5, 14])
def test_days_set_aside_cannot_change_any_result(days):
    other = GROWING.assign(deaths=GROWING.deaths.where(GROWING.index < len(GROWING) - days, 1))
    one, two = (deaths_alone.estimate(table, population=5e6, incomplete=days) for table in (GROWING, other))
    pd.testing.assert_frame_equal(one.estimates, two.estimates)
    pd.testing.assert_frame_equal(one.summary.drop(columns="deaths"), two.summary.drop(columns="deaths"))
    assert one.summary.date.item() == GROWING.date.iloc[-1 - days - 23] and not late_notices(two)
    for method in ("robust", "paper"):
        one, two = (
            deaths_alone.forecast(table, population=5e6, method=method, incomplete=days) for table in (GROWING, other)
        )
        pd.testing.assert_frame_equal(one.quantiles, two.quantiles)


@pytest.mark.parametrize("length", range(100, 107))
def test_a_steady_forecast_stays_steady_and_widens_when_days_are_set_aside(length):
    deaths = from_daily(np.full(length, 100), people=1e8)
    usual = deaths_alone.forecast(deaths, incomplete=0).quantiles
    for days in (2, 10):
        later = deaths_alone.forecast(deaths, incomplete=days).quantiles
        assert later.index.equals(usual.index) and (later[0.975] > usual[0.975]).all()
        np.testing.assert_allclose(later[0.5], 700, rtol=0.03)


@pytest.mark.parametrize("every", [1, 7])
def test_a_reporting_delay_restores_the_complete_counts(every):
    whole = 200 * 1.02 ** np.arange(120)
    deaths = from_daily(whole * np.pad(REPORTED, (0, 80), constant_values=1)[::-1], people=1e8)
    deaths.cumulative.iloc[np.arange(119, -1, -1) % every > 0] = np.nan
    result = deaths_alone.estimate(deaths, reporting_delay=(6, 4))
    assert result.summary.days_set_aside.item() == (5 if every == 1 else 7)
    assert result.summary.growth_rate.item() == pytest.approx(np.log(1.02), abs=0.002)
    assert result.summary.deaths.item() == deaths.cumulative.iloc[-1].item()
    np.testing.assert_allclose(result.tables["fitted"].Somewhere[100:112], whole[100:112], rtol=0.02)


def successive_reports(form, every=1, places=("A",)):
    """Steady deaths, of which each is reported after a random delay."""
    random, days, parts = np.random.default_rng(0), pd.date_range("2020-03-01", periods=100), []
    for place in places:
        added = random.poisson(150 * np.diff(REPORTED, prepend=0), (100, 40))
        rows = pd.DataFrame({"date": days.repeat(40), "deaths": added.ravel(), "region": place})
        rows["report_date"] = rows.date + pd.to_timedelta(np.tile(LAGS, 100), "D")
        parts.append(rows[(rows.report_date <= days[-1]) & (rows.deaths > 0)])
    rows = pd.concat(parts)
    if form == "additions":
        return rows
    snapshots = {
        day: rows[rows.report_date <= day].groupby(["region", "date"]).deaths.sum() for day in days[::-every][:5]
    }
    if form == "running totals":
        snapshots = {day: counts.groupby("region").cumsum() for day, counts in snapshots.items()}
    return pd.concat(snapshots, names=["report_date"]).reset_index()


@pytest.mark.parametrize("form", ["additions", "counts so far", "running totals"])
@pytest.mark.parametrize(("every", "places"), [(1, ("A",)), (7, ("A", "B"))])
def test_the_delay_is_learned_from_successive_reports(form, every, places):
    table = successive_reports(form, every, places).sample(frac=1, random_state=0)
    result = deaths_alone.estimate(table, population=1e7)
    assert result.deaths.cumulative.A.iloc[-1] == successive_reports("additions").deaths.sum()
    np.testing.assert_allclose(result.reading.lateness.learned["A"][:20], REPORTED[:20], atol=0.06)
    assert pytest.approx(1, abs=0.04) == result.summary.r_effective.A and 4 <= result.summary.days_set_aside.A <= 6
    assert len(late_notices(result)) == len(places)


@pytest.mark.parametrize("saturday", ["2020-05-02", "2020-05-30"])
@pytest.mark.parametrize("learned", [True, False])
def test_an_earlier_forecast_scales_up_only_what_is_still_to_come(learned, saturday):
    table = successive_reports("additions")
    if not learned:
        table = table.groupby("date", as_index=False).deaths.sum()
    made = deaths_alone.forecast(table, reference_date=saturday, reporting_delay=None if learned else (6, 4))
    assert made.quantiles[0.5].iloc[0] == pytest.approx(7 * 150, rel=0.07)


def test_an_earlier_forecast_sets_aside_only_the_days_that_are_incomplete():
    def made(table, saturday, **keywords):
        return deaths_alone.forecast(table, reference_date=saturday, **keywords).quantiles

    month_before, week_before = pd.Timestamp("2020-11-28"), pd.Timestamp("2020-12-19")
    by_death = GROWING.rename(columns={"date": "date_of_death"})
    pd.testing.assert_frame_equal(made(GROWING, month_before, incomplete=10), made(GROWING, month_before))
    pd.testing.assert_frame_equal(made(by_death, month_before), made(GROWING, month_before))
    cut = GROWING[GROWING.date <= week_before]
    pd.testing.assert_frame_equal(made(GROWING, week_before, incomplete=10), made(cut, week_before, incomplete=3))
    pd.testing.assert_frame_equal(made(by_death, week_before), made(cut, week_before, incomplete=14))


@pytest.mark.parametrize(
    ("header", "keywords"), [("date", {"incomplete": 10}), ("date", {"reporting_delay": (5, 3)}), ("date_of_death", {})]
)
def test_a_place_that_the_cut_does_not_reach_is_still_incomplete(header, keywords):
    dates, first_week = pd.date_range("2020-03-01", periods=150), {"reference_date": "2020-06-27", **keywords}
    whole = pd.DataFrame({header: dates, "region": "A", "new_deaths": 50})
    early = pd.DataFrame({header: dates[:118], "region": "B", "new_deaths": [50] * 108 + list(range(45, 0, -5)) + [1]})
    alone, beside = (
        deaths_alone.forecast(table, **first_week).quantiles.loc["B", 0.5]
        for table in (early, pd.concat([whole, early]))
    )
    np.testing.assert_allclose(beside, alone, rtol=0.02)


def test_each_place_has_its_own_delay_and_its_own_last_report():
    slow = successive_reports("counts so far")
    prompt = slow.assign(region="B", deaths=150)
    stale = slow.assign(
        region="C", date=slow.date - pd.Timedelta(days=10), report_date=slow.report_date - pd.Timedelta(days=10)
    )
    for more in ({}, {"incomplete": 3}):
        summary = deaths_alone.estimate(pd.concat([slow, prompt, stale]), population=1e7, **more).summary
        np.testing.assert_allclose(summary.r_effective, 1, atol=0.05)


@pytest.mark.parametrize(("header", "back"), [("week_ending", 0), ("week_start", 6)])
def test_the_delay_of_weekly_counts_is_learned_too(header, back):
    rows = successive_reports("additions")
    week_end = {
        name: rows[name] + pd.to_timedelta((1 - rows[name].dt.day_of_week) % 7, "D") for name in ("date", "report_date")
    }
    weeks = rows.assign(**week_end).query("'2020-03-03' < date and report_date <= '2020-06-02'")
    weeks = weeks.groupby(["date", "report_date"], as_index=False).deaths.sum()
    weeks[header] = weeks.pop("date") - pd.Timedelta(days=back)
    row = deaths_alone.estimate(weeks, population=1e7).summary.iloc[0]
    assert row.r_effective == pytest.approx(1, abs=0.04) and row.days_set_aside == 7


def test_small_additions_are_added():
    rows = successive_reports("additions")
    rows = rows.assign(deaths=np.random.default_rng(1).binomial(rows.deaths, 0.015)).query("deaths > 0")
    assert deaths_alone.read_deaths(rows).deaths.cumulative.iloc[-1].item() == rows.deaths.sum()


@pytest.mark.parametrize("told", [{}, {"incomplete": 21}, {"reporting_delay": (7, 5)}])
def test_a_place_that_ends_earlier_is_treated_alike(told):
    one = pd.read_csv(AWKWARD / "incomplete_days.csv", parse_dates=["date_of_death"]).assign(region="A")
    both = pd.concat([one, one.assign(region="B", date_of_death=one.date_of_death - pd.Timedelta(days=14))])
    summary = deaths_alone.estimate(both, population=5e6, **told).summary
    assert pytest.approx(summary.r_effective.B, abs=1e-3) == summary.r_effective.A and summary.r_effective.A > 1


@pytest.mark.parametrize("zeros", [3, 20])
def test_zeros_for_the_days_not_yet_reported_change_nothing(zeros):
    counts = pd.read_csv(AWKWARD / "incomplete_days.csv").deaths
    plain, padded = (deaths_alone.estimate(from_daily(np.r_[counts, [0] * n], people=5e6)) for n in (0, zeros))
    assert late_notices(padded) and padded.summary.r_effective.item() == plain.summary.r_effective.item()


def test_a_true_fall_in_a_quick_disease_and_a_low_month_are_not_suspected():
    falling = from_daily(np.r_[np.full(40, 300), 300 * 0.85 ** np.arange(8)], people=1e8)
    assert late_notices(deaths_alone.estimate(falling))
    assert not late_notices(deaths_alone.estimate(falling, delay=(4, 2), generation_time=(3, 1.5)))
    months = pd.Series([900, 900, 900, 900, 900, 900, 300], pd.date_range("2020-01-31", periods=7, freq="ME"))
    assert not late_notices(deaths_alone.estimate(months, population=1e7, cumulative=False))


def test_a_short_series_that_looks_incomplete_says_what_to_do(tmp_path, capsys):
    shutil.copy(AWKWARD / "incomplete_days.csv", tmp_path / "a.csv")
    pd.read_csv(tmp_path / "a.csv").tail(20).to_csv(tmp_path / "a.csv", index=False)
    assert main(["estimate", str(tmp_path / "a.csv"), "--population", "5e6", "--out", str(tmp_path)]) == 0
    assert main(["forecast", str(tmp_path / "a.csv"), "--out", str(tmp_path / "f.csv")]) == 2
    assert capsys.readouterr().err.count("--incomplete DAYS") == 2


def test_many_places_share_one_warning_and_python_callers_get_it_first():
    table = pd.concat(GROWING.drop(40).assign(region=name) for name in "ABCDE").rename(
        columns={"date": "date_of_death"}
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert repr(deaths_alone.estimate(table, population=5e6)).count("may be incomplete") == 1
    assert str(caught[0].message).startswith("5 places: The last counts may be incomplete")
