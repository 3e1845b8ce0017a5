"""Every row of the table of families, and a portfolio of each joint one, against every operation."""

import re
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import garchflex as gf
from garchflex.core.contract import Result
from garchflex.core.family import ABILITIES
from garchflex.models import table as families
from garchflex.models.multivariate import PORTFOLIO_CANNOT
from tests.families import test_contract as single
from tests.families import test_joint_contract as joint

FITTED, SIZE = 500, 520
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning"),
]


class Row(NamedTuple):
    name: str
    cannot: dict
    data: Callable
    # From returns, and any further arguments.
    model: Callable
    options: dict
    auxiliary_series: Callable = lambda y: {}
    # What has risk figures, from a model or a result.
    held: Callable = lambda each: each

    def fit(self, **options):
        return self.model(self.data()[:FITTED]).fit(**self.options | options)

    @property
    def result(self):
        return fitted(self.name)


def of_one_series(family):
    subject = single.Subject(family.name)
    return Row(
        family.name,
        family.cannot,
        lambda: subject.data()[:SIZE],
        subject.model,
        subject.case.options,
        subject.auxiliary_series,
    )


def of_many_series(family, is_held):
    subject = joint.Subject(family.name)

    def model(y, **mean):
        arguments = joint.CASES[family.name].arguments
        assets = family.builder(y, **arguments | ({"margins": mean} if mean else {}))
        return subject.held(assets) if is_held else assets

    name, cannot = (f"{family.name} portfolio", PORTFOLIO_CANNOT) if is_held else (family.name, family.cannot)
    row = Row(name, cannot, lambda: subject.data(SIZE), model, {})
    return row if is_held else row._replace(held=subject.held)


def of_bekk(is_held):
    def held(assets):
        return assets.portfolio(joint.plain.HEDGED)

    def model(y, x=None, **mean):
        assets = gf.BEKK(y, "diagonal", "t", **mean)
        return held(assets) if is_held else assets

    cannot = gf.BEKK._cannot | (PORTFOLIO_CANNOT | {"take regressors": "only arch_model"} if is_held else {})
    row = Row("bekk" + " portfolio" * is_held, cannot, lambda: joint.plain.panel(SIZE), model, {})
    return row if is_held else row._replace(held=held)


ROWS = {
    row.name: row
    for row in (
        *map(of_one_series, families.of_one_series()),
        *(of_many_series(family, is_held) for family in joint.ROWS.values() for is_held in (False, True)),
        *map(of_bekk, (False, True)),
    )
}


@cache
def fitted(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ROWS[name].fit()


@pytest.fixture(params=ROWS)
def row(request):
    return ROWS[request.param]


def next_var(row, result):
    return gf.risk.forecast(row.held(result)).iloc[0, 0]


def own_params(result):
    """Those that `fix` and `fixed=` take. A portfolio's ``params`` hold its margins' too."""
    return getattr(result, "assets", result).params


def fix(row, _):
    assert row.result.model.fix(own_params(row.result)).loglikelihood == pytest.approx(
        row.result.loglikelihood, nan_ok=row.name == "historical"
    )


def hold_parameters(row, _):
    *_, (name, value) = ("none", 0.0), *own_params(row.result).items()
    assert row.fit(fixed={name: value}).params[name] == value


def take_an_ar_mean(row, _):
    result = row.model(row.data()[:FITTED], mean="ar", lags=1).fit(**row.options)
    assert gf.risk.predictive(row.held(result)).mean.std() > 0


def take_regressors(row, _):
    y, x = row.data(), pd.Series(np.cos(np.arange(SIZE)), row.data().index, name="wave")
    result = row.held(row.model(y, mean="ls", x=x).fit())
    assert any("wave" in name for name in result.params.index)
    if y.ndim == 2:
        gf.risk.forecast(result)


def extend(row, _):
    later = row.data()[FITTED:]
    longer = row.result.extend(later, **row.auxiliary_series(later))
    assert gf.risk.value_at_risk(row.held(longer)).index[-1] == later.index[-1]


def simulate(row, _):
    first, again, other = (row.result.model.simulate(row.result.params, 30, seed=seed) for seed in (7, 7, 8))
    assert len(first) == 30 and first.equals(again) and not first.equals(other)


def forecast_beyond_one_date(row, _, **options):
    table = gf.risk.forecast(row.held(row.result), 3, 0.05, seed=1, simulations=2000, **options)
    assert table.iloc[-1, 0] < table.iloc[0, 0] < 0


def resample_its_shocks(row, _):
    forecast_beyond_one_date(row, _, method="bootstrap")


def give_a_news_impact_curve(row, _):
    assert (np.asarray(gf.diagnostics.news_impact(row.held(row.result))) > 0).all()


def be_backtested(row, _):
    backtest = gf.backtest(row.held(row.model(row.data())), FITTED, 10, **row.options)
    assert backtest.failures.empty and len(backtest.params) == 2


def be_bootstrapped(row, _):
    study = gf.risk.bootstrap(row.held(row.result), levels=0.01, seed=1, refits=20, confidence=0.8)
    assert study.value_at_risk["estimate"].iloc[0] == pytest.approx(next_var(row, row.result))
    assert study.value_at_risk["std_err"].iloc[0] > 0


def be_saved(row, folder):
    gf.save(row.result, folder / "fit.json")
    assert next_var(row, gf.load(folder / "fit.json")) == next_var(row, row.result)


@pytest.mark.parametrize("ability", ABILITIES)
def test_it_works_or_is_refused_in_the_tables_words(row, ability, tmp_path):
    operation = globals()[ability.lower().replace(" ", "_")]
    if ability in row.cannot:
        with pytest.raises(ValueError, match=re.escape(row.cannot[ability].removeprefix("a margin may"))):
            operation(row, tmp_path)
    else:
        operation(row, tmp_path)


def test_inference_is_alike(row):
    result = row.result
    assert isinstance(result, Result) and all(isinstance(alert, gf.Alert) for alert in result.alerts)
    ratios = result.params / result.std_err
    assert_allclose(result.tvalues, ratios)
    assert_allclose(result.pvalues, 2 * stats.norm.sf(ratios.abs()))
    assert_allclose(result.conf_int(0.1)["upper"], result.params + 1.6448536269514722 * result.std_err)


def test_a_summary_has_every_markup(row):
    summary = row.result.summary()
    latex = summary.as_latex()
    assert latex.count(r"\begin{tabular}") == latex.count(r"\end{tabular}") > 0
    assert not re.search(r"(?<![\\\n])[_%]", latex)
    assert "<table" in summary.as_html() and summary.as_csv().count(",") > 5 + 5 * bool(
        row.result.params.size
    )
    assert " *" not in summary.as_text()


def test_the_variance_forecast_is_alike(row):
    held, later = row.held(row.result), row.data()[FITTED:]
    variances = gf.risk.variance_forecast(held, 3)
    assert list(variances.index) == [1, 2, 3] and variances.equals(gf.risk.variance_forecast(held, 3))
    assert_allclose(np.atleast_2d(held.forecast(horizon=3).variance)[-1], variances, rtol=0.02)
    longer = row.held(row.result.extend(later, **row.auxiliary_series(later)))
    # A copula's portfolio rests on 500 scenarios for a past date, and on more for the next.
    noise = 2 * (2 / 500) ** 0.5 if "copula" in row.name else 1e-9
    assert variances[1] == pytest.approx(gf.risk.predictive(longer).volatility.iloc[FITTED] ** 2, noise)


def test_a_result_draws_itself(row):
    plt = pytest.importorskip("matplotlib.pyplot")
    figure = row.result.plot()
    assert any(
        len(line.get_ydata()) >= min(FITTED - 30, row.result.nobs)
        for panel in figure.axes
        for line in panel.lines
    )
    plt.close(figure)


@pytest.mark.parametrize("name", ["garch", "acd", "mixture", "markov"])
def test_the_second_dates_variance_is_the_mean_over_the_first(name):
    result, dates = fitted(name), ROWS[name].data().index[FITTED : FITTED + 2]
    first_day = gf.risk.predictive(result.extend(pd.Series(0.0, dates[:1])))._after(FITTED)
    nodes = np.linspace(-5.5, 5.5, 45)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        second = [
            gf.risk.variance_forecast(result.extend(pd.Series(first_day.ppf(q).iloc[0], dates[:1])), 1)[1]
            for q in stats.norm.cdf(nodes)
        ]
    expected = np.average(second, weights=stats.norm.pdf(nodes))
    assert gf.risk.variance_forecast(result, 2)[2] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("name", ["garch", "arcld", "acd", "mixture", "markov", "auto", "combination"])
def test_a_specification_names_any_family(name):
    case, y = single.CASES[name], ROWS[name].data()[:FITTED]
    batch = gf.fit_many(y.to_frame(), {"it": {"model": name, **case.arguments, **case.options}}, 1)
    assert_allclose(batch.results["return", "it"].params, fitted(name).params)
