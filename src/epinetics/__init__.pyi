from . import networks as networks
from ._base.errors import InputError as InputError
from ._base.errors import InputNote as InputNote

__version__: str
from .io.network_files import read_network as read_network
from .networks.network import Network as Network
