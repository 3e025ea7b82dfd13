import numpy as np


def test_no_change_forecasts_better_than_the_slides(chapter):
    no_change, ratio = chapter.no_change, chapter.judged.ratio
    assert chapter.closer.mean() > 0.5
    assert no_change.between(0.5, 2).sum() > ratio.between(0.5, 2).sum()
    assert np.log(no_change).abs().mean() < np.log(ratio).abs().mean() / 2
