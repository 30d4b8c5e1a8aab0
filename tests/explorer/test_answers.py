"""What the server sends is what the library gives for the same scenario."""

import io
import re
import runpy
import threading
import zipfile
from concurrent.futures import CancelledError

import numpy as np
import pandas as pd
import pytest
from oracles.explorer_client import curve_in, tables_of, words_of
from scipy import stats

import epinetics as ep
from epinetics._base.errors import collecting_notes, note
from epinetics._base.text import figure
from epinetics._execution.threads import check_stop, ordered_map, stopping_when
from epinetics.explorer import routes
from epinetics.explorer.answers import stages
from epinetics.explorer.recent import Recent

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")


def run(tables, **values):
    return ep.Scenario(tables).with_values(values).run()


def with_beta(tables, beta):
    return tables | {"model": tables["model"] | {"beta": beta}}


def test_each_stage_is_the_result_of_so_many_runs(client, flu, monkeypatch):
    monkeypatch.setattr(stages, "_PROMPT", 0)
    sent = list(client.stream("pictures", with_beta(flu, 0.21)))
    sizes, pictures = ([part for part in sent if key in part] for key in ("sizes", "picture"))
    parts = [first | second for first, second in zip(sizes, pictures, strict=True)]
    assert [(p["runs"], p["is_final"]) for p in parts] == [(r, r == 200) for r in (3, 12, 50, 200)]
    for part in parts:
        result = run(with_beta(flu, 0.21), **{"run.runs": part["runs"]})
        counts, picture = result.counts.sel(state="I"), part["picture"]
        low, high, mean = (t["y"] for t in picture["curves"]["data"] if t["name"] == "I")
        np.testing.assert_allclose(mean, counts.mean("run"), rtol=1e-6)
        np.testing.assert_allclose([low, high], counts.quantile([0.05, 0.95], "run"), rtol=1e-6)
        bars, shown = part["sizes"]["data"], np.zeros(31)
        for bar in bars:  # each of four sizes
            shown[np.array(bar["x"]).astype(int) // 4] += bar["y"]
        expected = np.bincount(result.outcomes["infected"] // 4, minlength=31) / part["runs"]
        np.testing.assert_allclose(shown, 100 * expected, rtol=1e-6)
    typical = result.summary().took_off.loc["infected", "median"]
    assert f"infected {typical:.0f} of the 120 nodes" in words_of(picture["headline"])


def test_theory_and_the_pinned_runs_are_laid_over(client, flu):
    picture = client.ask("pictures", flu, theory=True, pinned=with_beta(flu, 0.1))["picture"]
    solution = ep.Scenario(flu | {"solve": {"method": "message_passing"}}).solve()
    in_theory = curve_in(picture["curves"], "R, in theory")["y"]
    np.testing.assert_allclose(in_theory, solution.counts.sel(state="R"), rtol=1e-5)
    pinned = run(with_beta(flu, 0.1)).counts.sel(state="R").mean("run")
    np.testing.assert_allclose(curve_in(picture["curves"], "R, pinned")["y"], pinned, rtol=1e-6)


@pytest.mark.parametrize("preset", ["SIR", "SIS"])
def test_the_mark_is_the_threshold_that_analyze_trusts(client, flu, preset):
    flu["model"]["preset"] = preset
    row = ep.Scenario(flu).analyze().thresholds.query("trusted").iloc[0]
    answer = client.ask("threshold", flu)
    assert (answer["path"], answer["value"]) == ("model.beta", pytest.approx(row["critical"]))
    assert f"R = {figure(row['r0'])}." in answer["text"]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("took_off", [False, True])
def test_the_rmse_is_of_counts_over_their_own_intervals(client, flu, time, took_off):
    flu["model"]["time"], flu["run"]["until"] = time, 20
    counts = {"times": [5, 10, 15, 20, 25], "counts": [12, 9, float("nan"), 1, 0]}
    flu["fit"] = {"data": counts, "reporting": 0.5, "scale": 3, "took_off": took_off}
    picture = client.ask("pictures", flu)["picture"]
    result = run(flu)
    so_far = result.entered.sel(state="I").cumsum("time").sel(time=[0, 5, 10, 15, 20]).values
    outcomes = result.outcomes
    died_out = (outcomes["infected"] - 2 < 11) & outcomes["duration"].notna()
    expected = 1.5 * np.diff(so_far)[~(died_out & took_off)].mean(axis=0)
    rmse = np.sqrt(np.nanmean((expected - counts["counts"][:4]) ** 2))
    said = words_of(picture["observed"])
    assert said.startswith(f"RMSE {figure(rmse)} ")
    assert "3 counts, whose highest is 12. This leaves out 1 count after the end" in said
    np.testing.assert_allclose(curve_in(picture["curves"], "runs")["y"], expected, rtol=1e-6)


def test_counts_that_cannot_be_laid_over_spoil_nothing_else(client, flu):
    picture = client.ask("pictures", flu | {"fit": {"data": [1, 2], "observe": "entered.H"}})[
        "picture"
    ]
    assert "cannot be laid over" in words_of(picture["observed"])
    assert picture["view"] == "All states"


def test_a_dropped_case_file_is_fitted(client, flu):
    truth = run(with_beta(flu, 0.35), **{"initial.I": 10, "run.until": 8})
    cases = truth.entered.sel(state="I").mean("run").values.round()
    days = pd.date_range("2024-03-04", periods=9, freq="7D").strftime("%d.%m.%Y")
    text = "Week;Cases\n" + "".join(f"{day};{n:.0f}\n" for day, n in zip(days, cases, strict=True))
    name = client.upload("weeks.csv", text.encode("utf-16"))["name"]
    flu["initial"]["I"] = 10
    edits = [{"do": "file", "name": name, "answers": {}}]
    tables = tables_of(client.ask("pictures", flu, edits=edits)["scenario"])
    assert (tables["run"]["time_unit"], tables["run"]["until"]) == ("week", 8)
    assert set(tables["fit"]["parameters"]) == {"model.beta", "model.gamma"}
    del tables["fit"]["parameters"]["model.gamma"]
    fitted = tables_of(client.ask("fit", tables)["scenario"])
    assert fitted["model"]["beta"] == pytest.approx(0.35, abs=0.02)
    assert fitted["fit"]["data"] == name


def test_a_log_is_read_in_days_and_what_it_changes_is_told(client, flu):
    seconds = [(8 * 3600 + 20 * n, n % 7, (n + 1 + n // 7 % 3) % 7) for n in range(4000)]
    name = client.upload("log.txt", "".join(f"{t} {i} {j}\n" for t, i, j in seconds).encode())[
        "name"
    ]
    flu["model"]["time"], flu["network"] = "continuous", {"generator": "town", "n": 300, "seed": 1}
    flu["interventions"] = [
        {"type": "closure", "layer": "school"},
        {"type": "closure", "keep": 0.5},
    ]
    answer = client.ask("pictures", flu, edits=[{"do": "file", "name": name}])
    tables = tables_of(answer["scenario"])
    assert tables["network"] == {"contacts": name, "unit": "day"}
    assert tables["interventions"] == flu["interventions"][1:]
    town = ep.Scenario(flu).network
    in_town, in_log = 2 * town.to_dataframe()["weight"].sum() / 300, 2 * 4000 * 20 / 86_400 / 7
    assert tables["model"]["beta"] == pytest.approx(0.2 * in_town / in_log, rel=0.02)
    assert [told.split()[0] for told in answer["told"]] == ["Closure", "β"]
    assert "repeat with a period of 1 (days)" in str(answer["form"])
    as_it_is = [{"do": "file", "name": name, "answers": {"unit": ""}}]
    assert (
        "unit" not in tables_of(client.ask("pictures", flu, edits=as_it_is)["scenario"])["network"]
    )


def test_counts_alone_get_people_enough(client):
    name = client.upload("alone.csv", b"date,cases\n2024-03-01,40\n2024-03-02,900\n2024-03-03,70\n")
    answer = client.ask("pictures", edits=[{"do": "file", **name}])
    assert tables_of(answer["scenario"])["network"] == {"generator": "well_mixed", "n": 5000}
    assert "5,000 is a guess" in answer["told"][0]
    assert answer["picture"]["view"] == "Observed counts"


def test_the_difference_is_paired(client, flu):
    now = with_beta(flu, 0.15) | {"interventions": [{"type": "closure", "keep": 0.8}]}
    said = words_of(client.ask("difference", now, pinned=flu)["html"])
    fewer = run(flu).outcomes["cases"] - run(now).outcomes["cases"]
    low, high = stats.ttest_1samp(fewer, 0).confidence_interval()
    assert said.startswith(f"{figure(fewer.mean())} fewer cases")
    assert f"interval {figure(low)} to {figure(high)}, from 200 paired runs." in said
    assert "Added: Closure." in said
    assert "Infection, β: 0.2 → 0.15" in said
    assert " more cases" in words_of(client.ask("difference", flu, pinned=now)["html"])


def test_a_pinned_scenario_may_have_other_states_first_cases_and_network(client, flu):
    pinned = flu | {"model": flu["model"] | {"preset": "SEIR", "sigma": 0.5}, "initial": {"E": 3}}
    now = flu | {"initial": {"I": {"4": 0.5, "7": 1}}}
    now["model"] = flu["model"] | {"susceptibility": {str(n): 1 + n % 2 for n in range(150)}}
    now["network"] = flu["network"] | {"n": 150}
    change = run(now).outcomes["cases"].mean() - run(pinned).outcomes["cases"].mean()
    said = words_of(client.ask("difference", now, pinned=pinned)["html"])
    assert said.startswith(f"{figure(change)} more cases")
    assert "These are 150 people, where the pinned were 120." in said


def test_picked_doses_are_set_against_the_best_strategy(client, flu):
    network = ep.Scenario(flu).network
    loners = network.degrees.nsmallest(4).index.tolist()
    picks = [{"do": "pick", "node": node, "to_vaccinate": True} for node in loners]
    tables = tables_of(client.ask("pictures", flu, edits=picks)["scenario"])
    assert tables["interventions"][0]["to"] == loners
    answer = client.ask("strategies", tables)

    def averted(**doses):
        plan = [{"type": "vaccination", "eligible": "susceptible", **doses}]
        return (run(flu).outcomes["cases"] - run(flu, interventions=plan).outcomes["cases"]).mean()

    strategies = (
        "random",
        "acquaintance",
        "degree",
        "eigenvector",
        "spectral",
        "collective_influence",
    )
    best = max(averted(doses=[4], strategy=strategy) for strategy in strategies)
    said = words_of(answer["html"])
    assert said.startswith(f"Your 4 doses avert {figure(averted(to=loners))} of")
    assert f"averts {figure(best)}. It leads by" in said
    followed = tables_of(client.ask("pictures", tables, edits=[answer["follow"]])["scenario"])
    chosen = ep.select_nodes(network, 4, strategy=answer["follow"]["strategy"])
    assert followed["interventions"][0]["to"] == chosen


def test_the_outbreak_is_one_of_the_runs_and_the_risk_is_of_all(client, flu):
    flu["initial"]["I"] = [3, 9]
    answer = client.ask("outbreak", flu)
    number = int(re.match(r"Run (\d+)", answer["about"])[1])
    result = run(flu, **{"run.risk": True, "run.histories": [number]})
    played = [["SIR"[int(code)] for code in frame] for frame in answer["outbreak"]["frames"]]
    assert played == result.histories.sel(run=number).values[: len(played)].tolist()
    np.testing.assert_allclose(answer["risk"], result.risk, atol=1e-5)
    assert answer["first_cases"] == [3, 9]


def test_the_downloads_give_the_same_figures_again(client, flu, tmp_path, monkeypatch, capsys):
    edges = "".join(f"=n{i},=n{(i + step) % 40}\n" for i in range(40) for step in (1, 3))
    name = client.upload("my net.csv", f"source,target\n{edges}".encode())["name"]
    flu |= {"title": '"""\nraise SystemExit', "network": {"file": name}}
    flu["run"] |= {"start_date": pd.Timestamp("2024-03-01").date()}
    zipfile.ZipFile(io.BytesIO(client.download("scenario.zip", flu))).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    result = ep.load_scenario("scenario.toml").with_values({"run.risk": True}).run()

    def table(name):
        return pd.read_csv(io.BytesIO(client.download(name, flu)))

    assert table("outbreaks.csv")["infected"].tolist() == result.outcomes["infected"].tolist()
    curve = table("curves.csv").query("quantity == 'counts' and state == 'I'")
    np.testing.assert_allclose(curve["mean"], result.counts.sel(state="I").mean("run"))
    assert curve["date"].iloc[1] == "2024-03-02"
    risks = table("risk.csv")
    np.testing.assert_allclose(risks["risk"], result.risk[risks["node"].str.lstrip("'")])
    assert not risks["node"].str.startswith("=").any()
    report = client.download("report.html", flu).decode()
    assert f"{result.summary().took_off.loc['infected', 'median']:.0f} of the 40 nodes" in report
    assert "epinetics-" not in report  # the folder of added files

    program = client.download("reproduce.py", flu, pinned=with_beta(flu, 0.3))
    (tmp_path / "reproduce.py").write_bytes(program)
    names = runpy.run_path("reproduce.py")
    assert str(result.summary()) in capsys.readouterr().out
    cases = names["against_pinned"].compare().data["cases"].values
    assert cases[1].tolist() == result.outcomes["cases"].tolist()


@pytest.fixture
def endless(monkeypatch):
    """Puts work that ends only when it is stopped in place of a fit. Gives an event for each."""
    ended = []

    def work(job):
        ended.append(own := threading.Event())
        job.send(begun=True)
        try:
            list(
                ordered_map(
                    lambda _: [check_stop() for _ in iter(lambda: own.wait(0.01), 2)], "ab", 2
                )
            )
        finally:
            own.set()

    monkeypatch.setitem(routes.ANSWERS, "fit", work)
    return ended


def test_a_newer_request_stops_the_older_of_its_own_tab(client, endless):
    streams = [client.stream("fit", tab=tab, number=n) for tab, n in (("a", 1), ("b", 1), ("a", 3))]
    for stream in streams:
        next(part for part in stream if "begun" in part)
    assert list(streams[0])[-1] == {"cancelled": True}
    assert client.ask("fit", tab="a", number=2) == {"cancelled": True}  # it was overtaken
    assert [event.is_set() for event in endless] == [True, False, False]
    assert "progress" in next(streams[1])
    for stream, event in zip(streams[1:], endless[1:], strict=True):
        stream.close()  # as when a tab is closed
        assert event.wait(30)


def test_a_simulation_on_threads_can_be_stopped(flu):
    with stopping_when(lambda: True), pytest.raises(CancelledError):
        ep.Scenario(flu).run(workers=2)


def test_little_is_kept_and_its_notes_are_given_again():
    recent, made = Recent(3, 10, size=len), []

    def get(text):
        return recent.get(text, lambda: (made.append(text), note(f"made {text}"), text)[2])

    for text in ["a", "b", "c", "a", "d", "a", "b", "x" * 20, "x" * 20]:
        with collecting_notes() as notes:
            assert get(text) == text
        assert notes == [f"made {text}"]
    assert made == ["a", "b", "c", "d", "b", "x" * 20]
    assert "b" not in recent
