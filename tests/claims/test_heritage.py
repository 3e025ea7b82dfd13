import numpy as np

from sirdlib.studies.fair_count import classify


def test_moving_both_rates_fits_better_and_brings_only_the_highest_toll_within_two_percent(chapter):
    off = chapter.off
    assert (off["Both rates move"] < off["Only the mild rate moves"]).all()
    assert chapter.as_stated.min() > 0.02
    both = off.loc["Deaths", "Both rates move"]
    assert list(both.index[both <= 0.02]) == ["4.7% to ICU, R₀ 3.5"] and both.max() > 0.1


def test_the_tolls_have_the_scorecards_roles_and_no_test_matches(chapter):
    tolls = chapter.tolls
    assert tolls.role.value_counts().to_dict() == {"Calibrated": 3, "Rescaled": 5, "Test": 8}
    roles = classify(chapter.card).query("column == 'deaths'").set_index("row").role
    names = {"calibrated": "Calibrated", "repeat": "Rescaled", "distinct": "Test"}
    assert roles.map(names).to_dict() == tolls.role.to_dict()
    assert tolls.gap[tolls.role == "Rescaled"].abs().max() < 0.5 and chapter.tests.min() > 3


def test_only_the_papers_first_sweep_scales_with_icu_admission_as_it_should(chapter):
    assert np.allclose(chapter.ratio.ours, 2.35, atol=0.02) and np.allclose(chapter.first_sweep, 2.35, atol=0.03)
    assert min(chapter.second.min(), chapter.third.min()) > 2.45


def test_the_papers_tolls_range_more_widely_than_the_projections_that_it_cites(chapter):
    printed, paper = chapter.tolls.printed, chapter.tolls.paper
    assert (printed[paper.idxmin()], printed[paper.idxmax()]) == ("44,000", "1.05 million")
    assert paper.max() / paper.min() > 2_100_000 / 200_000
