def test_the_delay_accounts_for_the_whole_gap_in_new_yorks_turn(chapter):
    by_inversion = (chapter.inversion.r_effective[chapter.city] < 1).idxmax()
    assert chapter.turn == chapter.with_sird_generation
    assert chapter.with_sird_delay == by_inversion
    assert (by_inversion - chapter.turn).days > 10


def test_englands_survey_favours_the_longer_delay(chapter):
    assert abs(chapter.timing.lag["Renewal"]) <= 4 < chapter.timing.lag["The paper's"]


def test_every_method_beats_always_guessing_one(chapter):
    assert chapter.error["Renewal"] < chapter.tuned.error < chapter.as_published.error < chapter.always_one
