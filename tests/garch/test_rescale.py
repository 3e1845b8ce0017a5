"""`rescale=True` changes nothing, and says so wherever arch would have rescaled."""

import warnings

import pytest
from arch import univariate
from arch.utility.exceptions import DataScaleWarning

import garchflex as gf


def scale_warnings(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught if each.category is DataScaleWarning]


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.01, 0.1, 1, 1000])
@pytest.mark.parametrize("name", ["ConstantMean", "ZeroMean", "ARX", "HARX", "LS", "MAMean", "ARCHInMean"])
def test_it_warns_where_arch_rescales(returns, name, factor):
    def fit(library):
        model = getattr(library, name)(returns * factor, volatility=univariate.GARCH(), rescale=True)
        return model.fit(disp="off", last_obs=500)

    scale, said = fit(univariate).scale, scale_warnings(lambda: fit(gf))
    assert len(said) == (scale != 1)
    assert all(f"by {scale:g}." in each and "result.scale is 1" in each for each in said)


def test_it_warns_once_and_only_if_asked_to_rescale(returns, tmp_path):
    y = returns / 100
    with pytest.warns(DataScaleWarning, match="by 100"):
        result = gf.arch_model(y[:-5], ma=1, rescale=True).fit()
    assert result.scale == 1
    gf.save(result, tmp_path / "fit.json")
    assert not scale_warnings(lambda: (gf.load(tmp_path / "fit.json"), result.extend(y[-5:])))
    assert not scale_warnings(lambda: [gf.arch_model(y, rescale=each).fit() for each in (None, False)])
