"""The flags that commands share, and the scenario that they make."""

import functools
import inspect
import re
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from epinetics._base.descriptions import given
from epinetics.cli.command_line import CommandLine
from epinetics.cli.hints import Flags
from epinetics.cli.loading import loading_libraries
from epinetics.cli.outputs import Outputs, check_apart
from epinetics.cli.values import (
    assignment,
    column_key,
    conditions,
    parse_value,
    time_columns,
    time_or_date,
)
from epinetics.io.networks import formats

_FILLED_IN = ("scenario", "outputs", "pool", "line")

Json = Annotated[bool, Option("--json", help="Print JSON, for programs.")]
Workers = Annotated[int | None, Option(help="Threads; by default one per core.")]
States = Annotated[str | None, Option(help="With --plot: only these states or sums, as I,H+ICU.")]
Export = Annotated[Path | None, Option(help="Write a tidy table (.csv, .parquet).")]
_GRAPH_HELP = f"Write the network with its risks ({', '.join(formats.writable_suffixes('nodes'))})."
Graph = Annotated[Path | None, Option(help=_GRAPH_HELP)]
_FORMAT_HELP = f"The file's format, where it is in doubt: {', '.join(formats.readable_names())}."


def _source_argument(
    source: Annotated[
        str, Argument(help="A scenario file (.toml), a file of data, or - for standard input.")
    ],
) -> None: ...


def network_flags(
    directed: Annotated[bool | None, Option(help="Whether edges have a direction.")] = None,
    weight: Annotated[str | None, Option(help="The column of weights.")] = None,
    columns: Annotated[str | None, Option(help="An edge's two ends, as a,b or 2,3.")] = None,
    nodes: Annotated[Path | None, Option(help="A second table, of node attributes.")] = None,
    node_columns: Annotated[str | None, Option(help="Names for its columns, as a,b.")] = None,
    contacts: Annotated[bool, Option("--contacts", help="The file is a timed log.")] = False,
    log_unit: Annotated[
        str | None, Option(help="What a log's times count, such as day or '5 minutes'.")
    ] = None,
    unit: Annotated[str | None, Option(help="For a log, the model's unit of time.")] = None,
    contact_unit: Annotated[str | None, Option(help="The length of contact that β is for.")] = None,
    aggregate: Annotated[
        str | None, Option(help="Make a log static: mean, count, duration.")
    ] = None,
    format: Annotated[str | None, Option(help=_FORMAT_HELP)] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    member: Annotated[str | None, Option(help="The file within an archive.")] = None,
    header: Annotated[bool | None, Option(help="Whether the first row holds names.")] = None,
    separator: Annotated[str | None, Option(help="One character, 'tab' or 'space'.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The file's code page.")] = None,
) -> dict[str, Any]:
    values = {
        "directed": directed,
        "weight": None if weight is None else column_key(weight),
        "columns": None if columns is None else [column_key(name) for name in columns.split(",")],
        "nodes": nodes and absolute(nodes),
        "node_columns": node_columns and [name.strip() for name in node_columns.split(",")],
        "log_unit": log_unit and parse_value(log_unit),
        "unit": unit and parse_value(unit),
        "contact_unit": contact_unit and parse_value(contact_unit),
        "aggregate": aggregate,
        "format": format,
        "sheet": sheet,
        "member": member,
        "header": header,
        "separator": separator,
        "decimal": decimal,
        "encoding": encoding,
    }
    return {f"network.{key}": value for key, value in values.items()} | {"contacts": contacts}


def row_flags(
    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=VALUE",
            help="Read only these rows: town=Lund, age=6..18, distance=..4. May be repeated.",
        ),
    ] = None,
    time_column: Annotated[str | None, Option(help="The column of times.")] = None,
) -> dict[str, Any]:
    return {
        "network.where": where and conditions(where),
        "network.time": time_column and time_columns(time_column),
    }


def model_flags(
    model: Annotated[str | None, Option(help="SI, SIS, SIR, SIRS, SEIR or SEIRS.")] = None,
    time: Annotated[
        str | None, Option(help="continuous (rates; the default) or discrete (probabilities).")
    ] = None,
    beta: Annotated[float | None, Option(help="Infection, per contact.")] = None,
    gamma: Annotated[float | None, Option(help="Recovery.")] = None,
    sigma: Annotated[float | None, Option(help="The end of latency.")] = None,
    waning: Annotated[float | None, Option(help="The end of immunity.")] = None,
) -> dict[str, Any]:
    values = {"time": time, "beta": beta, "gamma": gamma, "sigma": sigma, "waning": waning}
    return {"model.preset": model} | {f"model.{key}": value for key, value in values.items()}


def course_flags(
    initial: Annotated[
        str | None, Option(help="First cases: a count, a share, labels as '[3, 7]', or E=5.")
    ] = None,
    until: Annotated[str | None, Option(help="The horizon: a time, or a date.")] = None,
    start_date: Annotated[str | None, Option(help="The date of time 0, as 2020-03-01.")] = None,
    time_unit: Annotated[
        str | None, Option(help="With --start-date: day (the default), hour, week, month, year.")
    ] = None,
) -> dict[str, Any]:
    return {
        "initial": None if initial is None else _first_cases(initial),
        "run.until": None if until is None else time_or_date(until),
        "run.start_date": start_date,
        "run.time_unit": time_unit,
    }


def _first_cases(text: str) -> Any:
    if not re.fullmatch(r"\w+=[^=]+", text):
        return parse_value(text)
    return dict([assignment(text, "--initial E=1")])


def ensemble_flags(
    runs: Annotated[int | None, Option(help="The number of outbreaks (100).")] = None,
    seed: Annotated[int | None, Option(help="Gives the same runs again.")] = None,
) -> dict[str, Any]:
    return {"run.runs": runs, "run.seed": seed}


def data_flags(table: str, what: str = "A file of counts.", time_key: str = "time") -> Flags:
    """For a verb's own table. They take the place of `row_flags`, as its data need them more."""

    def flags(
        data: Annotated[Path | None, Option(help=what)] = None,
        where: Annotated[
            list[str] | None,
            Option(
                metavar="COLUMN=VALUE",
                help="Its rows to read: town=Lund, date=2017-01-01..2017-12-31. May be repeated.",
            ),
        ] = None,
        time_column: Annotated[
            str | None, Option(help="Its column of times, or year,week.")
        ] = None,
    ) -> dict[str, Any]:
        return {
            f"{table}.data": data and absolute(data),
            f"{table}.where": where and conditions(where),
            f"{table}.{time_key}": time_column and time_columns(time_column),
        }

    return flags


def count_flags(table: str) -> Flags:
    def flags(
        column: Annotated[str | None, Option(help="The column of counts.")] = None,
        kind: Annotated[
            str | None, Option(help="The counts are new, cumulative or prevalent.")
        ] = None,
    ) -> dict[str, Any]:
        return {f"{table}.column": column and column_key(column), f"{table}.kind": kind}

    return flags


def pool_flags(
    workers: Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(help="Keep finished work here, and go on from it.")
    ] = None,
) -> dict[str, Any]:
    if scheduler and hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # else a lost connection kills the process
    return {"workers": workers, "executor": scheduler, "checkpoint": checkpoint}


def output_flags(
    plot: Annotated[Path | None, Option(help="Write a picture (.png, .svg, .pdf).")] = None,
    save: Annotated[Path | None, Option(help="Save everything (.nc).")] = None,
    export: Export = None,
    as_json: Json = False,
) -> dict[str, Any]:
    return {"plot": plot, "save": save, "export": export, "as_json": as_json}


def set_flag(
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="PATH=VALUE", help="Any value of a scenario: model.beta=0.1."),
    ] = None,
) -> dict[str, Any]:
    from epinetics.scenario.paths import full_path  # late, as --help must not load NumPy

    pairs = (assignment(change, "--set model.beta=0.1") for change in changes or ())
    return {full_path(path): value for path, value in pairs}


def takes_scenario(*groups: Flags, needs_source: bool = True) -> Callable[[Any], Any]:
    """Replace a command's parameter `scenario` by the flags that make one.

    Each of `groups` declares some flags as its parameters, and returns their values by path.
    Likewise a parameter `outputs` is replaced by `output_flags`, and `pool` by `pool_flags`.
    A parameter `line` is given the `CommandLine`.
    """
    has_data = any(flag.name == "data" for group in groups for flag in _flags_of(group))
    reading = (network_flags,) if has_data else (row_flags, network_flags)
    reading_first = (*reading, *groups)

    def decorate(command: Any) -> Any:
        parameters = inspect.signature(command).parameters

        @functools.wraps(command)
        def with_flags(**flags: Any) -> None:
            source = flags.pop("source")
            flagged: dict[str, Any] = {}
            with loading_libraries():
                for group in reading_first:
                    flagged |= given(**_take(group, flags))
                line = CommandLine(
                    command.__name__, source, reading_first, flagged, _take(set_flag, flags)
                )
                scenario = line.scenario()
            check_apart(source, scenario, flags)  # the flags that name inputs were taken above
            if "pool" in parameters:
                flags["pool"] = _take(pool_flags, flags)
            if "outputs" in parameters:
                flags["outputs"] = Outputs(scenario, **_take(output_flags, flags))
            if "line" in parameters:
                flags["line"] = line
            with line.hints():
                command(scenario, **flags)

        # In the order of --help, where the many flags for reading a file come last.
        (source,) = _flags_of(_source_argument)
        listed = [source if needs_source else source.replace(default="")]
        listed += [flag for group in (*groups, set_flag) for flag in _flags_of(group)]
        listed += [p for p in parameters.values() if p.name not in _FILLED_IN]
        listed += _flags_of(output_flags) if "outputs" in parameters else []
        listed += _flags_of(pool_flags) if "pool" in parameters else []
        listed += [flag for group in reading for flag in _flags_of(group)]
        with_flags.__signature__ = inspect.Signature(listed)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {flag.name: flag.annotation for flag in listed}
        return with_flags

    return decorate


def absolute(file: Path) -> str:
    """As a scenario must name a file that was typed, since its own names start from its folder."""
    return str(Path(file).expanduser().absolute())


def _flags_of(group: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(group).parameters.values())


def _take(group: Flags, flags: dict[str, Any]) -> dict[str, Any]:
    """Remove a group's flags, and return what it makes of them."""
    return group(**{flag.name: flags.pop(flag.name) for flag in _flags_of(group)})
