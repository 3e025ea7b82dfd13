"""The report's lead is what people forward. Its whole text is rebuilt here from the files that are written with it."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from deaths_alone.cli import main


def two_digits(value):
    return f"{float(f'{value:.2g}'):,.10g}"


def day(date):
    return pd.Timestamp(date).strftime("%d %b %Y").lstrip("0")


@pytest.mark.parametrize(
    ("growth", "verdict", "verb", "chance"),
    [
        (1.03, "growing", "double", "over 99%"),
        (0.97, "shrinking", "halve", "under 1%"),
        (0.992, "probably shrinking", "halve", None),
    ],
)
def test_the_lead_says_what_the_summary_holds(growth, verdict, verb, chance, tmp_path):
    deaths = pd.Series(300 * growth ** np.arange(-90.0, 0), pd.date_range("2020-03-01", periods=90, name="date"))
    deaths.round().rename("new_deaths").to_csv(tmp_path / "in.csv")
    given = [str(tmp_path / "in.csv"), "--population", "80000000", "--ifr", "0.008", "--daily", "--incomplete", "0"]
    assert main(["estimate", *given, "--out", str(tmp_path)]) == 0
    assert main(["forecast", *given, "--out", str(tmp_path / "forecast.csv")]) == 0
    row = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    week = pd.read_csv(tmp_path / "forecast.csv").query("horizon == 4").set_index("output_type_id")
    lead = re.search(r'<div class="lead">(.*?)</div>', (tmp_path / "report.html").read_text("utf-8"), re.DOTALL)[1]

    assert (row.growth_rate > 0) == (growth > 1) == (row.chance_r_above_one > 0.5)
    fastest, slowest = sorted(np.abs([row.doubling_time_low, row.doubling_time_high]))
    days = f"{fastest:.0f} to {slowest:.0f}" if slowest < 365 else f"{fastest:.0f} or more"
    peak = "the most so far" if growth > 1 else f"against {two_digits(100 * row.infectious_peak)}% at the peak"
    expected = f"""
        On {day(row.date)} the epidemic was {verdict}:
        R was {row.r_effective:.2f} (90% band {row.r_effective_low:.2f} to {row.r_effective_high:.2f}).
        At that rate, infections {verb} in {abs(row.doubling_time):.0f} days (90% band {days}).
        The chance that R was above 1 is {chance or f"{row.chance_r_above_one:.0%}"}.
        About {two_digits(row.infections)} people were being infected a day
        (90% band {two_digits(row.infections_low)} to {two_digits(row.infections_high)}).
        By {day(row.date)} about {two_digits(100 * row.ever_infected)}% of the 80,000,000 people had been infected
        ({two_digits(100 * row.ever_infected_low)}% to {two_digits(100 * row.ever_infected_high)}%),
        and {two_digits(100 * row.infectious)}% were infectious, {peak}.
        These figures assume an infection fatality ratio of 0.8%: the share of infections that end in death.
        About {week.value[0.5]:,.0f} deaths are expected in the week to {day(week.target_end_date[0.5])}
        (95% range {week.value[0.025]:,.0f} to {week.value[0.975]:,.0f}).
        The last counts are taken as complete.
        If reports are still coming in, R is too low: give --incomplete or --reporting-delay.
    """
    assert html.unescape(re.sub(r"<.*?>", "", lead)).split() == expected.split()
