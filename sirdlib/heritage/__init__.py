"""The clinical SEIR model of Dayaratna and Michel (2020), after Hill and others."""

from sirdlib import aliases
from sirdlib.heritage.model import outcomes, simulate
from sirdlib.heritage.scenario import Scenario

__all__ = ["Scenario", "outcomes", "simulate", "sobol"]
__getattr__ = aliases.attributes_of(__name__)  # finds sobol, which is ours and lives in sirdlib.methods


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
