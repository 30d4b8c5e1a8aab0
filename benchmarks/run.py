"""Run the benchmarks, and put what each prints between its markers in the manual."""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent


class Section(NamedTuple):
    """benchmarks/NAME.py, which prints Markdown: the hardware and then its tables."""

    page: str | None = "docs/performance.md"  # None if it is only printed
    settings: tuple[tuple[str, str], ...] = ()  # of the environment


SECTIONS = {
    "discrete": Section(),
    "continuous": Section(),
    "avx2": Section(),
    "features": Section(),
    "town": Section(
        settings=(("PYTHONPATH", str(HERE.parent / "tests")), ("COVASIM_VERBOSE", "0"))
    ),
    "scale": Section(),
    "hundred_million": Section(),
    "groups": Section(),
    "generating": Section(),
    "scaling": Section(),
    "startup": Section(),
    "equations": Section(settings=(("OPENBLAS_NUM_THREADS", "1"),)),
    "spectra": Section(page=None),
    "reading": Section(),
    "explorer": Section("docs/explorer.md", (("PYTHONPATH", str(HERE.parent / "tests")),)),
    "selection": Section("docs/selection.md"),
    "pairing": Section("docs/intervention-reference.md"),
    "fitting": Section("docs/fitting-reference.md"),
    "inference": Section(
        "docs/inference-reference.md",
        (("PYTHONPATH", str(HERE.parent / "tests")), ("OPENBLAS_NUM_THREADS", "1")),
    ),
    "backtests": Section("docs/forecast-reference.md"),
    "forecasting": Section("docs/forecast-reference.md"),
    "investigation": Section("docs/inference-reference.md"),
    "headline": Section("README.md"),  # always, and last: it reads the tables
}


def around(name):
    """The page's text up to a section's tables, and after them."""
    start, end = f"<!-- benchmark: {name} -->", f"<!-- end: {name} -->"
    page = HERE.parent / SECTIONS[name].page
    before, _, rest = page.read_text("utf-8").partition(start)
    if end not in rest:
        raise SystemExit(f"{page} needs the lines {start} and {end}.")
    return before + start, rest[rest.index(end) :]


def measure(name, quick):
    """What the section printed, or None if it failed. Its messages go straight to the terminal."""
    environment = os.environ | dict(SECTIONS[name].settings) | {"PYTHONIOENCODING": "utf-8"}
    environment["EPINETICS_BENCHMARK_QUICK"] = "1" * quick
    command = [sys.executable, HERE / f"{name}.py"]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    return None if done.returncode else done.stdout.strip()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="small sizes; changes no page")
    arguments = parser.parse_args()
    if strangers := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"unknown section {strangers[0]!r}; choose from {', '.join(SECTIONS)}")
    names = [name for name in SECTIONS if name in (*(arguments.sections or SECTIONS), "headline")]
    for name in names:  # a missing marker shows before the work
        if SECTIONS[name].page:
            around(name)
    failed = []
    for name in names:
        print(f"## {name}\n", flush=True)
        start = time.perf_counter()
        if (tables := measure(name, arguments.quick)) is None:
            failed.append(name)
            continue
        print(f"{tables}\n\n({time.perf_counter() - start:.0f} s)\n", flush=True)
        if tables and SECTIONS[name].page and not arguments.quick:
            before, after = around(name)
            (HERE.parent / SECTIONS[name].page).write_text(
                f"{before}\n\n{tables}\n\n{after}", "utf-8"
            )
    if failed:
        raise SystemExit(f"These failed, and their tables are unchanged: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
