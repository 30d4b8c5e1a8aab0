"""A file as its reader understands it, given the user's answers so far."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from epinetics._base.errors import InputError, collecting_notes, without_notes
from epinetics._base.text import printable
from epinetics.explorer.reading import charts, questions
from epinetics.explorer.reading.form import Form
from epinetics.explorer.reading.wording import (
    FILE_KIND,
    WHERE,
    advice,
    as_answers,
    as_options,
    for_the_page,
)
from epinetics.io.recognition import CASES, CONTACTS, NETWORK, Recognition, recognise
from epinetics.io.tables.rows import lines
from epinetics.io.tables.sources import Source, opened_once
from epinetics.io.tables.table import Table
from epinetics.io.tables.text import decode
from epinetics.scenario.hints import ByKeys, hints_as_flags
from epinetics.scenario.inspection import case_facts, count_table, inspect
from epinetics.scenario.scenario import Scenario
from epinetics.scenario.wording import KINDS_OF_FILE, account_of_cases, account_of_network

# By kind of file: the scenario's table, and its key for the file.
_PLACES = {NETWORK: ("network", "file"), CONTACTS: ("network", "contacts"), CASES: ("fit", "data")}
_ASKERS = {
    NETWORK: questions.ask_about_network,
    CONTACTS: questions.ask_about_contacts,
    CASES: questions.ask_about_cases,
}
_RAW_ROWS, _RAW_COLUMNS, _RAW_CHARACTERS = 8, 40, 120


@dataclass(frozen=True)
class Understanding:
    """`options` go beside the file's name in a scenario. They are None while it is refused."""

    name: str
    kind: str
    options: dict[str, Any] | None
    questions: list[dict[str, Any]]
    notes: list[str]
    headline: str
    table: dict[str, Any]
    problem: str = ""
    facts: list[list[str]] = field(default_factory=list)
    chart: dict[str, Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        shown = {key: value for key, value in vars(self).items() if key != "options"}
        return shown | {"usable": self.options is not None}


def understand(path: Path, name: str, answers: Mapping[str, str]) -> Understanding:
    """`name` stands for `path` in all text. Answers that fit no question are dropped."""
    if not all(isinstance(text, str) for entry in answers.items() for text in entry):
        raise InputError("Each answer must be text: the value of one of its question's choices.")
    form, hints = Form(answers), {}

    def spelled(values: ByKeys) -> str:
        hinted = as_answers({str(keys[-1]): value for keys, value in values.items()})
        hints[words := advice(hinted)] = hinted
        return words

    with opened_once():
        with without_notes():  # the reader gives them again
            kind = form.ask(FILE_KIND)
            source = questions.ask_how_to_open(form, path)
            seeming = recognise(path, as_options(form.answers))
            kind = kind or seeming.kind
            table = _ASKERS[kind](form, source) if source else None
        options, problem = as_options(form.answers), ""
        reading: dict[str, Any] = {}
        with collecting_notes() as notes, hints_as_flags(spelled):
            try:
                shown, reading = _as_read(path, kind, options)
            except InputError as error:
                problem = str(error)
                shown = _as_refused(name, source, table, options.get("encoding"))

    # Readers also word hints that they then do not give.
    given = [hint for words, hint in hints.items() if words in (problem or " ".join(notes))]
    _mark_needed(form, table, given, is_refused=bool(problem))
    questions.fit_to_reading(form, table, reading)
    if seeming.reason and FILE_KIND not in form.answers:
        notes.insert(0, f"Took {name} for {KINDS_OF_FILE[kind]}: {seeming.reason}.")
        form.needed.add(FILE_KIND)

    def worded(message: str) -> str:
        message = for_the_page(message).replace(os.fspath(path), name)
        # A name with a control character is quoted, and so no longer equals the path.
        return message.replace(f"{path.parent}{os.sep}", "") if path.parent.name else message

    shown["facts"] = [[key, worded(value)] for key, value in shown.get("facts", ())]
    return Understanding(
        name=name,
        kind=kind,
        options=None if problem else options,
        questions=_with_seeming_kind(form.questions(), seeming if source else None),
        notes=list(map(worded, notes)),
        problem=worded(problem),
        **shown,
    )


def _as_read(
    path: Path, kind: str, options: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What to show, and the reader's facts. Through a scenario, so that any other agrees."""
    name, key = _PLACES[kind]
    inspection = inspect(Scenario({name: {key: os.fspath(path), **options}}))
    if kind == CASES:
        ((column, series),) = inspection.series.items()
        facts = case_facts(series, column)
        said = account_of_cases(facts)
        chart = charts.curve_chart(count_table(series, column))
    else:
        facts = inspection.to_dict()
        said, kind = account_of_network(facts), CONTACTS if "contacts" in facts else NETWORK
        draw = charts.contacts_chart if kind == CONTACTS else charts.degree_chart
        chart = draw(inspection.network)
    joint = "with" if kind == CASES else "of"
    shown = {
        "headline": f"{KINDS_OF_FILE[kind].capitalize()} {joint} {said.title}.",
        "facts": [*said.facts, *said.how_read],
        "table": {"header": said.header, "rows": said.rows},
        "chart": chart,
    }
    return shown, facts.get("file", {})


def _as_refused(
    name: str, source: Source | None, table: Table | None, encoding: str | None
) -> dict[str, Any]:
    """With the first rows as they are in the file, or else its first lines."""
    header, rows = [], []
    if table is not None:
        columns = range(min(len(table.columns), _RAW_COLUMNS))
        header = [
            key if isinstance(key, str) else f"column {key}" for key in map(table.key, columns)
        ]
        cells = (table.columns[column][:_RAW_ROWS].to_pylist() for column in columns)
        rows = list(zip(*cells, strict=True))
    elif source is not None and source.kind == "text":
        with suppress(InputError):
            first = islice(lines(decode(source.data, name, encoding)), _RAW_ROWS)
            header, rows = ["first lines"], [(line.content.rstrip("\r\n"),) for line in first]
    return {
        "headline": f"{name} cannot be read as it stands.",
        "table": {"header": header, "rows": [list(map(_shortened, row)) for row in rows]},
    }


def _shortened(cell: str) -> str:
    return printable(cell[:_RAW_CHARACTERS].expandtabs()) + "…" * (len(cell) > _RAW_CHARACTERS)


def _mark_needed(
    form: Form, table: Table | None, hints: list[dict[str, Any]], is_refused: bool
) -> None:
    for hint in hints:
        for key in hint:
            if key.startswith(WHERE) and not form.has_asked(key):
                questions.ask_for_rows_by(form, table, key)
        form.follow(hint)
    if is_refused and not form.needed:  # then the fault may lie in an answer, or in the kind
        form.needed |= {FILE_KIND, *form.answers}


def _with_seeming_kind(
    asked: list[dict[str, Any]], seeming: Recognition | None
) -> list[dict[str, Any]]:
    if seeming is not None:
        asked[0]["choices"][0]["label"] += f": {KINDS_OF_FILE[seeming.kind]}"
    return asked
