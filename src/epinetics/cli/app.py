"""The program: its commands, and how it ends."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from epinetics._base.errors import InputError, InputNote
from epinetics._base.version import __version__
from epinetics.cli import commands, terminal
from epinetics.cli.loading import without_idle_dask

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in commands.ALL:
    app.command(no_args_is_help=_command not in (commands.example, commands.explore))(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"epinetics {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Epidemics on networks. To begin:

    \b
    epinetics explore
    epinetics example sweden
    epinetics run sweden.toml --plot sweden.png
    """


def main() -> None:
    """Run the command line. A user's mistake ends in one message and exit status 2."""
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Loading the libraries makes no garbage, yet collecting took a fifth of a small job's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    logging.basicConfig(format="%(message)s")
    warnings.simplefilter("default", InputNote)
    warnings.showwarning = _show_note
    try:
        with without_idle_dask(sys.argv):
            app(prog_name="epinetics")
    except InputError as error:
        terminal.tell(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        terminal.tell("Error: Out of memory. Ask for fewer runs, less detail or fewer workers.")
        sys.exit(2)
    except SystemExit as end:
        if end.code == terminal.INTERRUPTED:
            terminal.tell("Interrupted.")
            sys.stdout.flush()
            os._exit(terminal.INTERRUPTED)  # without waiting for threads that are inside a kernel
        raise


def _show_note(message: Any, *_: Any, **__: Any) -> None:
    terminal.tell(f"Note: {message}")
