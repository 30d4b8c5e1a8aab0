from . import networks as networks
from ._base.errors import InputError as InputError
from ._base.errors import InputNote as InputNote

__version__: str
