"""The people of a network: their labels and attributes, and how input names them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base.arrays import Array, frozen
from epinetics._base.errors import InputError, unknown
from epinetics._base.floats import as_floats
from epinetics._base.labelled import by_label, members
from epinetics._base.ranges import Range, are_within
from epinetics._base.text import brief, counted

MOST_NODES = 2**31 - 128  # positions are 32-bit, and engines round up to blocks of 64


def label_index(labels: Iterable[Hashable]) -> pd.Index:
    """An index that keeps each label as it is: 1 stays an integer beside 2.5, a tuple one label."""
    if isinstance(labels, range | np.ndarray | pd.Index | pd.Series):
        index = labels.to_flat_index() if isinstance(labels, pd.Index) else pd.Index(labels)
        return index.rename("node")
    values = list(labels)
    plain = {type(value) for value in values} in ({int}, {str})
    return pd.Index(values, dtype=None if plain else object, tupleize_cols=False, name="node")


def spelling(label: Hashable) -> Hashable:
    """A whole number as the text that a file has for it. Any other label stays as it is."""
    is_number = isinstance(label, Real) and not isinstance(label, bool)
    return str(int(label)) if is_number and label % 1 == 0 else label  # type: ignore[call-overload, operator]


def twins(labels: Any) -> list[Hashable]:
    """The numbers among these labels that are also there as text."""
    if labels.dtype != object or not pd.api.types.infer_dtype(labels).startswith("mixed"):
        return []
    texts = {label for label in labels if isinstance(label, str)}
    return [label for label in labels if label not in texts and spelling(label) in texts]


def twin_notes(labels: pd.Index) -> list[str]:
    return [
        f"The number {twin} and the text {spelling(twin)!r} are two nodes here. If they are one, "
        "make all labels numbers, or all text."
        for twin in twins(labels)[:1]
    ]


class Nodes:
    """Labels in node order, and a read-only array per attribute."""

    def __init__(self, labels: pd.Index, attributes: Mapping[str, Array] | None = None) -> None:
        self.labels = labels
        self.attributes = {name: frozen(values) for name, values in (attributes or {}).items()}

    def __len__(self) -> int:
        return len(self.labels)

    def positions(self, labels: Iterable[Hashable], where: str) -> Array:
        """Where these labels stand in node order."""
        wanted = label_index(labels)
        try:
            positions = self.labels.get_indexer(wanted)
        except TypeError as error:
            raise InputError(f"A node label {where} is a list or a table, not a label.") from error
        if (positions < 0).any():
            raise self._unknown_label(wanted[positions < 0].tolist()[0], where)
        return positions

    def listed(self, what: str, given: Any) -> Array:
        """The positions of the nodes in a list of labels, or in a Series as `members` reads it."""
        has_names = isinstance(given, pd.Series) and given.index.inferred_type == "string"
        if has_names and given.index.isin(self.labels).all() and not given.isin(self.labels).any():
            given = given.rename_axis("node")
        given = members(what, given, "node")
        if isinstance(given, str | bytes) or not isinstance(given, Iterable):
            raise InputError(
                f"{what} must be a list of labels, such as ['ann'], not {brief(given)}."
            )
        labels = given if isinstance(given, np.ndarray | pd.Index | pd.Series) else list(given)
        if any(isinstance(label, bool | np.bool_) for label in labels):
            raise InputError(f"{what} must list node labels, not True and False: use labels[mask].")
        return self.positions(labels, f"in {what}")

    def group(self, group: Any) -> Array:
        """The positions of some labels, or of the nodes with some values of attributes."""
        if not isinstance(group, Mapping):
            found = pd.unique(self.positions(group, "in the list"))
        else:
            chosen = np.ones(len(self), bool)
            for name, wanted in group.items():
                if isinstance(wanted, Range):
                    chosen &= are_within(wanted, self.attribute(name, "in group"), name)
                    continue
                values = pd.Series(self.attribute(name, "in group"))
                wanted = (
                    list(wanted) if isinstance(wanted, list | tuple | set | range) else [wanted]
                )
                known = values.dropna().unique().tolist()
                # A range of ages may have gaps, but a name that nobody has is probably mistyped.
                absent = [value for value in wanted if value not in known]
                if absent and (absent == wanted or any(isinstance(v, str) for v in absent)):
                    raise unknown("value", absent[0], known, where=f"of {name}")
                chosen &= values.isin(wanted).to_numpy()
            found = np.flatnonzero(chosen)
        if not len(found):
            raise InputError(f"The group {brief(group)} is empty.")
        return found

    def _unknown_label(self, label: Hashable, where: str) -> InputError:
        spellings: list[Hashable] = [str(label)]
        if isinstance(label, str) and label.strip().lstrip("-").isdecimal():
            spellings = [int(label)]
        for other in spellings:
            if other in self.labels:
                kind = "text" if isinstance(other, str) else "number"
                return InputError(
                    f"Unknown node {label!r} {where}. Did you mean the {kind} {other!r}?"
                )
        for name, values in self.attributes.items():
            if isinstance(label, str) and values.dtype == object and label in map(str, values):
                return InputError(
                    f"Unknown node {label!r} {where}. That is a value of the attribute {name!r}: "
                    f"use network.attributes[{name!r}] with .map({{…}}) or == {label!r}."
                )
        return unknown("node", label, self.labels, where=where)

    def attribute(self, name: str, where: str = "") -> Array:
        if name not in self.attributes:
            raise unknown("node attribute", name, self.attributes, where=where)
        return self.attributes[name]

    def in_node_order(self, what: str, values: Any, missing: Any) -> Array:
        """One value per node, from a mapping by label or from a list that has them all."""
        if (given := by_label(what, values)) is not None:
            ordered = np.full(len(self), missing, dtype=object)
            ordered[self.positions(given, f"in {what}")] = np.fromiter(given.values(), object)
            return attribute_column(ordered)
        if isinstance(values, str | set | frozenset) or not hasattr(values, "__len__"):
            raise InputError(f"{what} must be a mapping by node label, or a list in node order.")
        if len(values) != len(self):
            raise InputError(
                f"{what} has {counted(len(values), 'value')} for {counted(len(self), 'node')}."
            )
        return attribute_column(values)

    def numbers(self, what: str, values: Any) -> Array:
        """A factor per node, from an attribute's name or as `in_node_order`, by default 1.

        An array of floats is not copied.
        """
        if isinstance(values, str):
            raw = self.attribute(values, f"as {what}")
        else:
            raw = self.in_node_order(what, values, missing=1.0)
        numbers = raw if raw.dtype == float else as_floats(raw)
        if not 0 <= numbers.min(initial=0) <= numbers.max(initial=0) < np.inf:
            bad = np.flatnonzero(~(np.isfinite(numbers) & (numbers >= 0)))
            raise InputError(
                f"{what} must be a finite number of at least 0 for every node, but node "
                f"{self.labels[bad[:1]].tolist()[0]!r} has {raw[bad[:1]].tolist()[0]!r}."
            )
        return frozen(numbers)


def attribute_column(values: Any) -> Array:
    """A one-dimensional array: numeric where all values are, and otherwise of objects."""
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "biuf":
        return values
    objects = np.fromiter(values, object, len(values))
    inferred = pd.Series(objects, dtype=object).infer_objects()
    return inferred.to_numpy() if inferred.dtype.kind in "biuf" else objects
