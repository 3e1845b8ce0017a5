"""Each command gives the library's own numbers."""

import csv
import io
import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.core.report import Report


def cell(text):
    """Python's own parser, which reads back every digit."""
    for convert in (int, float):
        with suppress(ValueError):
            return convert(text)
    return {"": np.nan, "True": True, "False": False}.get(text, text)


def table_of(text, *index):
    return pd.DataFrame(
        [{k: cell(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(text))]
    ).set_index(list(index))


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("flags", "fit"),
    [
        ("--vol TGARCH --dist gtl", lambda y: gf.arch_model(y, vol="tgarch", dist="gtl").fit()),
        (
            "--mean ar --lags 1,3 --o 1 --power 1 --dist t --fixed nu=6 --init sample --cov-type opg",
            lambda y: gf.arch_model(y, mean="ar", lags=[1, 3], o=1, power=1.0, dist="t").fit(
                fixed={"nu": 6}, init="sample", cov_type="opg"
            ),
        ),
        ("--vol arcld --method mle", lambda y: gf.ARCLD(y).fit("mle")),
        (
            "--model arcld --method grid --draws 3000 --seed 3",
            lambda y: gf.ARCLD(y).fit("grid", 3, draws=3000),
        ),
        ("--model acd --moving lambda", lambda y: gf.ACD(y, moving=["lambda"]).fit()),
        ("--model mixture --component normal", lambda y: gf.MixtureGARCH(y, "normal").fit()),
    ],
)
@pytest.mark.filterwarnings("default::garchflex.FitWarning")
def test_fit(run, file, returns, flags, fit):
    table = table_of(run("fit", file, *flags.split(), "--format", "csv").stdout, "parameter")
    result = fit(returns)
    assert table["estimate"].to_dict() == result.params.to_dict()
    np.testing.assert_array_equal(table["std_err"], result.std_err)
    assert table["converged"].all() and (table["bic"] == result.bic).all()


def test_fit_as_a_table_and_as_json(run, file, returns):
    result = gf.arch_model(returns, dist="t").fit(fixed={"nu": 6})
    arguments = ("fit", file, "--dist", "t", "--fixed", "nu=6", "--level", 0.05)
    outcome, var = run(*arguments), gf.risk.forecast(result, levels=0.05).iloc[0, 0]
    assert f"{result.params['beta[1]']:.4f}" in outcome.stdout and f"{var:.4f}" in outcome.stdout
    assert outcome.stderr.startswith("read ") and outcome.stderr.count("\n") == 1
    document = strict_json(run(*arguments, "--format", "json").stdout)
    assert document["parameters"][-1] == {
        "parameter": "nu",
        "estimate": 6,
        "std_err": None,
        "on_bound": False,
    }
    assert document["converged"] is True and document["risk"][0]["value_at_risk"] == var


def test_risk_from_prices_and_from_a_saved_result(run, file, returns, tmp_path):
    expected = gf.risk.forecast(gf.arch_model(returns).fit(), 3, (0.05, 0.1), "short", 1, simulations=2000)
    flags = "--horizon 3 --level 0.05 --level 0.1 --side short --seed 1 --simulations 2000 --format csv"
    run("fit", file, "--save", tmp_path / "saved")
    for source in (file, tmp_path / "saved"):
        table = table_of(run("risk", source, *flags.split()).stdout, "horizon", "level")
        pd.testing.assert_frame_equal(table[expected.columns], expected, rtol=1e-12)
    assert "--dist has no use" in run("risk", tmp_path / "saved", "--dist", "t", status=2).stderr


def test_regressors_after_the_last_return_are_the_future_ones(run, file, returns, tmp_path):
    dates = returns.index.append(pd.DatetimeIndex([returns.index[-1] + pd.Timedelta(days=1)]))
    x = pd.DataFrame({"news": np.random.default_rng(0).normal(size=dates.size).round(3)}, index=dates)
    x.rename_axis("date").to_csv(tmp_path / "x.csv")
    arguments = ("risk", file, "--mean", "ls", "--x", tmp_path / "x.csv", "--format", "json")
    expected = gf.risk.forecast(gf.arch_model(returns, x[:-1], mean="ls").fit(), x=x[-1:])
    assert strict_json(run(*arguments).stdout)["risk"][0]["value_at_risk"] == expected.iloc[0, 0]
    assert "needs 2 row(s) of --x" in run(*arguments, "--horizon", 2, status=2).stderr


@pytest.mark.slow
def test_variance_regressors_and_further_mean_terms(run, file, returns, tmp_path):
    dates = returns.index.append(pd.DatetimeIndex([returns.index[-1] + pd.Timedelta(days=1)]))
    x = pd.DataFrame({"fear": np.random.default_rng(0).gamma(2, size=dates.size).round(3)}, index=dates)
    x.rename_axis("date").to_csv(tmp_path / "x.csv")
    regressors = ("--variance-x", tmp_path / "x.csv")
    cases = [
        (("--ma", 1, *regressors), {"ma": 1, "variance_x": x[:-1]}, {"variance_x": x[-1:]}),
        (
            ("--mean", "in-mean", "--form", "var", "--vol", "cgarch"),
            {"mean": "in-mean", "form": "var", "vol": "cgarch"},
            {},
        ),
        (("--mean", "in-mean", "--form", 1.5), {"mean": "in-mean", "form": 1.5}, {}),
        (("--vol", "igarch"), {"vol": "igarch"}, {}),
        (("--fractional",), {"fractional": True}, {}),
    ]
    for flags, arguments, ahead in cases:
        model = gf.arch_model(returns, **arguments)
        expected = gf.risk.forecast(model.fit(show_warning=False), **ahead)
        answer = strict_json(run("risk", file, *flags, "--format", "json").stdout)
        assert answer["risk"][0]["value_at_risk"] == expected.iloc[0, 0]
        assert "Violations" in run("backtest", file, *flags, "--window", 600, "--refit-every", 100).stdout


@pytest.mark.slow
def test_hentschels_family(run, file, returns):
    """The sample is too short for a free power."""
    expected = gf.arch_model(returns, vol="allgarch").fit(fixed={"delta": 2})
    answer = run("fit", file, "--vol", "allgarch", "--fixed", "delta=2", "--format", "json")
    assert strict_json(answer.stdout)["loglikelihood"] == expected.loglikelihood


def test_compare_in_sample(run, file, returns):
    flags = "--vol garch,arcld --dist normal --dist t --method mle --level 0.01 --format csv"
    table = table_of(run("compare", file, *flags.split()).stdout, "model")
    results = {f"garch-{dist}": gf.arch_model(returns, dist=dist).fit() for dist in ("normal", "t")}
    expected = gf.compare(results | {"arcld": gf.ARCLD(returns).fit("mle")}).sort_values("bic")
    pd.testing.assert_frame_equal(table[expected.columns].drop(columns="note"), expected.drop(columns="note"))
    assert table.loc["garch-t", "value_at_risk[0.01]"] == gf.risk.forecast(results["garch-t"]).iloc[0, 0]


def test_compare_out_of_sample(run, file, returns):
    flags = "--dist normal,t --window 500 --scheme fixed --level 0.05 --format csv"
    table = table_of(run("compare", file, *flags.split()).stdout, "level", "model")
    studies = {
        f"garch-{dist}": gf.backtest(gf.arch_model(returns, dist=dist), 500, scheme="fixed")
        for dist in ("normal", "t")
    }
    expected = gf.compare(studies, level=0.05)
    pd.testing.assert_frame_equal(
        table.loc[0.05, expected.columns].drop(columns="note"), expected.drop(columns="note")
    )


def test_backtest(run, file, returns, tmp_path):
    study = gf.backtest(gf.arch_model(returns, vol="gjr"), 500, 100)
    arguments = ("backtest", file, "--vol", "gjr", "--window", 500, "--refit-every", 100, "--level", 0.05)
    assert run(*arguments).stdout == f"{study.summary(0.05)}\n"
    assert not run(*arguments, "--output", tmp_path / "t.csv", "--forecasts", tmp_path / "f.csv").stdout
    tests, daily = (tmp_path / "t.csv").read_text(), (tmp_path / "f.csv").read_text()
    np.testing.assert_array_equal(table_of(tests, "test")["pvalue"], study.tests(0.05)["pvalue"])
    np.testing.assert_array_equal(
        table_of(daily, "date")["value_at_risk[0.05]"], study.predictive.value_at_risk(0.05)
    )


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("command", ["fit", "risk", "compare --dist normal,t"])
def test_a_fit_that_did_not_converge_says_so(run, file, monkeypatch, command, form):
    original = Report.of
    monkeypatch.setattr(Report, "of", lambda *given: replace(original(*given), failure="it was stopped"))
    outcome = run(*command.split(), file, "--format", form, status=1)
    assert "warning: " in outcome.stderr and "did not converge" in outcome.stderr
    if form == "csv":
        assert not pd.read_csv(io.StringIO(outcome.stdout))["converged"].any()
    elif form == "json":
        assert strict_json(outcome.stdout)["converged"] is False
    else:
        assert "did not converge" in outcome.stdout


def test_batch_writes_its_table_and_resumes(run, wide, tmp_path):
    path, output = wide("a", "b"), tmp_path / "fits.csv"
    arguments = ("batch", path, "--vol", "garch,arcld", "--method", "mle", "--jobs", 1, "--output", output)
    run(*arguments)
    first = output.read_text()
    specs = {"garch-normal": {}, "arcld": (gf.ARCLD, {"method": "mle"})}
    expected = gf.fit_many(gf.read_returns(path), specs, 1).table
    assert table_of(first, "series", "spec")["bic"].to_dict() == expected["bic"].to_dict()

    def stored():
        return {each: each.stat().st_size for each in (tmp_path / "fits.csv.fits").rglob("*")}

    before = stored()
    run(*arguments)
    assert before and stored() == before and output.read_text() == first


def test_batch_reports_a_failed_fit_and_the_best_models(run, wide):
    arguments = ("batch", wide("a", "b", flat=5.0), "--dist", "normal,t", "--jobs", 1)
    outcome = run(*arguments, status=1)
    assert "2 of 6 fits failed" in outcome.stderr and "constant" in outcome.stdout
    document = strict_json(run(*arguments, "--best", "bic", "--format", "json", status=1).stdout)
    assert [(row["series"], row["spec"]) for row in document["fits"]][:2] == [
        ("a", "garch-t"),
        ("b", "garch-t"),
    ]


def test_series_names_stay_text_and_steer_no_path(run, wide, tmp_path):
    path, output = wide("=1+1", "@SUM(A1)", "../out", "-a;+b"), tmp_path / "inner" / "fits.csv"
    output.parent.mkdir()
    run("batch", path, "--jobs", 1, "--output", output)
    table = pd.read_csv(output)
    assert set(table["series"]) == {"'=1+1", "'@SUM(A1)", "../out", "'-a;'+b"}
    assert (table["loglikelihood"] < 0).all()
    assert {each.name for each in tmp_path.iterdir()} == {"wide.csv", "inner"}
    assert {each.name for each in output.parent.iterdir()} == {"fits.csv", "fits.csv.fits"}


def test_a_cluster_gives_the_same_answers(run, file):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        for command in ("batch", "backtest --window 600 --scheme fixed --level 0.05"):
            arguments = (*command.split(), file, "--format", "csv")
            remote = run(*arguments, "--scheduler", cluster.scheduler_address)
            assert remote.stdout == run(*arguments, "--jobs", 1).stdout
