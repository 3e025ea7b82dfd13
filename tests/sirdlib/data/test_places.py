import pandas as pd
import pytest

from deaths_alone import estimate
from sirdlib import DataWarning, Deaths, InputError, load_places
from sirdlib.data import jhu, places, regions
from sirdlib.studies import aggregation, fvj2022
from sirdlib.studies.reproduction import published
from tests.helpers import from_daily, lockdown_deaths


def test_places_add_and_subtract():
    a, b = from_daily([1, 2, 3], 100, "A"), from_daily([4, 0, 1], 50, "B")
    assert (a + b).cumulative["A + B"].tolist() == [5, 7, 11]
    assert (a + b).population.item() == 150
    assert b.per_million.B.tolist() == [80_000, 80_000, 100_000]
    back = (a + b - b).named("A")
    pd.testing.assert_frame_equal(back.cumulative, a.cumulative)
    assert back.population.item() == 100
    with pytest.raises(InputError, match="cannot take A out of B"):
        b - a
    with pytest.raises(InputError, match="single place"):
        Deaths.concat([a, b]) + a


@pytest.mark.parametrize(("typed", "meant"), [("Lombardi", "Lombardy, Italy"), ("new jersy", "New Jersey")])
def test_an_unknown_place_suggests_near_names(typed, meant):
    with pytest.raises(InputError, match=f"Did you mean '{meant}'"):
        load_places(typed)


def test_deaths_need_consecutive_days_and_people():
    with pytest.raises(InputError, match="consecutive"):
        Deaths.of("A", pd.Series([1, 2], pd.to_datetime(["2020-03-01", "2020-03-05"])), 10)
    with pytest.raises(InputError, match="population must be above 0"):
        from_daily([1, 2], people=0)


def test_every_place_in_the_tables_is_defined():
    rows = published("fvj2022").query("table != 'text'").row
    assert set(rows.map(places.full_name)) <= set(places.definitions().index)


def test_effective_r_aggregates_exactly_and_projections_do_not():
    parts = Deaths.concat([lockdown_deaths("A", later=0.19), lockdown_deaths("B", later=0.24)])
    bias = aggregation.bias(parts)["Bias, %"]
    assert bias["Effective R today"] == pytest.approx(0, abs=1e-9)
    assert abs(bias["Deaths in 90 days, α = 0"]) > 1


@pytest.mark.data
def test_new_york_counts_its_boroughs_once():
    people = load_places().population
    assert people["New York"] == 19_453_561
    assert people["New York City (plus)"] + people["New York excluding NYC"] == people["New York"]
    assert len(jhu.fifty_states("2020-05-19").places) == 50


@pytest.mark.data
def test_the_revision_rule_changes_hubei_alone():
    plain = load_places().scaled(places.definitions().multiplier).cumulative
    changed = (fvj2022.deaths().cumulative != plain).any()
    assert list(changed.index[changed]) == ["Hubei, China"]


@pytest.mark.data
@pytest.mark.parametrize("name", ["Paris", "Lombardy"])
def test_a_region_counts_as_zero_before_a_first_report_that_has_deaths(name):
    reported = regions.READERS[name]().dropna()
    assert reported.iloc[0] > 0 == regions.region(name, pd.date_range("2020-02-01", reported.index[0])).iloc[-2]


@pytest.mark.data
def test_what_the_atlas_page_says_of_counties_without_deaths():
    totals = jhu.localities("2020-10-09")[0].cumulative.iloc[-1]
    with_none = (totals == 0).groupby(lambda name: name.rpartition(", ")[2]).mean()
    assert with_none["Rhode Island"] == with_none["Puerto Rico"] == 1 and with_none["Utah"] > 0.5


@pytest.mark.data
def test_what_the_atlas_page_says_of_hubei_and_of_new_york_city():
    hubei, city = "Hubei, China", "New York City (only)"
    deaths = load_places([hubei, city], "2020-10-09")
    with pytest.warns(DataWarning):
        ours, papers = estimate(deaths), estimate(deaths, method="paper")
    notices = {notice.kind: notice for notice in ours.notices[hubei]}
    assert notices["backlog"].last == pd.Timestamp("2020-04-17") == notices["frozen"].first - pd.Timedelta(days=1)
    assert ours.summary.date[hubei].month == 3
    assert any("2020-05-18" in notice.finding for notice in ours.notices[city] if notice.kind == "backlog")
    in_may = [fit.tables["r_effective"][city]["2020-04-20":"2020-05-10"].max() for fit in (ours, papers)]
    assert in_may[1] > 2 * in_may[0] and in_may[1] > 2
    assert ours.summary.r0_initial[city] > 2 * papers.summary.r0_initial[city]
