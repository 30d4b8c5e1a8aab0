"""The explorer in Chromium: from a slider's input event to the painted chart, and its memory.

The server is the command itself. The browser draws without a graphics card, on the same cores.
"""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import psutil
from harness import QUICK, SCRATCH, hardware, markdown, size
from oracles.chromium import set_window, start_chromium
from oracles.explorer_page import Page

import epinetics as ep

# Moves β to each value in turn, and gives the milliseconds to the first picture, the runs that it
# has, and the milliseconds to the last. A task that is queued from a frame runs after its painting.
MOVES = """
const [values, toTheEnd, pause, done] = arguments;
const slider = document.querySelector('[data-id="model.beta"] [type=range]');
const painted = () => new Promise((resolve) => document.addEventListener("pictured", ({detail}) =>
  requestAnimationFrame(() => setTimeout(() => resolve(detail))), {once: true}));
(async () => {
  const times = [];
  for (const value of values) {
    const began = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
    let picture = await painted();
    const first = [performance.now() - began, picture.runs];
    while (toTheEnd && picture.runs < picture.wanted) picture = await painted();
    times.push([...first, performance.now() - began]);
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  done(times);
})();
"""
RUNS = 1000


@contextmanager
def opened(browser, n_nodes):
    """The page and the server's process."""
    tables = {
        "network": {"generator": "preferential_attachment", "n": n_nodes, "mean_degree": 10},
        "model": {"preset": "SIR", "time": "discrete", "beta": 0.06, "gamma": 0.2},
        "initial": {"I": 10},
        "run": {"until": 60, "runs": RUNS, "seed": 1},
    }
    SCRATCH.mkdir(parents=True, exist_ok=True)
    ep.Scenario(tables).save(file := SCRATCH / "explorer.toml")
    command = [sys.executable, "-m", "epinetics", "explore", file, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield Page(browser, server.stdout.readline().strip()), psutil.Process(server.pid)
        finally:
            server.terminate()


def moves(page, count, to_the_end=True, pause=0):
    """No value comes again while the server could still have its runs."""
    values = [0.03 + 0.001 * (7 * move % 101) for move in range(count)]
    return np.array(page.browser.execute_async_script(MOVES, values, to_the_end, pause))


def speed_row(browser, n_nodes, count, pause):
    with opened(browser, n_nodes) as (page, _):
        first, runs, last = moves(page, count, pause=pause).T
    spread = f"{np.median(first):,.0f} ms (90 %: {np.quantile(first, 0.9):,.0f})"
    return [
        f"{n_nodes:,}, {f'after {pause} ms' if pause else 'at once'}",
        spread,
        f"{np.median(runs):,.0f}",
        f"{np.median(last):,.0f} ms",
    ]


def memory_rows(browser, batch):
    with opened(browser, 1000) as (page, server):
        for done in range(1, 6):
            moves(page, batch, to_the_end=False)
            page.settle()
            browser.execute_cdp_cmd("HeapProfiler.collectGarbage", {})
            heap = browser.execute_cdp_cmd("Runtime.getHeapUsage", {})["usedSize"]
            elements = browser.execute_cdp_cmd("Memory.getDOMCounters", {})["nodes"]
            held = server.memory_info().rss
            yield [
                f"{done * batch:,}",
                f"{held / 1e6:.0f} MB",
                f"{heap / 1e6:.1f} MB",
                f"{elements:,}",
            ]


if __name__ == "__main__":
    with start_chromium(logs=()) as chromium:
        set_window(chromium, 1440)
        chromium.set_script_timeout(600)
        few = 5 if QUICK else 1
        speeds = [
            speed_row(chromium, 1000, 200 // few, 0),
            speed_row(chromium, 1000, 50 // few, 300),
            speed_row(chromium, size(100_000), 15 // few, 300),
        ]
        memory = list(memory_rows(chromium, 400 // few**2))
    header = [
        "nodes, and the next move",
        "first picture, median",
        "its runs",
        f"all {RUNS:,} runs",
    ]
    print(hardware(), markdown(header, speeds), sep="\n\n", end="\n\n")
    print(markdown(["moves", "server", "page's heap", "page's elements"], memory))
