"""Reports as a reader meets them: opened from a file, in Chromium."""

import json

import pytest
from oracles.chromium import set_window

import epinetics as ep

NASTY = "</script><b>"
LINK = '<a href="x">%{y}</a> &amp; $1$'
PICTURE = "return document.querySelector('canvas').toDataURL()"
POINT_EVERYWHERE = """
const canvas = document.querySelector('canvas'), said = [];
for (let x = 0; x < canvas.clientWidth; x += 50) for (let y = 0; y < canvas.clientHeight; y += 50) {
  canvas.onpointermove({offsetX: x, offsetY: y});
  said.push(document.querySelector('figcaption').textContent);
}
return said;
"""


def visit(browser, path, width=1280):
    browser.get("about:blank")
    browser.get_log("performance")
    set_window(browser, width)
    browser.get(path.as_uri())


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def texts(browser, selector):
    return [element.get_attribute("textContent") for element in find(browser, selector)]


def assert_clean(browser, path):
    """Every chart draws, with no complaint, no request, and no element made of users' text."""
    assert len(find(browser, ".charts .cartesianlayer")) == len(find(browser, ".charts")) > 0
    for button in find(browser, ".buttons button"):
        browser.execute_script("arguments[0].click()", button)
        assert not find(browser, "b, main a, main tspan[style*=bold]")
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in asked if not url.startswith("data:")} == {path.as_uri()}
    page = "document.documentElement"
    assert browser.execute_script(f"return {page}.scrollWidth <= {page}.clientWidth")


def test_a_scenario_plays_and_keeps_text_as_text(browser, tmp_path):
    spokes = "".join(f"{NASTY},n{i}\nn{i},n{(i + 1) % 30}\n" for i in range(30))
    (tmp_path / "wheel.csv").write_text(f"source,target\n{spokes}")
    transitions = [
        {"source": "S", "target": NASTY, "by": NASTY, "probability": "beta"},
        {"source": NASTY, "target": "R", "probability": 0.3},
    ]
    tables = {
        "title": f"</title>{NASTY}",
        "network": {"file": "wheel.csv"},
        "model": {"transitions": transitions, "parameters": {"beta": 0.3}},
        "run": {"runs": 40, "seed": 1, "until": 20},
        "compare": {NASTY: {"model.beta": 0.1}, LINK: {"model.beta": 0.2}},
        "sweep": {"model.beta": [0.01, 0.1, 0.3], "run.until": [10, 20]},
    }
    path = tmp_path / "report.html"
    ep.report(ep.Scenario(tables, folder=tmp_path), path)
    visit(browser, path)

    assert browser.title == texts(browser, "h1")[0] == tables["title"]
    assert NASTY in texts(browser, "#part-7 td")  # the hub is among the most at risk
    assert NASTY in texts(browser, ".ytick text")
    assert {NASTY, "in theory"} <= {*texts(browser, ".legend button")}

    (slider,), (canvas,) = find(browser, "input[type=range]"), find(browser, "canvas")
    at_peak = browser.execute_script(PICTURE)
    slider.send_keys("\ue011")  # Home
    assert texts(browser, "output") == ["step 0"]
    assert f"{NASTY}: 1" in texts(browser, ".player .legend span")
    at_start = browser.execute_script(PICTURE)
    slider.send_keys("\ue010")  # End
    assert len({at_peak, at_start, browser.execute_script(PICTURE)}) == 3
    canvas.click()
    assert texts(browser, "figcaption")[0].startswith("Node ")
    assert f"Node {NASTY} is in R." in browser.execute_script(POINT_EVERYWHERE)
    assert_clean(browser, path)


@pytest.mark.filterwarnings("ignore::epinetics.InputNote")
def test_a_fit_on_a_phone(browser, tmp_path):
    fit = ep.fit(
        ep.SIR(beta=0.5, gamma=0.3, time="discrete"),
        ep.networks.well_mixed(200),
        data=[2, 3, 5, 8, 12, 17, 22, 25],
        observe="counts.I",
        parameters={"beta": (0.1, 1)},
        initial={"I": 2},
        method="well_mixed",
        rng=1,
    )
    path = tmp_path / "fit.html"
    ep.report(fit, path)
    visit(browser, path, width=390)
    assert "model.beta" in texts(browser, ".lead")[0]
    assert "observed" in texts(browser, ".legend button")
    assert_clean(browser, path)
