"""Files are read by answering drop-downs, as on the page, and held to what was written."""

import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

import epinetics as ep
from epinetics._base.errors import without_notes
from epinetics.explorer.reading.understanding import understand
from epinetics.io.allowed_files import reading_only
from epinetics.scenario.scenario import fit_data

PYTHON_OR_SHELL = r"\w=|--\w|read_\w+|line_list|dated_by"


class Dialog:
    """Chooses by the labels that a user sees, and sends all answers so far."""

    def __init__(self, path):
        self.path, self.answers = path, {}
        self.send()

    def send(self):
        with reading_only([self.path]):
            self.understood = understand(self.path, "my file", self.answers)
        text = json.dumps(self.understood.to_dict(), allow_nan=False)
        assert str(self.path.parent) not in text
        self.shown = shown = json.loads(text)
        words = [shown["problem"], *shown["notes"], *(value for _, value in shown["facts"])]
        assert not re.search(PYTHON_OR_SHELL, " ".join(words))
        assert shown["usable"] == (self.understood.options is not None) == (not shown["problem"])
        self.questions = {question["key"]: question for question in shown["questions"]}
        assert next(iter(self.questions)) == "kind"

    def labels(self, key):
        return [choice["label"] for choice in self.questions[key]["choices"][1:]]

    def choose(self, key, label):
        choices = self.questions[key]["choices"]
        (self.answers[key],) = (each["value"] for each in choices if each["label"] == label)
        self.send()
        assert self.questions[key]["chosen"] == self.answers[key]

    def settle(self, key, label):
        """A question that the reader's refusal must have raised."""
        assert self.shown["problem"]
        assert self.questions[key]["needed"]
        self.choose(key, label)

    def scenario(self, table, key, folder):
        """By way of a file, which shows that TOML can hold the options."""
        tables = {table: {key: str(self.path), **self.understood.options}}
        ep.Scenario(tables).save(folder / "scenario.toml")
        return ep.load_scenario(folder / "scenario.toml")

    def rows(self):
        """The edges or contacts that a scenario has with these options."""
        key = {"network": "file", "contacts": "contacts"}[self.understood.kind]
        with without_notes():
            network = self.scenario("network", key, self.path.parent).network
        return sorted(network.to_dataframe().itertuples(index=False, name=None))

    def counts(self):
        with without_notes():
            (series,) = fit_data(self.scenario("fit", "data", self.path.parent)).values()
        return series


@pytest.fixture
def drop(tmp_path):
    def dropped(content, encoding="utf-8"):
        (tmp_path / "file.csv").write_bytes(content.encode(encoding))
        return Dialog(tmp_path / "file.csv")

    return dropped


def daily(name, *counts):
    return f"date,{name}\n" + "".join(f"2024-03-{d:02},{n}\n" for d, n in enumerate(counts, 1))


def test_a_clear_network_is_shown_without_a_question_to_answer(drop):
    dialog = drop("source,target\na,b\nb,c\nb,d\n")
    assert dialog.shown["headline"] == "A network of 4 nodes and 3 edges, undirected."
    assert dialog.understood.options == {}
    assert dialog.shown["table"]["rows"] == [["a", "b"], ["b", "c"], ["b", "d"]]
    assert ["columns", "source, target"] in dialog.shown["facts"]
    (bars,) = dialog.shown["chart"]["data"]
    assert (bars["x"], bars["y"]) == ([1, 3], [75, 25])
    assert not any(question["needed"] for question in dialog.shown["questions"])


def test_ends_weights_decimals_and_direction(drop):
    dialog = drop("p;q;r;km\nx;a;b;1,500\ny;b;c;2,250\nz;c;e;3,125\n")
    dialog.choose("columns", "r and q")
    dialog.choose("weight", "km")
    dialog.choose("decimal", "a comma (1,5)")
    dialog.choose("directed", "yes")
    assert dialog.rows() == [("b", "a", 1.5), ("c", "b", 2.25), ("e", "c", 3.125)]


def test_the_answer_that_a_refusal_names_is_among_the_choices(drop):
    dialog = drop("Id,Label\na,b\nc,d\n")
    assert dialog.shown["table"] == {"header": ["Id", "Label"], "rows": [["a", "b"], ["c", "d"]]}
    dialog.settle("columns", re.search("the answer “(.*?)”", dialog.shown["problem"])[1])
    assert dialog.rows() == [("a", "b"), ("c", "d")]


def test_encoding_separator_and_header(drop):
    dialog = drop("Иван|Олег,Пётр\nПётр|Олег,Анна\n", "cp1251")
    dialog.choose("encoding", "Cyrillic (Windows)")
    dialog.choose("separator", "commas")
    dialog.choose("header", "no")
    assert set(map(frozenset, dialog.rows())) == {
        frozenset(["Иван|Олег", "Пётр"]),
        frozenset(["Пётр|Олег", "Анна"]),
    }


def test_guesses_in_notes_are_raised_and_can_be_put_right(drop):
    dialog = drop("ego,alter,tie\n1,2,1\n1,3,0\n2,3,1\n3,-1,1\n")
    assert dialog.questions["where:tie"]["needed"]
    assert dialog.questions["nobody"]["needed"]
    dialog.choose("where:tie", "1")
    dialog.choose("nobody", "-1")
    assert dialog.rows() == [(1, 2), (2, 3)]


def test_a_survey_with_chosen_columns(drop):
    dialog = drop("room,who,x,y\nA,1,2,3\nA,2,3,\nB,3,,\nB,4,1,\n")
    dialog.choose("format", "a person and those whom they name")
    dialog.choose("columns", "who, x and y")
    assert dialog.rows() == [(1, 2), (1, 3), (2, 3), (4, 1)]


def test_any_attribute_of_a_graph_file_can_be_the_weight(drop):
    dialog = drop("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 hours 3 ] ]")
    assert "separator" not in dialog.questions
    dialog.choose("weight", "hours")
    assert dialog.rows() == [(1, 2, 3)]


def test_a_log_with_two_columns_of_dates(drop):
    dialog = drop(
        "born,moved,from,to\n13/01/2020,01/03/2021,A,B\n25/03/2020,02/03/2021,B,C\n"
        "02/02/2020,05/03/2021,C,D\n"
    )
    assert dialog.understood.kind == "contacts"
    dialog.settle("time", "moved")
    dialog.settle("dayfirst", "1 February, day first")
    assert "log_unit" not in dialog.questions
    assert [row[:4] for row in dialog.rows()] == [
        ("A", "B", 0, 1),
        ("B", "C", 1, 2),
        ("C", "D", 4, 5),
    ]
    assert dialog.shown["chart"]["data"][0]["y"] == [1, 1, 1, 1, 0, 0, 1, 1]


def test_the_units_of_a_log_and_its_sum(drop):
    dialog = drop("time_min,i,j\n0,1,2\n30,1,2\n60,2,3\n")
    dialog.choose("unit", "one hour")
    dialog.settle("log_unit", "minutes")
    dialog.choose("duration", "15 of the log's units")
    assert [row[2:4] for row in dialog.rows()] == [(0, 0.25), (0.5, 0.75), (1, 1.25)]
    dialog.choose("aggregate", "yes, weighted by the number of contacts")
    assert dialog.shown["headline"].startswith("A network of 3 nodes and 2 edges")
    assert dialog.rows() == [(1, 2, 2), (2, 3, 1)]


def test_a_log_taken_as_a_network_says_how_to_keep_its_times(drop):
    dialog = drop("time,i,j\n0,1,2\n20,1,2\n40,2,3\n")
    dialog.choose("unit", "one hour")
    dialog.choose("kind", "a network")
    assert dialog.understood.options == {}
    assert dialog.rows() == [(1, 2), (2, 3)]
    assert "“a contact log”" in " ".join(dialog.shown["notes"])


def test_one_refusal_after_another_in_a_long_file(drop):
    rows = [
        f"0{day}/03/2024,{town},{day * size % 7},{day % 2}\n"
        for size, town in enumerate(["Ely", "Ayr", "Rye"], 2)
        for day in range(1, 5)
    ]
    dialog = drop("date,town,cases,deaths\n" + "".join(rows))
    dialog.settle("dayfirst", "1 February, day first")
    assert dialog.labels("where:town") == ["Ayr", "Ely", "Rye"]
    dialog.settle("where:town", "Ayr")
    dialog.settle("column", "cases")
    assert dialog.counts().to_dict() == dict(
        zip(pd.date_range("2024-03-01", periods=4), [3, 6, 2, 5], strict=True)
    )
    (curve,) = dialog.shown["chart"]["data"]
    assert (curve["x"][0][:10], curve["y"]) == ("2024-03-01", [3, 6, 2, 5])
    dialog.choose("where:town", "all")
    dialog.settle("add_up", "yes")
    assert dialog.counts().tolist() == [9, 11, 13, 8]


def test_any_of_many_places_with_a_column_for_each_date(drop):
    rows = "".join(f"place {n},{n},0,{n + 1}\n" for n in range(200))
    dialog = drop("name,2024-03-01,2024-03-02,2024-03-03\n" + rows)
    dialog.settle("where:name", "place 150")
    assert dialog.counts().tolist() == [150, 0, 151]


def test_a_running_total_with_a_correction(drop):
    dialog = drop(daily("total_cases", 10, 25, 60, 59, 90, 130, 170, 200))
    dialog.settle("count_kind", "all cases so far")
    dialog.settle("corrections", "the later ones")
    assert dialog.counts().tolist() == [10, 15, 35, 0, 30, 40, 40, 30]


def test_a_line_list_by_week(drop):
    dialog = drop("onset,age\n2024-03-04,30\n2024-03-04,41\n2024-03-12,8\n2024-03-17,8\n")
    dialog.settle("line_list", "yes")
    dialog.choose("every", "the time since the count before")
    dialog.settle("every", "a week")
    assert dialog.counts().tolist() == [2, 2]


def test_an_answer_without_effect_is_named_by_its_question(drop):
    dialog = drop(daily("cases", 4, 9, 2))
    dialog.choose("add_up", "yes")
    said = "The answer to “Add up the rows of each time?” has no effect"
    assert any(note.startswith(said) for note in dialog.shown["notes"])


def test_cdc_weeks_close_a_gap_which_the_chart_shows(drop):
    dialog = drop("year,week,cases\n2015,51,10\n2015,52,14\n2016,1,12\n2016,2,9\n")
    assert dialog.shown["chart"]["data"][0]["y"] == [10, 14, None, 12, 9]
    assert dialog.questions["weeks"]["needed"]
    dialog.choose("weeks", "CDC (MMWR) weeks, from Sunday")
    assert dialog.counts().tolist() == [10, 14, 12, 9]


def test_sheets_in_an_archive_and_answers_that_no_longer_apply(tmp_path):
    book = openpyxl.Workbook()
    for row in [("date", "ill", "dead"), ("2024-03-01", 5, 1), ("2024-03-02", 3, 0)]:
        book.active.append(row)
    book.active.title = "Counts"
    book.create_sheet("Pairs").append(["source", "target"])
    book["Pairs"].append(["a", "b"])
    book.save(tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "book.xlsx")
        for number in range(20):
            archive.writestr(f"{number}.csv", daily("cases", number, 0))
    dialog = Dialog(tmp_path / "all.zip")
    assert len(dialog.labels("member")) == 21
    dialog.settle("member", "book.xlsx")
    dialog.settle("sheet", "Counts")
    dialog.settle("column", "ill")
    assert dialog.counts().tolist() == [5, 3]
    dialog.choose("sheet", "Pairs")
    assert dialog.rows() == [("a", "b")]
    dialog.choose("member", "19.csv")
    assert dialog.understood.options == {"member": "19.csv"}
    assert dialog.counts().tolist() == [19, 0]


@pytest.mark.parametrize(
    "answers",
    [
        {"nodes": "other.csv", "file": "other.csv", "kind": "poem"},
        {"columns": '["source", "nowhere"]', "weight": "{}", "directed": "1"},
        {"where:nowhere": "a", "where:source": "[]", "nobody": "[[1]]", "sheet": "1"},
    ],
)
def test_answers_that_were_never_offered_are_dropped(drop, answers):
    dialog = drop("source,target\na,b\n")
    dialog.answers = answers
    dialog.send()
    assert dialog.understood.options == {}
    assert {question["chosen"] for question in dialog.shown["questions"]} == {""}


def test_an_answer_must_be_text(drop):
    with pytest.raises(ep.InputError, match="must be text"):
        understand(drop("a,b\n").path, "my file", {"directed": True})


@pytest.mark.parametrize(
    ("content", "problem", "rows"),
    [
        ("", "my file is empty.", []),
        ("%PDF-1.4", "my file is a PDF file, not text.", []),
        ('{"a": 1}\n', "my file is in the JSON format", [['{"a": 1}']]),
    ],
)
def test_a_file_that_no_answer_can_mend(drop, content, problem, rows):
    shown = drop(content).shown
    assert shown["problem"].startswith(problem)
    assert (shown["table"]["rows"], shown["chart"]) == (rows, None)
