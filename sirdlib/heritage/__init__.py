"""The clinical SEIR model of Dayaratna and Michel (2020), after Hill and others."""

from sirdlib.heritage.model import Scenario, outcomes, simulate
from sirdlib.heritage.sensitivity import sobol

__all__ = ["Scenario", "outcomes", "simulate", "sobol"]
