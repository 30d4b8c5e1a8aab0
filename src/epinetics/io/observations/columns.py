"""Which column of a table of observations has what."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from epinetics._base.descriptions import table as checked_table
from epinetics._base.errors import InputError
from epinetics._base.hints import hint
from epinetics._base.text import brief, series_in_words
from epinetics.io.tables.dates import are_clock_times, are_dates, sample
from epinetics.io.tables.quoting import listed
from epinetics.io.tables.table import Table
from epinetics.networks.foreign import plain_name

ONSET = "onset"  # in place of a state, where the table does not say which one was entered
# By role, the usual names: first those that leave no doubt, and then those that do if alone.
_NAMES = {
    "node": (
        "node nodeid vertex",
        "id caseid personid patientid participantid subjectid",
        "name label person case patient participant subject individual",
    ),
    "time": ("time t step", "date day", "testdate dateoftest sampledate dateofsample specimendate"),
    "state": ("state compartment", "status"),
    "entered": ("entered",),
    "test": ("test testtype assay",),
    "result": ("result testresult", "positive"),
}
ROLES = tuple(_NAMES)


class Columns(NamedTuple):
    roles: dict[str, int]
    onsets: dict[int, str]  # of a line list: by column of times, the state that was entered
    clock: int | None  # with the time of day, for the one column of dates
    notes: list[str]


def is_header(names: Sequence[str], asked: Sequence[Any] = ()) -> bool:
    known = {name for ranks in _NAMES.values() for rank in ranks for name in rank.split()}
    known |= {plain_name(name) for name in asked if isinstance(name, str)}
    return sum(name in known or ONSET in name for name in map(plain_name, names)) >= 2


def choose_columns(table: Table, columns: Any, onsets: Any) -> Columns:
    """The arguments are those of `read_observations`."""
    name = table.text.name
    stated = {} if columns is None else checked_table(columns, "columns", ROLES)
    roles = {
        role: table.find(key, role) for role, key in stated.items() if key not in (None, False)
    }
    clocks = [n for n, cells in enumerate(table.columns) if are_clock_times(cells)]
    dated = _onset_columns(table, onsets, {*roles.values(), *clocks})
    for role in ROLES:
        if role not in stated:
            roles |= _usual(table, role, {*roles.values(), *dated, *clocks})
    if "node" not in roles:
        raise InputError(
            f"Which column of {name} names the nodes? Call it node, or give "
            f"{hint(columns={'node': table.key(0)})}."
        )
    if not dated and not roles.keys() - {"node", "time"}:
        when = table.key(roles["time"]) if "time" in roles else ...
        raise InputError(
            f"{name} does not say what was seen. It needs a column called state, entered or "
            f"result. If it lists cases by their onsets, give {hint(onsets=when)}."
        )
    if "entered" in roles and "time" not in roles:
        raise InputError(f"{name} says which states were entered, but has no column called time.")
    unused = sorted(set(range(len(table.columns))) - {*roles.values(), *dated})
    if not roles.keys() - {"node", "time"} and "time" in roles:
        unused.append(roles.pop("time"))
    has_clock = len(clocks) == 1 == sum(are_dates(cells) for cells in table.columns)
    clock = clocks[0] if has_clock and len(dated) + ("time" in roles) == 1 else None
    notes = list(_notes_on(table, [n for n in unused if n != clock], roles))
    return Columns(roles, dated, clock, notes)


def _onset_columns(table: Table, onsets: Any, taken: set[int]) -> dict[int, str]:
    if isinstance(onsets, Mapping):
        if not all(isinstance(state, str) for state in onsets.values()):
            example = hint(onsets={"date_of_death": "D"})
            raise InputError(f"onsets gives a state for each column, as in {example}.")
        return {table.find(key, "onsets"): state for key, state in onsets.items()}
    if onsets is not None:
        return {table.find(onsets, "onsets"): ONSET}
    names = enumerate(table.names or ())
    found = [n for n, name in names if ONSET in plain_name(name) and n not in taken]
    if len(found) > 1:
        raise InputError(
            f"{table.text.name} has several columns of onsets: "
            f"{listed([str(table.key(n)) for n in found])}. Say which state each begins, as in "
            f"{hint(onsets={table.key(found[0]): 'I'})}."
        )
    return dict.fromkeys(found, ONSET)


def _usual(table: Table, role: str, taken: set[int]) -> dict[str, int]:
    names = {n: plain_name(name) for n, name in enumerate(table.names or ()) if n not in taken}
    ranks = [[n for n, name in names.items() if name in rank.split()] for rank in _NAMES[role]]
    found = next(filter(None, ranks), [])
    if role == "time":
        found = [n for rank in ranks for n in rank]
        found = (
            [n for n in found if not are_dates(table.columns[n])][:1] if _is_ours(table) else found
        )
    if len(found) > 1:
        keys = [table.key(n) for n in found]
        raise InputError(
            f"Which column of {table.text.name} has the {role}: "
            f"{series_in_words(list(map(repr, keys)), 'or')}? Say so, as in "
            f"{hint(columns={role: keys[0]})}."
        )
    return dict.fromkeys([role] * len(found), *found)


def _is_ours(table: Table) -> bool:
    """Our own tables have the model's time, and just after it the date."""
    names = table.names or ()
    return ("time", "date") in pairwise(names)


def _notes_on(table: Table, unused: list[int], roles: Mapping[str, int]) -> Iterator[str]:
    """On what is left out, but may well have been meant as observations."""
    name, is_twin = table.text.name, _is_ours(table) and "time" in roles
    dated = [table.key(n) for n in unused if are_dates(table.columns[n])]
    if dated := [key for key in dated if not (is_twin and key == "date")]:
        yield (
            f"Left out the dates in {brief(dated)} of {name}. If a state begins on them, name it "
            "in onsets. If the states or tests are of them, give "
            f"{hint(columns={'time': dated[0]})}."
        )
    for column in unused:
        key, cells = table.key(column), table.columns[column]
        words = map(str.casefold, sample(cells).to_pylist())
        if are_clock_times(cells):
            yield f"Left out the times of day in {key!r} of {name}. Write each after its date."
        elif any(word.startswith(("positive", "negative")) for word in words):
            advice = hint(columns={"result": key})
            yield f"Left out the results in {key!r} of {name}. To use them, give {advice}."
