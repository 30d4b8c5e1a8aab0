"""Cached kernels go stale when any source that they import changes."""

import runpy

import numba
import pytest

from epinetics._base.jit import source_digest

SOURCES = {
    "kernel.py": "from epinetics.parts.helper import help\nfrom epinetics.parts import module\n",
    "parts/helper.py": "from epinetics.parts.deep import (\n    one,\n)\n",
    "parts/deep.py": "from epinetics.parts.helper import help\n",
    "parts/module.py": "two = 2\n",
    "parts/unrelated.py": "three = 3\n",
}


@pytest.fixture
def package(tmp_path):
    (tmp_path / "parts").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)
    return tmp_path


def digest(package):
    """As a new process would find it."""
    return source_digest.__wrapped__(package / "kernel.py", package)


@pytest.mark.parametrize("name", SOURCES)
def test_an_edit_counts_where_the_kernel_imports_the_file(package, name):
    before = digest(package)
    (package / name).write_text(SOURCES[name] + "edited = True\n")
    assert (digest(package) == before) == ("unrelated" in name)


def test_bounds_checks_count(package, monkeypatch):
    before = digest(package)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert digest(package) != before


def test_an_unreadable_cache_is_compiled_anew(tmp_path, monkeypatch):
    (tmp_path / "tiny.py").write_text(
        "from epinetics._base.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    assert runpy.run_path(str(tmp_path / "tiny.py"))["twice"](2) == 4
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:-20])
    assert runpy.run_path(str(tmp_path / "tiny.py"))["twice"](3) == 6
