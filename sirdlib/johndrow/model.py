"""The model's assumptions and its prior."""

from dataclasses import dataclass, field

import numpy as np

from sirdlib import _aliases
from sirdlib.deaths import Date
from sirdlib.errors import InputError, accepts_ifr, require_range, require_type
from sirdlib.johndrow.delay import paper_delay

__getattr__ = _aliases.attributes_of(__name__)

# The sampler takes the logarithm of each of these, and of R0 - 1, so no bound may go lower.
_LEAST_BOUNDS = {"r0": 1, "infectious_days": 0.1, "phi": 1e-3, "eta": 1e-3, "size": 1e-3}


@dataclass(frozen=True)
class Prior:
    """The bounds of independent uniform priors (section 3.2).

    Attributes
    ----------
    r0, infectious_days
        R0 and 1/γ before any intervention.
    phi, eta
        φ and η, the factors on the initial contact and removal rates after each intervention.
    earliest
        The earliest first infection, T0; by default 60 days before the first death or intervention. The latest is
        the day before the first death, as in the authors' analysis. Their text has 1 January to 20 February 2020.
    size
        The negative binomial's size, uniform in its logarithm. Not in the paper.
    """

    r0: tuple[float, float] = (1, 4)
    infectious_days: tuple[float, float] = (1, 15)
    phi: tuple[float, float] = (0.2, 0.9)
    eta: tuple[float, float] = (1, 4)
    earliest: Date | None = None
    size: tuple[float, float] = (0.5, 1000)

    def __post_init__(self) -> None:
        for name, least in _LEAST_BOUNDS.items():
            if np.shape(getattr(self, name)) != (2,):
                raise InputError(f"the prior's {name} must be a pair of bounds, not {getattr(self, name)!r}")
            low, high = getattr(self, name)
            require_range(f"the prior's least {name}", low, least)
            require_range(f"the prior's greatest {name}", high, low, above=True)


@accepts_ifr
@dataclass(frozen=True, eq=False)
class Model:
    """What is assumed and not estimated (section 3.1).

    Attributes
    ----------
    delta
        The infection fatality ratio, the paper's p. The keyword ``ifr`` replaces it.
    delay
        For those who die, the chance of doing so 0, 1, 2, ... days after infection; the paper's θ.
    overdispersed
        Use a negative-binomial likelihood in place of the paper's Poisson.
    prior
        The bounds of the parameters that are estimated.
    """

    delta: float = 0.01
    delay: np.ndarray = field(default_factory=paper_delay, repr=False)
    overdispersed: bool = False
    prior: Prior = Prior()

    def __post_init__(self) -> None:
        require_type("prior", self.prior, Prior)
        require_range("ifr or delta", self.delta, 0, 1, above=True)
        require_range("each delay probability", self.delay, 0, 1)
        if np.ndim(self.delay) != 1 or not np.isclose(np.sum(self.delay), 1):
            raise InputError("the delay must be a list of probabilities that sum to one")
        object.__setattr__(self, "delay", np.asarray(self.delay, dtype=float))

    ifr = property(lambda self: self.delta, doc="δ, by the field's name for it.")
