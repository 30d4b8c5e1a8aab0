__version__ = "0.1.0"
# Raised by any change after which a seed gives other runs.
DRAWS_VERSION = 3
