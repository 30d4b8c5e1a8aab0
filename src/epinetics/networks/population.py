"""The people of a network: their labels and attributes, whatever their contacts are."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError, unknown
from epinetics._base.fingerprints import without_caches
from epinetics._base.notebook import Displayed

MOST_NODES = 2**31 - 128  # positions are 32-bit, and engines round up to blocks of 64


def label_index(labels: Iterable[Hashable]) -> pd.Index:
    """An index that keeps each label as it is: 1 stays an integer beside 2.5, a tuple one label."""
    if isinstance(labels, range | np.ndarray | pd.Index | pd.Series):
        index = labels.to_flat_index() if isinstance(labels, pd.Index) else pd.Index(labels)
        return index.rename("node")
    values = list(labels)
    plain = {type(value) for value in values} in ({int}, {str})
    return pd.Index(values, dtype=None if plain else object, tupleize_cols=False, name="node")


class Population(Displayed):
    """What every kind of network has: labelled nodes with attributes."""

    _travels_alone = True  # once to each worker of a cluster, whatever holds it

    def __init__(
        self,
        n_nodes: int,
        labels: pd.Index | None = None,
        attributes: Mapping[str, Array] | None = None,
        origin: Mapping[str, Any] | None = None,
    ) -> None:
        if n_nodes == 0:
            raise InputError("The network is empty: it needs at least one node.")
        if n_nodes > MOST_NODES:
            raise InputError(f"A network can have at most {MOST_NODES:,} nodes, not {n_nodes:,}.")
        self._n_nodes = n_nodes
        self._attributes = {name: frozen(values) for name, values in (attributes or {}).items()}
        # The [network] table of a scenario that gives this network, where there is one.
        self._origin = dict(origin or {})
        self._labels = label_index(range(n_nodes)) if labels is None else labels

    @property
    def n_nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return self._n_nodes

    @property
    def labels(self) -> pd.Index:
        """The nodes' labels, in the order of every per-node output."""
        return self._labels

    @property
    def attributes(self) -> pd.DataFrame:
        """A copy of the node attributes, one row per label."""
        return pd.DataFrame(self._attributes, index=self.labels, copy=True)

    def with_attributes(self, **attributes: Any) -> Self:
        """A copy with more node attributes, each a mapping by label or a list in node order."""
        added = {
            name: frozen(self._in_node_order(f"attribute {name!r}", values, missing=None).copy())
            for name, values in attributes.items()
        }
        other = copy.copy(self)
        other._attributes = self._attributes | added
        return other

    def _identity(self) -> dict[str, Any]:
        """For a fingerprint: its content, wherever its file was. A sweep may vary a generator."""
        left_out = ["_notes", "_reading", *["_origin"] * ("generator" not in self._origin)]
        held = without_caches(self, vars(self))
        return {name: held[name] for name in sorted(held) if name not in left_out}

    def _positions(self, labels: Iterable[Hashable], where: str) -> Array:
        """Where these labels stand in node order."""
        wanted = label_index(labels)
        try:
            positions = self.labels.get_indexer(wanted)
        except TypeError as error:
            raise InputError(f"A node label {where} is a list or a table, not a label.") from error
        if (positions < 0).any():
            raise self._unknown_label(wanted[positions < 0].tolist()[0], where)
        return positions

    def _group(self, group: Any) -> Array:
        """The positions of some labels, or of the nodes with some values of attributes."""
        if not isinstance(group, Mapping):
            members = pd.unique(self._positions(group, "in the list"))
        else:
            chosen = np.ones(self._n_nodes, bool)
            for name, wanted in group.items():
                values = pd.Series(self._attribute(name, "in group"))
                wanted = (
                    list(wanted) if isinstance(wanted, list | tuple | set | range) else [wanted]
                )
                known = values.dropna().unique().tolist()
                # A range of ages may have gaps, but a name that nobody has is a slip.
                absent = [value for value in wanted if value not in known]
                if absent and (absent == wanted or any(isinstance(v, str) for v in absent)):
                    raise unknown("value", absent[0], known, where=f"of {name}")
                chosen &= values.isin(wanted).to_numpy()
            members = np.flatnonzero(chosen)
        if not len(members):
            raise InputError(f"The group {group!r:.80} is empty.")
        return members

    def _unknown_label(self, label: Hashable, where: str) -> InputError:
        spellings: list[Hashable] = [str(label)]
        if isinstance(label, str) and label.strip().lstrip("-").isdecimal():
            spellings = [int(label)]
        for twin in spellings:
            if twin in self.labels:
                kind = "text" if isinstance(twin, str) else "number"
                return InputError(
                    f"Unknown node {label!r} {where}. Did you mean the {kind} {twin!r}?"
                )
        return unknown("node", label, self.labels, where=where)

    def _attribute(self, name: str, where: str = "") -> Array:
        if name not in self._attributes:
            raise unknown("node attribute", name, self._attributes, where=where)
        return self._attributes[name]

    def _in_node_order(self, what: str, values: Any, missing: Any) -> Array:
        """One value per node, from a mapping by label or from a list that has them all."""
        if isinstance(values, Mapping | pd.Series):
            given = dict(values.items())
            ordered = np.full(self._n_nodes, missing, dtype=object)
            ordered[self._positions(given, f"in {what}")] = np.fromiter(given.values(), object)
            return attribute_column(ordered)
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise InputError(f"{what} must be a mapping by node label, or a list in node order.")
        if len(values) != self._n_nodes:
            raise InputError(f"{what} has {len(values):,} values for {self._n_nodes:,} nodes.")
        return attribute_column(values)

    def _numbers(self, what: str, values: Any) -> Array:
        """A factor per node, from an attribute's name or as `_in_node_order`, by default 1."""
        if isinstance(values, str):
            raw = self._attribute(values, f"as {what}")
        else:
            raw = self._in_node_order(what, values, missing=1.0)
        numbers = np.asarray(pd.to_numeric(raw, errors="coerce"), dtype=float)
        bad = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))
        if bad.size:
            raise InputError(
                f"{what} must be a finite number of at least 0 for every node, but node "
                f"{self.labels[bad[:1]].tolist()[0]!r} has {raw[bad[:1]].tolist()[0]!r}."
            )
        return numbers

    def _describe(self) -> dict[str, Any]:
        """What a result stores about the network it came from."""
        return dict(self._origin)


def attribute_column(values: Any) -> Array:
    """A one-dimensional array: numeric where all values are, and otherwise of objects."""
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        return values
    objects = np.fromiter(values, object, len(values))
    inferred = pd.Series(objects, dtype=object).infer_objects()
    return inferred.to_numpy() if inferred.dtype.kind in "biuf" else objects
