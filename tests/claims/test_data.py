from sirdlib.studies import fvj2022


def test_one_reported_death_stood_for_100_infections_in_spain_and_for_133_in_the_paper(chapter):
    assert 85 < 1 / chapter.spain_measured < 100 < 1 / chapter.spain_corrected < 115
    assert round(fvj2022.MULTIPLIER / fvj2022.PAPER.delta) == 133


def test_the_ratio_is_lower_in_younger_countries(chapter):
    assert chapter.by_age[chapter.young].max() < 0.5 < chapter.by_age.drop(chapter.young).min()
