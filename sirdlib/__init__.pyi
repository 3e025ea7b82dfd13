from . import heritage as heritage
from . import johndrow as johndrow
from .data.places import load_places as load_places
from .deaths import Deaths as Deaths
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .sird import herd as herd
from .sird.decay import DecayModel as DecayModel
from .sird.decay import fit_decay as fit_decay
from .sird.inversion import Inversion as Inversion
from .sird.inversion import InversionSettings as InversionSettings
from .sird.inversion import invert as invert
from .sird.model import Parameters as Parameters
from .sird.model import simulate as simulate
from .sird.projection import Projection as Projection
from .sird.projection import estimate_alpha as estimate_alpha
from .sird.projection import fan as fan
from .sird.projection import project as project
from .sird.projection import sensitivity as sensitivity
from .studies.reproduction import scorecard as scorecard

__version__: str
