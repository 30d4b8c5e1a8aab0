from . import networks as networks
from ._base.errors import InputError as InputError
from ._base.errors import InputNote as InputNote
from .io.network_files import read_network as read_network
from .model.durations import Fixed as Fixed
from .model.durations import Gamma as Gamma
from .model.durations import LogNormal as LogNormal
from .model.durations import Weibull as Weibull
from .model.interventions import Vaccination as Vaccination
from .model.model import Model as Model
from .model.presets import SEIR as SEIR
from .model.presets import SEIRS as SEIRS
from .model.presets import SI as SI
from .model.presets import SIR as SIR
from .model.presets import SIRS as SIRS
from .model.presets import SIS as SIS
from .model.transitions import Infection as Infection
from .model.transitions import Transition as Transition
from .networks.network import Network as Network
from .simulation.result import Result as Result
from .simulation.result import load_result as load_result
from .simulation.simulate import simulate as simulate
from .simulation.summary import Summary as Summary

__version__: str
