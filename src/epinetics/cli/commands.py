"""The commands. Each turns its flags into a scenario, calls one verb and delivers the answer."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import epinetics as ep
from epinetics._base import checks
from epinetics._base.descriptions import given
from epinetics._base.errors import InputError, without_notes
from epinetics._base.text import columns
from epinetics.cli import terminal
from epinetics.cli.explore import explore
from epinetics.cli.hints import Flags
from epinetics.cli.info import info
from epinetics.cli.options import (
    Export,
    Graph,
    Json,
    States,
    Workers,
    absolute,
    count_flags,
    course_flags,
    data_flags,
    ensemble_flags,
    model_flags,
    takes_scenario,
)
from epinetics.cli.outputs import Outputs
from epinetics.cli.values import assignment, axis_values, bounds, each_once, parse_value
from epinetics.io.networks import formats

Tradeoff = Annotated[
    Path | None, Option(help="Draw the first outcome against a cost (.png, .svg, .pdf).")
]


def recording_flags(
    by: Annotated[str | None, Option(help="Also count by this node attribute.")] = None,
    keep: Annotated[str | None, Option(help="curves, or only their summaries.")] = None,
) -> dict[str, Any]:
    return {"run.by": by, "run.keep": keep}


@takes_scenario(model_flags, course_flags, ensemble_flags, recording_flags)
def run(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    risk: Annotated[Path | None, Option(help="Write each node's risk (.csv, .parquet).")] = None,
    events: Annotated[Path | None, Option(help="Write the event log (.csv, .parquet).")] = None,
    actions: Annotated[
        Path | None, Option(help="Write the isolated and the rules' actions (.csv, .parquet).")
    ] = None,
    snapshots: Annotated[
        Path | None, Option(help="Draw one run on the network at 9 times (.png, .svg, .pdf).")
    ] = None,
    animation: Annotated[Path | None, Option(help="Film one run (.gif, .mp4).")] = None,
    graph: Graph = None,
    states: States = None,
) -> None:
    """Simulate many outbreaks, and summarise them."""
    outputs.add(
        export_risk=risk,
        export_events=events,
        export_actions=actions,
        save_snapshots=snapshots,
        animate=animation,
        graph=graph,
    )
    if risk or graph:
        scenario = scenario.with_values({"run.risk": True})
    if events and not scenario.tables.get("run", {}).get("events"):
        scenario = scenario.with_values({"run.events": True})
    asked = scenario.tables.get("run", {})
    if (snapshots or animation) and not asked.get("histories"):
        # A few runs, so that one of them is likely to have taken off.
        few = min(5, checks.whole("runs", asked.get("runs", 5), least=1))
        scenario = scenario.with_values({"run.histories": list(range(few))})
    shown, observed = outputs.states_to_plot(states), {}
    if "plot" in outputs:
        observed = {"observed": scenario.observed}
        with without_notes():  # it reads the same file again
            observed["observe"] = scenario.observe
    result = scenario.run(**pool)
    outputs.show(result.summary())
    outputs.write_graph(scenario.network, lambda: {"risk": result.risk})
    outputs.write(result, states=shown, **observed)


@takes_scenario(model_flags)
def analyze(
    scenario: Any, export: Export = None, graph: Graph = None, as_json: Json = False
) -> None:
    """Say whether it will spread, how fast, and who is most at risk."""
    outputs = Outputs(scenario, as_json, export=export, graph=graph)
    analysis = scenario.analyze()
    outputs.show(analysis)
    outputs.write_graph(
        scenario.network, lambda: {"at_risk": analysis.at_risk, "spreads": analysis.spreaders}
    )
    outputs.write(analysis)


def solve_flags(
    method: Annotated[
        str | None,
        Option(
            help="well_mixed, degree, individual, pairwise, edge_based, message_passing or exact."
        ),
    ] = None,
) -> dict[str, Any]:
    return {"solve.method": method}


@takes_scenario(model_flags, course_flags, solve_flags, needs_source=False)
def solve(scenario: Any, outputs: Outputs, states: States = None, workers: Workers = None) -> None:
    """Compute the expected course from equations. Without a network, it is well mixed."""
    shown = outputs.states_to_plot(states)
    solution = scenario.solve(workers=workers)
    outputs.show(solution.summary())
    outputs.write(solution, states=shown)


def outcome_flag(study: str) -> Flags:
    def flags(
        outcome: Annotated[
            list[str] | None,
            Option(
                help="What to judge by: entered.D, peak.H+ICU, time_isolated … The first ranks."
            ),
        ] = None,
    ) -> dict[str, Any]:
        names = [name.strip() for text in outcome or () for name in text.split(",")]
        return {f"{study}.outcome": names or None}

    return flags


@takes_scenario(model_flags, course_flags, ensemble_flags, outcome_flag("sweep"))
def sweep(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    vary: Annotated[
        list[str] | None,
        Option(metavar="PATH=VALUES", help="An axis: beta=0.1,0.2,0.4 or beta=START:STOP:POINTS."),
    ] = None,
    tradeoff: Tradeoff = None,
) -> None:
    """Simulate over a grid of values, and find the threshold."""
    outputs.add(save_tradeoff=tradeoff)
    grid = vary and each_once(map(axis_values, vary), "--vary")
    scenario = _with_study(scenario, "sweep", grid)
    outputs.check_inputs(scenario)
    asked = scenario.tables.get("sweep", {}).get("outcome")
    if tradeoff and not (isinstance(asked, list) and len(asked) > 1):
        raise InputError("--tradeoff needs two outcomes, as in --outcome cases,time_isolated.")
    answer = scenario.sweep(**pool)
    outputs.show(answer)
    outputs.write(answer)


@takes_scenario(model_flags, course_flags, ensemble_flags, outcome_flag("compare"))
def compare(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    coverage: Annotated[
        float | None, Option(help="Compare ways to vaccinate this share at the start.")
    ] = None,
    strategies: Annotated[
        str | None, Option(help="With --coverage: which ways (random,degree,spectral).")
    ] = None,
    tradeoff: Tradeoff = None,
) -> None:
    """Compare alternatives with a baseline, on the same random draws."""
    outputs.add(save_tradeoff=tradeoff)
    alternatives = None
    if coverage is not None or strategies:
        ways = (strategies or "random,degree,spectral").replace(" ", "").split(",")
        vaccination = given(type="vaccination", coverage=coverage)
        alternatives = {way: {"add": [vaccination | {"strategy": way}]} for way in ways}
    answer = _with_study(scenario, "compare", alternatives).compare(**pool)
    outputs.show(answer)
    outputs.write(answer)


def _with_study(scenario: Any, study: str, table: Any) -> Any:
    """Flags replace the alternatives or the axes, and leave the outcome as it is."""
    if not table:
        return scenario
    asked = scenario.tables.get(study, {}).get("outcome")
    kept = {"outcome": asked} if isinstance(asked, str | list) else {}
    return scenario.with_values({study: kept | table})


def learning_flags(table: str) -> Flags:
    """For a verb that learns parameters from counts."""

    def flags(
        free: Annotated[
            list[str] | None,
            Option(metavar="PATH=LOW:HIGH", help="A number or date to fit: beta=0.01:1."),
        ] = None,
        observe: Annotated[
            list[str] | None,
            Option(
                metavar="[COLUMN=]WHAT",
                help="What was counted: new_cases, counts.H+ICU … Repeat it for several columns: "
                "deaths=entered.D.",
            ),
        ] = None,
        start: Annotated[str | None, Option(help="The step or date of time 0.")] = None,
    ) -> dict[str, Any]:
        return {
            f"{table}.parameters": free and each_once(map(bounds, free), "--free"),
            f"{table}.observe": observe and _by_column(observe, "--observe", "deaths=entered.D"),
            f"{table}.start": start and parse_value(start),
        }

    return flags


def fit_flags(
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
        "loss": loss,
        "took_off": took_off,
        "method": method,
        "search": search,
        "time_limit": time_limit,
        "uncertainty": uncertainty,
        "runs": runs,
    }
    return {f"fit.{key}": value for key, value in values.items()} | {"run.seed": seed}


def _by_column(flags: list[str], name: str, example: str) -> Any:
    """What one such flag names, or by column what several do."""
    if len(flags) == 1 and "=" not in flags[0]:
        return flags[0]
    if not all("=" in flag for flag in flags):
        raise InputError(f"Give each {name} its column, as in {name} {example}.")
    pairs = (flag.rpartition("=") for flag in flags)
    return each_once(((column.strip(), what.strip()) for column, _, what in pairs), name)


@takes_scenario(
    model_flags,
    course_flags,
    data_flags("fit"),
    count_flags("fit"),
    learning_flags("fit"),
    fit_flags,
    needs_source=False,
)
def fit(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    scenario_out: Annotated[
        Path | None, Option(help="Write the scenario with the fitted values (.toml).")
    ] = None,
) -> None:
    """Find the values that follow observed counts. Ctrl-C keeps the best so far."""
    outputs.add(save_scenario=scenario_out)
    answer = scenario.fit(**pool)
    outputs.show(answer)
    outputs.write(answer)
    if answer.interrupted:
        raise SystemExit(terminal.INTERRUPTED)


def forecast_flags(
    ahead: Annotated[int | None, Option(help="How many counts to forecast (4).")] = None,
    reporting: Annotated[float | None, Option(help="The share of cases that are counted.")] = None,
    loss: Annotated[str | None, Option(help="negative_binomial, poisson or binomial.")] = None,
    drift: Annotated[bool | None, Option(help="Whether transmission may drift (it may).")] = None,
    backtest: Annotated[bool | None, Option(help="Also forecast from each past date.")] = None,
    earlier: Annotated[Path | None, Option(help="A saved forecast to go on from.")] = None,
    effort: Annotated[float | None, Option(help="A factor on the work (1).")] = None,
    seed: Annotated[int | None, Option(help="Gives the same forecast again.")] = None,
) -> dict[str, Any]:
    values = {
        "ahead": ahead,
        "reporting": reporting,
        "loss": loss,
        "drift": drift,
        "backtest": backtest,
        "earlier": earlier and absolute(earlier),
        "effort": effort,
    }
    return {f"forecast.{key}": value for key, value in values.items()} | {"run.seed": seed}


@takes_scenario(
    model_flags,
    course_flags,
    *(flags("forecast") for flags in (data_flags, count_flags, learning_flags)),
    forecast_flags,
)
def forecast(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    hub: Annotated[
        Path | None, Option(help="Write quantiles as the forecast hubs take them (.csv, .parquet).")
    ] = None,
) -> None:
    """Forecast the next counts from those so far."""
    outputs.add(export_hub=hub)
    answer = scenario.forecast(**pool)
    outputs.show(answer)
    outputs.write(answer)


def infer_flags(
    onsets: Annotated[
        list[str] | None,
        Option(metavar="COLUMN[=STATE]", help="A line list's dates: rash=I. May be repeated."),
    ] = None,
    unlisted: Annotated[str | None, Option(help="Those not in it: unknown or healthy.")] = None,
    reporting: Annotated[float | None, Option(help="The share of onsets that are in it.")] = None,
    test: Annotated[
        list[str] | None,
        Option(
            metavar="STATE=CHANCE",
            help="Of a positive test: I=0.9, or rest=0.01 for all others. May be repeated.",
        ),
    ] = None,
    start: Annotated[
        str | None, Option(help="When it began: a time or date, EARLIEST:LATEST, or unknown.")
    ] = None,
    outside: Annotated[float | None, Option(help="Each node's rate of outside infection.")] = None,
    free: Annotated[
        list[str] | None, Option(metavar="PATH=LOW:HIGH", help="A number to infer: beta=0.01:1.")
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for the chains (30).")] = None,
    seed: Annotated[int | None, Option(help="Gives the same answer again.")] = None,
) -> dict[str, Any]:
    is_range = start is not None and start.count(":") == 1 and " " not in start
    values = {
        "onsets": onsets and _by_column(onsets, "--onsets", "died=D"),
        "unlisted": unlisted,
        "reporting": reporting,
        "tests": test and each_once((assignment(each, "--test I=0.9") for each in test), "--test"),
        "start": bounds(f"={start}")[1] if is_range else start and parse_value(start),
        "outside": outside,
        "parameters": free and each_once(map(bounds, free), "--free"),
        "time_limit": time_limit,
    }
    return {f"infer.{key}": value for key, value in values.items()} | {"run.seed": seed}


@takes_scenario(
    model_flags,
    course_flags,
    data_flags("infer", "A file of states, onsets or tests by node.", time_key="columns.time"),
    infer_flags,
)
def infer(
    scenario: Any,
    pool: dict[str, Any],
    outputs: Outputs,
    infectors: Annotated[
        Path | None, Option(help="Write who infected whom (.csv, .parquet).")
    ] = None,
) -> None:
    """Find the source, the hidden cases and who infected whom."""
    outputs.add(export_infectors=infectors)
    answer = scenario.infer(**pool)
    outputs.show(answer)
    outputs.write(answer)


@takes_scenario(model_flags, course_flags, ensemble_flags)
def report(
    scenario: Any,
    out: Annotated[Path, Option(help="The file to write (.html).")] = Path("report.html"),
    workers: Workers = None,
) -> None:
    """Write a page to hand on, of a scenario or of anything saved (.nc)."""
    Outputs(scenario, report=out)  # which checks the path
    source, file = scenario, scenario.tables.get("network", {}).get("file")
    if str(file).lower().endswith(".nc"):  # any source but a .toml was taken for a network
        if scenario.tables != {"network": {"file": file}}:
            raise InputError(f"{file} is finished work, which flags cannot change. Leave them out.")
        source = file
    ep.report(source, out, workers=workers)
    terminal.tell(f"Wrote {out}")


@takes_scenario()
def convert(
    scenario: Any,
    destination: Annotated[
        Path, Argument(help=f"The file to write ({', '.join(formats.writable_suffixes())}).")
    ] = ...,  # type: ignore[assignment]  # required, though it follows flags that are not
) -> None:
    """Write the network in another format; .epinet opens fastest."""
    Outputs(scenario, network=destination)  # which checks the path
    ep.write_network(scenario.network, destination)
    terminal.tell(f"Wrote {destination}")


def example(
    name: Annotated[str | None, Argument(help="The example to write out.")] = None,
    folder: Annotated[Path, Option(help="Where to write it.")] = Path(),
    figures: Annotated[bool, Option("--figures", help="Also run it, and draw it.")] = False,
    workers: Workers = None,
) -> None:
    """List the bundled scenarios, or write one out."""
    if name is None and figures:
        raise InputError("Say which example to draw, as in: epinetics example ring --figures")
    if name is None:
        terminal.show(columns(list(ep.examples().items()), align=str.ljust), as_json=False)
    else:
        terminal.tell(f"Wrote {(file := ep.write_example(name, folder))}")
        if figures:
            scenario = ep.load_scenario(file)
            for path in scenario.save_figures(folder, prefix=f"{file.stem}_", workers=workers):
                terminal.tell(f"Wrote {path}")


ALL = (
    explore,
    run,
    analyze,
    solve,
    sweep,
    compare,
    fit,
    forecast,
    infer,
    report,
    info,
    convert,
    example,
)
