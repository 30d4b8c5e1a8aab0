"""The figures that a scenario's tables call for. They use only what `Scenario` offers any user."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import epinetics as ep
from epinetics._base import checks
from epinetics._base.descriptions import table
from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike, check_picture_path, make_folder
from epinetics._base.text import figure as rounded
from epinetics.inference.fitting.answer import with_error
from epinetics.inference.fitting.searches import SEARCHES, WITH_STEPS
from epinetics.networks.network import as_network
from epinetics.networks.population import edges_of
from epinetics.plots.closed_forms import draw_decay_error, save_sensitivities
from epinetics.plots.curves import draw_overview
from epinetics.plots.legends import place_legend
from epinetics.plots.style import literal, panels, save_figure
from epinetics.plots.sweeps import draw_settling
from epinetics.results.answer import dataset_of, kind_of
from epinetics.results.result import Result
from epinetics.scenario.options import OF_DATA, parameters_of, unused_paths

_Figures = Iterator[tuple[str, Callable[[Path], Any]]]  # a file's name, and what writes it
_MOST_VARIANTS = 12


def save_figures(
    scenario: Any,
    study: str | None,
    grid: dict[str, Any],
    folder: PathLike,
    prefix: str,
    **running: Any,
) -> list[Path]:
    """`study` is the verb to draw in place of plain runs, if any, and `grid` is [sweep] by path."""
    folder, written = make_folder(folder), []
    check_picture_path(folder / f"{prefix}curves.png")
    for name, write in _figures(scenario, study, grid, running):
        written.append(folder / f"{prefix}{name}")
        write(written[-1])
    return written


def _figures(
    scenario: Any, study: str | None, grid: dict[str, Any], running: dict[str, Any]
) -> _Figures:
    tables = scenario.tables
    asked = tables.get("figures", {})
    has_nodes = bool({"nodes", "neighbours_of"} & tables.get("solve", {}).keys())
    has_fit = bool({"parameters", "networks"} & tables.get("fit", {}).keys())
    has_curves = not (has_nodes or study) and bool(tables.get("network") or not tables.get("fit"))
    of_data = next((verb for verb in OF_DATA if tables.get(verb)), None)
    has_curves &= not of_data
    needs = {
        "states": (has_curves, "a figure of curves, which this scenario does not have"),
        "settling_along": (
            study == "sweep" and not has_nodes,
            "a [sweep], and no nodes in [solve]",
        ),
        "tradeoff": (bool(study) and not has_nodes, "a [compare] or a [sweep]"),
        "error": (has_nodes, "nodes or neighbours_of in [solve]"),
        "searches": (has_fit, "free parameters in [fit]"),
    }
    _check(asked, needs)
    if asked.get("network"):
        network = as_network(scenario.network, "figures.network")
        yield "network.png", partial(_save, partial(network.plot, network.degrees, label="degree"))
    if asked.get("sensitivities"):
        yield "sensitivities.png", partial(save_sensitivities, _sis_curve(scenario))
    if asked.get("error"):
        yield "error.png", partial(_save_error, scenario)
    elif has_nodes:
        yield "growth.png", partial(_save_growth, scenario, grid)
    elif study:
        weighed = _weighed(asked.get("tradeoff", False))
        answer = getattr(_keeping(scenario, study, weighed), study)(**running)
        yield f"{kind_of(answer)}.png", answer.save_plot
        if asked.get("tradeoff", False) is not False:
            yield "tradeoff.png", partial(answer.save_tradeoff, **weighed)
        if "settling_along" in asked:
            settling = draw_settling(dataset_of(answer), asked["settling_along"])
            yield "settling.png", partial(save_figure, settling)
    elif of_data:
        answer = getattr(scenario, of_data)(**running)
        yield f"{kind_of(answer)}.png", answer.save_plot
    elif tables.get("network"):
        yield from _of_runs(scenario, scenario.run(**running))
    elif has_curves:
        yield "curves.png", partial(scenario.solve().save_plot, states=asked.get("states"))
    if "searches" in asked:
        yield "fits.png", partial(_save_searches, scenario, asked["searches"], running)
    elif has_fit:
        yield "fit.png", scenario.fit(**running).save_plot


def _check(asked: dict[str, Any], needs: dict[str, tuple[bool, str]]) -> None:
    """`needs` has, by key of [figures], whether its need is met and what that need is."""
    for key in ("network", "sensitivities", "error"):
        if not isinstance(asked.get(key, False), bool):
            raise InputError(f"figures.{key} must be true or false, not {asked[key]!r}.")
    for key, (is_met, what) in needs.items():
        if asked.get(key, False) is not False and not is_met:
            raise InputError(f"figures.{key} needs {what}.")
    if "searches" in asked:
        if not (isinstance(asked["searches"], list) and asked["searches"]):
            raise InputError('figures.searches must be a list, such as ["grid", "line"].')
        for search in asked["searches"]:
            checks.choice("search", search, SEARCHES)


def _weighed(tradeoff: Any) -> dict[str, Any]:
    """The benefit and the cost that figures.tradeoff names, if any."""
    if isinstance(tradeoff, bool):
        return {}
    return table(tradeoff, "figures.tradeoff", ["benefit", "cost"])


def _keeping(scenario: Any, study: str, weighed: dict[str, Any]) -> Any:
    """With the benefit and the cost among its outcomes."""
    if not weighed:
        return scenario
    asked = scenario.tables[study].get("outcome") or weighed.get("benefit", "cases")
    names = list(asked) if isinstance(asked, list) else [asked]
    names += [name for name in weighed.values() if name not in names]
    return scenario.with_values({f"{study}.outcome": names})


def _of_runs(scenario: Any, result: Result) -> _Figures:
    kept = scenario.tables.get("run", {})
    yield "curves.png", partial(_save_curves, scenario, result)
    if kept.get("histories"):
        yield "snapshots.png", result.save_snapshots
        yield "animation.gif", result.animate
    if kept.get("risk") and edges_of(scenario.network).are_static:
        label = "risk (share of runs in which it was infected)"
        yield "risk.png", partial(_save, partial(scenario.network.plot, result.risk, label=label))
    if kept.get("events"):
        yield "tree.png", partial(_save, result.transmissions.plot)


def _save_curves(scenario: Any, result: Result, path: Path) -> None:
    states = scenario.tables.get("figures", {}).get("states")
    figure, shown = draw_overview(dataset_of(result), states, scenario.observed, scenario.observe)
    try:
        # At the runs' own times, since entries are counted from one output time to the next.
        times = dataset_of(result)["time"].values.tolist()
        same = {"run.until": times[-1], "run.times": times if result.time == "continuous" else None}
        for_runs_only = unused_paths(scenario.tables, parameters_of(ep.solve))
        solution = scenario.with_values(same | dict.fromkeys(for_runs_only)).solve()
    except InputError as error:
        note(f"The curves have no theory laid over them. {error}")
    else:
        for ax, (quantity, _) in zip(figure.axes, shown, strict=False):
            limits = ax.get_xlim()
            solution.plot(quantity=quantity, ax=ax).set_xlim(limits)
            place_legend(ax, handlelength=3)
    save_figure(figure, path)


def _save_growth(scenario: Any, grid: dict[str, Any], path: Path) -> None:
    """A panel for each point of [sweep]."""
    if not all(isinstance(values, list) and values for values in grid.values()):
        raise InputError("For a figure of growth, give each axis of [sweep] as a list of values.")
    variants = [dict(zip(grid, point, strict=True)) for point in product(*grid.values())]
    if len(variants) > _MOST_VARIANTS:
        raise InputError(f"A figure of growth has room for {_MOST_VARIANTS} points of [sweep].")
    across = min(2, len(variants))
    figure, grid_of_axes = panels(across, math.ceil(len(variants) / across), size=(6.6, 3.8))
    for ax, values in zip(grid_of_axes, variants, strict=False):
        scenario.with_values(values).solve().plot_growth(ax=ax)
        named = ", ".join(f"{key.split('.')[-1]} = {value}" for key, value in values.items())
        ax.set_title(literal(named) or ax.get_title(), fontsize="medium")
    for ax in grid_of_axes[len(variants) :]:
        ax.set_visible(False)
    save_figure(figure, path)


def _save_error(scenario: Any, path: Path) -> None:
    model = scenario.tables["model"]
    is_plain = model.keys() == {"preset", "beta", "gamma"} and model["beta"] == 0
    if not is_plain or scenario.tables.get("interventions"):
        raise InputError(
            "figures.error checks the solver against e^(−γt). It needs SIR or SIS with only "
            "beta = 0 and gamma, and no interventions."
        )
    save_figure(draw_decay_error(dataset_of(scenario.solve()), model["gamma"]), path)


def _sis_curve(scenario: Any) -> Any:
    if not (initial := scenario.tables.get("initial")):
        raise InputError("figures.sensitivities needs the first cases, in [initial].")
    share = next(iter(initial.values()))
    if len(initial) > 1 or not isinstance(share, float) or scenario.model.states[0] in initial:
        raise InputError("figures.sensitivities needs the first cases as a share, as in I = 0.05.")
    return ep.sis_curve(scenario.model, scenario.network, initial=share)


def _save_searches(scenario: Any, searches: list[str], running: dict[str, Any], path: Path) -> None:
    """The same fit by each search, from the same start and with the same seed."""
    figure, grid = panels(len(searches), size=(4.4, 4.2))
    seed: dict[str, int] = {}
    for ax, search in zip(grid, searches, strict=True):
        steps = {} if search in WITH_STEPS else {"fit.steps": None}
        fit = scenario.with_values({"fit.search": search, **steps, **seed}).fit(**running)
        about = fit.to_dict()
        seed = {"run.seed": about["seed"]}
        values = (f"{key.split('.')[-1]} {rounded(value)}" for key, value in fit.parameters.items())
        title = f"{search}: RMSE {with_error(fit, 'rmse')} after {about['points_tried']:,} points"
        fit.plot(ax=ax).set_title(literal(f"{title}\n{', '.join(values)}"), fontsize="medium")
    top = max(ax.get_ylim()[1] for ax in grid)
    for ax in grid:
        ax.set_ylim(top=top)
    save_figure(figure, path)


def _save(plot: Callable[..., Any], path: Path) -> None:
    figure, (ax,) = panels(1, size=(7, 5.6))
    plot(ax=ax)
    save_figure(figure, path)
