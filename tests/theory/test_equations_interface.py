"""What the equations refuse, and their summaries and pictures."""

import json
import warnings

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import epinetics as ep
from epinetics.theory.solution import load_solution

SIR, SIS = ep.SIR(beta=1, gamma=1), ep.SIS(beta=1, gamma=1)
STEPPED = ep.SIR(beta=0.5, gamma=0.5, time="discrete")
STAR, MIXED = nx.star_graph(4), ep.networks.well_mixed(100)


@pytest.mark.parametrize(
    ("model", "network", "options", "message"),
    [
        (SIR, None, {}, "shares.*everyone's counts"),
        (SIR, None, {"initial": {"I": 10}}, "everyone's counts"),
        (SIR, None, {"initial": {"S": 99, "I": 0.5}}, "everyone's counts"),
        (SIR, None, {"initial": {"I": 0.6, "R": 0.6}}, "places 1.2"),
        (SIR, None, {"initial": 0.1, "method": "degree"}, "needs a network"),
        (SIR, None, {"initial": 0.1, "nodes": [0]}, "nodes needs a network"),
        (SIR, MIXED, {"method": "individual"}, "Use method='well_mixed'"),
        (SIR, STAR, {"tolerance": 0}, "tolerance must be between"),
        (SIS, STAR, {}, "go on for ever.*give until"),
        (ep.SIR(beta=1, gamma=1, recovery={2: 0}), STAR, {}, "stay in I for ever"),
        (SIS, STAR, {"method": "edge_based", "until": 1}, "can enter S.*'pairwise'"),
        (SIS, STAR, {"method": "message_passing", "until": 1}, "can enter S.*'pairwise'"),
        (STEPPED, STAR, {"method": "pairwise"}, "continuous time.*'message_passing'"),
        (SIR, 2 * nx.to_numpy_array(STAR), {"method": "edge_based"}, "weights.*message_passing"),
        (ep.SI(beta=1, susceptibility={1: 2}), STAR, {"method": "edge_based", "until": 1}, "susc"),
        (
            ep.SIR(beta=1, infectious_period=ep.LogNormal(mean=4, sd=2)),
            STAR,
            {},
            r"I → R.*Gamma\(mean=4, shape=4\).*simulate",
        ),
        (ep.SIR(beta=1, infectious_period=10**9, time="discrete"), STAR, {}, "stages"),
    ],
)
def test_refusals(model, network, options, message):
    with pytest.raises(ep.InputError, match=message):
        ep.solve(model, network, **options)


@pytest.mark.parametrize(
    ("model", "network", "message"),
    [(SIR, STAR, "nodes in R.*use solve"), (ep.SI(beta=1), STAR, "in I"), (SIS, MIXED, "network")],
)
def test_no_endemic_state(model, network, message):
    with pytest.raises(ep.InputError, match=message):
        ep.endemic_state(model, network)


def test_default_methods_and_notes():
    assert ep.solve(SIR, MIXED).method == "well_mixed"
    fresh = ep.networks.fresh("erdos_renyi", n=30, mean_degree=3)
    with pytest.warns(ep.InputNote, match=r"draw\(rng=0\)"):
        solution = ep.solve(SIR, fresh)
    assert solution.method == "individual"
    assert solution.counts.equals(ep.solve(SIR, fresh.draw(rng=0)).counts)
    for model, options in [(STEPPED, {"until": 3}), (SIR, {"method": "exact"})]:
        with pytest.warns(ep.InputNote, match="tolerance has no effect"):
            ep.solve(model, STAR, tolerance=1e-4, **options)
    with warnings.catch_warnings(action="error"):  # a share is not rounded to whole nodes
        assert ep.solve(SIR, STAR, initial=0.001).counts[0, 1] == pytest.approx(0.005)


def test_summary(tmp_path):
    solution = ep.solve(ep.SIR(beta=2, gamma=1), initial=1e-6, until=60, times=6001)
    figures = json.loads(json.dumps(solution.summary().to_dict(), allow_nan=False))
    assert (figures["method"], figures["scaling"]) == ("well_mixed", "frequency")
    assert figures["peak_size"] == pytest.approx(0.5 - np.log(2) / 2, abs=1e-5)
    assert figures["attack_rate"] == pytest.approx(figures["final"]["R"])
    assert "βSI/N" in repr(solution.summary())
    solution.save(tmp_path / "solution.nc")
    assert load_solution(tmp_path / "solution.nc").summary().to_dict() == figures
    assert "⟨k⟩ = 1.6" in repr(ep.solve(SIR, STAR, method="well_mixed").summary())
    repeating = ep.solve(SIS, STAR, until=50).summary().to_dict()
    assert (repeating["attack_rate"], repeating["scaling"]) == (None, None)
    assert repeating["cases"] > 5


def test_laid_over_a_result():
    ax = ep.simulate(STEPPED, STAR, until=5, runs=9, rng=1).plot(states="I", ax=Figure().subplots())
    title = ax.get_title()
    for method in ("individual", "degree"):
        ep.solve(STEPPED, STAR, until=5, method=method).plot(ax=ax)
    curves = [line for line in ax.lines if len(line.get_xdata())]
    assert [line.is_dashed() for line in curves] == [False, True, True]
    assert len({line.get_color() for line in curves}) == 1
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (legend, ax.get_title()) == (["I", "theory: individual", "theory: degree"], title)


def test_growth_pictures(tmp_path):
    options = {"initial": {"I": {1: 0.01}}, "until": 3}
    bare, kept = ep.solve(SIR, STAR, **options), ep.solve(SIR, STAR, nodes=[0, 1], **options)
    for solution in (bare, kept):
        node, hub, line = solution.plot_growth(1, ax=Figure().subplots()).lines
        assert (node.get_label(), hub.get_label()) == ("node 1, degree 1", "node 0, degree 4")
        np.testing.assert_allclose(line.get_ydata(), 0.01 * np.exp(line.get_xdata()))
        solution.save_plot(tmp_path / "overview.png")
    with pytest.raises(ep.InputError, match="Say which node"):
        bare.plot_growth()
    with pytest.raises(ep.InputError, match="Unknown node 9"):
        bare.plot_growth(9)
