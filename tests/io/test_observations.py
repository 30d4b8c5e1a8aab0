"""Reading what was seen of single nodes."""

import pandas as pd
import pytest

import epinetics as ep


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (file := tmp_path / "seen.csv").write_text(text, encoding)
        return ep.read_observations(file, **options)

    return read


def rows_of(frame):
    return [{k: v for k, v in row.items() if pd.notna(v)} for row in frame.to_dict("records")]


def test_states_onsets_and_tests_in_one_table(read):
    frame = read("node,time,state,entered,test,result\nal,1,I|R,,,\nbo,2,,I,,\nal,3,,,pcr,NEG\n")
    assert rows_of(frame) == [
        {"node": "al", "time": 1, "state": "I|R"},
        {"node": "bo", "time": 2, "entered": "I"},
        {"node": "al", "time": 3, "test": "pcr", "result": False},
    ]
    assert ep.read_observations(frame).equals(frame)


def test_a_file_as_a_spreadsheet_saves_it(read):
    clean = read("node,time,result\nZoë,2024-03-14,positive\nal,2024-03-02,negative\n")
    text = "Ward 3\n\nPatient ID;Date;Result\n\nZoë;14.03.2024;+\nal ;02.03.2024;-\n;;\n"
    with pytest.warns(ep.InputNote):
        assert read(text, "utf-16").equals(clean)


def test_a_line_list(read):
    text = "case_id,age,date of onset,died\n7,30,2024-03-02,NA\n9,41,2024-03-05,2024-03-09\n3,5,,\n"
    with pytest.warns(ep.InputNote) as notes:
        frame = read(text)
    assert [(row["node"], row["time"].day, row["entered"]) for row in rows_of(frame)[:2]] == [
        (7, 2, "onset"),
        (9, 5, "onset"),
    ]
    assert "Left out the dates in ['died']" in str(notes[0].message)
    assert "no state, onset or result for [3]" in str(notes[1].message)
    assert rows_of(frame)[2] == {"node": 3}
    with pytest.warns(ep.InputNote, match="Kept 2 of"):
        both = read(text, onsets={"date of onset": "I", "died": "D"}, where={"age": ep.Range(18)})
    assert both["entered"].tolist() == ["I", "I", "D"]


def test_unclear_and_repeated_tests_are_noted(read):
    with pytest.warns(ep.InputNote) as notes:
        frame = read("id,day,test\n1,2,pos\n1,2,pos\n2,2,pending\n3,2,neg\n")
    assert frame["result"].dropna().tolist() == [True, False]
    said = " ".join(str(each.message) for each in notes)
    assert "1 test of" in said
    assert "1 repeated test" in said


def test_a_column_of_hours_is_joined_to_the_dates(read):
    frame = read("id,Onset date,Onset time\n1,13/02/2025,22:30\n2,14/02/2025,\n")
    assert frame["time"].tolist() == [pd.Timestamp("2025-02-13 22:30"), pd.Timestamp("2025-02-14")]


def test_results_that_are_left_out_are_noted(read):
    with pytest.warns(ep.InputNote, match="Left out the results in 'PCR'"):
        read("id,onset,PCR\n1,3,Positive\n")


def test_a_frame_keeps_its_labels():
    frame = pd.DataFrame({"node": [(0, 1), "007", 7], "state": "I"})
    assert ep.read_observations(frame)["node"].tolist() == [(0, 1), "007", 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,time,state\nal,1,I\n", "Which column .* names the nodes"),
        ("node,date\nal,2024-03-01\n", "does not say what was seen.*onsets='date'"),
        ("node,time,state\nal,1,I\nbo,,I\n", "line 3: column 'time' needs a time"),
        ("node,time,state\nal,1,I\n,2,I\n", "line 3: column 'node' names no node"),
        ("node,time,state\nal,-1,I\n", "line 2: times count from 0"),
        ("node,time,result\nal,1,27.5\n", "line 2: '27.5' .* is no test result"),
        ("node,time,state\nal,01/02/2024,I\n", "day or the month first"),
        ("node,date,day,state\nal,2024-03-01,3,I\n", "has the time: 'date' or 'day'"),
        ("node,onset\nal,30.01\nbo,1.02\n", "a date without its year"),
        ("node,onset\nal,45701\n", "a spreadsheet's number"),
        ("node,onset\nal,2024-03-01\nbo,ill\ncy,ill\n", "line 3: 'ill' .* is not a date"),
        ("node,onset_fever,onset_rash\nal,1,2\n", "several columns of onsets"),
        ("node,onset,status\nal,1,R\n", "no time for its column 'status'"),
    ],
)
def test_what_is_in_doubt_is_refused(read, text, message):
    with pytest.raises(ep.InputError, match=message):
        read(text)
