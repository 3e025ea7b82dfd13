"""How often the check for right truncation fires: on complete series, and on ones whose last counts are thinned."""

import numpy as np

from deaths_alone.quality.checks import screen
from deaths_alone.quality.truncation import why_low
from sirdlib.deaths import WEEK, Deaths

BUSY_WEEK = 140  # deaths; thinned series are judged only after such a week, since in fewer a fall can be chance


def percent_flagged(
    deaths: Deaths, *, mean_delay: float = 0, weekly: bool = False, every: int = 1, seed: int = 0
) -> float:
    """Return the percent of series whose last counts look low, when cut on ``every`` day since the first death.

    With a ``mean_delay``, each death is first hidden for an exponential time of that mean, and only busy weeks
    are tried. With ``weekly``, only every seventh total is kept.
    """
    random, dates = np.random.default_rng(seed), deaths.cumulative.index
    flagged = []
    for place in deaths.each():
        for last in range(max(int(np.argmax(place.totals > 0)), WEEK), len(dates), every):
            totals, age = place.totals[: last + 1], np.arange(last, -1, -1)
            if mean_delay:
                if totals[-1] - totals[-1 - WEEK] < BUSY_WEEK:
                    continue
                daily = np.maximum(np.diff(totals, prepend=0), 0).astype(int)
                totals = random.binomial(daily, 1 - np.exp(-(age + 0.5) / mean_delay)).cumsum().astype(float)
            if weekly:
                totals = np.where(age % WEEK == 0, totals, np.nan)
            flagged.append(why_low(screen(dates, totals)) is not None)
    return 100 * float(np.mean(flagged))
