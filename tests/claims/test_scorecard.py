STOCKHOLM = "Stockholm, Sweden"


def test_the_common_rule_passes_no_number_that_its_own_study_misses(chapter):
    tested = chapter.tested
    assert (tested.status[tested.common] == "match").all()
    assert tested.common[tested.exact].all()
    assert chapter.verdict.distinct.to_dict() == chapter.count.distinct.to_dict()


def test_two_studies_reproduce_about_equally_well_and_two_do_not(chapter):
    ours, guess = chapter.verdict.ours, chapter.verdict.guess
    assert ours[["fvj2022", "johndrow"]].min() > 0.8 and abs(ours["fvj2022"] - ours["johndrow"]) < 0.05
    assert 0.4 < ours["fvj2020"] < 0.6 and ours["heritage"] < 0.5
    assert guess["johndrow"] > 2 * guess["fvj2022"] and (ours > guess).all()


def test_the_slides_lose_most_of_their_score_without_the_allowance_for_rounding(chapter):
    assert chapter.within.loc["fvj2020", "Within 2%"] < 50 * chapter.verdict.ours["fvj2020"]


def test_a_smaller_population_explains_the_states(chapter):
    populations, misses = chapter.populations, chapter.misses
    assert (populations.implied < populations.true).drop("Illinois").all()
    assert misses.implied[chapter.six].sum() == 0 == misses.early["Illinois"]
    assert misses.early.sum() == 1


def test_the_urban_population_explains_most_of_stockholm_and_stays_out_of_the_reproduction(chapter):
    row = chapter.own.query("table == '1' and row == 'Stockholm, SWE' and column == 'deaths'").iloc[0]
    assert (row.published, row.status) == ("1499", "miss")
    assert abs(chapter.per_million / 1499 - 1) < 0.002
    assert 0 < (chapter.with_urban.status == "miss").sum() < chapter.misses.true[STOCKHOLM] / 3


def test_no_heritage_toll_that_is_a_test_matches(chapter):
    assert (chapter.tolls.status == "miss").all() and (chapter.rescaled.status == "match").all()
    infected = chapter.cards["heritage"].query("column == 'percent_infected'")
    assert (infected.published.groupby(infected.row.str.partition(" to ICU, ")[2]).nunique() == 1).all()
    sweep = chapter.cards["heritage"].query("row.str.contains('R0')")
    assert sweep.status.value_counts().to_dict() == {"miss": 7, "calibrated": 1}
