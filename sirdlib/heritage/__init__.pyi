from .model import outcomes as outcomes
from .model import simulate as simulate
from .scenario import Scenario as Scenario
from .sensitivity import sobol as sobol
