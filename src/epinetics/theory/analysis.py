"""Whether a disease will spread on a network, how fast, and through whom."""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike, check_table_path
from epinetics._base.memory import fits_in_memory
from epinetics._base.notebook import Displayed
from epinetics._base.seeds import RandomSource
from epinetics._base.signatures import takes_options
from epinetics._base.text import columns, figure, printable
from epinetics._execution.shared_kernels import sharing_kernels
from epinetics.io.export import write_table
from epinetics.io.netcdf import plain
from epinetics.io.scenario_files import files_in
from epinetics.model.model import Model, check_model, infections_of, title_of, units_of
from epinetics.model.tables import lower
from epinetics.model.transitions import has_threshold, other_names
from epinetics.networks.network import as_population
from epinetics.networks.population import (
    Population,
    edges_of,
    in_words,
    nodes_of,
    origin_of,
    representative,
)
from epinetics.networks.spectra.non_backtracking import non_backtracking_radius
from epinetics.networks.spectra.spectrum import radius_bounds
from epinetics.results.summary import parameters_in_words
from epinetics.theory import spreaders as by_simulation
from epinetics.theory.analysis_tables import (
    group_rows,
    paragraph,
    ranking_columns,
    spreader_rows,
    threshold_columns,
)
from epinetics.theory.linear import findings
from epinetics.theory.linear.coverage import critical_coverage
from epinetics.theory.linear.generations import Generations
from epinetics.theory.linear.jacobian import change_matrix
from epinetics.theory.linear.mixing import MixedContacts, contacts_for
from epinetics.theory.linear.routes import infections
from epinetics.theory.linear.thresholds import (
    beta_name,
    critical_share,
    critical_value,
    r0_of,
    threshold_table,
    trusted,
    trusted_critical,
    trusted_r0,
)
from epinetics.theory.magnitudes import check_not_too_fast, check_not_too_slow
from epinetics.theory.outbreaks import Outbreaks, Trials
from epinetics.theory.timed_layers import check_no_timed_layers
from epinetics.theory.verdict import outlook, verdict, with_interval

TOP = 10  # how many nodes of a ranking are listed
MEAN_FIELD_HEADING = "In the mean field, which overstates spread on sparse or clustered networks:"
SPREADERS_HEADING = "By simulation, the first cases that lead to most others, of those tried:"
_MEAN_FIELD = (
    "r0 growth_rate growth_factor doubling_time characteristic_time critical at_risk spreaders"
)


class Analysis(Displayed):
    """What `analyze` returns. Print it, or read its attributes; each is computed on first use."""

    def __init__(self, model: Model, population: Population) -> None:
        self._model, self._population = model, population
        check_no_timed_layers(population, "analyze")
        self._tables = lower(model, population)
        check_not_too_fast(self._tables, edges_of(population))
        check_not_too_slow(self._tables)
        tables, self._contacts = contacts_for(self._tables, representative(population))
        self._generations = Generations(tables, self._contacts)
        self._critical_values: dict[str, float] = {}

    @property
    def outbreak_probability(self) -> float:
        """The chance that one random case leads to a large outbreak, from seeded runs.

        Large is what `simulate` calls taking off: of n other nodes, at least √n are infected.
        """
        return self._outbreaks.probability.value

    @property
    def outbreak_probability_interval(self) -> tuple[float, float]:
        """Its 95 % confidence interval."""
        return self._outbreaks.probability[1:]

    @property
    def outbreak_size(self) -> float:
        """The mean share of nodes that a large outbreak ever infects; NaN if none was seen."""
        return self._outbreaks.size.value

    @property
    def outbreak_size_interval(self) -> tuple[float, float]:
        """The 95 % confidence interval of that mean."""
        return self._outbreaks.size[1:]

    @property
    @sharing_kernels()
    def spectral_radius(self) -> float:
        """λ₁, the largest eigenvalue of the network's matrix of weights A."""
        return self._contacts.radius()

    @cached_property
    def spectral_bounds(self) -> tuple[float, float]:
        """⟨k⟩ ≤ λ₁ ≤ the greatest k, with weights summed. If directed, the least k comes first."""
        if isinstance(self._contacts, MixedContacts):
            into, out = self._contacts.strengths
            return float(max(into.min(), out.min())), float(min(into.max(), out.max()))
        if self._contacts.network is None:
            return self.spectral_radius, self.spectral_radius
        return radius_bounds(self._contacts.network)

    @property
    @sharing_kernels()
    def non_backtracking_radius(self) -> float:
        """λ_B, the growth of walks that never turn straight back. It ignores weights."""
        if isinstance(self._contacts, MixedContacts):
            return math.nan
        if self._contacts.network is None:
            return float(max(self._contacts.n_nodes - 2, 0))  # that of a complete network
        return non_backtracking_radius(self._contacts.network)

    @cached_property
    @sharing_kernels()
    def r0(self) -> float:
        """The mean-field R₀, the radius of the next-generation matrix: βλ₁/γ for SIR and SIS."""
        return self._generations.r0()

    @cached_property
    @sharing_kernels()
    def growth_rate(self) -> float:
        """The mean field's r of early cases ∝ e^(rt): βλ₁ − γ; if discrete, ln(1 − γ + βλ₁)."""
        return self._generations.growth_rate()

    @property
    def growth_factor(self) -> float:
        """e^r, by which early cases multiply in a step or a unit of time, in the mean field."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.growth_rate))

    @property
    def doubling_time(self) -> float:
        """ln 2 / r, in the mean field; infinite where cases do not grow there."""
        return math.log(2) / self.growth_rate if self.growth_rate > 0 else math.inf

    @cached_property
    def characteristic_time(self) -> float:
        """τ = 1/r in the degree-based mean field: ⟨k⟩/(β⟨k²⟩ − γ⟨k⟩). Negative for a decline."""
        rate = self._generations.growth_rate("degree_based")
        return 1 / rate if rate else math.inf

    def critical(self, name: str) -> float:
        """The value of a parameter at which the mean-field R₀ is 1, with the others as they are.

        Where there is none, it is NaN and a note says why.
        """
        value = self._critical(checks.choice("parameter", name, self._model.parameters))
        if math.isnan(value):
            note(f"{name} has no critical value: {self._no_threshold(name)}.")
        return value

    @takes_options()
    @sharing_kernels()
    def critical_coverage(
        self, strategy: Any = "random", *, efficacy: float = 1.0, rng: RandomSource = 0
    ) -> float:
        """The smallest share of nodes to vaccinate for the mean-field R₀ to be below 1.

        For random it is (1 − 1/R₀)/efficacy. The other strategies go down the
        list of `select_nodes`, which for acquaintance is drawn from `rng`. In the order of an
        attribute, such as 'highest:age', doses are spread evenly among ties. Where vaccinating
        everyone is not enough, it is NaN and a note says so. A note also says where simulated
        outbreaks tell against the answer.
        """
        share = critical_coverage(
            self._generations,
            self._tables,
            representative(self._population),
            self.r0,
            strategy,
            efficacy,
            rng,
        )
        if outlook(self._outbreaks) == ("likely" if share == 0 else "unlikely"):
            note(
                f"This coverage is the mean field's. With nobody vaccinated, a large outbreak is "
                f"{outlook(self._outbreaks)} here: its chance is "
                f"{with_interval(self._outbreaks.probability)}."
            )
        return share

    @cached_property
    @sharing_kernels()
    def thresholds(self) -> pd.DataFrame:
        """A row per method: homogeneous, degree_based, spectral and non_backtracking.

        `radius` is what the method has in place of λ₁, `r0` its reproduction number, `critical`
        its critical value of the infection's parameter, and `trusted` marks the best for this
        model. What does not exist is NaN.
        """
        return threshold_table(self._model, self._generations)

    @cached_property
    def verdict(self) -> str:
        """Whether it will spread, in plain words: by simulated runs and the trusted threshold."""
        method, discrete = trusted(self._generations)[0], self._model.time == "discrete"
        return verdict(self._outbreaks, discrete, method, self._trusted_r0, self.r0)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What to bear in mind, such as a leading eigenvector that sits on a few nodes."""
        is_one_draw = edges_of(self._population).runs_per_draw is not None
        found = findings.notes(
            self._generations, is_one_draw, lambda: (self.at_risk, self.spreaders)
        )
        if (simulated := self._trials.n_nodes) < self._population.n_nodes:
            found.append(f"The simulated runs are of {simulated:,} nodes that mix in the same way.")
        return tuple(found)

    @cached_property
    def at_risk(self) -> pd.Series:
        """Each node's share of the early cases, by label: the Jacobian's right leading vector."""
        return pd.Series(self._by_node(0), self._population.labels, name="at_risk", copy=True)

    @cached_property
    def spreaders(self) -> pd.Series:
        """Each node's part in the mean field's early growth, by label: the left vector."""
        return pd.Series(self._by_node(1), self._population.labels, name="spreaders", copy=True)

    def simulated_spreaders(
        self, nodes: Iterable[Hashable] | None = None, *, runs: int | None = None
    ) -> pd.DataFrame:
        """Nodes by the mean attack rate of the outbreaks that start at them, the largest first.

        That is `size`, over all runs, and `probability` is the chance of a large one. Each has
        the ends of its 95 % interval. The order can be the reverse of that of `spreaders`.

        Args:
            nodes: The labels to try. By default all nodes of a small network, and up to 60
                promising ones of a larger one.
            runs: From each node; by default as many as take a second or so in all.
        """
        runs = None if runs is None else checks.whole("runs", runs, least=2, most=10**7)
        trials = self._trials_on_one_network
        if trials.n_nodes < self._population.n_nodes:
            raise InputError(
                "This population is too large to simulate node by node. Use spreaders."
            )
        if nodes is None:
            positions = by_simulation.candidates(trials, lambda: self._by_node(1))
        elif isinstance(nodes, str) or not isinstance(nodes, Iterable):
            raise InputError(f"nodes must be a list of labels. For one node, write [{nodes!r}].")
        else:
            positions = pd.unique(nodes_of(self._population).positions(list(nodes), "in nodes"))
            if not len(positions):
                raise InputError("nodes is empty. List some labels, or leave it out.")
        return by_simulation.ranking(trials, positions, runs)

    @property
    def jacobian_states(self) -> tuple[str, ...]:
        """The states that transmit or lead to one that does: the Jacobian's blocks, in order."""
        return tuple(self._model.states[state] for state in self._generations.sojourns.stays)

    @cached_property
    def jacobian(self) -> Any:
        """The sparse J of ẋ = Jx, which is βA − γI; in discrete time, of x ← Jx.

        x holds all nodes for each of `jacobian_states`; if well mixed, one count for each; and
        where groups mix, a count for each group that has members.
        """
        change = change_matrix(self._generations)
        if self._model.time == "discrete":
            return change + sparse.eye_array(change.shape[0])
        return change

    @cached_property
    def M(self) -> Any:
        """The sparse A − (γ/β)I: J/β, or in discrete time (J − I)/β."""
        tables = self._generations.tables
        hazards = [each.hazard for each, _ in infections(tables)]
        betas = {-math.expm1(-hazard) if tables.discrete else hazard for hazard in hazards}
        if len(betas) > 1 or 0 in betas:
            raise InputError(
                "M is the Jacobian divided by β, so it needs infections with one number above 0, "
                f"not {[round(beta, 12) for beta in sorted(betas)]}. Use jacobian instead."
            )
        return change_matrix(self._generations) / betas.pop()

    def to_dict(self) -> dict[str, Any]:
        """The figures and the top ten of each ranking, ready for JSON. NaN and ∞ become None."""
        model, outbreaks = self._model, self._outbreaks
        names = (
            "spectral_radius spectral_bounds r0 growth_rate growth_factor doubling_time "
            "characteristic_time verdict notes outbreak_probability outbreak_probability_interval "
            "outbreak_size outbreak_size_interval"
        )
        return plain(
            {
                "model": title_of(model),
                "time": model.time,
                "parameters": model.parameters,
                "nodes": self._population.n_nodes,
                **{name: getattr(self, name) for name in names.split()},
                "outlook": outlook(outbreaks),
                "outbreak_runs": {
                    "runs": outbreaks.runs,
                    "nodes": outbreaks.n_nodes,
                    "first_state": outbreaks.first_state,
                    "least_new_cases": outbreaks.least,
                    "until": outbreaks.until,
                    "lasting": outbreaks.lasting,
                    "undecided": outbreaks.undecided,
                },
                "trusted_threshold": trusted(self._generations)[0],
                "trusted_r0": self._trusted_r0,
                "mean_field": _MEAN_FIELD.split(),
                "critical": critical_values(self),
                "thresholds": self.thresholds.to_dict("index"),
                "at_risk": self._top("at_risk"),
                "spreaders": self._top("spreaders"),
                "simulated_spreaders": top_simulated(self),
                **({"groups": groups} if (groups := top_groups(self)) else {}),
            }
        )

    def to_dataframe(self) -> pd.DataFrame:
        """A row per node, the most at risk first: its share and its rank in both rankings."""
        table = pd.DataFrame({"node": self._population.labels})
        for shares in (self.at_risk, self.spreaders):
            ranks = _for_ranking(shares).rank(method="min", ascending=False)
            table[shares.name], table[f"{shares.name}_rank"] = shares.to_numpy(), ranks.astype(int)
        return table.sort_values("at_risk_rank", kind="stable", ignore_index=True)

    def export(self, path: PathLike) -> None:
        """Write `to_dataframe` as CSV or Parquet, by the file's suffix."""
        check_table_path(path)
        write_table(self.to_dataframe(), path, files_in(origin_of(self._population)))

    def __repr__(self) -> str:
        model = self._model
        population = in_words(self._population)
        title = printable(f"{title_of(model)} in {model.time} time on {population}")
        setting = printable(parameters_in_words(dict(model.parameters), units_of(model)))
        parts = [
            f"{title}\n{setting}",
            paragraph(self.verdict),
            columns(self._simulated_figures(), str.ljust),
            threshold_columns(self.thresholds, beta_of(self)),
            paragraph(which_to_trust(self)),
            f"{MEAN_FIELD_HEADING}\n{columns(self._figures(), str.ljust)}",
        ]
        if groups := top_groups(self):
            parts.append(columns(group_rows(groups)))
        if at_risk := self._top("at_risk"):
            parts.append(ranking_columns(at_risk, self._top("spreaders")))
        if simulated := top_simulated(self):
            parts.append(f"{SPREADERS_HEADING}\n{columns(spreader_rows(simulated))}")
        return "\n\n".join(parts + [paragraph(f"Note: {text}") for text in self.notes])

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self._model, self._population, self._tables)

    @cached_property
    def _trials_on_one_network(self) -> Trials:
        if edges_of(self._trials.population).runs_per_draw is None:
            return self._trials
        return Trials(self._model, representative(self._population), self._tables)

    @cached_property
    def _outbreaks(self) -> Outbreaks:
        return self._trials.outbreaks()

    @cached_property
    @sharing_kernels()
    def _trusted_r0(self) -> float:
        return trusted_r0(self._generations)

    @cached_property
    def _quick_spreaders(self) -> pd.DataFrame | None:
        if self._contacts.network is None or not by_simulation.is_quick(
            self._trials_on_one_network
        ):
            return None
        return self.simulated_spreaders()

    @cached_property
    @sharing_kernels()
    def _vectors(self) -> tuple[Array, Array]:
        self._check_room(self._contacts.n_nodes)
        return self._generations.vectors(self.growth_rate)

    def _by_node(self, ranking: int) -> Array:
        self._check_room(self._population.n_nodes)
        return self._contacts.by_node(self._vectors[ranking])

    def _check_room(self, n_nodes: int) -> None:
        fits_in_memory("The rankings", 48 * n_nodes, "Take fewer nodes.")

    @sharing_kernels()
    def _critical(self, name: str) -> float:
        if name in self._critical_values:
            return self._critical_values[name]
        if name in _share_names(self._model):
            value = critical_share(self._model, representative(self._population), name)
        else:
            r0 = partial(r0_of, self._contacts, "spectral")
            value = critical_value(self._model, self._generations.tables, name, r0)
        return self._critical_values.setdefault(name, value)

    def _no_threshold(self, name: str) -> str:
        values = "above 0 and up to 1" if self._model.time == "discrete" else "above 0"
        values = "that the other shares allow" if name in _share_names(self._model) else values
        return f"R₀ stays {'above' if self.r0 > 1 else 'below'} 1 for every {name} {values}"

    def _top(self, ranking: str) -> list[dict[str, Any]]:
        """The first of a ranking; none where no edges tell equals apart, as they may be vast."""
        if not self._contacts.edges.stores_edges and (
            self._generations.alike or isinstance(self._contacts, MixedContacts)
        ):
            return []
        shares = getattr(self, ranking)
        first = shares.iloc[_for_ranking(shares).nlargest(TOP).index]
        return [{"node": label, "share": share} for label, share in first.items()]

    def _simulated_figures(self) -> list[list[str]]:
        rows = [["chance of a large outbreak", with_interval(self._outbreaks.probability)]]
        if not math.isnan(self.outbreak_size):
            rows.append(["nodes that it reaches", with_interval(self._outbreaks.size)])
        return rows

    def _figures(self) -> list[list[str]]:
        low, high = (figure(bound, 4) for bound in self.spectral_bounds)
        growth = figure(self.growth_rate, 4)
        if self._model.time == "discrete":
            growth += f" (a factor of {figure(self.growth_factor, 4)} per step)"
        rows = [
            ["spectral radius λ₁", f"{figure(self.spectral_radius, 4)} (bounds {low} to {high})"],
            ["R₀", figure(self.r0, 4)],
            ["growth rate", growth],
            ["doubling time", figure(self.doubling_time, 4).replace("∞", "never")],
            ["characteristic time τ", figure(self.characteristic_time, 4)],
        ]
        for name, value in critical_values(self).items():
            text = f"none: {self._no_threshold(name)}" if math.isnan(value) else figure(value, 4)
            rows.append([f"critical {name}", text])
        return rows


def analyze(model: Model, network: Any) -> Analysis:
    """What one case leads to, and the linear theory, with nearly everyone in the first state.

    Only the verdict and what it rests on are simulated, on first use. In the theory, fresh
    networks are represented by the one that seed 0 gives. A `Network` remembers its spectrum, so
    further models on it cost little.
    """
    check_model(model)
    if any(map(has_threshold, infections_of(model))):
        raise InputError(
            "An Infection with a threshold has no R₀ or growth rate: whether it spreads depends on "
            "how many start it, and where. Use simulate, or sweep over initial."
        )
    first = model.states[0]
    if first in model.infectious or all(t.source != first for t in infections_of(model)):
        fault = "transmits" if first in model.infectious else "cannot be infected"
        raise InputError(
            f"analyze starts from everyone in the model's first state, {first!r}, which {fault}. "
            "It needs an Infection from a state that does not transmit; put that first in states=."
        )
    return Analysis(model, as_population(network))


def model_of(analysis: Analysis) -> Model:
    return analysis._model


def outbreaks_of(analysis: Analysis) -> Outbreaks:
    return analysis._outbreaks


def beta_of(analysis: Analysis) -> str | None:
    """The parameter whose critical values `thresholds` has."""
    return beta_name(analysis._generations.tables)


@sharing_kernels()
def trusted_threshold(analysis: Analysis, name: str) -> tuple[str, float, float]:
    """The trusted row of `thresholds` alone: its method, R, and this parameter's critical value."""
    generations = analysis._generations
    critical = trusted_critical(analysis._model, generations, name)
    return trusted(generations)[0], analysis._trusted_r0, critical


def top_simulated(analysis: Analysis) -> list[dict[str, Any]]:
    """The first of `simulated_spreaders`; none if well mixed, or if they would take long."""
    if (table := analysis._quick_spreaders) is None:
        return []
    first = table.head(TOP)
    rows = zip(first.index.tolist(), first.to_dict("records"), strict=True)
    return [{"node": label, **row} for label, row in rows]


def top_groups(analysis: Analysis) -> list[dict[str, Any]]:
    """Of any groups that mix, those whose members are most at risk, with the groups' shares."""
    if not isinstance(contacts := analysis._contacts, MixedContacts):
        return []
    edges = contacts.edges
    names = [
        f"{name} ({edges.layers[each.layer]})" if len(edges.mixing) > 1 else name
        for each in edges.mixing
        for name in each.names
    ]
    at_risk, spreaders = map(contacts.by_group, analysis._vectors)
    sizes = np.concatenate([each.sizes for each in edges.mixing])
    table = pd.DataFrame(
        {"group": names, "share": sizes / edges.n_nodes, "at_risk": at_risk, "spreaders": spreaders}
    )
    # A well-mixed layer is one group, of everyone.
    is_part = [
        name is not None and len(each.names) > 1 for each in edges.mixing for name in each.names
    ]
    if (table := table[is_part & (sizes > 0)]).empty:
        return []
    first = _for_ranking(table["at_risk"] / table["share"]).nlargest(TOP).index
    return table.iloc[first].to_dict("records")  # type: ignore[return-value]


def critical_values(analysis: Analysis) -> dict[str, float]:
    """`Analysis.critical` for every parameter but the shares, without its notes."""
    model, shares = analysis._model, _share_names(analysis._model)
    return {name: analysis._critical(name) for name in model.parameters if name not in shares}


def _share_names(model: Model) -> set[str]:
    return {name for each in model.transitions for name in other_names(each)}


def which_to_trust(analysis: Analysis) -> str:
    """The threshold that suits the model and network best, and why, in a sentence."""
    method, reason = trusted(analysis._generations)
    return f"Trust the {method.replace('_', '-')} threshold: {reason}"


def _for_ranking(shares: pd.Series) -> pd.Series:
    """By position, and rounded so that equals tie whatever the eigensolver's last digits are."""
    return pd.Series((shares.to_numpy() / shares.max()).round(9))
