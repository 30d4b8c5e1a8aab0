"""The command that fits a scenario to counts."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from epinetics._base.errors import InputError
from epinetics.cli import terminal
from epinetics.cli.options import (
    Export,
    Json,
    Plot,
    Save,
    course_flags,
    each_once,
    model_flags,
    parse_value,
    present,
    takes_scenario,
)
from epinetics.cli.outputs import Outputs


def fit_flags(
    data: Annotated[Path | None, Option(help="A file of counts.")] = None,
    column: Annotated[str | None, Option(help="Its column of counts.")] = None,
    free: Annotated[
        list[str] | None,
        Option(metavar="PATH=LOW:HIGH", help="A number to fit: beta=0.01:1."),
    ] = None,
    observe: Annotated[str | None, Option(help="What was counted: entered.I, counts.I …")] = None,
    start: Annotated[str | None, Option(help="The step or date of time 0.")] = None,
    loss: Annotated[str | None, Option(help="rmse, poisson or negative_binomial.")] = None,
    took_off: Annotated[bool | None, Option(help="Fit only the runs that take off.")] = None,
    method: Annotated[str | None, Option(help="Fit these equations, as for solve.")] = None,
    search: Annotated[str | None, Option(help="evolution, grid, line or genetic.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for the search.")] = None,
    uncertainty: Annotated[bool | None, Option(help="Also sample the posterior.")] = None,
    runs: Annotated[int | None, Option(help="The fresh runs behind the score (10,000).")] = None,
    seed: Annotated[int | None, Option(help="Gives the same fit again.")] = None,
) -> dict[str, Any]:
    values = {
        "data": data and str(data.absolute()),
        "column": column and parse_value(column),
        "parameters": free and each_once(map(_bounds, free), "--free"),
        "observe": observe,
        "start": start and parse_value(start),
        "loss": loss,
        "took_off": took_off,
        "method": method,
        "search": search,
        "time_limit": time_limit,
        "uncertainty": uncertainty,
        "runs": runs,
    }
    return present({f"fit.{key}": value for key, value in values.items()} | {"run.seed": seed})


@takes_scenario(model_flags, course_flags, fit_flags, needs_source=False)
def fit(
    scenario: Any,
    pool: dict[str, Any],
    scenario_out: Annotated[
        Path | None, Option(help="Write the scenario with the fitted values (.toml).")
    ] = None,
    plot: Plot = None,
    save: Save = None,
    export: Export = None,
    as_json: Json = False,
) -> None:
    """Find the values that follow observed counts. Ctrl-C keeps the best so far."""
    outputs = Outputs(scenario, plot=plot, save=save, export=export, save_scenario=scenario_out)
    answer = scenario.fit(**pool)
    terminal.show(answer, as_json)
    outputs.write(answer)
    if answer.interrupted:
        raise SystemExit(terminal.INTERRUPTED)


def _bounds(text: str) -> tuple[str, list[Any]]:
    path, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(f"{text!r} needs a path and two bounds, as in --free beta=0.01:1.")
    return path.strip(), [parse_value(end) for end in ends.split(":")]
