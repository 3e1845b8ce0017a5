"""One suite for every family of one series in the table, and for a toy that is added to it here.

Those of many series have theirs in `test_joint_contract.py`.
"""

import json
import re
import warnings
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.core.contract import Model, Result
from garchflex.core.family import ABILITIES
from garchflex.models import table as families
from tests.families import toy


class Case(NamedTuple):
    arguments: dict
    truth: list
    # Of a likelihood fit.
    options: dict = {}  # noqa: RUF012
    # For a family that cannot simulate, the one whose data it gets.
    source: str | None = None
    # The position of a parameter that cannot be -5.
    bounded: int = 1


CASES = {
    "garch": Case({"vol": "gjr", "dist": "t"}, [0.05, 0.05, 0.05, 0.1, 0.85, 7.0]),
    "arcld": Case({"mean": "constant"}, [0.05, 0.06, 0.12, 0.82, -0.12, -0.06], {"method": "mle"}),
    "acd": Case({"moving": ["lambda"]}, [0.05, 0.06, 0.12, 0.82, 7.0, -0.2, 0.2, 0.0]),
    "mixture": Case({"component": "normal"}, [0.05, 0.8, -0.5, 0.02, 0.06, 0.85, 0.4, 0.3, 0.7]),
    "markov": Case({"regimes": 2}, [0.05, 0.04, 0.08, 0.75, 1.2, 0.2, 0.6, 0.01, 0.02]),
    "auto": Case({}, [0.03, 0.02, 0.04, 0.09, 0.935, 6.5, 0.0]),
    "pretrained": Case({}, gf.pretrained_model(None)._estimator()(None, None).theta, source="garch"),
    "combination": Case(
        {"members": ["gjr-t", "tgarch-normal"], "shares": "performance"},
        [0.05, 0.05, 0.05, 0.1, 0.85, 7.0, 0.0, 0.1, 0.1, 0.2, 0.8],
        source="garch",
    ),
    "realized": Case(
        {"mean": "constant", "dist": "t"},
        [0.05, 0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.05, 0.38, 8.0],
        bounded=3,
    ),
    "har": Case({"mean": "constant", "dist": "t"}, [0.1, 0.4, 0.4, 0.1, 0.05, 1.2, 8.0], source="realized"),
    "midas": Case({"midas_lags": 6, "midas_period": 5}, [0.05, 0.1, 0.6, 0.16, 0.0, 0.6, 2.0]),
    "historical": Case({"lookback": 150}, [], source="garch"),
    "toy": Case({"weight": 2.0}, [0.05, 0.7, 0.15]),
}
ROWS = {family.name: family for family in [*families.of_one_series(), toy.FAMILY]}
FITTED, SIZE = 1500, 1600


class Subject(NamedTuple):
    name: str

    @property
    def case(self):
        return CASES[self.name]

    def model(self, y, path=None, **more):
        return ROWS[self.name].builder(y, **self.auxiliary_series(y, path) | self.case.arguments | more)

    def auxiliary_series(self, y, path=None):
        """Those of a simulated `path`; or else those of `data`, which are variances, changed as `y` was."""
        if y is None or not (names := ROWS[self.name].auxiliary_series):
            return {}
        if path is not None:
            return {name: path[name] for name in names}
        path = self.path(max(y.size, SIZE)).loc[y.index]
        return {name: path[name] * (y / path["data"]) ** 2 for name in names}

    def fit(self, y, **options):
        return self.model(y).fit(**self.case.options | options)

    def simulate(self, model, params, size, seed):
        return model.simulate(params, size, seed=seed)

    @cache  # noqa: B019
    def path(self, size):
        if self.case.source:
            return Subject(self.case.source).path(size)
        path = self.simulate(self.model(None), self.case.truth, size, 1)
        return path.set_axis(pd.bdate_range("1990-01-01", periods=size, name="date"))

    def data(self, size=SIZE):
        return self.path(size)["data"].rename("return")

    @cache  # noqa: B019
    def result(self):
        return self.fit(self.data(), last_obs=FITTED)

    def needs(self, *abilities):
        """What a family declares that it cannot do is tested as a refusal."""
        if lacking := set(abilities) & set(self.model(None)._cannot):
            pytest.skip(f"{self.name} cannot {lacking.pop()}")


@pytest.fixture(params=ROWS)
def each(request):
    added = [toy.FAMILY] * (request.param == "toy")
    families.FAMILIES.extend(added)
    yield Subject(request.param)
    del families.FAMILIES[len(families.FAMILIES) - len(added) :]


def risk(result):
    return gf.risk.value_at_risk(result), gf.risk.expected_shortfall(result, side="short")


def maximised(result):
    return getattr(result, "joint_loglikelihood", result.loglikelihood)


def test_models_and_results_meet_the_contract(each):
    result, warm_up = each.result(), {"pretrained": 20, "historical": 150, "midas": 30}.get(each.name, 0)
    assert isinstance(each.model(None), Model) and isinstance(result, Result)
    assert all(getattr(gf, name) is ROWS[each.name].export(name) for name in ROWS[each.name].exports)
    assert (result.convergence_flag, result.nobs) == (0, FITTED - warm_up)
    terms = gf.risk.predictive(result).logpdf()[warm_up:FITTED]
    assert result.loglikelihood == pytest.approx(terms.sum(skipna=False), nan_ok=each.name == "historical")
    assert all(name in str(result.summary()) and name in result._repr_html_() for name in result.params.index)


def test_recovery(each):
    each.needs("simulate")
    result = each.fit(each.data(8000))
    assert (np.abs(result.params - each.case.truth) < 3.5 * result.std_err).all()


def test_any_units(each):
    for ours, scaled in zip(
        risk(each.result()), risk(each.fit(each.data() / 100, last_obs=FITTED)), strict=True
    ):
        assert_series_equal(ours, 100 * scaled, rtol=1e-3)


def test_no_look_ahead(each):
    changed = each.data().copy()
    changed.iloc[1550:] *= -1.5
    # The order in which a window's tail is summed depends on the whole series.
    closeness = {"rtol": 1e-12, "atol": 0} if each.name == "historical" else {"check_exact": True}
    for ours, other in zip(risk(each.result()), risk(each.fit(changed, last_obs=FITTED)), strict=True):
        assert_series_equal(ours[:1551], other[:1551], **closeness)
        # A window's tail moves only when a return enters or leaves it.
        moved = slice(1551, None if each.name == "historical" else 1552)
        assert not ours.iloc[moved].equals(other.iloc[moved])


def test_fix(each):
    each.needs("fix")
    given = each.model(each.data()).fix(each.result().params[::-1], last_obs=FITTED)
    assert given.loglikelihood == pytest.approx(each.result().loglikelihood, nan_ok=each.name == "historical")
    assert_series_equal(risk(given)[1], risk(each.result())[1])


def test_fixed_and_starting_values(each):
    each.needs("hold parameters")
    free, y = each.result(), each.data()[:FITTED]
    name = free.params.index[2]
    value = free.params[name] - 0.3 * free.std_err[name]
    held = each.fit(y, fixed={name: value})
    assert (
        held.params[name] == value and np.isnan(held.std_err[name]) and held.num_params == free.num_params - 1
    )
    assert 0 < maximised(free) - maximised(held) < 0.2 and name in " ".join(held.notes)
    assert each.fit(y, starting_values=held.params).loglikelihood == pytest.approx(
        free.loglikelihood, abs=1e-4
    )
    with pytest.raises(ValueError, match="names 'other'"):
        each.fit(y, fixed={"other": 1})
    with pytest.raises(ValueError, match="fixed"):
        each.fit(y, fixed={free.params.index[each.case.bounded]: -5.0})


@pytest.mark.slow
def test_an_ar_mean(each):
    each.needs("simulate", "take an AR mean")
    truth, ar = [0.05, 0.3, -0.2, *each.case.truth[1:]], {"mean": "ar", "lags": [1, 3]}
    path = each.simulate(each.model(None, **ar), truth, 4000, 2)
    result = each.model(y := path["data"].rename("r"), path, **ar).fit(**each.case.options)
    assert list(result.params.index[:3]) == ["Const", "r[1]", "r[3]"] and result.nobs == 3997
    assert not result.convergence_flag and (np.abs(result.params - truth) < 3.5 * result.std_err).all()
    const, first, third = result.params[:3]
    assert_series_equal(
        gf.risk.predictive(result).mean, const + first * y.shift(1) + third * y.shift(3), check_names=False
    )
    for step in (1e-3, -1e-3):  # a joint maximum, not one in steps
        moved = result.model.fix(result.params + step * (result.params.index == "r[1]"))
        assert maximised(moved) < maximised(result)
    held = result.model.fit(fixed={"r[3]": 0.0}, **each.case.options)
    assert held.params["r[3]"] == 0 and held.loglikelihood < result.loglikelihood - 20


def test_extend(each):
    each.needs("extend")
    later = each.data()[FITTED:]
    longer = each.fit(each.data()[:FITTED]).extend(later, **each.auxiliary_series(later))
    assert_series_equal(risk(longer)[0], risk(each.result())[0], check_freq=False)


def test_simulate_follows_the_filter_and_its_seed(each):
    each.needs("simulate", "fix")
    model, truth = each.model(None), each.case.truth
    path = each.simulate(model, truth, 3000, 5)
    assert path.equals(each.simulate(model, truth, 3000, 5)) and not path.equals(
        each.simulate(model, truth, 3000, 6)
    )
    forecasts = gf.risk.predictive(each.model(path["data"], path).fix(truth))
    np.testing.assert_allclose(forecasts.volatility[400:], path["volatility"][400:], rtol=1e-6)
    assert stats.kstest(forecasts.pit().dropna(), "uniform").pvalue > 0.01


@pytest.mark.parametrize("mean", [{}, {"mean": "ar", "lags": 1}], ids=["constant", "ar"])
def test_multi_day_risk(each, mean):
    each.needs("forecast beyond one date", "extend", *["take an AR mean"] * bool(mean))
    truth = np.insert(each.case.truth, 1, 0.4) if mean else each.case.truth
    result = each.model(each.data()[:200], **mean).fix(truth)
    table = gf.risk.forecast(result, 2, 0.05, seed=1, simulations=40_000)
    assert table.equals(gf.risk.forecast(result, 2, 0.05, seed=1, simulations=40_000))
    row = ROWS[each.name]
    # These families' own tests check the second day.
    if row.auxiliary_series or row.optional_series or each.name == "historical":
        assert table.loc[(2, 0.05), "value_at_risk"] < 1.2 * table.loc[(1, 0.05), "value_at_risk"] < 0
        return
    # The probability of the two-day VaR, as a sum over the first day's quantiles of the second day's cdf.
    var, probabilities, dates = table.loc[(2, 0.05), "value_at_risk"], [], each.data().index[200:202]
    first_day = gf.risk.predictive(result.extend(pd.Series(0.0, dates[:1])))._after(200)
    grid = stats.norm.cdf(nodes := np.linspace(-4, 4, 33))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gf.DataWarning)
        for first in (first_day.ppf(q).iloc[0] for q in grid):
            second_day = gf.risk.predictive(result.extend(pd.Series([first, 0.0], dates)))._after(201)
            probabilities.append(second_day.cdf(var - first).iloc[0])
    assert np.average(probabilities, weights=stats.norm.pdf(nodes)) == pytest.approx(0.05, abs=0.004)


def test_wald_test(each):
    if (result := each.result()).num_params == 0:
        pytest.skip("it estimates nothing")
    first, second = names = result.params.index[:2]
    null = result.params[names] + 2 * result.std_err[names]
    assert result.wald_test({first: null[first]}).pvalue == pytest.approx(2 * stats.norm.sf(2))
    gap = result.params[names] - null
    joint = result.wald_test(null.to_dict())
    assert (joint.statistic, joint.degrees) == pytest.approx(
        (gap @ np.linalg.solve(result.param_cov.loc[names, names], gap), 2)
    )
    assert result.wald_test(lambda p: p[names] - null).statistic == pytest.approx(joint.statistic)
    with pytest.raises(ValueError, match="follow from the others"):
        result.wald_test(lambda p: [p[second], 2 * p[second]])
    with pytest.raises(ValueError, match="no standard error"):
        result.model.fix(result.params).wald_test({first: 0})


def test_alerts_and_data_warnings(each):
    with pytest.warns(gf.FitWarning, match="too few to trust"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fit did not converge")
        shorter = {"lookback": 50} if each.name == "historical" else {}
        short = each.model(each.data()[:90], **shorter).fit(**each.case.options)
    with pytest.warns(gf.RiskWarning, match="too few to trust"):
        gf.risk.forecast(short, levels=0.05)
    spoilt = each.data().copy()
    spoilt.iloc[700] = -999.0
    with pytest.warns(gf.DataWarning, match=str(spoilt.index[700].date())):
        each.model(spoilt)
    with pytest.raises(ValueError, match="newest first"):
        each.model(each.data()[::-1])


@pytest.mark.parametrize("mean", [{}, {"mean": "ar", "lags": 2}], ids=["constant", "ar"])
def test_save_and_load(each, mean, tmp_path):
    each.needs("be saved", *["take an AR mean"] * bool(mean))
    result = each.model(each.data(), **mean).fit(**each.case.options) if mean else each.result()
    gf.save(result, tmp_path / "fit.json")
    loaded = gf.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(result.summary())
    assert_series_equal(risk(loaded)[1], risk(result)[1], check_exact=True)
    gf.save(gf.risk.predictive(result), tmp_path / "forecasts.json")
    assert_series_equal(risk(gf.load(tmp_path / "forecasts.json"))[1], risk(result)[1], check_exact=True)


def test_a_batch(each, tmp_path):
    specs = {"it": (each.model, each.case.options | {"last_obs": FITTED})}
    fresh, stored = (gf.fit_many(each.data().to_frame(), specs, 1, tmp_path) for _ in range(2))
    assert_frame_equal(fresh.table, stored.table)
    assert_series_equal(stored.results["return", "it"].params, each.result().params)
    assert fresh.table["value_at_risk[0.01]"].iloc[0] == gf.risk.forecast(each.result()).iloc[0, 0]


@pytest.mark.parametrize("mean", [{}, {"mean": "ar", "lags": 1}], ids=["constant", "ar"])
def test_a_backtest(each, mean):
    each.needs("be backtested", *["take an AR mean"] * bool(mean))
    model = each.model(each.data(), **mean)
    backtest = gf.backtest(model, FITTED, 25, **each.case.options)
    last = model.fit(first_obs=75, last_obs=FITTED + 75, **each.case.options)
    assert backtest.failures.empty and len(backtest.params) == 4
    assert_series_equal(risk(backtest)[0][-25:], risk(last)[0][-25:], rtol=2e-3)


@pytest.mark.slow
def test_the_command_line(each, tmp_path):
    each.data()[:FITTED].to_csv(tmp_path / "returns.csv")
    flags = [
        f"--{name.replace('_', '-')}={','.join(map(str, np.ravel(value)))}"
        for name, value in (each.case.arguments | each.case.options).items()
    ]
    for name, values in each.auxiliary_series(each.data()).items():
        values.to_csv(tmp_path / f"{name}.csv")
        flags.append(f"--{name}={tmp_path / name}.csv")
    command = ["fit", str(tmp_path / "returns.csv"), "--model", each.name, *flags, "--format", "json"]
    answer = json.loads(CliRunner().invoke(cli.make_app(), command, catch_exceptions=False).stdout)
    expected = each.result().loglikelihood
    assert answer["loglikelihood"] == (None if each.name == "historical" else pytest.approx(expected))


# Those that a new family may simply declare. `test_abilities.py` tries them all on the rows of the table.
DECLARED = [each for each in ABILITIES if not re.search("regressors|resample|news|bootstrapped", each)]


@pytest.mark.parametrize("ability", DECLARED)
def test_what_a_family_cannot_do_is_refused_in_a_sentence(ability, monkeypatch, tmp_path):
    subject = Subject("toy")
    result, y = subject.result(), subject.data()
    monkeypatch.setattr(families, "FAMILIES", [*families.FAMILIES, toy.FAMILY])
    monkeypatch.setattr(toy.Toy, "_cannot", {ability: "it is only a toy"})
    actions = {
        "fix": lambda: result.model.fix(result.params),
        "hold parameters": lambda: subject.fit(y, fixed={"mu": 0}),
        "take an AR mean": lambda: subject.model(y, mean="ar", lags=1),
        "extend": lambda: result.extend(y[-5:].shift(5, "B")),
        "simulate": lambda: result.model.simulate(result.params, 5),
        "forecast beyond one date": lambda: gf.risk.forecast(result, 2, simulations=2000),
        "be backtested": lambda: gf.backtest(result.model, FITTED, 100),
        "be saved": lambda: gf.save(result, tmp_path / "fit.json"),
    }
    for name, action in actions.items():
        refusal = pytest.raises(ValueError, match=f"^Toy cannot {ability}: it is only a toy.$")
        with refusal if name == ability else nullcontext():
            action()


def test_the_layers_above_name_no_family():
    package, names = Path(gf.__file__).parent, "|".join(family.name for family in families.FAMILIES)
    for folder in ("storage", "batch", "backtesting", "cli", "risk", "core"):
        for path in (package / folder).glob("*.py"):
            assert not re.search(
                rf"garchflex\.models\.({names})\b|== \"({names})\"", path.read_text("utf-8")
            ), path


def test_editors_see_every_public_name():
    seen = "".join(Path(module.__file__).read_text("utf-8") for module in (gf, families))
    assert not [name for name in gf.__all__ if f"import {name} as {name}" not in seen]
