import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from oracles import chromium

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill the cores

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which are not ours to ship."""
    folder = os.environ.get("EPINETICS_TEST_DATA")
    if not folder:
        pytest.skip("EPINETICS_TEST_DATA does not name a folder of public data sets")
    return Path(folder).absolute()


@pytest.fixture(scope="module")
def browser():
    if not chromium.has_chromium():
        end = pytest.fail if os.environ.get("EPINETICS_NEED_BROWSER") == "1" else pytest.skip
        end(chromium.MISSING)
    with chromium.start_chromium() as opened:
        yield opened


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and all workers must find the same names."""
    return argname if isinstance(val, bytes) else None
