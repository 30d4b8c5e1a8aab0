"""The command `info`, which unlike the others finds out what kind of file it was given."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from epinetics._base.errors import InputError, note
from epinetics._base.text import printable
from epinetics.cli import terminal
from epinetics.cli.command_line import CommandLine
from epinetics.cli.hints import FlagSpelling
from epinetics.cli.info_text import info_text
from epinetics.cli.options import (
    Json,
    count_flags,
    data_flags,
    network_flags,
    row_flags,
    takes_scenario,
)
from epinetics.cli.outputs import Outputs
from epinetics.io.toml_text import inline_value
from epinetics.scenario.wording import KINDS_OF_FILE

_FLAGS = {"network": "--format edgelist", "contacts": "--contacts", "cases": "--cases"}


@takes_scenario(count_flags("fit"))
def info(
    scenario: Any,
    line: CommandLine,
    cases: Annotated[bool, Option("--cases", help="The file has counts of cases.")] = False,
    plot: Annotated[Path | None, Option(help="Draw it (.png, .svg, .pdf).")] = None,
    as_json: Json = False,
) -> None:
    """Say how a network, a contact log or a case file was understood."""
    # Late, as --help must not load NumPy.
    from epinetics.io.tables.sources import opened_once
    from epinetics.scenario.inspection import inspect

    outputs, kind = Outputs(scenario, plot=plot), None
    if line.has_scenario_file or "fit.data" in line.changed:
        if cases:
            raise InputError("--cases is for a case file, and not for a scenario. Leave it out.")
        inspection = inspect(scenario)
    else:
        with opened_once():
            kind, inspection = _inspect_file(line, cases)
    facts = inspection.to_dict()
    if as_json:
        terminal.show_json(facts)
    else:
        parts = [info_text(facts), *([_for_other_commands(line, kind)] if kind else [])]
        terminal.show("\n\n".join(filter(None, parts)), as_json=False)
    outputs.write(inspection)


def _inspect_file(line: CommandLine, is_of_cases: bool) -> tuple[str, Any]:
    from epinetics.io.recognition import recognise

    if is_of_cases and line.flagged["contacts"]:
        raise InputError("A file is either a contact log or a case file. Give one of the flags.")
    if line.flagged["contacts"] or ("network.aggregate" in line.flagged and not is_of_cases):
        return "contacts", _read_as("contacts", line)
    if is_of_cases or any(path.startswith("fit.") for path in line.changed):
        return "cases", _read_as("cases", line)
    kind, reason, others = recognise(line.source, line.reading_options())
    if reason:
        file = "standard input" if line.source == "-" else line.source
        flags = ", or ".join(f"{_FLAGS[other]} for {KINDS_OF_FILE[other]}" for other in others)
        advice = f" If not, give {flags}." if flags else ""
        note(f"Took {file} for {KINDS_OF_FILE[kind]}: {reason}.{advice}")
    try:
        return kind, _read_as(kind, line)
    except InputError as error:
        if kind != "contacts" or not reason:
            raise
        try:  # the pairs may be clear though the times are not
            inspection = _read_as("network", line)
        except InputError:
            raise error from None
        note(f"Its times could not be read, so only the pairs are shown. {error}")
        return "network", inspection


def _read_as(kind: str, line: CommandLine) -> Any:
    from epinetics.scenario.inspection import inspect

    line = line.as_file_of(kind)
    with line.hints():
        return inspect(line.scenario())


def _for_other_commands(line: CommandLine, kind: str) -> str:
    """How to have the file read in the same way by `run` or `fit`, and by a scenario."""
    name = "fit" if kind == "cases" else "network"
    table = line.as_file_of(kind).scenario().tables[name]
    written = [f"{key} = {inline_value(value)}" for key, value in table.items()]
    file = shlex.quote(table.pop(next(iter(table))))
    if line.source == "-" or (kind == "network" and not table):
        return ""

    def flags(*groups: Any) -> str:
        return FlagSpelling(groups, {}, {})({(name, key): value for key, value in table.items()})

    if kind == "cases":
        commands = {"fit": f"--data {file} {flags(data_flags('fit'), count_flags('fit'))}"}
    else:
        file += " --contacts" * (kind == "contacts")
        # In fit, --where and --time-column are for the counts.
        commands = {"run": f"{file} {flags(network_flags, row_flags)}"}
        if table.keys() & {"where", "time"}:
            commands["fit"] = f"{file} {flags(network_flags)}"
    lines = [f"epinetics {verb} {words.strip()} …" for verb, words in commands.items()]
    indented = "\n".join(
        f"  {printable(text)}".rstrip() for text in [*lines, "", f"[{name}]", *written]
    )
    return f"To read it so in a command or a scenario:\n\n{indented}"
