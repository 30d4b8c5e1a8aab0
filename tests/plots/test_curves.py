"""What a reader takes from a picture of curves: colours, legends, sums and the scale of entries."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import epinetics as ep
from epinetics.plots.curves import draw_overview
from epinetics.plots.legends import place_legend
from epinetics.plots.states import parse_states
from epinetics.plots.style import state_colours
from epinetics.reports.curves import curves as report_curves
from epinetics.results.answer import dataset_of

STATES = ["S", "E", "P", "A", "I", "M", "Q", "H", "ICU", "W", "C", "L", "R", "D"]
CROWD = ep.networks.well_mixed(300)
SEIR = ep.SEIR(beta=1.5, sigma=0.5, gamma=0.3)
# So slow that its cases come at a nearly even rate.
TRICKLE = ep.SI(beta=1e-3)


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


@pytest.fixture(scope="module")
def seir():
    return ep.simulate(SEIR, CROWD, initial=10, until=20, times=41, runs=60, rng=1)


@pytest.fixture(scope="module")
def many():
    chain = [ep.Transition(a, b, rate=0.5) for a, b in pairwise(STATES[1:])]
    model = ep.Model([ep.Infection("S", "E", by="I", rate=3), *chain], name="Hospital")
    return ep.simulate(model, CROWD, initial={"I": 10}, until=60, runs=20, rng=1)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def hidden(ax):
    """The curves that pass under the legend, in the finished picture."""
    ax.figure.draw_without_rendering()
    box, under = ax.get_legend().get_window_extent(), []
    for line in ax.lines:
        points = ax.transData.transform(line.get_xydata())
        along = np.linspace(points[:-1], points[1:], 30).reshape(-1, 2)
        if any(box.contains(*point) and ax.bbox.contains(*point) for point in along):
            under.append(line.get_label())
    return under


def charts_of(*answers, observed=None):
    _, charts, *_ = report_curves(*(answer and dataset_of(answer) for answer in answers), observed)
    return dict(charts.views)


@pytest.mark.parametrize("count", [11, 14, 30])
def test_no_two_states_look_alike(count):
    states = [*STATES, *(f"X{number}" for number in range(16))][:count]
    colours = state_colours(states)
    assert colours == state_colours(states[::-1])
    assert colours.items() >= state_colours("SEI").items()
    pairs = combinations([np.array(to_rgb(colour)) for colour in colours.values()], 2)
    assert min(np.linalg.norm(one - other) for one, other in pairs) > 1 / 8


def test_fourteen_states_have_their_own_colours_and_a_clear_legend(many):
    figure, _ = draw_overview(dataset_of(many), None, None, None)
    colours = {line.get_label(): line.get_color() for line in figure.axes[0].lines}
    assert len(set(colours.values())) == 14
    assert [hidden(ax) for ax in figure.axes] == [[], []]
    assert figure.bbox.contains(*figure.axes[0].get_legend().get_window_extent().p0)
    assert {
        key["name"]: key["colour"] for key in charts_of(many, None)["All states"]["keys"]
    } == colours


@pytest.mark.parametrize("seed", range(6))
def test_a_short_legend_hides_no_curve_either(ax, seed):
    for number, heights in enumerate(np.random.default_rng(seed).random((1 + seed, 4))):
        ax.plot(heights, label=f"curve {number}")
    place_legend(ax)
    assert hidden(ax) == []


def test_the_band_of_a_sum_is_that_of_the_sum(seir, ax):
    seir.plot(states=["S + R", "I"], ax=ax)
    assert legend_of(ax) == ["S+R", "I"]
    parts = seir.counts.sel(state=["S", "R"], time=8).values
    x, y = ax.collections[0].get_paths()[0].vertices.T
    band = np.quantile(parts.sum(axis=1), [0.05, 0.95])
    assert np.unique(y[x == 8]) == pytest.approx(band)
    assert np.ptp(band) < 0.7 * np.ptp(np.quantile(parts, [0.05, 0.95], axis=0).sum(axis=1))
    assert dict(ax.lines[0].get_xydata())[8] == pytest.approx(parts.sum(axis=1).mean())
    assert ax.lines[0].get_color() not in state_colours("SEIR").values()


def test_theory_is_laid_over_a_sum(seir, ax):
    solution = ep.solve(SEIR, CROWD, initial=10, until=20)
    runs, theory, _ = solution.plot(ax=seir.plot(states="E+I", ax=ax)).lines
    assert theory.get_color() == runs.get_color()
    assert theory.get_ydata() == pytest.approx(solution.counts.values[:, 1:3].sum(axis=1))


def test_summaries_give_a_sum_its_mean_and_no_band(seir, ax):
    brief = ep.simulate(
        SEIR, CROWD, initial=10, until=20, times=41, runs=60, rng=1, keep="summaries"
    )
    with pytest.warns(ep.InputNote, match=r"E\+I has no band"):
        brief.plot(states="E+I", ax=ax)
    assert ax.lines[0].get_ydata() == pytest.approx(seir.counts.values[..., 1:3].sum(2).mean(0))
    assert not ax.collections
    assert "band" not in ax.get_title()


def test_the_overview_shows_the_chosen_states(many):
    figure, _ = draw_overview(dataset_of(many), ["I", "H+ICU"], None, None)
    assert [legend_of(ax) for ax in figure.axes] == [["I", "H+ICU"]] * 2
    assert ["moves between" in ax.get_title() for ax in figure.axes] == [False, True]


def test_a_name_may_have_a_plus():
    found = parse_states(["HIV+", "HIV+ + AIDS"], ["S", "HIV+", "AIDS"])
    assert list(found.values()) == [["HIV+"], ["HIV+", "AIDS"]]


@pytest.mark.parametrize(
    ("states", "message"), [("E+i", "Did you mean 'I'"), ("I+I", "twice"), ("I+", "nor a sum")]
)
def test_bad_sums(seir, tmp_path, states, message):
    with pytest.raises(ep.InputError, match=message):
        seir.save_plot(tmp_path / "curves.png", states=states)


@pytest.mark.parametrize(
    ("times", "label"),
    [
        (11, "new entries per unit of time (nodes)"),
        (101, "new entries per 0.1 units of time (nodes)"),
        ([5, 10], "new entries per 5 units of time (nodes)"),
    ],
)
def test_even_entries_are_labelled_with_their_interval(ax, times, label):
    result = ep.simulate(SEIR, CROWD, initial={"E": 10}, until=10, times=times, runs=5, rng=1)
    assert result.plot(quantity="entered", ax=ax).get_ylabel() == label
    expected = result.entered.sel(state="E").mean("run")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected.where(expected["time"] > 0))
    assert charts_of(result, None)["New cases"]["layout"]["yaxis"]["title"]["text"] == label


@pytest.mark.parametrize("times", [[0, 1, 2, 10, 10.5], [8, 9, 9.5]])
def test_uneven_entries_are_rates(ax, times):
    solution = ep.solve(TRICKLE, CROWD, initial=150, times=times)
    x, y = solution.plot(quantity="entered", ax=ax).lines[0].get_xydata().T
    assert y == pytest.approx(1e-3 * 150 * 150 / 300, rel=0.01)
    assert np.trapezoid(y, x) == pytest.approx(float(solution.counts[-1, 1]) - 150)
    assert ax.get_ylabel() == (
        "new entries per unit of time (nodes)\nmean over intervals of 0.5 to 8 units of time"
    )
    assert charts_of(None, solution)["New cases"]["data"][0]["y"] == pytest.approx(y)


def test_uneven_runs_and_their_observations_share_a_scale(ax):
    result = ep.simulate(SEIR, CROWD, initial=10, times=[2, 3, 7], runs=1, rng=1)
    counted = result.entered.sel(run=0, state="E").to_series()
    curve, dots = result.plot(quantity="entered", observed=counted, ax=ax).lines
    assert dots.get_ydata() == pytest.approx(counted.values / [2, 1, 4])
    assert curve.get_ydata()[1::2] == pytest.approx(dots.get_ydata())
    assert dots.get_label() == "observed"


def test_entries_laid_over_others_take_their_scale(ax):
    for times in (3, 101):
        ep.solve(TRICKLE, CROWD, initial=150, until=10, times=times).plot(quantity="entered", ax=ax)
    assert [line.get_ydata()[-1] for line in ax.lines[:2]] == pytest.approx([0.375] * 2, rel=0.01)
    assert ax.get_ylabel() == "new entries per 5 units of time (nodes)"


def test_observations_at_another_spacing_say_so(seir, ax):
    seir.plot(quantity="entered", observed=pd.Series({7: 90, 14: 30}), ax=ax)
    assert legend_of(ax) == ["E", "observed, 7 units of time apart"]


def test_the_overview_has_the_new_vaccinations():
    result = ep.load_example("vaccinated_pandemic").with_values({"run.runs": 3}).run()
    doses = draw_overview(dataset_of(result), None, None, None)[0].axes[2]
    assert (doses.get_title(), legend_of(doses)) == ("New vaccinations", ["V"])
    assert doses.get_ylabel() == "new entries per step (nodes)"
    assert doses.lines[0].get_ydata()[1:10].tolist() == [0, 25, 50, 50, 50, 50, 50, 25, 0]


def test_new_cases_are_all_infections_where_they_branch(ax):
    ways = [ep.Infection("S", state, by="I", rate=1) for state in "AI"]
    model = ep.Model([*ways, ep.Transition("A", "I", rate=1), ep.Transition("I", "R", rate=1)])
    options = {"initial": {"I": 10}, "times": [0, 1, 2, 4]}
    result, solution = (
        ep.simulate(model, CROWD, runs=1, rng=1, **options),
        ep.solve(model, CROWD, **options),
    )
    solution.plot(quantity="entered", ax=result.plot(quantity="entered", ax=ax))
    assert legend_of(ax) == ["cases", "theory: well_mixed"]
    for line, answer in zip(ax.lines, (result, solution), strict=False):
        left = answer.counts.sel(state="S").values.ravel()
        assert line.get_ydata()[::2] == pytest.approx(-np.diff(left) / [1, 1, 2], rel=1e-4)
    chart = charts_of(result, solution)["New cases"]
    assert [key["name"] for key in chart["keys"]] == ["cases", "in theory"]
    assert chart["data"][-1]["y"] == pytest.approx(ax.lines[1].get_ydata())
    chart = charts_of(result, None, observed=("new_cases", pd.Series({2: 5, 4: 8})))["New cases"]
    assert chart["data"][-1]["y"] == [5, 4]
