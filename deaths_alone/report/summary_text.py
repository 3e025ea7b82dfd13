"""An estimate in words, for the terminal and the report."""

import numpy as np
import pandas as pd

from deaths_alone.rt.batch import WINDOW_DAYS
from deaths_alone.rt.dispatch import Assumptions, Fit
from deaths_alone.rt.presentation import headline
from deaths_alone.rt.renewal import COVID_DELAY, COVID_GENERATION
from sirdlib.display.text import number

YEAR = 365  # days; a longer doubling time is no guide
LEAST_SHARE = 1e-7  # one person in ten million


def percent(share: float) -> str:
    """Return a share as a percentage, to two significant digits."""
    if np.isnan(share):
        return "–"
    if 0 < share < LEAST_SHARE:
        return f"under {percent(LEAST_SHARE)}"
    return np.format_float_positional(100 * share, precision=2, unique=False, fractional=False, trim="-") + "%"


def about(count: float) -> str:
    """Return a number of people, to two significant digits."""
    return f"{float(f'{count:.2g}'):,.0f}"


def ifr_in_words(assumed: Assumptions) -> str:
    """Return the infection fatality ratio, such as "1%", or "0.2% to 1%" where it varies."""
    rates = np.asarray(assumed.ifr)
    least, most = percent(np.nanmin(rates)), percent(np.nanmax(rates))
    return least if least == most else f"{least} to {most}"


def assumed_in_words(assumed: Assumptions) -> str:
    """Return one sentence on what the dates and the size of R rest on."""
    if assumed.method != "renewal":
        gamma, theta = assumed.parameters.gamma, assumed.parameters.theta
        return (
            f"Assuming the SIRD model: on average {1 / gamma + 1 / theta:.3g} days from infection to death, and a "
            f"generation time of {1 / gamma:.3g} days (the defaults are for COVID-19 in 2020)."
        )
    model = assumed.renewal
    defaults = {"delay": model.delay is COVID_DELAY, "generation time": model.generation_time is COVID_GENERATION}
    unchanged = [name for name, is_default in defaults.items() if is_default]
    sentence = (
        f"Assuming a delay of {model.delay} from infection to death, and a generation time of {model.generation_time}"
    )
    if not unchanged:
        return f"{sentence}."
    which = "these are the defaults" if len(unchanged) > 1 else f"the {unchanged[0]} is the default"
    return f"{sentence} ({which}, for COVID-19 in 2020)."


def pace_in_words(row: pd.Series) -> str:
    """Return in words how fast infections were changing, from a row of the summary that has an R."""
    days = abs(row.doubling_time)
    verb = "double" if row.growth_rate > 0 else "halve"
    pace = (
        f"At that rate, infections {verb} in {days:.0f} days"
        if days < YEAR
        else f"At that rate, infections take over a year to {verb}"
    )
    if np.isnan(row.chance_r_above_one):
        return f"{pace}."
    fastest, slowest = sorted([abs(row.doubling_time_low), abs(row.doubling_time_high)])
    if days < YEAR:
        pace += (
            f" (90% band {fastest:.0f} to {slowest:.0f})" if slowest < YEAR else f" (90% band {fastest:.0f} or more)"
        )
    chance = f"{row.chance_r_above_one:.0%}"
    chance = {"0%": "under 1%", "100%": "over 99%"}.get(chance, chance)
    return f"{pace}. The chance that R was above 1 is {chance}."


def why_no_r(fit: Fit, place: str, row: pd.Series) -> str:
    """Return in words why a row of the summary has no R, and the nearest R that there is."""
    known = fit.tables["r_effective"][place].dropna()
    if known.empty:
        return f"There is no estimate of R: {row.note}."
    totals = fit.adjusted.deaths.cumulative[place].dropna()
    lately = totals.iloc[-1] - totals.asof(totals.index[-1] - pd.Timedelta(days=WINDOW_DAYS))
    reason = f"too few deaths, with {lately:,.0f} in the last three weeks" if lately >= 0 else row.note
    if lately == 0:
        reason = "there were no deaths in the last three weeks, so the epidemic seems to be over"
    day = known.index[known.index <= row.date].max() if known.index[0] <= row.date else known.index[0]
    last = pd.Series({name: table[place][day] for name, table in fit.tables.items()} | {"date": day})
    which = "last" if day <= row.date else "first"
    finding = headline(last).replace("On", "on", 1)
    return f"There is no R for {number(row.date, 0)}: {reason}. The {which} that there is: {finding}"


def finding_in_words(fit: Fit, row: pd.Series) -> str:
    """Return a place's name and latest R, or why it has none, from its row of the summary."""
    finding = headline(row) if np.isfinite(row.r_effective) else why_no_r(fit, row.name, row)
    aside = f" The last {row.days_set_aside} days are set aside." if row.days_set_aside else ""
    return f"{row.name}: {finding}{aside}"
