import sirdlib
from sirdlib.studies import fvj2022

CITY = "New York City (only)"


def test_dates_of_death_change_only_the_late_swings(chapter):
    by_death, late, calm = chapter.by_death, chapter.late, chapter.calm
    assert abs(by_death.summary().r0_initial[CITY] - chapter.r0.iloc[0]) < 0.05
    assert (by_death.r_effective[CITY] < 1).idxmax() == chapter.turn
    assert calm.max() < 1 < late.max() and calm.max() - calm.min() < (late.max() - late.min()) / 1.5


def test_the_model_works_without_the_mean_but_not_without_the_filter(chapter):
    assert chapter.raw.today.max() == fvj2022.TODAY and chapter.raw.today.count() == chapter.fit.today.count()
    assert chapter.moved_by < 0.1 and chapter.rougher > 1.3
    unfiltered = sirdlib.InversionSettings(window=1, trim=7, smoothing=0)
    assert not (sirdlib.invert(chapter.deaths, settings=unfiltered).today == fvj2022.TODAY).any()


def test_a_long_infectious_period_fits_worse_and_needs_implausible_contacts(chapter):
    misfit, curves = chapter.misfit, chapter.curves
    assert 1.2 * misfit[5] < misfit[14] < misfit[21]
    assert curves[5].problem is None
    for days in (14, 21):
        assert curves[days].r0 > 9 and curves[days].r0_final < 0.01


def test_the_papers_delay_is_15_days(chapter):
    assert 1 / chapter.fit.parameters.gamma + 1 / chapter.fit.parameters.theta == 15
