"""Recover the contact rate from deaths (section 4), for many places at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirdlib._chart import Axes, chart_of_table
from sirdlib._result import Finding, Result, brief
from sirdlib.deaths import MILLION, Deaths, check_deaths, first_true, last_true, on_rows
from sirdlib.errors import TOO_FEW, InputError, require_range, require_type, require_whole
from sirdlib.sird._irregular import LATE_FROM, warn_of_gaps, warn_of_late_start
from sirdlib.sird.model import PAPER, Parameters
from sirdlib.sird.smoothing import centred_mean, hp_filter

LOOK_AHEAD = 3  # β on a day needs the deaths of the three days after it


@dataclass(frozen=True)
class InversionSettings:
    """How deaths are smoothed and which days are used.

    Attributes
    ----------
    window
        Days in the centred mean of cumulative deaths. Odd; 1 turns it off.
    smoothing
        The HP filter's penalty. 0 turns it off.
    trim
        Days dropped from the end, where the filter is least reliable.
    floor
        The least R0 reported.
    start_per_million
        Smoothed daily deaths per million at which a place's estimates begin. Inferred.
    initial_susceptible
        The share susceptible on that day, unless the series starts late and its deaths imply fewer. Inferred.
    """

    window: int = 5
    smoothing: float = 200
    trim: int = 5
    floor: float = 0.2
    start_per_million: float = 0.5
    initial_susceptible: float = 0.99

    def __post_init__(self) -> None:
        for name in ("smoothing", "floor", "start_per_million"):
            require_range(name, getattr(self, name), 0)
        require_range("initial_susceptible", self.initial_susceptible, 0, 1, above=True)
        object.__setattr__(self, "trim", require_whole("trim", self.trim, 0))
        object.__setattr__(self, "window", require_whole("window", self.window, 1))
        if self.window % 2 == 0:
            raise InputError(f"window must be an odd number of days, not {self.window}")

    @property
    def days_lost(self) -> int:
        """Days between the last estimate and the last report."""
        return self.window // 2 + LOOK_AHEAD + self.trim


PAPER_SETTINGS = InversionSettings()


@dataclass(frozen=True, eq=False, repr=False)
class Inversion(Result):
    """What deaths imply. Each table has dates down the side and a column for each place.

    Attributes
    ----------
    r0, r_effective, infectious, susceptible
        NaN outside a place's ``start`` to ``today``. The last two are shares of the population.
    cumulative, daily, smoothed
        Deaths per million: after the moving average, differenced, and then HP-filtered.
    start, today
        The first and last day with an estimate, by place.
    problems
        Why a place has no estimate, by place.
    deaths_before
        For the places whose series starts late, deaths per million up to ``start``.
    """

    r0: pd.DataFrame
    r_effective: pd.DataFrame
    infectious: pd.DataFrame
    susceptible: pd.DataFrame
    cumulative: pd.DataFrame
    daily: pd.DataFrame
    smoothed: pd.DataFrame
    start: pd.Series
    today: pd.Series
    parameters: Parameters
    problems: dict[str, str] = field(default_factory=dict)
    deaths_before: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    @property
    def beta(self) -> pd.DataFrame:
        """The contact rate, γ R0."""
        return self.r0 * self.parameters.gamma

    @property
    def ever_infected(self) -> pd.DataFrame:
        """The share no longer susceptible."""
        return 1 - self.susceptible

    def summary(self) -> pd.DataFrame:
        """Return the first six columns of the paper's Table 1, in its units.

        So ``deaths`` are per million, and ``infectious_peak`` and ``infectious_today`` are in percent.
        """
        return pd.DataFrame(
            {
                "deaths": self.cumulative.iloc[-1],
                "r0_initial": self.r0.bfill().iloc[0],
                "r0_today": self.r0.ffill().iloc[-1],
                "r_effective_today": self.r_effective.ffill().iloc[-1],
                "infectious_peak": 100 * self.infectious.max(),
                "infectious_today": 100 * self.infectious.ffill().iloc[-1],
            }
        )

    def _finding(self) -> Finding:
        table = self.summary().sort_values("deaths", ascending=False)
        notes = [f"No estimate for {len(self.problems):,} places: see .problems."] if self.problems else []
        if len(table) == 1:
            row, today = table.iloc[0], brief(self.today.iloc[0])
            sentence = (
                f"{row.name}: R0 went from {row.r0_initial:.2f} to {row.r0_today:.2f} by {today}, when effective R "
                f"was {row.r_effective_today:.2f} and {row.infectious_today:.2g}% of people were infectious."
            )
            return Finding(sentence, None, notes)
        latest = table.r_effective_today
        sentence = f"Effective R was above 1 in {(latest > 1).sum():,} of {latest.count():,} places at their last date."
        headers = ["Deaths per million", "Initial R0", "Last R0", "Last R", "% infectious, peak", "% infectious, last"]
        return Finding(sentence, table.set_axis(headers, axis=1), notes)

    def plot(self, quantity: str = "r0", place: str | Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the table named ``quantity``, on ``ax`` or on new axes, and return them.

        ``place`` is one place or several; by default, the first seven.
        """
        return chart_of_table(self, quantity, place)(ax)


class Flows(NamedTuple):
    """Shares of the population, by day and place."""

    resolving: np.ndarray
    infectious: np.ndarray
    infections: np.ndarray  # new ones, between this day and the next


def implied_flows(daily: np.ndarray, parameters: Parameters) -> Flows:
    """Return the flows that solve equations (6), (8) and (2), given daily deaths d::

        resolving(t)  = d(t+1) / (δ θ)
        I(t)          = [Δd(t+2) / θ + d(t+1)] / (δ γ)
        infections(t) = I(t+1) - (1 - γ) I(t)

    Each day needs the three after it, so the last three are left out.
    """
    gamma, theta, delta = parameters.gamma, parameters.theta, parameters.delta
    tomorrow, change = daily[1:-1], np.diff(daily[1:], axis=0)
    resolving = tomorrow / (delta * theta)
    infectious = (change / theta + tomorrow) / (delta * gamma)
    infections = infectious[1:] - (1 - gamma) * infectious[:-1]
    return Flows(resolving[:-1], infectious[:-1], infections)


def invert(deaths: Deaths, parameters: Parameters = PAPER, settings: InversionSettings = PAPER_SETTINGS) -> Inversion:
    """Return the paper's estimate of R0, effective R and infections, by date and place.

    Deaths are smoothed, and :func:`~sirdlib.sird.inversion.implied_flows` turns them into infections. Then::

        Re(t)  = infections(t) / (γ I(t))
        S(t+1) = S(t) - infections(t)
        R0(t)  = Re(t) / S(t)

    which is equation (11) divided by γ. A place's estimates end on the day before its deaths first imply
    something impossible, such as negative new infections. R0 is reported as at least the settings' ``floor``.
    The paper says that its routine stops on reaching the floor. Its tables suggest that it carries on, and so do we.

    The paper's series have no gaps, and all but Hubei's start from a total of zero. A gap gives a
    ``DataWarning``, and a straight line is drawn through it. A clearly late start gives one too, such as a first
    total of one death per million, which then counts as earlier infections if those leave fewer susceptible than
    the settings start with. A start that is only a little late gives no warning, and can lower the initial R0.

    Parameters
    ----------
    deaths
        One place or many, with their populations.
    parameters
        γ, θ and δ.
    settings
        How deaths are smoothed, and which days are used.

    Returns
    -------
    Inversion
        A place with no estimate is named in its ``problems``. If that is every place, the reason is
        raised as an ``InputError`` instead.

    Examples
    --------
    >>> epidemic = sirdlib.simulate([0.5] * 30 + [0.15] * 50)  # a lockdown takes R0 from 2.5 to 0.75
    >>> deaths = sirdlib.Deaths.of("Somewhere", 5e6 * epidemic.dead, population=5e6)
    >>> inversion = sirdlib.invert(deaths)
    >>> inversion.summary()[["r0_initial", "r0_today"]].round(1)
               r0_initial  r0_today
    Somewhere         2.5       0.6
    >>> axes = inversion.plot("ever_infected")
    """
    check_deaths(deaths)
    require_type("parameters", parameters, Parameters)
    require_type("settings", settings, InversionSettings)
    inversion = invert_or_raise(deaths, parameters, settings)
    warn_of_gaps(deaths)
    warn_of_late_start(deaths)
    return inversion


def invert_or_raise(deaths: Deaths, parameters: Parameters, settings: InversionSettings = PAPER_SETTINGS) -> Inversion:
    """Return what ``invert`` does, without its warnings."""
    inversion = invert_each(deaths, parameters, settings)
    if len(inversion.problems) == len(deaths.places):
        raise InputError(f"cannot estimate {deaths.places[0]}: {inversion.problems[deaths.places[0]]}")
    return inversion


def invert_each(deaths: Deaths, parameters: Parameters, settings: InversionSettings = PAPER_SETTINGS) -> Inversion:
    """Return what ``invert`` does, without its warnings, and even if no place has an estimate."""
    dates, places = deaths.cumulative.index, deaths.cumulative.columns
    needed = settings.days_lost + 2
    if len(dates) < needed:
        raise InputError(f"the series is too short: {len(dates)} days, and the inversion needs {needed}")
    per_million = deaths.filled().cumulative.to_numpy(dtype=float) * (MILLION / deaths.population.to_numpy())
    late = per_million[0] >= LATE_FROM
    cumulative, daily, smoothed = _smooth(per_million, late, settings)

    # From deaths to infections, on the days that are not lost at the end.
    days = len(dates) - settings.days_lost
    flows = implied_flows(smoothed[: days + LOOK_AHEAD] / MILLION, parameters)

    # Each place begins on the first day with enough deaths. From then on, infections use up the susceptible.
    begun = np.logical_or.accumulate(smoothed[:days] >= settings.start_per_million)
    start = first_true(begun)
    deaths_before = on_rows(cumulative, start)
    implied = _susceptible_at_start(deaths_before, flows, start, parameters)
    initial = np.where(late, np.minimum(implied, settings.initial_susceptible), settings.initial_susceptible)
    susceptible = _susceptible(initial, flows, begun)

    valid = _until_impossible(begun, flows, susceptible)
    found = valid.any(axis=0)
    infectious = np.where(valid, flows.infectious, np.nan)
    susceptible = np.where(valid, susceptible, np.nan)
    r_effective = flows.infections / (parameters.gamma * infectious)

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, dates[: len(values)], places, copy=False)

    return Inversion(
        r0=table(np.maximum(r_effective / susceptible, settings.floor)),
        r_effective=table(r_effective),
        infectious=table(infectious),
        susceptible=table(susceptible),
        cumulative=table(cumulative),
        daily=table(daily),
        smoothed=table(smoothed),
        start=pd.Series(dates[start], places).where(found),
        today=pd.Series(dates[last_true(valid)], places).where(found),
        parameters=parameters,
        problems={
            places[column]: _why_not(
                per_million[:, column], deaths.population.iloc[column], begun[-1, column], settings
            )
            for column in np.flatnonzero(~found)
        },
        deaths_before=pd.Series(deaths_before, places)[late & found],
    )


class _Smoothed(NamedTuple):
    cumulative: np.ndarray
    daily: np.ndarray
    smoothed: np.ndarray


def _smooth(totals: np.ndarray, late: np.ndarray, settings: InversionSettings) -> _Smoothed:
    """Return section 5's three steps: a centred mean of the totals, its differences, and their HP trend."""
    cumulative = centred_mean(totals, settings.window)
    daily = np.diff(cumulative, axis=0, prepend=cumulative[:1])
    smoothed = hp_filter(daily, settings.smoothing)
    unknown = settings.window // 2 + 1
    if late.any():
        # The first differences take it that nobody died before the series, which would look like a surge.
        daily[:unknown, late] = smoothed[:unknown, late] = np.nan
        smoothed[unknown:, late] = hp_filter(daily[unknown:, late], settings.smoothing)
    return _Smoothed(cumulative, daily, smoothed)


def _susceptible_at_start(deaths: np.ndarray, flows: Flows, start: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Return S for a late start, with D its ``deaths`` per million so far: S = 1 - D / δ - resolving - I."""
    return 1 - deaths / MILLION / parameters.delta - on_rows(flows.resolving + flows.infectious, start)


def _until_impossible(begun: np.ndarray, flows: Flows, susceptible: np.ndarray) -> np.ndarray:
    """Return True from each place's start until a flow is negative, or more are infected than susceptible."""
    possible = (flows.infectious > 0) & (flows.infections >= 0) & (susceptible > flows.infections)
    ended = np.logical_or.accumulate(begun & ~possible)
    return begun & ~ended


def _susceptible(initial: np.ndarray, flows: Flows, begun: np.ndarray) -> np.ndarray:
    """Return S(t): its initial value, less the infections from the start up to the day before t."""
    counted = np.where(begun, flows.infections, 0)
    return initial - (np.cumsum(counted, axis=0) - counted)


def _why_not(per_million: np.ndarray, population: float, begun: bool, settings: InversionSettings) -> str:
    if np.isnan(population):
        return "its population is not known"
    if np.isnan(per_million).any():
        return "its first or last days have no report; choose the days that do with Deaths.between"
    if not per_million.any():
        return "there are no deaths"
    if per_million[0] >= LATE_FROM and len(per_million) <= settings.days_lost + settings.window // 2 + 1:
        return f"the series is too short: {len(per_million)} days, of which a late start and the end take them all"
    if not begun:
        return (
            f"{TOO_FEW}: smoothed, they do not reach {settings.start_per_million:g} per million a day "
            f"before the last {settings.days_lost} days"
        )
    return "from the first day, its deaths imply negative infections or more than the population"
