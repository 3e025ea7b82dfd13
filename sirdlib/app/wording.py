"""An estimate in words, for the terminal and the report."""

import numpy as np
import pandas as pd

from sirdlib.display.text import number

ROUNDING = 0.01  # a band that ends this near one may be printed as reaching it
WIDE_BAND = 1.5  # its top over its bottom; a wider band cannot show that an epidemic is level


def percent(share: float) -> str:
    """To two significant digits."""
    if np.isnan(share):
        return "–"
    return np.format_float_positional(100 * share, precision=2, unique=False, fractional=False, trim="-") + "%"


def verdict(low: float, r: float, high: float) -> str:
    """What an estimate of R and its band allow us to say of the epidemic."""
    direction = "growing" if r > 1 else "shrinking"
    if not low - ROUNDING <= 1 <= high + ROUNDING:
        return direction
    # Half-way to the band's edge in logs, where R² is low × r, the odds are about four to one.
    if not low * r - 2 * ROUNDING <= 1 <= high * r + 2 * ROUNDING:
        return f"probably {direction}"
    return "too faint to call growing or shrinking" if high > WIDE_BAND * low else "about level"


def headline(row: pd.Series) -> str:
    """One sentence on a row of the summary that has an R."""
    r, low, high = row.r_effective, row.r_effective_low, row.r_effective_high
    opening = f"On {number(row.date, 0)} the epidemic was"
    if np.isnan(low):  # the paper's method has no band
        return f"{opening} {verdict(r, r, r)}: R was {r:.2f}."
    return f"{opening} {verdict(low, r, high)}: R was {r:.2f} (90% band {low:.2f} to {high:.2f})."
