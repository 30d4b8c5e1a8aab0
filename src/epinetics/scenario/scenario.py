"""A whole study in tables: the network, the disease, and what to do with them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Mapping
from functools import cached_property, wraps
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar, Unpack, cast

import epinetics as ep
from epinetics._base.descriptions import table, with_value
from epinetics._base.errors import InputError, without_notes
from epinetics._base.files import PathLike
from epinetics._base.seeds import resolve_seed
from epinetics._execution.checkpoints import resumed_rng
from epinetics._execution.options import PoolOptions
from epinetics.interventions.base import Intervention
from epinetics.interventions.kinds import intervention_from
from epinetics.io.scenario_files import NETWORK_SOURCES, file_names, read_tables, write_tables
from epinetics.model.model import Model
from epinetics.model.presets import model_from
from epinetics.networks.network import as_network, static_edges
from epinetics.networks.population import Population, nodes_of
from epinetics.scenario import fit_table, forecast_table, infer_table
from epinetics.scenario.hints import hints_for_verb
from epinetics.scenario.networks import network_from
from epinetics.scenario.options import note_unused, parameters_of, run_keys, unused_paths
from epinetics.scenario.paths import PRESET_PATHS, by_path, not_in

# The keys of each table, or None where the function that takes the table checks them.
SCHEMA = {
    "network": None,
    "model": None,
    "initial": None,
    "run": None,  # see `run_keys`
    "solve": ("method", "nodes", "neighbours_of", "tolerance"),
    "sweep": None,
    "compare": None,
    "fit": None,
    "forecast": None,
    "infer": None,
    "figures": (
        *("states", "network", "settling_along", "sensitivities", "error", "searches"),
        "tradeoff",
    ),
}
# Verbs that a report does whenever the scenario has their table. Figures are of the last of them.
STUDIES = ("compare", "sweep")
# Keys of a model or transition whose values may be tables by node label.
_BY_LABEL = ("susceptibility", "infectiousness", "recovery", "speed")


Verb = TypeVar("Verb", bound=Callable[..., Any])


def _with_hints(verb: Verb) -> Verb:
    """Has a verb's advice on options spelled as the keys of a scenario."""

    @wraps(verb)
    def spelled(*arguments: Any, **options: Any) -> Any:
        with hints_for_verb(verb.__name__):
            return verb(*arguments, **options)

    return cast(Verb, spelled)


class Scenario:
    """The tables of a scenario file. File names in them are relative to `folder`."""

    def __init__(self, tables: Mapping[str, Any], *, folder: PathLike = ".") -> None:
        self._tables = copy.deepcopy(
            table(tables, "the scenario", ["title", *SCHEMA, "interventions"])
        )
        for name, keys in SCHEMA.items():
            table(self._table(name), f"[{name}]", keys)
        if self._table("run"):
            table(self._table("run"), "[run]", run_keys())
        self._folder = Path(folder)

    @property
    def tables(self) -> dict[str, Any]:
        """A copy of the tables."""
        return copy.deepcopy(self._tables)

    @property
    def title(self) -> str:
        """What the scenario is about, if it says."""
        return str(self._tables.get("title", ""))

    @property
    def files(self) -> list[Path]:
        """The files that it reads."""
        return [self._path(holder[key]) for holder, key in file_names(self._tables)]

    @cached_property
    def network(self) -> Population:
        """The network, read or generated on first use."""
        return network_from(self._table("network"), self._path, self._seed)

    @cached_property
    def model(self) -> Model:
        """The disease."""
        values = self._with_node_labels(self._table("model"))
        if not values.keys() & {"preset", "transitions"}:
            raise InputError(
                'Say which disease: preset = "SIR" in [model], or on the command line '
                "--model SIR --beta 0.1 --gamma 0.2."
            )
        return model_from(values)

    @property
    def observed(self) -> Any:
        """The (first) series of the [fit] table, by the model's time and in nodes; or None."""
        options = self._fit_options()
        discrete, run = self._table("model").get("time") == "discrete", self._table("run")
        return fit_table.observed_nodes(options, discrete, run) if "data" in options else None

    @property
    def observe(self) -> str | None:
        """What `observed` counts, such as 'entered.I'."""
        values = self._table("fit")
        if isinstance(values.get("observe"), str) or "data" not in values:
            return values.get("observe")
        return fit_table.observed_curve(self._fit_options(), self.model, self._table("run"))

    def with_values(self, values: Mapping[str, Any]) -> Scenario:
        """A copy with other values, each by its path, as in {'model.beta': 0.1}; None removes."""
        tables = self._tables
        for path, value in values.items():
            tables = with_value(tables, path, value)
        return Scenario(tables, folder=self._folder)

    @_with_hints
    def run(self, **pool: Unpack[PoolOptions]) -> ep.Result:
        """`simulate` the scenario."""
        self._resume(pool)
        return ep.simulate(**self._arguments(ep.simulate), **pool)

    @_with_hints
    def analyze(self) -> ep.Analysis:
        """`analyze` the model on the network, as they are before any intervention."""
        return ep.analyze(**self._arguments(ep.analyze))

    @_with_hints
    def solve(self, *, workers: int | None = None) -> ep.Solution:
        """`solve` the scenario, as its [solve] table says."""
        options = dict(self._table("solve"))
        if "neighbours_of" in options:
            network = as_network(self.network, "neighbours_of")
            (centre,) = nodes_of(network).positions(
                [options.pop("neighbours_of")], "in neighbours_of"
            )
            offsets, neighbours, _ = static_edges(network).outgoing
            around = [centre, *neighbours[offsets[centre] : offsets[centre + 1]]]
            options["nodes"] = [*network.labels[around].tolist(), *options.get("nodes", ())]
        return ep.solve(
            **self._arguments(ep.solve, needs_network=False), **options, workers=workers
        )

    @_with_hints
    def sweep(self, **pool: Unpack[PoolOptions]) -> ep.Sweep:
        """`sweep` the scenario over its [sweep] table."""
        grid, outcome = self._grid(), self._outcome("sweep")
        if not grid:
            raise InputError('Say what to sweep, as in [sweep] "model.beta" = [0.1, 0.2, 0.3].')
        unset = [path for path in not_in(self._tables, grid) if path in PRESET_PATHS]
        if unset and "preset" in self._table("model"):  # any value will do: each point has its own
            return self.with_values(dict.fromkeys(unset, 1)).sweep(**pool)
        self._resume(pool)
        if isinstance(named := grid.get("network"), Mapping):
            grid["network"] = {
                name: network_from(values, self._path, self._seed, ("sweep", "network", name))
                for name, values in named.items()
            }
        return ep.sweep(**self._arguments(ep.sweep), grid=grid, **outcome, **pool)

    @_with_hints
    def compare(self, **pool: Unpack[PoolOptions]) -> ep.Comparison:
        """`compare` the scenario with the alternatives of its [compare] table."""
        self._resume(pool)
        outcome = self._outcome("compare")
        if not (alternatives := alternatives_of(self)):
            raise InputError('Say what to compare, as in [compare.milder] "model.beta" = 0.1.')
        for name, changes in alternatives.items():
            if "model" in changes:
                changes["model"] = self._with_node_labels(changes["model"])
            for path in [path for path in changes if path.partition(".")[0] == "initial"]:
                changes[path] = self._by_label(changes[path])
            network = changes.get("network")
            if isinstance(network, Mapping) and _is_whole(network.get("layers", network)):
                keys = ("compare", name, "network")
                changes["network"] = network_from(network, self._path, self._seed, keys)
        return ep.compare(
            **self._arguments(ep.compare), alternatives=alternatives, **outcome, **pool
        )

    @_with_hints
    def fit(self, **pool: Unpack[PoolOptions]) -> ep.Fit:
        """`fit` the scenario, as its [fit] table says."""
        self._resume(pool)
        options = self._fit_options()
        if "data" not in options:
            raise InputError(
                'Give the counts to fit, as in [fit] data = "cases.csv", or with --data.'
            )
        shared = fit_table.numbers_by_path(options.pop("parameters", {}), "[fit.parameters]")
        if "steps" in options:
            options["steps"] = fit_table.numbers_by_path(options["steps"], "[fit.steps]")
        seeded = with_its_seed(self)
        variants, networks = seeded._fit_variants(options.pop("networks", {}), shared)
        first = next(iter(variants.values()), None) or seeded._with_starts(shared)
        arguments = first._arguments(
            ep.fit, needs_network="method" not in options, without=fit_table.OWN_OPTIONS
        )
        arguments["network"] = networks or arguments["network"]
        answer = ep.fit(**arguments, parameters=shared, **options, **pool)
        from epinetics.results.answer import dataset_of  # late, as it loads xarray

        for name, details in dataset_of(answer).attrs["fits"].items():
            details |= variants.get(name, first)._as_fitted(details)
        return answer

    @_with_hints
    def forecast(self, **pool: Unpack[PoolOptions]) -> ep.Forecast:
        """`forecast` as the [forecast] table asks, with any alternatives and backtest."""
        self._resume(pool)
        options = forecast_table.read_options(self._tables, self._path)
        alternatives, backtest = options.pop("alternatives"), options.pop("backtest")
        answer = self._answer(ep.forecast, options | pool)
        answer = answer.compare(alternatives) if alternatives else answer
        if backtest:
            answer.backtest()
        return answer

    @_with_hints
    def infer(self, **pool: Unpack[PoolOptions]) -> ep.Inference:
        """`infer` what lies behind the observations of the [infer] table."""
        self._resume(pool)
        options = infer_table.read_options(self._table("infer"), self._path)
        if "prior" in options:
            options["prior"] = self._by_label(options["prior"])
        return self._answer(ep.infer, options | pool)

    def save(self, path: PathLike) -> None:
        """Write a scenario file, whose file names still lead to the same files."""
        write_tables(self._tables, path, self._folder)

    def save_figures(
        self,
        folder: PathLike,
        *,
        prefix: str = "",
        workers: int | None = None,
        progress: bool | None = None,
    ) -> list[Path]:
        """Do what the tables ask for, and write its figures. Their names begin with `prefix`."""
        from epinetics.scenario.figures import save_figures  # late, as it loads xarray

        study = next((verb for verb in reversed(STUDIES) if self._table(verb)), None)
        return save_figures(
            self, study, self._grid(), folder, prefix, workers=workers, progress=progress
        )

    def __repr__(self) -> str:
        return f"<Scenario: {self.title or ', '.join(self._tables)}>"

    @cached_property
    def _seed(self) -> int:
        return resolve_seed(self._table("run").get("seed"))

    def _resume(self, pool: PoolOptions) -> None:
        """Without a seed of its own, take the checkpoint's, before a network is drawn with it."""
        if self._table("run").get("seed") is None:
            seed = resumed_rng(None, pool.get("checkpoint"))
            if isinstance(seed, int) and seed != self._seed:
                vars(self).pop("network", None)
                self._seed = seed

    def _table(self, name: str) -> Any:
        return self._tables.get(name, {})

    def _outcome(self, study: str) -> dict[str, Any]:
        """The `outcome` of [compare] or [sweep], unless that names an alternative or an axis."""
        value = self._table(study).get("outcome")
        has_numbers = isinstance(value, list) and any(isinstance(each, Real) for each in value)
        is_other = isinstance(value, Mapping) or (has_numbers and study == "sweep")
        return {} if value is None or is_other else {"outcome": value}

    def _grid(self) -> dict[str, Any]:
        outcome = self._outcome("sweep")
        axes = {
            path: values for path, values in self._table("sweep").items() if path not in outcome
        }
        return by_path(axes, "[sweep]", _is_one_value)

    def _path(self, file: Any) -> Path:
        if not isinstance(file, str):
            raise InputError(f"A file's name must be text in quotes, not {file!r}.")
        if not file.isprintable():
            raise InputError(f"The file name {file!r} is garbled. Write / for each backslash.")
        return Path(file) if file == "-" else self._folder / Path(file).expanduser()

    def _arguments(
        self, verb: Callable[..., Any], needs_network: bool = True, without: Collection[str] = ()
    ) -> dict[str, Any]:
        """All that the scenario has and the verb takes, with a note on what it does not take."""
        taken = set(parameters_of(verb)) - set(without)
        arguments = {"model": self.model, "rng": self._seed, **self._table("run")}
        if "interventions" in taken:
            arguments["interventions"] = self._interventions(self._tables.get("interventions", []))
        arguments["network"] = self.network if needs_network or self._table("network") else None
        if "initial" in taken:
            initial = self._table("initial").items()
            arguments["initial"] = {
                state: self._by_label(cases) for state, cases in initial
            } or None
        note_unused(verb.__name__, unused_paths(self._tables, taken))
        return {name: value for name, value in arguments.items() if name in taken}

    def _answer(self, verb: Callable[..., Any], options: Mapping[str, Any]) -> Any:
        """Of a verb with data and free parameters. It keeps the user's own table of them."""
        from epinetics.results.answer import dataset_of  # late, as it loads xarray

        seeded = with_its_seed(self)._with_starts(options.get("parameters", {}))
        if not any(path.startswith("network.") for path in options.get("parameters", {})):
            seeded.network = self.network
        answer, tables = verb(**seeded._arguments(verb), **options), seeded.tables
        for holder, key in file_names(tables):
            holder[key] = str(self._path(holder[key]).absolute())
        if "data" in (own := tables.get(verb.__name__, {})):
            dataset_of(answer).attrs["scenario"][verb.__name__] = own
        return answer

    def _fit_options(self) -> dict[str, Any]:
        return fit_table.read_options(self._table("fit"), self._path)

    def _fit_variants(
        self, listed: Any, shared: dict[str, Any]
    ) -> tuple[dict[str, Scenario], dict[str, Any]]:
        """For each of [fit.networks]: a scenario that fits it alone, and its entry for `fit`."""
        variants, networks = {}, {}
        for name, description in table(listed, "[fit.networks]").items():
            where = f"[fit.networks.{name}]"
            network = table(description, where)
            given = network.pop("parameters", {})
            own = fit_table.numbers_by_path(given, f"the parameters of {where}")
            alone = {"network": network, "fit.networks": None, "fit.parameters": shared | own}
            variants[name] = variant = self.with_values(alone)._with_starts(shared | own)
            try:
                variant.network = network_from(
                    variant._table("network"), self._path, variant._seed, ("fit", "networks", name)
                )
                networks[name] = (variant.network, own)
            except InputError as error:
                raise InputError(f"In {where}: {error}") from error
        return variants, networks

    def _with_starts(self, bounds: dict[str, Any]) -> Scenario:
        starts = fit_table.starting_values(self._tables, bounds)
        return self.with_values(starts) if starts else self

    def _as_fitted(self, details: dict[str, Any]) -> dict[str, Any]:
        """For a fit to keep the user's own tables, in place of those that it described itself."""
        values = fit_table.fitted_values(details, self._table("network"))
        folder = {"folder": str(self._folder.absolute())} if self.files else {}
        return {"scenario": self.with_values(values).tables} | folder

    def _interventions(self, listed: Any) -> list[Intervention]:
        if not isinstance(listed, list):
            raise InputError("Write each intervention under its own [[interventions]].")
        return [
            intervention_from(entry, f"interventions.{number}")
            for number, entry in enumerate(listed)
        ]

    def _with_node_labels(self, values: Any) -> Any:
        """Of a model, or of one of its transitions."""
        if not isinstance(values, Mapping):
            return values
        values = {k: self._by_label(v) if k in _BY_LABEL else v for k, v in values.items()}
        if isinstance(values.get("transitions"), list):
            values["transitions"] = list(map(self._with_node_labels, values["transitions"]))
        return values

    def _by_label(self, values: Any) -> Any:
        """TOML's keys are always text, even where the network's labels are numbers."""
        if not isinstance(values, Mapping) or self.network.labels.dtype.kind not in "iu":
            return values
        return {
            int(key) if str(key).removeprefix("-").isdecimal() else key: value
            for key, value in values.items()
        }


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file."""
    return Scenario(read_tables(path), folder=Path(path).expanduser().parent)


def arguments_for(scenario: Scenario, verb: Callable[..., Any]) -> dict[str, Any]:
    """The scenario as arguments of a verb such as `simulate`, with a note on any that it lacks."""
    return scenario._arguments(verb)


def alternatives_of(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Those of [compare], each as its changes by path."""
    return {
        name: by_path(values, f"[compare.{name}]", _is_one_value)
        for name, values in scenario._table("compare").items()
        if name not in scenario._outcome("compare")
    }


def fit_options(scenario: Scenario) -> dict[str, Any]:
    """The [fit] table, with its data read."""
    return scenario._fit_options()


def fit_data(scenario: Scenario) -> dict[str, Any]:
    """The series of [fit] by name. A lone one goes by what it counts, or by its column."""
    options = scenario._fit_options()
    if isinstance(data := options.get("data", {}), Mapping):
        return dict(data)
    observe = options.get("observe")
    name = observe if isinstance(observe, str) else getattr(data, "name", None)
    return {str(name or "cases"): data}


def state_of_first_cases(scenario: Scenario) -> str:
    """Also where the model lacks a number that is yet to be fitted or swept."""
    if "preset" in scenario._table("model"):
        return "I"
    free: dict[str, Any] = {}
    for verb in ("fit", "forecast", "infer"):
        given = scenario._table(verb).get("parameters", {})
        free |= fit_table.numbers_by_path(given, f"[{verb}.parameters]")
    with without_notes():  # the verb gives them
        model = scenario._with_starts(free).model
    return (model.infectious or model.states)[0]


def with_its_seed(scenario: Scenario) -> Scenario:
    """With the seed that it drew written into [run], so that its copies share it."""
    if isinstance(scenario._table("run").get("seed"), int):
        return scenario
    return scenario.with_values({"run.seed": scenario._seed})


def _is_one_value(path: str, values: Mapping[str, Any]) -> bool:
    """In [sweep] and [compare]. Below a path such as model.beta, keys name or space its values."""
    if path.partition(".")[0] == "interventions" and path.count(".") < 2:
        return _has_interventions(values, in_lists=path == "interventions")
    return path not in SCHEMA or _is_whole(values)


def _has_interventions(values: Mapping[str, Any], in_lists: bool) -> bool:
    """Whether a table is one, or has them by name; and is not the start of a longer path."""
    inner = [value for key, value in values.items() if key != "who"]  # which has a type too
    return "type" in values or any(
        "type" in value if isinstance(value, Mapping) else in_lists for value in inner
    )


def _is_whole(values: Mapping[str, Any]) -> bool:
    """Whether a table describes a model or network in full, or has such tables by name."""
    if any(key in values for key in ("preset", "transitions", *NETWORK_SOURCES)):
        return True
    return any(isinstance(value, Mapping) and _is_whole(value) for value in values.values())
