"""The command `explore`, which unlike the others serves until it is stopped."""

import os
import signal
from contextlib import suppress
from typing import Annotated, Any

from typer import Option

import epinetics as ep
from epinetics.cli import terminal
from epinetics.cli.command_line import CommandLine
from epinetics.cli.options import Workers, course_flags, ensemble_flags, model_flags, takes_scenario


@takes_scenario(model_flags, course_flags, ensemble_flags, needs_source=False)
def explore(
    scenario: Any,
    line: CommandLine,
    port: Annotated[int | None, Option(help="On this machine; by default any free one.")] = None,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
    workers: Workers = None,
) -> None:
    """Move sliders in the browser: on a scenario, a file or an example, or from the gallery."""
    from epinetics.explorer.server import wait_for  # late, as --help must not load NumPy

    has_flags = line.changed or line.flagged != {"contacts": False}
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # else a closed tab kills the process
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # each has to remove the added files
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # Without flags, the page itself asks about a file that is in doubt.
    source = scenario if has_flags else line.source or None
    explorer = ep.explore(source, port=port, browser=browser, block=False, workers=workers)
    with explorer, suppress(KeyboardInterrupt):
        terminal.tell("The explorer is at that address. Ctrl-C ends it.")
        wait_for(explorer)
    with suppress(OSError):  # the terminal may be gone
        terminal.tell("Stopped.")
    os._exit(0)  # without waiting for threads that are inside a kernel or the compiler
