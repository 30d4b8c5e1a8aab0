import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import epinetics as ep


@pytest.fixture(scope="module")
def result():
    model = ep.SEIR(beta=0.05, sigma=0.5, gamma=0.3, time="discrete")
    return ep.simulate(model, ep.networks.complete(30), initial=3, until=10, rng=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_mean_and_a_band_per_state(result):
    ax = result.plot(band=0.5)
    pyplot.close(ax.figure)
    assert [line.get_label() for line in ax.lines] == list("SEIR")
    for state, line, band in zip("SEIR", ax.lines, ax.collections, strict=True):
        counts = result.counts.sel(state=state)
        np.testing.assert_allclose(line.get_ydata(), counts.mean("run"))
        x, y = band.get_paths()[0].vertices.T
        assert set(y[x == 5]) == set(np.quantile(counts.sel(time=5), [0.25, 0.75]))
    assert ax.get_xlabel() == "time (steps)"


@pytest.mark.parametrize(
    ("observed", "points"),
    [([1, 4], [[0, 1], [1, 4]]), (pd.Series({3: 2, 7: 5}), [[3, 2], [7, 5]])],
)
def test_new_cases_against_observations(result, ax, observed, points):
    assert result.plot(quantity="entered", observed=observed, ax=ax) is ax
    curve, dots = ax.lines
    np.testing.assert_allclose(curve.get_ydata(), result.entered.sel(state="E").mean("run"))
    assert dots.get_xydata().tolist() == points


def test_a_state_keeps_its_colour(result, ax):
    result.plot(band=0, ax=ax)
    result.plot(states="R", band=0, ax=ax)
    colours = [line.get_color() for line in ax.lines]
    assert len(set(colours)) == 4
    assert colours[-1] == colours[-2]
    assert not ax.collections


def test_odd_state_names_are_drawn_as_text(ax):
    model = ep.Model([ep.Infection("_well", "$^$", by="$^$", probability=0.5)])
    ep.simulate(model, ep.networks.complete(3), until=2, rng=1).plot(ax=ax)
    ax.figure.draw_without_rendering()
    assert [text.get_text().strip() for text in ax.get_legend().texts] == ["_well", r"\$^\$"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": "i"}, "Did you mean 'I'"),
        ({"states": []}, "states must name"),
        ({"states": 1}, "states must name"),
        ({"quantity": "count"}, "Did you mean 'counts'"),
        ({"band": 90}, "between 0 and 1"),
        ({"observed": ["many"]}, "observed must be"),
    ],
)
def test_bad_options(result, ax, options, message):
    with pytest.raises(ep.InputError, match=message):
        result.plot(ax=ax, **options)
