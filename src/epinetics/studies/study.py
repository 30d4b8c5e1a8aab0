"""A scenario whose values can be changed by path."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from epinetics._base import checks
from epinetics._base.descriptions import description_of, place_in, value_at, with_value
from epinetics._base.errors import InputError, unknown
from epinetics._execution.options import PoolOptions
from epinetics.interventions.kinds import intervention_from
from epinetics.interventions.rules.rule import Rule
from epinetics.model.initial import by_state
from epinetics.model.model import Model
from epinetics.model.presets import model_from
from epinetics.networks.generators.changes import changeable, changed
from epinetics.networks.network import as_population
from epinetics.networks.population import Population
from epinetics.simulation.limits import checked
from epinetics.simulation.request import Request, RequestOptions, make_request

_TABLES = ("model", "network", "initial", "interventions", "run")
_OF_RUN = ("until", "start_date")
_NETWORK_KEYS = {"generator", "function", "layers"}
_NETWORKS_KEPT = 4


class StudyOptions(RequestOptions, PoolOptions):
    """For type checkers."""


@dataclass(frozen=True)
class Study:
    """The arguments of `simulate`, from which to make requests with some values changed."""

    model: Model
    population: Population
    initial: dict[str, Any]
    interventions: tuple[Any, ...]
    run: dict[str, Any]  # the other options of `make_request`
    # The last few that were generated, by description; shared with every varied copy.
    networks: dict[Any, tuple[Population, Population]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, model: Model, network: Any, **options: Any) -> Study:
        """From the arguments of `simulate`, which are checked, with the seed settled."""
        request = checked(make_request(model, network, **options))
        run = {key: value for key, value in options.items() if key not in _TABLES}
        initial = request.initial.given
        return cls(
            model, request.population, initial, request.interventions, run | {"rng": request.seed}
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"networks": {}}  # another process generates its own

    @property
    def options(self) -> dict[str, Any]:
        """The options of `make_request`."""
        return {"initial": self.initial, "interventions": self.interventions, **self.run}

    def request(self, **options: Any) -> Request:
        return checked(make_request(self.model, self.population, **self.options | options))

    def full_path(self, path: Any) -> str:
        """A parameter of the model may go by its bare name."""
        if isinstance(path, str) and "/" in path:
            return "/".join(self.full_path(part.strip()) for part in path.split("/", 1))
        if path in self.model.parameters:
            return f"model.{path}"
        if not isinstance(path, str) or path.partition(".")[0] not in _TABLES:
            known = [*(f"model.{name}" for name in self.model.parameters), *_TABLES]
            raise unknown("path", path, known)
        return path

    def by_number(self, path: str) -> str:
        """The same path, with a rule's place in the list for its name."""
        name, _, rest = path.partition(".")
        key, dot, rest = rest.partition(".")
        place = place_in(self._table(name), key.strip('"')) if name == "interventions" else None
        return path if place is None else f"{name}.{place}{dot}{rest}"

    def value(self, path: str) -> Any:
        name = path.partition(".")[0]
        return value_at({name: self._table(name)}, path)

    def varied(self, values: Mapping[str, Any]) -> Study:
        """With other values. The ratio 'a/b' is reached by changing b."""
        ratios = {path: value for path, value in values.items() if "/" in path}
        if ratios:
            study = self.varied({path: values[path] for path in values if path not in ratios})
            for path, ratio in ratios.items():
                above, below = path.split("/")
                held = checks.number(above, study.value(above))
                study = study.varied({below: held / checks.positive(path, ratio)})
            return study
        study = self
        for name in _TABLES:
            if name in values:
                study = study._with_table(name, values[name])
            if inner := [path for path in values if path.startswith(f"{name}.")]:
                tables = {name: study._table(name)}
                for path in inner:
                    tables = with_value(tables, path, values[path])
                study = study._with_table(name, tables[name])
        return study

    def _table(self, name: str) -> Any:
        """What can be changed of this table of a scenario, as it is now."""
        if name == "model":
            return description_of(self.model)
        if name == "network":
            if values := changeable(self.population):
                return values
            raise InputError("Only a generated or layered network has numbers that can be changed.")
        if name == "interventions":
            return list(map(_in_full, self.interventions))
        return self.initial if name == "initial" else {key: self.run.get(key) for key in _OF_RUN}

    def _with_table(self, name: str, value: Any) -> Study:
        """`value` is the object itself, or its description."""
        if name == "model":
            return replace(self, model=value if isinstance(value, Model) else model_from(value))
        if name == "network":
            described = isinstance(value, Mapping) and value.keys() & _NETWORK_KEYS
            return replace(
                self, population=self._network(value) if described else as_population(value)
            )
        if name == "interventions":
            interventions = [
                intervention_from(entry, "an intervention") if isinstance(entry, Mapping) else entry
                for entry in (value if isinstance(value, list | tuple) else [value])
            ]
            return replace(self, interventions=tuple(interventions))
        if name == "initial":
            # Another model may lack a state, which a file can only set to 0 and not remove.
            initial = by_state(value, self.model)
            gone = self.initial.keys() - set(self.model.states)
            kept = {s: v for s, v in initial.items() if not (s in gone and repr(v) == "0")}
            return replace(self, initial=kept)
        if not isinstance(value, Mapping) or set(value) - set(_OF_RUN):
            raise InputError("Of [run], only run.until and run.start_date can be changed.")
        return replace(self, run=self.run | dict(value))

    def _network(self, description: Mapping[str, Any]) -> Population:
        # The entry holds the original too, so that no other network can come to have its id.
        key = (id(self.population), repr(description))
        if (kept := self.networks.get(key)) is None:
            kept = self.population, changed(self.population, description, self.run["rng"])
            if len(self.networks) >= _NETWORKS_KEPT:
                self.networks.clear()
            self.networks[key] = kept
        return kept[1]


def _in_full(intervention: Any) -> dict[str, Any]:
    """With a rule's probability even if that is 1: setting one state's would make the others 0."""
    usual = {"probability": 1} if isinstance(intervention, Rule) else {}
    return usual | description_of(intervention)
