"""The explorer as a person meets it, in Chromium."""

import json
import threading

import numpy as np
import pytest
from oracles.chromium import set_window
from oracles.explorer_client import Client, tables_of
from typer.testing import CliRunner

import epinetics as ep
from epinetics._base.text import percent
from epinetics.cli.app import app
from epinetics.explorer import routes
from epinetics.explorer.answers.pictures import pictures

pytest.importorskip("selenium")
from oracles.explorer_page import Page
from selenium.webdriver import Keys

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
NASTY = "<img src=x onerror=alert(1)><b>"
BETA = "model.beta"
DROP = """
const files = new DataTransfer();
files.items.add(new File([arguments[1]], arguments[0]));
dispatchEvent(new DragEvent('drop', {dataTransfer: files, cancelable: true}));
"""


@pytest.fixture
def visit(browser, flu, tmp_path):
    """Opens a scenario, by default `flu`. The page may log no fault, and ask no other host."""
    explorers = []

    def opened(source=None, width=1400, **options):
        source = ep.Scenario(flu) if source is None else source or None
        explorers.append(ep.explore(source, browser=False, block=False, workers=2, **options))
        set_window(browser, width)
        page = Page(browser, explorers[-1].address)
        page.explorer = explorers[-1]
        return page

    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    yield opened
    browser.get("about:blank")
    for explorer in explorers:
        explorer.close()
    assert [e for e in browser.get_log("browser") if e["source"] != "network"] == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
    assert all(url.startswith(("http://127.0.0.1:", "data:", "blob:", "about:")) for url in asked)


def scenario_on(page):
    return tables_of(page.find("#text textarea").get_attribute("value"))


def assert_shows(page, tables):
    mean = ep.Scenario(tables).run().counts.sel(state="R").mean("run")
    np.testing.assert_allclose(page.curve("R"), mean, rtol=1e-6)


def download(page, label, file):
    page.press("Download")
    page.press(label)
    page.wait(file.exists)
    return file


def test_from_the_gallery_through_a_drag_to_the_same_figures_in_a_terminal(visit, tmp_path):
    page = visit("")
    page.press("Flu in a small town")
    slider, seen = page.slider(BETA), {page.text("#headline")}
    page.mouse("mousePressed", slider)
    for offset in (-25, -50, -75):  # it follows before the slider is let go
        page.mouse("mouseMoved", slider, offset)
        page.settle()
        seen.add(page.text("#headline"))
    page.mouse("mouseReleased", slider, offset)
    assert len(seen) == 4
    beta = float(page.field(BETA).get_attribute("value"))
    assert beta == pytest.approx(0.25 - 0.5 * 75 / (slider.size["width"] - 16), abs=0.01)

    page.press("+ vaccination")
    page.choose('[data-id="preset"] select', "SEIR: latent at first")
    page.choose('[data-id="generator"] select', "Small world")
    page.type("interventions.0.coverage", "12,5 %")
    file = download(page, "The scenario", tmp_path / "scenario.toml")
    tables = ep.load_scenario(file).tables
    assert (tables["model"]["beta"], tables["interventions"][0]["coverage"]) == (beta, 0.125)
    summary = json.loads(CliRunner().invoke(app, ["run", str(file), "--json"]).stdout)
    infected, peak = (summary["took_off"][name]["median"] for name in ("infected", "peak_size"))
    said = page.text("#headline")
    assert f"infected {infected:.0f} of the 300 nodes" in said
    assert f"a peak of {peak:.0f} infectious" in said
    assert f"Died out early{percent(summary['died_out'])}" in said
    assert_shows(page, tables)

    critical = ep.Scenario(tables).analyze().thresholds.query("trusted")["critical"].iloc[0]
    page.wait(lambda: page.run("return !document.querySelector('.ahead-of-threshold')"))
    mark, track = page.find(f'[data-id="{BETA}"] .mark').rect, page.slider(BETA).rect
    share = (mark["x"] + mark["width"] / 2 - track["x"] - 8) / (track["width"] - 16)
    assert share * float(page.slider(BETA).get_attribute("max")) == pytest.approx(
        critical, abs=0.004
    )


def test_errors_history_and_two_tabs(visit, browser, flu):
    page = visit()
    page.type(BETA, "0.3")
    good = page.curve("R")
    for text, message in (("2", "between 0 and 1"), ("much", "cannot be read")):
        page.type(BETA, text)
        assert message in page.text(f'[data-id="{BETA}"] .error')
        assert (page.field(BETA).get_attribute("value"), page.curve("R")) == (text, good)
    page.press("Undo")
    assert (page.text(f'[data-id="{BETA}"] .error'), page.text("#notices")) == ("", "")

    page.press("Pin to compare")
    page.press("+ closure")
    page.press("New cases")
    said = page.text("#difference .lead")
    assert "fewer cases" in said
    first = browser.current_window_handle
    browser.switch_to.new_window("tab")
    other = Page(browser, page.explorer.address)
    other.type(BETA, "0.05")
    assert_shows(other, flu | {"model": flu["model"] | {"beta": 0.05}})
    browser.close()
    browser.switch_to.window(first)

    browser.refresh()
    page.settle()
    assert page.text("#difference .lead") == said
    assert page.text('#curves [aria-pressed="true"]') == "New cases"
    for go, has_closure in ((browser.back, False), (browser.forward, True)):
        go()
        page.wait(lambda: ("interventions" in scenario_on(page)) == has_closure)  # noqa: B023
        assert page.field(BETA).get_attribute("value") == "0.3"
    page.press("Remove")
    assert "Now change something" in page.text("#difference")


def test_a_stale_answer_is_never_drawn(visit, flu, monkeypatch):
    page, held, let_go = visit(), threading.Event(), threading.Event()

    def slow_and_deaf(job):
        if job.asked["edits"][-1]["text"] == "0.9":
            job.stopped = threading.Event()
            job.stopped.set = lambda: None
            held.set()
            let_go.wait(60)
        try:
            pictures(job)
        finally:
            held.set()

    monkeypatch.setitem(routes.ANSWERS, "pictures", slow_and_deaf)
    page.field(BETA).send_keys(Keys.CONTROL, "a", Keys.NULL, "0.9", Keys.ENTER)
    assert held.wait(60)
    page.type(BETA, "0.1")
    held.clear()
    let_go.set()
    assert held.wait(60)
    page.press("Risk")
    assert_shows(page, flu | {"model": flu["model"] | {"beta": 0.1}})
    assert page.field(BETA).get_attribute("value") == "0.1"


def test_people_are_picked_with_the_pointer_and_the_keyboard(visit):
    page = visit()
    canvas, picture = page.find("canvas"), "return document.querySelector('canvas').toDataURL()"
    at_peak = page.run(picture)
    page.find("#network [type=range]").send_keys(Keys.HOME)
    assert (page.text("#network output"), page.run(picture) == at_peak) == ("step 0", False)
    page.press("Play")
    page.wait(lambda: page.text("#network output") != "step 0")

    def pointed_at():
        return int(page.text("#network figcaption").split()[1])

    page.pointer().move_to_element(canvas).click().perform()
    page.settle()
    assert scenario_on(page)["initial"] == {"I": [first := pointed_at()]}
    page.press("Vaccinates")
    canvas.send_keys(Keys.ARROW_LEFT, Keys.ENTER)
    page.settle()
    assert scenario_on(page)["interventions"][0]["to"] == [pointed_at()] != [first]
    assert page.text("#strategies .lead").startswith("Your 1 dose averts")
    page.press("Risk")
    assert page.text("#network figcaption").endswith("was infected in 0.0 % of runs.")
    canvas.send_keys(Keys.ENTER)
    page.settle()
    assert "interventions" not in scenario_on(page)
    page.slider(BETA).send_keys(Keys.ARROW_RIGHT * 3)
    page.settle()
    assert scenario_on(page)["model"]["beta"] == 0.215
    unnamed = """return [...document.querySelectorAll('input, select, button, textarea')]
      .filter((each) => each.checkVisibility({visibilityProperty: true}))"""
    assert [e.get_attribute("outerHTML") for e in page.run(unnamed) if not e.accessible_name] == []


def test_files_are_added_asked_about_and_fitted_and_text_stays_text(visit, tmp_path):
    page = visit()
    spokes = "".join(f"{NASTY},n{i}\nn{i},n{(i + 1) % 60}\n" for i in range(60))
    page.run(DROP, f"{NASTY}.csv", f"source,target\n{spokes}")
    page.wait(lambda: "61 nodes and 120 edges" in page.text("dialog .lead"))
    assert NASTY in page.text("dialog .rows")
    page.press("Use this network")
    assert "of the 61 nodes" in page.text("#headline")

    counts = {NASTY: [2, 3, 6, 8, 7, 5, 3, 1], "Lund": [0, 1, 0, 1, 0, 1, 0, 1]}
    rows = [f"2024-03-0{d + 1},{town},{n}\n" for town in counts for d, n in enumerate(counts[town])]
    (file := tmp_path / "towns.csv").write_text("date,town,cases\n" + "".join(rows))
    page.find("#file").send_keys(str(file))
    page.wait(lambda: page.text("dialog .error"))
    assert not page.find("dialog .primary").is_enabled()
    page.choose('dialog [data-key*="town"]', NASTY)
    page.press("Lay these counts over")
    assert page.curve("observed") == counts[NASTY]
    before = float(page.text("#observed .said").split()[1])

    page.find("#fit").click()
    assert page.find("#observed progress").is_displayed()
    page.press("Cancel")
    assert page.field(BETA).get_attribute("value") == "0.2"
    page.find('[data-id="free model.gamma"] input').click()
    page.settle()
    page.press("Fit")
    page.wait(lambda: page.find("#fitted").is_displayed())
    page.settle()
    assert float(page.text("#observed .said").split()[1]) < before

    own = {"time": "discrete", "name": NASTY, "parameters": {NASTY: 0.3}}
    own["transitions"] = [
        {"source": "S", "target": NASTY, "by": NASTY, "probability": NASTY},
        {"source": NASTY, "target": "R", "probability": 0.3},
    ]
    tables = {"title": NASTY, "model": own, "network": scenario_on(page)["network"]}
    tables["interventions"] = [{"type": "rule", "name": "<b>", "on": NASTY, "isolate": 2}]
    ep.Scenario(tables, folder=tmp_path).save(file := tmp_path / "own.toml")
    page.find("#file").send_keys(str(file))
    page.wait(lambda: page.text("h1") == NASTY)
    page.settle()
    assert NASTY in page.find("#flow svg").get_attribute("aria-label")
    assert NASTY in page.text("#form")
    assert page.run("return document.querySelectorAll('img, b').length") == 0


def test_a_lost_server_loses_nothing(visit, browser, flu, tmp_path):
    page = visit()
    picture = page.curve("R")
    browser.execute_cdp_cmd("Network.enable", {})
    conditions = {"latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
    browser.execute_cdp_cmd("Network.emulateNetworkConditions", conditions | {"offline": True})
    try:
        page.type(BETA, "0.1")
        assert "does not answer" in page.text("#notices")
        assert page.curve("R") == picture
    finally:
        browser.execute_cdp_cmd("Network.emulateNetworkConditions", conditions | {"offline": False})
    page.wait(lambda: page.curve("R") != picture)
    page.settle()
    assert_shows(page, flu | {"model": flu["model"] | {"beta": 0.1}})
    assert page.text("#notices") == ""

    port = Client(page.explorer.address).port
    page.explorer.close()
    page.type("model.gamma", "0.5")
    assert "does not answer" in page.text("#notices")
    with ep.explore(port=port, browser=False, block=False):
        page.wait(lambda: "started anew" in page.text("#notices"))
    page.press("Save the scenario")
    page.wait((file := tmp_path / "scenario.toml").exists)
    assert ep.load_scenario(file).model.parameters["beta"] == 0.1


def test_on_a_phone_the_curves_stay_in_view_beside_a_slider(visit):
    page = visit(width=360)
    page.reach(slider := page.slider("network.mean_degree"))
    tops = [
        page.run("return arguments[0].getBoundingClientRect().toJSON()", e)
        for e in (page.find("#curves"), slider)
    ]
    assert 0 <= tops[0]["top"] < tops[0]["bottom"] < tops[1]["top"] < 900
    root = "document.documentElement"
    assert page.run(f"return {root}.scrollWidth <= {root}.clientWidth")


def test_compiling_shows_progress_beside_the_controls(visit, monkeypatch):
    from numba.core import event

    page, let_go = visit(""), threading.Event()

    def compiling(job):
        with event.trigger_event("numba:compile", data={}):
            let_go.wait(60)

    monkeypatch.setattr(routes.Job, "take_turn", compiling)
    page.find('[data-example=""]').click()
    try:
        page.wait(lambda: page.find("#waiting").text.startswith("Compiling for this processor"))
        assert page.find("#waiting progress").is_displayed()
        assert page.slider(BETA).is_displayed()
    finally:
        let_go.set()
    page.settle()
    assert not page.find("#waiting").is_displayed()
