def test_the_last_estimate_is_too_high_soon_after_a_fall_and_too_low_in_a_steep_decline(chapter):
    bias = chapter.bias
    assert (bias.xs(40, level=1) > 0.05).all() and bias.idxmax()[1] == 40
    assert bias.idxmin() == (0.6, 70) and bias.min() < -0.2


def test_later_deaths_remove_most_of_both_errors(chapter):
    left = (chapter.ends["Three weeks on"] - chapter.ends["Truth"]) / chapter.bias
    assert (left[[chapter.bias.idxmax(), chapter.bias.idxmin()]].abs() < 0.5).all()


def test_the_estimate_beats_the_best_constant(chapter):
    assert chapter.error < chapter.constant_error
