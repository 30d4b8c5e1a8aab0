"""The kernel cache never runs old or damaged code."""

import errno
import runpy
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching, cpu

from epinetics._base import jit
from epinetics._base.kernel_cache import digest_and_imports, source_digest

SOURCES = {
    "kernel.py": (
        "from epinetics.parts.helper import help\nfrom epinetics.parts import module, second\n"
    ),
    "parts/helper.py": "from epinetics.parts.deep import (\n    one,\n)\n",
    "parts/deep.py": "from epinetics.parts.helper import help\n",
    "parts/module.py": "two = 2\n",
    "parts/second.py": "from epinetics.parts import (\n    module,\n    third,\n)\n",
    "parts/third.py": "four = 4\n",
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
    digest_and_imports.cache_clear()
    return source_digest(package / "kernel.py", package)


@pytest.mark.parametrize("name", SOURCES)
def test_an_edit_counts_where_the_kernel_imports_the_file(package, name):
    before = digest(package)
    (package / name).write_text(SOURCES[name] + "edited = True\n")
    assert (digest(package) == before) == ("unrelated" in name)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Gives a kernel that multiplies by `factor`, as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load(factor, decorator="kernel"):
        # The factor is a global, so that the function's own bytecode stays the same.
        (tmp_path / "tiny.py").write_text(
            f"from epinetics._base.jit import *\nFACTOR = {factor}\n"
            f"@inline\ndef product(x):\n    return FACTOR * x\n"
            f"@{decorator}\ndef times(x):\n    return product(x)\n"
        )
        digest_and_imports.cache_clear()
        return runpy.run_path(str(tmp_path / "tiny.py"))["times"]

    return load


def was_compiled(function):
    return not function.stats.cache_hits


def test_code_is_kept_for_each_type_and_setting(install, tmp_path, monkeypatch):
    assert (install(2)(3), install(2)(0.25)) == (6, 0.5)
    again = install(2)
    assert (again(3), again(0.25)) == (6, 0.5)
    assert not again.stats.cache_misses
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    checked = install(2)
    assert checked(3) == 6
    assert was_compiled(checked)
    assert len(list(tmp_path.rglob("*.nbc"))) == 3


def test_an_upgrade_removes_the_old_code(install, tmp_path):
    install(2)(1)
    (tmp_path / "__pycache__" / f"tiny.times-6.py3{sys.version_info.minor}.nbi").touch()
    assert install(3)(1) == 3
    assert len(list(tmp_path.rglob("*.nb?"))) == 1


def test_a_failed_write_after_an_upgrade_leaves_no_old_code_in_use(install, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    install(2)(1)
    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "write_bytes", fail)
        full_disk.setattr(Path, "unlink", fail)
        assert install(3)(1) == 3
    assert install(3)(1) == 3


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[:-20],
    "in the digest": lambda data: flipped(data, 3),
    "in the machine code": lambda data: flipped(data, data.index(b"ELF") + 100),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the machine code is found by its ELF header")
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_compiled_anew_and_kept(install, tmp_path, damage):
    install(2)(1)
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    for expected in (True, False):
        function = install(2)
        assert function(3) == 6
        assert was_compiled(function) == expected


def test_old_code_under_the_new_name_is_not_run(install, tmp_path):
    install(2)(1)
    old = next(tmp_path.rglob("*.nbc")).read_bytes()
    install(3)(1)
    next(tmp_path.rglob("*.nbc")).write_bytes(old)
    assert install(3)(1) == 3


def test_kernels_run_without_numbas_private_names(install, tmp_path, monkeypatch, caplog):
    assert jit._if_known(_nrt=False, no_cfunc_wrapper=True, gone=1).keys() == {
        "_nrt",
        "no_cfunc_wrapper",
    }
    monkeypatch.delitem(sys.modules, "epinetics._base.kernel_cache")
    monkeypatch.delattr(caching, "CompileResultCacheImpl")
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    jit._announce_no_cache.cache_clear()
    function = install(2, "lean_kernel")
    assert "_nrt" not in function.targetoptions
    monkeypatch.undo()
    assert function(4) == 8
    assert not list(tmp_path.rglob("*.nbc"))
    assert "update epinetics" in caplog.text


def test_kept_code_that_allocates_runs_in_a_new_process(tmp_path):
    """It needs parts of Numba that are loaded only for such code."""
    (tmp_path / "tiny.py").write_text(
        "import numpy as np\nfrom epinetics._base.jit import kernel\n"
        "@kernel\ndef made(n):\n    return np.empty(n)\n"
        "print(len(made(3)), len(made.stats.cache_hits))"
    )
    for hits in (0, 1):
        printed = subprocess.check_output([sys.executable, tmp_path / "tiny.py"], text=True)
        assert printed == f"3 {hits}\n"
