from ._arguments import EXAMPLE as EXAMPLE
from ._estimate import Estimate as Estimate
from ._estimate import estimate as estimate
from ._forecast import ForecastResult as ForecastResult
from ._forecast import forecast as forecast
from .io.options import ReadOptions as ReadOptions
from .io.reader import Reading as Reading
from .io.reader import read_deaths as read_deaths
from .quality.notices import Notice as Notice
from .rt.delays import DelayDistribution as DelayDistribution
from .rt.renewal import Renewal as Renewal
from .rt.renewal import estimate_rt as estimate_rt
from .rt.results import RenewalEstimate as RenewalEstimate
from .rt.results import RtEstimate as RtEstimate
from .rt.robust import estimate_rt_robust as estimate_rt_robust

__version__: str
