"""`--strict` and `--accept`."""

import json

import numpy as np
import pandas as pd
import pytest
import typer

import garchflex as gf
from garchflex.cli import app

pytestmark = pytest.mark.filterwarnings("default::UserWarning")

ROLLING = ("--window", 500, "--refit-every", 100)
COMMANDS = sorted(typer.main.get_command(app).commands)
SPLITS = {"A": "2018-10-01", "B": "2018-11-01"}


def accepting(*names):
    return [word for name in names for word in ("--accept", f"outlier:{name}:{SPLITS[name]}")]


@pytest.fixture(scope="module")
def splits(prices, tmp_path_factory):
    """Two series, each with an unadjusted 10-for-1 split."""
    path = tmp_path_factory.mktemp("splits") / "splits.csv"
    columns = {name: prices.where(prices.index < date, prices / 10) for name, date in SPLITS.items()}
    pd.DataFrame(columns).to_csv(path)
    return path


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_both_flags(command):
    options = typer.main.get_command(app).commands[command].params
    assert {"--strict", "--accept"} <= {name for option in options for name in option.opts}


@pytest.mark.parametrize(
    "command",
    [
        ("fit", "--dist", "t"),
        ("risk", "--dist", "t"),
        ("compare", "--dist", "t,skewt"),
        ("backtest", "--dist", "t", *ROLLING),
        ("backtest", "--dist", "t", *ROLLING, "--jobs", 2),
    ],
    ids=lambda command: " ".join(map(str, command)),
)
@pytest.mark.slow
def test_a_severe_alert_gives_3_until_it_is_accepted(run, splits, command):
    arguments = (command[0], splits, "--column", "A", *command[1:], "--format", "json")
    lenient, strict = run(*arguments), run(*arguments, "--strict", status=3)
    assert json.loads(strict.stdout) == json.loads(lenient.stdout)
    assert "[outlier]" in strict.stderr
    assert "error: --strict met severe alerts: outlier" in strict.stderr
    assert "[outlier]" not in run(*arguments, "--strict", *accepting("A")).stderr
    run(*arguments, "--strict", *accepting("B"), status=3)


def test_a_comparison_says_what_to_accept(run, splits):
    said = run("compare", splits, "--column", "A", "--dist", "t,skewt").stderr
    assert "warning: garch-t: " in said and "(--accept outlier:A:2018-10-01)" in said


def test_another_date_is_not_accepted(run, splits):
    arguments = ("fit", splits, "--column", "A", "--dist", "t", "--strict", "--accept")
    run(*arguments, "outlier:A:2018-10-02", status=3)
    run(*arguments, "outlier::2018-10-01")


@pytest.mark.parametrize("date", ["2018-13-45", "10/01/2018", "20181001", "2018-10", "2018-10-01 25:00", "x"])
def test_a_malformed_date_is_refused(run, file, date):
    outcome = run("risk", file, "--accept", f"outlier:price:{date}", status=2)
    assert f"or a row number; got {date!r}" in outcome.stderr and not outcome.stdout


def test_a_name_with_a_colon_is_accepted_as_its_warning_says(run, splits, tmp_path):
    pd.read_csv(splits, index_col=0)["A"].rename("TYO:7203").to_csv(path := tmp_path / "colon.csv")
    arguments, rule = ("fit", path, "--dist", "t", "--strict"), "outlier:TYO:7203:2018-10-01"
    assert f"(--accept {rule})" in run(*arguments, status=3).stderr
    run(*arguments, "--accept", rule)
    run(*arguments, "--accept", "outlier:TYO:7203:")


def test_a_saved_result_keeps_its_own_labels(run, splits, tmp_path):
    returns = gf.read_returns(splits)["A"]
    with pytest.warns(gf.DataWarning):
        model = gf.arch_model(returns.set_axis(returns.index.strftime("%m/%d/%Y")), dist="t")
    gf.save(model.fit(show_warning=False), path := tmp_path / "fit.json")
    run("risk", path, "--strict", status=3)
    run("risk", path, "--strict", "--accept", "outlier:A:10/01/2018")


def test_ordinary_data_give_0(run, file):
    run("risk", file, "--dist", "t", "--strict")


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("command", [("batch",), ("backtest-many", *ROLLING)], ids=lambda each: each[0])
def test_a_batch_and_its_resumed_store(run, splits, tmp_path, command, jobs):
    output = tmp_path / "table.csv"
    arguments = (command[0], splits, *command[1:], "--dist", "t", "--jobs", jobs, "--output", output)
    run(*arguments, "--strict", status=3)
    assert pd.read_csv(output)["status"].tolist() == ["ok", "ok"]
    output.unlink()
    run(*arguments, "--strict", status=3)
    assert output.exists()
    other = run(*arguments, "--strict", *accepting("A"), status=3).stderr
    assert SPLITS["B"] in other
    assert SPLITS["A"] not in other
    run(*arguments, "--strict", *accepting("A", "B"))


@pytest.mark.parametrize("command", [("batch",), ("backtest-many", *ROLLING)], ids=lambda each: each[0])
def test_a_store_does_not_keep_an_acceptance(run, splits, tmp_path, command):
    arguments = (command[0], splits, *command[1:], "--dist", "t", "--jobs", 1, "--store", tmp_path / "store")
    run(*arguments, "--strict", *accepting("A", "B"))
    run(*arguments, "--strict", status=3)


@pytest.mark.parametrize(
    ("many", "options"), [(gf.fit_many, {}), (gf.backtest_many, {"window": 500, "refit_every": 100})]
)
def test_the_results_of_a_batch_keep_an_acceptance(splits, tmp_path, many, options):
    with gf.accept_alerts("outlier"):
        returns = gf.read_returns(splits)[["A"]]
        done = many(returns, {"t": {"dist": "t"}}, n_jobs=1, output=tmp_path, **options)
    for holder in (done, done.results["A", "t"]):
        assert [alert.accepted for alert in holder.alerts if alert.code == "outlier"] == [True]


def test_a_portfolio_names_the_asset(run, splits, tmp_path):
    table, book = pd.read_csv(splits, index_col=0), tmp_path / "book.csv"
    # The two are otherwise one series, and a correlation of 1 cannot be fitted.
    noise = np.random.default_rng(0).standard_t(5, len(table)).cumsum() / 200
    table.assign(B=table["B"] * np.exp(noise)).to_csv(book)
    weights = tmp_path / "weights.csv"
    weights.write_text("asset,weight\nA,0.5\nB,0.5\n")
    arguments = ("portfolio", book, "--weights", weights, "--dist", "t", "--strict")
    assert run(*arguments, status=3).stdout
    run(*arguments, *accepting("A"), status=3)
    run(*arguments, *accepting("A", "B"))


def test_a_saved_result(run, splits, tmp_path):
    fit = ("fit", splits, "--column", "A", "--dist", "t", "--save")
    run(*fit, tmp_path / "plain.json")
    run("risk", tmp_path / "plain.json", "--strict", status=3)
    run("risk", tmp_path / "plain.json", "--strict", *accepting("A"))
    run(*fit, tmp_path / "accepted.json", *accepting("A"))
    run("risk", tmp_path / "accepted.json", "--strict")


def test_a_failed_row_gives_3_in_place_of_1(run, wide):
    arguments = ("batch", wide("A", flat=100.0), "--dist", "t", "--jobs", 1)
    run(*arguments, status=1)
    assert "error: --strict met a failed fit" in run(*arguments, "--strict", status=3).stderr


def test_a_bad_code_is_refused(run, file):
    outcome = run("risk", file, "--accept", "outliers", status=2)
    assert outcome.stderr.startswith("error: No alert has the code 'outliers'. The codes are ")
    assert not outcome.stdout
