from pathlib import Path

import pytest

import epinetics as ep


def test_the_first_format_opens():
    solution = ep.load_solution(Path(__file__).parents[1] / "fixtures" / "solution_v1.nc")
    assert solution.counts.sel(state="R").values[-1] == pytest.approx(13 / 6)
    assert solution.distribution.sel(state="R").values[-1] == pytest.approx([0, 1 / 3, 1 / 6, 0.5])
    assert solution.method == "exact"
