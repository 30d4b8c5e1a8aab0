"""How long the command line keeps one waiting: on first use, when it compiles, and after."""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import hardware, markdown, side_by_side, timed

import epinetics as ep

PROGRAM = [sys.executable, "-c", "from epinetics.cli import main; main()"]
LIBRARIES = [sys.executable, "-c", "import numba, pandas, scipy.sparse, typer, xarray"]
RUN = "run edges.csv --model SIR --beta 0.15 --gamma 0.6 --initial 10 --seed 1 --time"


def command(line, folder):
    """With a cache of kernels of its own in the folder, where there is none at first."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, line.split()[-1]))}
    done = subprocess.run(
        [*PROGRAM, *line.split()], cwd=folder, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"epinetics {line} failed:\n{done.stderr}")


def waits():
    compileall.compile_dir(Path(ep.__file__).parent, quiet=1)  # as pip does when it installs
    network = ep.networks.preferential_attachment(1000, mean_degree=10, rng=1)
    lines = {"`--help`": "--help"}
    lines |= {f"`run`, {time}": f"{RUN} {time}" for time in ("discrete", "continuous")}
    with tempfile.TemporaryDirectory() as folder:
        ep.write_network(network, Path(folder, "edges.csv"))
        works = [partial(timed, partial(command, line, folder)) for line in lines.values()]
        first = [f"{work()[0]:.2f}" for work in works]
        works.append(partial(timed, partial(subprocess.run, LIBRARIES, check=True)))
        later = [f"{seconds:.2f}" for seconds in side_by_side(works, 9)[0]]
    names = [*lines, "importing Numba, pandas, SciPy, Typer and xarray alone"]
    rows = zip(names, [*first, ""], later, strict=True)
    return markdown(["command", "first use, s", "later, s"], rows)


if __name__ == "__main__":
    print(hardware(), waits(), sep="\n\n")
