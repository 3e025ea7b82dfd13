"""The assumptions of the Heritage study, as clinical durations and shares, and the R0 that they imply."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from sirdlib.errors import InputError, require_range, unknown_name

Values: TypeAlias = float | np.ndarray

# The ranges that the paper explores one at a time.
RANGES = {"r0": (1.5, 3.5), "icu_mortality": (0.05, 0.3), "asymptomatic": (0.15, 0.55), "critical": (0.02, 0.047)}

_SHARES = ("asymptomatic", "severe", "critical", "icu_mortality")
_POSITIVE = ("population", "incubation_days", "asymptomatic_days", "mild_days", "hospital_days", "icu_days")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A set of assumptions. Any field may be an array, which makes a batch of scenarios.

    Defaults are the paper's where it gives them. The population, ``asymptomatic_days``, the lack of a
    presymptomatic stage and the mildness of the first cases are ours. It reports no transmission rates:
    ``beta_mild`` has no default, and the two hospital rates are a nominal 0.01.

    Attributes
    ----------
    beta_mild, beta_asymptomatic, beta_presymptomatic, beta_severe, beta_critical
        People infected a day by one person in that stage, when everyone is susceptible.
    asymptomatic
        The share of infections that never have symptoms.
    severe, critical
        The shares of symptomatic cases that need a hospital bed at worst, and intensive care.
    icu_mortality
        The share of intensive-care patients who die.
    incubation_days, asymptomatic_days, mild_days, hospital_days, icu_days
        The mean length of each stage.
    presymptomatic_days
        The infectious last part of ``incubation_days``.
    population, initial_cases, initial_deaths
        All people, those with a mild infection, and deaths so far, on the first day.
    """

    beta_mild: Values
    beta_asymptomatic: Values = 0.0
    beta_presymptomatic: Values = 0.0
    beta_severe: Values = 0.01
    beta_critical: Values = 0.01
    asymptomatic: Values = 0.0
    severe: Values = 0.138
    critical: Values = 0.02
    icu_mortality: Values = 0.15
    incubation_days: Values = 5.1
    presymptomatic_days: Values = 0.0
    asymptomatic_days: Values = 14.0
    mild_days: Values = 14.0
    hospital_days: Values = 10.0
    icu_days: Values = 7.5
    population: Values = 328.2e6
    initial_cases: Values = 557_590.0
    initial_deaths: Values = 22_109.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_range(name, value, 0, 1 if name in _SHARES else np.inf, above=name in _POSITIVE)
            object.__setattr__(self, name, np.asarray(value, dtype=float)[()])
        try:
            np.broadcast(*vars(self).values())
        except ValueError:
            raise InputError("the arrays in a batch of scenarios must have the same length") from None
        if np.any(self.severe + self.critical > 1):
            raise InputError("the severe and critical shares sum to more than one")
        if np.any(self.presymptomatic_days >= self.incubation_days):
            raise InputError("presymptomatic_days must be less than incubation_days, of which they are part")
        if np.any(self.initial_cases > self.population):
            raise InputError("initial_cases exceeds the population")

    @property
    def r0(self) -> Values:
        """The sum over stages of the chance of reaching it, its transmission rate β and its duration τ::

            R0 = βp τp + f βa τa + (1 - f) (βm τm + h βh τh + u βu τu)

        where f is the asymptomatic share, h the share that go to hospital and u the share in intensive care.
        """
        symptomatic = (
            self.beta_mild * self.mild_days
            + (self.severe + self.critical) * self.beta_severe * self.hospital_days
            + self.critical * self.beta_critical * self.icu_days
        )
        return (
            self.beta_presymptomatic * self.presymptomatic_days
            + self.asymptomatic * self.beta_asymptomatic * self.asymptomatic_days
            + (1 - self.asymptomatic) * symptomatic
        )

    def with_r0(self, r0: Values, rates: tuple[str, ...] = ("beta_mild", "beta_asymptomatic")) -> "Scenario":
        """Return this scenario with a stated R0. That is linear in the transmission rates, so two trials suffice.

        The transmission ``rates`` that are named all take one new value.
        """
        require_range("r0", r0, 0)

        def with_rates(value: Values) -> "Scenario":
            return replace(self, **dict.fromkeys(rates, value))

        at_zero, at_one = with_rates(0.0).r0, with_rates(1.0).r0
        if np.any(at_one == at_zero):
            raise InputError(f"R0 cannot be reached through {' and '.join(rates)}: nobody is in that stage")
        if np.any(r0 < at_zero):
            raise InputError(f"R0 cannot be as low as {np.min(r0):g}: the other stages give {np.max(at_zero):.3g}")
        return with_rates((r0 - at_zero) / (at_one - at_zero))


def varied(base: Scenario, **assumptions: Values) -> Scenario:
    """Return ``base`` with other assumptions. ``r0`` is met last, through the mild and asymptomatic rates."""
    r0 = assumptions.pop("r0", None)
    for name in assumptions:
        if name not in vars(base):
            raise unknown_name("assumption", name, ["r0", *vars(base)])
    scenario = replace(base, **assumptions)
    return scenario if r0 is None else scenario.with_r0(r0)
