"""Networks that are drawn anew as a simulation goes from run to run."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.errors import InputError, unknown
from epinetics._base.seeds import RandomSource
from epinetics.networks.csr import Csr
from epinetics.networks.generators import GENERATORS
from epinetics.networks.network import Network
from epinetics.networks.population import Population
from epinetics.networks.recipes import RECIPES, Recipe


class FreshNetworks(Population):
    """The same nodes, with new random edges for every so many runs. Make one with `fresh`."""

    def __init__(self, recipe: Recipe, every: int = 1) -> None:
        if not isinstance(recipe, Recipe):
            raise InputError("Make FreshNetworks with networks.fresh(generator, n=…, …).")
        self._recipe = recipe
        self._every = checks.whole("every", every, least=1)
        self._expected_entries = float(recipe.expected_entries)
        origin = {**recipe.origin, "fresh": self._every}
        super().__init__(recipe.origin["n"], attributes=recipe.attributes, origin=origin)

    @property
    def every(self) -> int:
        """How many consecutive runs share one network."""
        return self._every

    @property
    def directed(self) -> bool:
        """Whether edges have a direction, which no generator gives them."""
        return False

    def draw(self, rng: RandomSource = None) -> Network:
        """One network of this kind: the one that the generator itself gives for this `rng`."""
        return replace(self._recipe, attributes=self._attributes).draw(rng)

    def __repr__(self) -> str:
        arguments = dict(self._recipe.origin)
        name = arguments.pop("generator")
        listed = ", ".join(f"{argument}={value!r}" for argument, value in arguments.items())
        runs = "run" if self.every == 1 else f"{self.every:,} runs"
        return f"<FreshNetworks: {name}({listed}), drawn anew for every {runs}>"

    def _draw_csr(self, key: np.uint64) -> Csr:
        """The adjacency that belongs to this key. Safe to call from many threads at once."""
        return self._recipe.draw_csr(key)


def fresh(
    generator: Callable[..., Network] | str, *, every: int = 1, **arguments: Any
) -> FreshNetworks:
    """A new network for each run of a simulation, or for each `every` consecutive runs.

    `generator` is a random generator of `epinetics.networks`, or its name, and `arguments` are
    its own. The networks follow the simulation's seed, so there is no `rng`.
    """
    name = _generator_name(generator)
    if name not in RECIPES:
        raise InputError(
            f"{name} has nothing random in it, so every fresh network would be the same. "
            "Use the network itself, without fresh."
        )
    _check_argument_names(name, arguments)
    return FreshNetworks(RECIPES[name](**arguments), every)


def _generator_name(generator: Any) -> str:
    if isinstance(generator, str):
        return checks.choice("generator", generator, GENERATORS)
    for name, function in GENERATORS.items():
        if generator is function:
            return name
    raise InputError(
        f"fresh takes one of our generators ({', '.join(RECIPES)}) and its arguments, as in "
        f"fresh('erdos_renyi', n=100, mean_degree=4), not {generator!r}."
    )


def _check_argument_names(name: str, arguments: Mapping[str, Any]) -> None:
    parameters = inspect.signature(RECIPES[name]).parameters
    for argument in arguments:
        if argument in ("rng", "seed"):
            raise InputError(
                f"Fresh networks take no {argument}: they follow the seed of the simulation."
            )
        if argument not in parameters:
            raise unknown("argument", argument, [*parameters, "every"], where=f"for {name}")
    required = [key for key, value in parameters.items() if value.default is value.empty]
    if missing := [key for key in required if key not in arguments]:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}.")
