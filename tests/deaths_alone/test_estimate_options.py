"""What ``estimate`` does with the renewal method's flags, and its later columns."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import deaths_alone
import sirdlib
from deaths_alone.cli import main
from tests.helpers import from_daily, renewal_deaths

pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")
DAYS = np.arange(200)


@pytest.mark.parametrize(
    ("keywords", "method"),
    [
        ({}, "renewal"),
        ({"delta": 0.005}, "renewal"),
        ({"gamma": 0.2}, "robust"),
        ({"parameters": sirdlib.Parameters(theta=0.08)}, "robust"),
        ({"theta": 0.1, "method": "paper"}, "paper"),
    ],
)
def test_the_method_follows_from_the_arguments(keywords, method):
    assert deaths_alone.estimate(deaths_alone.EXAMPLE, **keywords).method == method


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--delay 0,3", "mean of the delay"),
        ("--delay 23", "a mean and a standard deviation"),
        ("--generation-time 5,0", "standard deviation of the generation time"),
        ("--change 2019-01-01", "outside the data"),
        ("--change 03/04/2020", "write it like"),
        ("--incomplete 240", "all 240 days"),
        ("--incomplete -1", "at least 0"),
        ("--incomplete 0 --reporting-delay 5,3", "says that the counts are complete"),
        ("--reporting-delay x,y", "reporting delay must be"),
        ("--method robust --delay 20,5", "--delay is for the renewal method only"),
        ("--gamma 0.25 --change 2020-04-01", "--gamma is not for the renewal method"),
        ("--method renewal --theta 0.2", "--theta is not for the renewal method"),
        ("--delta-column population", "is not an infection fatality ratio"),
        ("--delta-file absent.csv", "--ifr-file absent.csv: there is no file"),
    ],
)
def test_a_fault_is_one_line_and_writes_nothing(flags, cause, tmp_path, capsys):
    assert main(["estimate", "--example", "--out", str(tmp_path / "out"), *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


@pytest.mark.parametrize(("keywords", "days"), [({}, 23), ({"delay": (10, 2)}, 10), ({"method": "robust"}, 14)])
def test_the_summarys_date_follows_from_the_delay_and_the_peak_is_not_after_it(keywords, days):
    deaths, infections = renewal_deaths(np.full(200, 1.1))
    row = deaths_alone.estimate(deaths, **keywords).summary.loc["A"]
    assert row.date == infections.index[-1 - days] and row.infectious_peak == row.infectious


@pytest.mark.parametrize("method", ["renewal", "robust"])
def test_growth_doubling_and_chance_follow_from_r(method):
    counts = np.random.default_rng(0).poisson(100 * np.exp(0.05 * np.minimum(DAYS, 160 - DAYS).clip(20)))
    days = deaths_alone.estimate(from_daily(counts, people=1e8), method=method).estimates
    rising, falling, level = (days.iloc[day] for day in (35, 100, 165))
    assert [rising.growth_rate, falling.growth_rate] == pytest.approx([0.05, -0.05], abs=0.01)
    assert rising.doubling_time == pytest.approx(np.log(2) / rising.growth_rate)
    for name in ("growth_rate", "doubling_time"):
        assert days[name].dropna().between(*days[[f"{name}_low", f"{name}_high"]].dropna().to_numpy().T).all()
    assert rising.chance_r_above_one > 0.99 > 0.01 > falling.chance_r_above_one
    spread = np.log(level.r_effective_high / level.r_effective) / 1.645
    assert level.chance_r_above_one == pytest.approx(norm.sf(0, np.log(level.r_effective), spread), abs=1e-3)
    assert np.isinf([level.doubling_time_low, level.doubling_time_high]).sum() == 1
    assert level.infections == pytest.approx(100 * np.e / 0.01, rel=0.1)


@pytest.mark.parametrize("keywords", [{"delay": (9, 4), "generation_time": (3, 1.5)}, {"method": "robust"}])
def test_the_initial_r0_is_that_of_the_rise_and_not_of_the_few_deaths_before_it(keywords):
    wave = 700 * np.exp(-(((DAYS[:110] - 50) / 9) ** 2))
    result = deaths_alone.estimate(
        from_daily(np.random.default_rng(0).poisson(4 + wave), people=2e6), delta=0.03, **keywords
    )
    r0 = result.estimates.r0.dropna()
    assert r0.iloc[0] < 1.4 and result.summary.r0_initial.item() == r0[:50].max() > 2


@pytest.mark.parametrize("method", ["renewal", "robust", "paper"])
def test_a_handful_of_deaths_gives_no_initial_r0(method):
    result = deaths_alone.estimate(from_daily([0] * 20 + [1] * 45, people=1e5), method=method)
    assert result.estimates.r0.notna().any() and np.isnan(result.summary.r0_initial.item())


def test_a_series_shorter_than_the_delay_has_an_initial_r0():
    assert deaths_alone.estimate(from_daily([50] * 20, people=1e7)).summary.r0_initial.item() == pytest.approx(
        1, abs=0.1
    )


def test_quarterly_counts_are_refused_for_their_length():
    quarters = pd.Series(900, pd.date_range("2020-03-31", periods=16, freq="QE"), name="new deaths")
    with pytest.raises(sirdlib.InputError, match="over 62 days, but the robust one can"):
        deaths_alone.estimate(quarters, population=1e8)
    assert deaths_alone.estimate(quarters, population=1e8, method="robust").estimates.r_effective.notna().any()


def test_the_initial_r0_is_not_taken_from_the_decline_or_from_late_in_a_long_rise():
    small_wave = np.random.default_rng(0).poisson(2.2 * np.exp(-(((DAYS[:120] - 50) / 15) ** 2)))
    assert np.isnan(deaths_alone.estimate(from_daily(small_wave)).summary.r0_initial.item())
    deaths, _ = renewal_deaths(np.interp(DAYS, [80, 160], [1.1, 1.3]))
    assert deaths_alone.estimate(deaths.between("2020-03-15")).summary.r0_initial.item() == pytest.approx(1.1, abs=0.03)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("date,vaccination rate,cfr\n2020-04-01,0.3,0.005\n2020-05-01,0.6,0.004\n", [0.005, 0.004]),
        ("date,IFR per cent\n2020-04-01,1.0\n2020-05-01,0.5\n", [0.01, 0.005]),
        ("date,state,delta\n2020-04-01,A,0.01\n2020-05-01,B,0.02\n", "several places"),
    ],
)
def test_which_column_of_a_file_holds_the_death_rate(text, found, tmp_path):
    (tmp_path / "rates.csv").write_text(text)
    if isinstance(found, str):
        with pytest.raises(sirdlib.InputError, match=found):
            deaths_alone.estimate(deaths_alone.EXAMPLE, delta_file=tmp_path / "rates.csv")
    else:
        assert (
            deaths_alone.estimate(deaths_alone.EXAMPLE, delta_file=tmp_path / "rates.csv").assumptions.ifr.tolist()
            == found
        )


@pytest.fixture
def vaccinated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    delta = np.interp(DAYS, [80, 140], [0.01, 0.002])
    deaths, _ = renewal_deaths(np.full(200, 1.02), delta)
    table = deaths.cumulative.A.round().rename_axis("date").to_frame("total_deaths")
    table.assign(ifr=np.where(np.isin(DAYS, [80, 140]), delta, np.nan)).to_csv("deaths.csv")
    Path("rates.csv").write_text("Datum;Rate\n21.04.2020;1,0 %\n20.06.2020;0,2 %\n")
    return ["estimate", "deaths.csv", "--population", "1e9"]


@pytest.mark.parametrize("flags", [["--delta-column", "ifr"], ["--delta-file", "rates.csv"]])
def test_a_death_rate_by_date_and_the_reports_command_that_repeats_it(vaccinated, flags):
    more = ["--change", "2020-03-10", "--change", "2020-03-20", "--generation-time", "5,2.4", "--incomplete", "2"]
    assert main([*vaccinated, *flags, *more, "--out", "first"]) == 0
    np.testing.assert_allclose(pd.read_csv("first/estimates.csv").r_effective[90:170], 1.02, atol=0.01)
    page = html.unescape(Path("first/report.html").read_text(encoding="utf-8"))
    for said in (
        "infection fatality ratio of 0.2% to 1%, by date",
        "5 ± 2.4 days (the delay is the default, for COVID-19 in 2020)",
        "10 Mar 2020 and",
    ):
        assert said in page
    assert main([*shlex.split(re.search("<pre><code>(.*)</code>", page)[1])[1:], "--out", "second"]) == 0
    assert all(file.read_bytes() == Path("second", file.name).read_bytes() for file in Path("first").iterdir())


def test_the_death_rate_is_given_once_and_its_file_is_never_replaced(vaccinated, capsys):
    assert main([*vaccinated, "--delta-column", "ifr", "--delta", "0.01"]) == 2
    assert "given twice" in capsys.readouterr().err
    Path("rates.csv").rename("summary.csv")
    assert main([*vaccinated, "--delta-file", "summary.csv", "--out", "."]) == 2
    assert Path("summary.csv").read_text().startswith("Datum")
