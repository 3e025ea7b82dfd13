"""The ``estimate`` command, on one simulated epidemic altered in ways that users of death data meet."""

import hashlib
import html
import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import deaths_alone
import sirdlib
from deaths_alone.cli import main
from deaths_alone.report import page, summary_text
from deaths_alone.report.page import _summaries_by_ifr, render
from tests.helpers import AWKWARD, from_daily

CLEAN = pd.read_csv(AWKWARD / "clean.csv")
pytestmark = pytest.mark.filterwarnings("ignore::sirdlib.DataWarning")


def run(source, out, *flags):
    return main(["estimate", str(source), "--population", "5,000,000", "--out", str(out), *flags])


@cache
def estimates(name, method="robust", **options):
    """By default under the SIRD model, which made these files."""
    return deaths_alone.estimate(AWKWARD / f"{name}.csv", population=5e6, method=method, **options).estimates.set_index(
        "date"
    )


def test_the_reference_is_close_to_the_truth():
    truth = pd.read_csv(AWKWARD / "truth.csv", index_col="date", parse_dates=True).r_effective
    assert (estimates("clean").r_effective - truth)[:-14].abs().mean() < 0.06


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("revised_down", "fell on 2020-05-20"),
        ("backlog", "reported on 2020-05-20"),
        ("turns_weekly", "2020-05-21 to"),
        ("weekly_rows", None),
        ("gaps", "2020-05-20 to 2020-05-28"),
        ("frozen", "2020-09-16 to 2020-10-06"),
        ("daily_inside_cumulative", "2020-05-20 to 2020-05-25"),
    ],
)
@pytest.mark.parametrize("method", ["renewal", "robust"])
def test_an_awkward_file_warns_with_dates_and_agrees_with_the_reference(name, named, method, tmp_path, capsys):
    assert run(AWKWARD / f"{name}.csv", tmp_path, "--method", method) == 0
    said, page = capsys.readouterr(), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (named in said.err and named in page) if named else (not said.err and "weekly" in said.out)
    ours, reference = (
        pd.read_csv(tmp_path / "estimates.csv", index_col="date", parse_dates=True),
        estimates("clean", method),
    )
    gap = (ours.r_effective - reference.r_effective)["2020-03-10":"2020-08-22"].abs()
    assert gap.notna().all() and gap.mean() < 0.03 and gap.max() < 0.1
    assert ours.ever_infected["2020-08-31"] == pytest.approx(reference.ever_infected["2020-08-31"], rel=0.1)

    written, given = pd.read_csv(tmp_path / "deaths.csv"), pd.read_csv(AWKWARD / f"{name}.csv")
    assert written.date.tolist() == given.date.tolist()
    assert (written.deaths_cumulative == (given.new_deaths.cumsum() if name == "gaps" else given.iloc[:, 1])).all()


@pytest.mark.parametrize("method", ["renewal", "robust"])
def test_a_frozen_total_is_not_the_end_of_the_epidemic(method):
    assert estimates("frozen", method).loc["2020-09-16":].drop(columns="location").isna().all(axis=None)


def test_too_few_deaths_is_an_answer(tmp_path, capsys):
    assert run(AWKWARD / "too_few.csv", tmp_path) == 0
    assert "too few deaths" in capsys.readouterr().err
    assert "too few deaths" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "estimates.csv").r_effective.isna().all()


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("ambiguous_dates", [], '--date-format "%d/%m/%Y"'),
        ("ambiguous_dates", ["--date-format", "%d/%m/%Y"], "too short"),
        ("rates", [], "counts of deaths are needed"),
        ("absent", [], "no file"),
        ("clean", ["--population", "100"], "check --population"),
        ("clean", ["--population", "nan"], "population must be"),
        ("clean", ["--delta", "2"], "delta must be"),
        ("clean", ["--death-multiplier", "0"], "multiplier must be"),
        ("clean", ["--deaths-column", "cumulative"], "Did you mean 'cumulative_deaths'"),
    ],
)
def test_a_fault_is_one_line_and_writes_nothing(name, flags, cause, tmp_path, capsys):
    assert run(AWKWARD / f"{name}.csv", tmp_path / "out", *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


def test_the_papers_method_stays_exact():
    ours = estimates("clean", method="paper", death_multiplier=1.33)
    theirs = sirdlib.invert(deaths_alone.read_deaths(AWKWARD / "clean.csv", population=5e6).deaths.scaled(1.33))
    np.testing.assert_array_equal(ours.r0.dropna(), theirs.r0.All.dropna())
    assert ours.r0.notna().any() and ours.r_effective_low.isna().all()
    assert (estimates("weekly_rows", method="paper").r_effective - ours.r_effective).abs().mean() < 0.1


@pytest.mark.parametrize("method", ["renewal", "robust", "paper"])
def test_many_places_go_on_past_a_failure_and_names_stay_text(method, tmp_path, capsys):
    names = ["=1+1", "<script>alert(1)</script>", "$\\broken{"]
    parts = [CLEAN.assign(place=names[0]), CLEAN[40:].assign(place=names[1]), CLEAN[:5].assign(place=names[2])]
    pd.concat(parts).to_csv(tmp_path / "many.csv", index=False)
    assert run(tmp_path / "many.csv", tmp_path, "--method", method) == 0
    assert "too short" in capsys.readouterr().err
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="location")
    assert summary.r_effective.notna().to_dict() == {"'=1+1": True, names[1]: True, names[2]: False}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        "<script" not in page
        and html.escape(names[1]) in page
        and not re.search("https?://|nan", re.sub('data:[^"]*', "", page))
    )


def test_the_reports_command_reproduces_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLEAN.assign(sex="all").to_csv("my deaths.csv", index=False)
    run("my deaths.csv", "first", "--where", "sex=all", "--cumulative", "--delta", "0.007")
    page = Path("first/report.html").read_text(encoding="utf-8")
    assert hashlib.sha256(Path("my deaths.csv").read_bytes()).hexdigest() in page
    command = shlex.split(html.unescape(re.search("<pre><code>(.*)</code>", page)[1]))
    assert main([*command[1:], "--out", "second"]) == 0
    assert all(file.read_bytes() == Path("second", file.name).read_bytes() for file in Path("first").iterdir())


def test_nothing_is_lost(tmp_path, monkeypatch):
    (tmp_path / "deaths.csv").write_text(original := CLEAN.to_csv(index=False))
    assert run(tmp_path / "deaths.csv", tmp_path) == 2
    assert main(["forecast", str(tmp_path / "deaths.csv"), "--out", str(tmp_path / "deaths.csv")]) == 2

    def full_disk():
        yield "<!doctype html>"
        raise OSError("no space left")

    result = deaths_alone.estimate(deaths_alone.EXAMPLE)
    monkeypatch.setattr(page, "render", lambda *_: "")
    monkeypatch.setattr(deaths_alone.Estimate, "_estimates", lambda _: (pd.DataFrame([text]) for text in full_disk()))
    with pytest.raises(OSError, match="no space"):
        result.save(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [original]


@pytest.mark.parametrize(
    ("band", "said"),
    [
        ((0.7, 0.8, 0.9), "was shrinking"),
        ((0.97, 1.1, 1.25), "probably growing"),
        ((0.9, 1.02, 1.15), "about level"),
        ((0.6, 0.95, 1.5), "too faint"),
        ((np.nan, 1.2, np.nan), "was growing: R was 1.20."),
    ],
)
def test_the_headline_claims_no_more_than_the_band_allows(band, said):
    row = pd.Series([*band, pd.Timestamp("2020-05-01")], ["r_effective_low", "r_effective", "r_effective_high", "date"])
    assert said in summary_text.headline(row)


def test_the_summary_is_the_row_of_two_weeks_before_the_last_report():
    result = deaths_alone.estimate(AWKWARD / "clean.csv", population=5e6, method="robust")
    row, days = result.summary.loc["All"], result.estimates.set_index("date").drop(columns="location")
    assert (CLEAN.date.iloc[-1], row.date) == ("2020-10-06", pd.Timestamp("2020-09-22"))
    assert row[days.columns].astype(float).equals(days.loc[row.date])
    assert (row.deaths, row.population) == (CLEAN.cumulative_deaths.iloc[-1], 5e6)
    assert row.infectious_peak == days.infectious.max()
    paper = deaths_alone.estimate(AWKWARD / "clean.csv", population=5e6, method="paper")
    assert paper.summary.date.item() == paper.estimates.dropna(subset="r_effective").date.max()


@pytest.mark.parametrize("method", ["renewal", "robust", "paper"])
def test_fitted_deaths_are_reported_deaths_whatever_the_multiplier(method):
    deaths = from_daily(np.r_[0, np.full(89, 40)], people=1e7)
    fitted = deaths_alone.estimate(deaths, method=method, death_multiplier=1.5).tables["fitted"].Somewhere
    np.testing.assert_allclose(fitted[30:80], 40, rtol=0.01)


def test_the_reports_room_to_relax_and_other_death_rates_follow_from_the_estimate():
    result = deaths_alone.estimate(from_daily(np.r_[0, 2000 * 0.96 ** np.arange(80)].round(), people=1e8))
    row, page = result.summary.iloc[0], render(result, result.reading, {})
    assert f"could have risen by about {summary_text.percent(1 / row.r_effective - 1)} before" in page
    for delta, factor in [("0.5%", 2), ("1% (used)", 1), ("2%", 0.5)]:
        shares = (summary_text.percent(factor * share) for share in (row.infectious, row.ever_infected))
        assert "<td>".join([f"<th>{delta}", *shares]) in page


@pytest.mark.parametrize("method", ["renewal", "robust"])
@pytest.mark.parametrize("people", [1e8, 1.2e6])  # at half the death rate, the second has more infections than people
def test_the_reports_other_death_rates_are_what_a_new_estimate_would_give(method, people):
    usual, halved = (
        deaths_alone.estimate(deaths_alone.EXAMPLE, method=method, population=people, delta=delta)
        for delta in (0.01, 0.005)
    )
    columns = ["infectious", "ever_infected", "r_effective", "r0"]
    shown = _summaries_by_ifr(usual, usual.summary)["0.5%"]
    pd.testing.assert_frame_equal(shown[columns], halved.summary[columns], rtol=1e-8)
    assert usual.summary.r0.notna().all() and shown.r0.notna().item() == (people == 1e8)


def test_the_reports_forecast_is_the_commands():
    result, weeks = (
        call(deaths_alone.EXAMPLE, death_multiplier=2, incomplete=4)
        for call in (deaths_alone.estimate, deaths_alone.forecast)
    )
    last = weeks.quantiles.iloc[-1]
    page = render(result, result.reading, {})
    assert f"About {last[0.5]:,.0f} deaths are expected" in page and f"to {last[0.975]:,.0f})" in page


def test_a_parameter_may_be_a_keyword_and_a_mistyped_keyword_is_named():
    by_keyword = deaths_alone.estimate(deaths_alone.EXAMPLE, delta=0.005, parameters=sirdlib.Parameters(gamma=0.25))
    assert by_keyword.parameters == sirdlib.Parameters(gamma=0.25, delta=0.005)
    for call in (deaths_alone.estimate, deaths_alone.forecast, deaths_alone.read_deaths):
        with pytest.raises(sirdlib.InputError, match="Did you mean 'population'"):
            call(deaths_alone.EXAMPLE, populaton=5e6)


def test_a_place_missing_from_the_populations_is_named():
    table = pd.concat([CLEAN.assign(country="Italy"), CLEAN.assign(country="Spain")])
    with pytest.warns(sirdlib.DataWarning, match="no entry for 'Italy', though it has one for 'Itlay'"):
        deaths_alone.estimate(table, population={"Itlay": 6e7, "Spain": 4.7e7, "France": 6.7e7})


def test_another_librarys_frame_is_told_how_to_convert():
    frame = type("Table", (), {"__module__": "pyarrow.lib", "to_pandas": None})()
    with pytest.raises(sirdlib.InputError, match=r"not a pyarrow Table; convert it with \.to_pandas"):
        deaths_alone.estimate(frame)


def test_python_callers_are_warned():
    with pytest.warns(sirdlib.DataWarning, match="2020-06-10"):
        assert "cumulative totals" in repr(deaths_alone.estimate(deaths_alone.EXAMPLE))
