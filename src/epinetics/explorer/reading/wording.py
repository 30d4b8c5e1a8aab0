"""The readers' options as questions and answers, and their advice in those words."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from epinetics._base.text import printable, series_in_words
from epinetics.io.contacts.units import SECONDS
from epinetics.scenario.wording import KINDS_OF_FILE

FILE_KIND = "kind"
COUNT_KIND = "count_kind"  # the option `kind` of `read_cases`
WHERE = "where:"  # followed by a column

_YES_OR_NO = {True: "yes", False: "no"}
_LENGTHS: dict[Any, str] = {unit: f"one {unit}" for unit in SECONDS}
_CODE_PAGES = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European (Windows)",
    "mac_roman": "Western European (old Mac)",
    "cp850": "Western European (DOS)",
    "cp1250": "Central European",
    "cp1257": "Baltic",
    "cp1251": "Cyrillic (Windows)",
    "cp866": "Cyrillic (DOS)",
    "koi8_r": "Cyrillic (KOI8-R)",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "cp949": "Korean",
    "gb18030": "Chinese (simplified)",
    "cp950": "Chinese (traditional)",
}


class Wording(NamedTuple):
    label: str
    fixed: Mapping[Any, str] = {}  # the answers that do not depend on the file
    unanswered: str = "as it seems"


_WORDINGS = {
    FILE_KIND: Wording("What kind of file is it?", KINDS_OF_FILE),
    "member": Wording("Which file of the archive?"),
    "sheet": Wording("Which sheet?"),
    "encoding": Wording("How is the text encoded?", _CODE_PAGES),
    "separator": Wording(
        "What separates the columns?",
        {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars (|)"},
    ),
    "header": Wording("Does the first row name the columns?", _YES_OR_NO),
    "decimal": Wording("What marks decimals?", {".": "a point (1.5)", ",": "a comma (1,5)"}),
    "format": Wording(
        "What is a row?",
        {
            "edgelist": "an edge",
            "matrix": "a row of an adjacency matrix",
            "nominations": "a person and those whom they name",
        },
    ),
    "columns": Wording("Which columns have the nodes?"),
    "weight": Wording("Which column has weights?"),
    "directed": Wording("Do the edges have a direction?", _YES_OR_NO),
    "nobody": Wording("Which codes stand for nobody?", unanswered="none"),
    "time": Wording("Which column has the time?"),
    "end": Wording("Which column has a contact's end?"),
    "duration": Wording(
        "How long does a contact last?",
        _LENGTHS | {n: f"{n} of the log's units" for n in (1, 5, 10, 15, 20, 30, 60, 120, 300)},
    ),
    "dayfirst": Wording(
        "Which date is 01/02/2024?",
        {True: "1 February, day first", False: "2 January, month first"},
    ),
    "log_unit": Wording(
        "What do the log's times count?",
        {
            **{f"{part}second": f"{part}seconds" for part in ("nano", "micro", "milli")},
            **{unit: f"{unit}s" for unit in SECONDS},
            **{f"{n}s": f"steps of {n}s" for n in ("20 second", "5 minute", "15 minute")},
        },
    ),
    "unit": Wording("What is the model's unit of time?", _LENGTHS),
    "contact_unit": Wording("To what length of contact does β refer?", _LENGTHS),
    "aggregate": Wording(
        "Sum the contacts into a static network?",
        {
            "mean": "yes, weighted by the mean contact per unit of time",
            "count": "yes, weighted by the number of contacts",
            "duration": "yes, weighted by their total length",
        },
        unanswered="no, keep their times",
    ),
    "line_list": Wording("Is each row one case?", _YES_OR_NO),
    "column": Wording("Which column has the counts?"),
    COUNT_KIND: Wording(
        "What do the numbers count?",
        {
            "new": "new cases",
            "prevalent": "those who are cases at the time",
            "cumulative": "all cases so far",
        },
    ),
    "add_up": Wording("Add up the rows of each time?", {True: "yes"}, unanswered="no"),
    "every": Wording(
        "What time does one count cover?",
        {
            **{span: f"a {span}" for span in ("day", "week", "month")},
            "report": "the time since the count before",
        },
    ),
    "dated_by": Wording(
        "Which day of its count is a date?", {"start": "the first", "end": "the last"}
    ),
    "weeks": Wording(
        "How are the weeks numbered?",
        {"iso": "ISO weeks, from Monday", "cdc": "CDC (MMWR) weeks, from Sunday"},
    ),
    "corrections": Wording(
        "From which counts is a correction taken?",
        {"earlier": "the earlier ones", "later": "the later ones"},
        unanswered="none",
    ),
}
_NAME_COLUMNS = ("columns", "weight", "time", "end", "duration", "column")


def wording_of(key: str) -> Wording:
    if key.startswith(WHERE):
        return Wording(f"Which rows, by {_column(key.removeprefix(WHERE))}?", unanswered="all")
    return _WORDINGS[key]


def answer_label(key: str, answer: Any) -> str:
    if isinstance(answer, list):
        return series_in_words([answer_label(key, part) for part in answer])
    if answer in (fixed := wording_of(key).fixed):
        return fixed[answer]
    if key == "duration":
        return f"as {_column(answer)} says"
    if key in _NAME_COLUMNS and isinstance(answer, int):
        return _column(answer)
    return printable(answer) or "(empty)"


def _column(key: str | int) -> str:
    return f"column {key}" if str(key).isdecimal() else f"column '{printable(key)}'"


def as_answers(options: Mapping[str, Any]) -> dict[str, Any]:
    """A reader's options by the keys of their questions, of which `where` has one per column."""
    answers: dict[str, Any] = {}
    for option, value in options.items():
        if option == "where" and isinstance(value, Mapping):
            answers |= {f"{WHERE}{column}": wanted for column, wanted in value.items()}
        else:
            answers[COUNT_KIND if option == "kind" else option] = value
    return answers


def as_options(answers: Mapping[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, answer in answers.items():
        if key.startswith(WHERE):
            options.setdefault("where", {})[key.removeprefix(WHERE)] = answer
        elif key != FILE_KIND:
            options["kind" if key == COUNT_KIND else key] = answer
    return options


def advice(answers: Mapping[str, Any]) -> str:
    """A hint, to follow a word such as 'give'. An answer of ``...`` is left to the user."""
    parts = []
    for key, answer in answers.items():
        if key == "where":
            parts.append("an answer to “Which rows?”")
        elif key not in _WORDINGS and not key.startswith(WHERE):
            parts.append(f"the key {key} in a scenario file")
        else:
            what = "an answer" if answer is ... else f"the answer “{answer_label(key, answer)}”"
            parts.append(f"{what} to “{wording_of(key).label}”")
    return " and ".join(parts)


def for_the_page(message: str) -> str:
    """With each question named once in a row of hints, and without the options' own names."""
    message = re.sub(r" to (“[^“”]*”) or the answer (?=“[^“”]*” to \1)", " or ", message)
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return re.sub(r"^the answer", "The answer", message).replace("?”.", "?”")


def _answer_to(option: str) -> str:
    (key,) = as_answers({option: ...})
    return f"the answer to “{wording_of(key).label}”"


# For the few messages that name an option other than through `hint`.
_OPTION = "|".join(_WORDINGS)
_REWORDINGS: list[tuple[str, Any]] = [
    (r"\bevery='(day|week|month|report)'", lambda match: advice({"every": match[1]})),
    (r"^directed=(True|False) was given", "as answered"),
    (rf"^({_OPTION})(?= has no effect| does not apply)", lambda match: _answer_to(match[1])),
    (rf"(?<=[Ll]eave out )(?:the )?({_OPTION})(?=\.)", lambda match: _answer_to(match[1])),
    ("leave out column and kind", f"leave out {_answer_to('column')} and {_answer_to('kind')}"),
    ("the option column", advice({"column": ...})),
    ("--contacts keeps", f"Reading it as “{KINDS_OF_FILE['contacts']}” keeps"),
    (r" Open it with read_network\.", ""),
]
