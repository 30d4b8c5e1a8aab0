import numpy as np
import pytest
import xarray as xr

import epinetics as ep

LEVELS = [0, 0.025, 0.5, 0.95, 1]


@pytest.mark.parametrize("time", ["discrete", "continuous"])
@pytest.mark.parametrize("until", [None, 9])
def test_summaries_are_those_of_the_curves(time, until, tmp_path):
    network = ep.networks.communities(90, groups=3, p=0.2, q=0.01, rng=1)
    options = {"until": until, "runs": 333, "rng": 1, "by": "community"}
    model = ep.SIR(beta=0.2, gamma=0.4, time=time)
    whole = ep.simulate(model, network, **options)
    ep.simulate(model, network, keep="summaries", workers=3, **options).save(tmp_path / "r.nc")
    brief = ep.load_result(tmp_path / "r.nc")
    for quantity in ("counts", "entered"):
        expected = whole.statistics(quantity, quantiles=LEVELS)
        xr.testing.assert_allclose(brief.statistics(quantity, quantiles=LEVELS), expected)
    assert np.array_equal(whole.statistics()["variance"], whole.counts.values.var(axis=0, ddof=1))
    assert brief.summary().to_dict() == whole.summary().to_dict()
    assert np.allclose(brief.plot().lines[1].get_ydata(), whole.counts.sel(state="I").mean("run"))
    assert brief.to_dataframe()["median"].max() == 89
    with pytest.raises(ep.InputError, match="keep='curves'"):
        _ = brief.counts


def test_large_counts_are_binned_finely():
    model, crowd = ep.SIR(beta=0.9, gamma=0.3, time="discrete"), ep.networks.well_mixed(100_000)
    whole, brief = (
        ep.simulate(model, crowd, initial=5, until=12, runs=40, rng=1, keep=keep).statistics()
        for keep in ("curves", "summaries")
    )
    assert not np.array_equal(brief["quantiles"], whole["quantiles"])
    assert np.allclose(brief["quantiles"], whole["quantiles"], rtol=5e-4)
    assert np.allclose(brief["variance"], whole["variance"], rtol=1e-12)
