"""The files beside FILE: what their numbers are, how they are spelt, and what is written."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import garchflex as gf
from garchflex.cli.output import write_table

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
LAST = {"AAA": 200.0, "BBB": 10.0}


@pytest.fixture(scope="module")
def table():
    returns = pd.concat([gf.datasets.load(name) for name in ("sp500", "wti")], axis=1, keys=LAST, sort=True)
    prices = np.exp(returns.dropna().iloc[-400:].cumsum() / 100)
    return (prices / prices.iloc[-1] * pd.Series(LAST)).round(4).rename_axis("date")


@pytest.fixture
def portfolio(run, table, tmp_path):
    table.to_csv(tmp_path / "p.csv")

    def invoke(weights, *flags, file="p.csv", status=0, written="utf-8"):
        (tmp_path / "w.csv").write_text(weights, written)
        arguments = ["--weights", tmp_path / "w.csv", "--level", 0.01, "--format", "json", *flags]
        outcome = run("portfolio", tmp_path / file, *arguments, status=status)
        return outcome.stderr if status else json.loads(outcome.stdout)

    return invoke


def var(document):
    return pytest.approx(document["risk"][0]["value_at_risk"], rel=1e-9)


def said(document, part):
    return " ".join(document[part])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "weights", "note", "alert"),
    [
        ("Symbol,Quantity\nAAA,3\nBBB,20", (0.75, 0.25), "quantities", None),
        ("SHARES,Name,Sector\n20,bbb,x\n3,aaa,y", (0.75, 0.25), "quantities", None),
        ('Ticker,Market Value\nAAA,"$7,500.00"\nBBB,"$2,500.00"', (0.75, 0.25), "10,000.00", None),
        ("Ticker,bps\nAAA,7500\nBBB,-2500", (0.75, -0.25), "basis points", None),
        ("Ticker,qty\nAAA,3\nBBB,-20", (1.5, -0.5), "400.00", "net value, 400.00"),
        ("Ticker,qty\nAAA,1\nBBB,-20", (0.5, -0.5), "400.00", "gross value"),
        ("Ticker,qty\nAAA,-3\nBBB,-20", (-0.75, -0.25), "800.00", "gross value"),
        ("Ticker,value\nAAA,0.75\nBBB,0.25", (0.75, 0.25), "market values", None),
        ("Ticker,value\nAAA,0.3\nBBB,0.1", (0.75, 0.25), "market values", "look like weights"),
        ("Ticker,Weight\nAAA,7.1\nBBB,6.3", (7.1, 6.3), "", "add up to 13.4"),
        ("Ticker,Weight\nAAA,1.3\nBBB,-0.3", (1.3, -0.3), "", None),
    ],
)
def test_the_heading_says_what_is_held(portfolio, text, weights, note, alert):
    found = portfolio(text)
    right = portfolio("AAA,{:%}\nBBB,{:%}".format(*weights))
    assert found["risk"][0]["value_at_risk"] == pytest.approx(right["risk"][0]["value_at_risk"], rel=1e-6)
    assert note in said(found, "notes") and "add up" not in said(right, "doubts")
    assert alert in said(found, "doubts") if alert else len(found["doubts"]) == len(right["doubts"])


def test_a_value_that_is_not_the_positions_is_warned_of(portfolio):
    text = "name,shares\nAAA,3\nBBB,20"
    assert "come to 800.00" in said(portfolio(text, "--value", 1000), "doubts")
    assert "come to" not in said(portfolio(text, "--value", 800), "doubts")


def test_quantities_need_prices(portfolio, table, tmp_path):
    text = "name,shares\nAAA,3\nBBB,20"
    (100 * np.log(table).diff().dropna()).to_csv(tmp_path / "r.csv")
    portfolio(text, "--save", tmp_path / "fit.json")
    for file in ("r.csv", "fit.json"):
        assert "need prices" in portfolio(text, file=file, status=2)
        assert portfolio("name,amount\nAAA,600\nBBB,200", file=file)["notes"]


ISO = "date,AAA,BBB\n2017-01-02,1,0\n2018-12-03,0.25,0.75"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "flags", "written"),
    [
        ("date,AAA,BBB\n02/01/2017,1,0\n03/12/2018,0.25,0.75", ["--dayfirst"], "utf-8"),
        ("date,AAA,BBB\n15/01/2017,1,0\n03/12/2018,0.25,0.75", ["--dayfirst"], "utf-8"),
        ("name;value\nAAA;1,250\nBBB;3,750", ["--decimal", ","], "utf-8"),
        ("date;AAA;BBB\n02.01.2017;1;0\n03.12.2018;0,25;0,75", ["--dayfirst", "--decimal", ","], "utf-8"),
        (ISO, ["--encoding", "utf-16"], "utf-16"),
    ],
)
def test_flags_for_the_weights_alone(portfolio, tmp_path, text, flags, written):
    right = var(portfolio(ISO, "--save", tmp_path / "fit.json"))
    for file in ("p.csv", "fit.json"):
        assert portfolio(text, *flags, file=file, written=written)["risk"][0]["value_at_risk"] == right


def test_flags_for_the_prices_alone_or_one_for_each(portfolio, table, tmp_path):
    table.to_csv(tmp_path / "de.csv", sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16")
    right, flags = var(portfolio(ISO)), ["--decimal", ",", "--encoding", "utf-16"]
    assert portfolio(ISO, "--dayfirst", *flags, file="de.csv")["risk"][0]["value_at_risk"] == right
    american = "date,AAA,BBB\n01/02/2017,1,0\n12/03/2018,0.25,0.75"
    assert portfolio(american, "--monthfirst", *flags, file="de.csv")["risk"][0]["value_at_risk"] == right


def test_an_encoding_for_the_weights_leaves_utf8_prices_alone(portfolio, table, tmp_path):
    table.rename(columns={"AAA": "Индия"}).to_csv(tmp_path / "ru.csv")
    found = portfolio("Индия,0.25\nBBB,0.75", "--encoding", "cp1251", file="ru.csv", written="cp1251")
    assert found["risk"][0]["value_at_risk"] == var(portfolio(ISO))


def test_a_flag_that_no_file_fits_or_that_could_misread_one_is_refused(portfolio, table, tmp_path):
    assert "contradicts --dayfirst" in portfolio(ISO, "--dayfirst", status=2)
    assert "contradicts --dayfirst" in portfolio("AAA,0.5\nBBB,0.5", "--dayfirst", status=2)
    table.to_csv(tmp_path / "three.csv", float_format="%.3f")
    refusal = portfolio("name;qty\nAAA;1,250\nBBB;3,750", "--decimal", ",", file="three.csv", status=2)
    assert "would also change" in refusal


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "fit --mean ls --x",
        "fit --variance-x",
        "fit --model har --measure",
        "compare --dist normal,t --window 600 --refit-every 100 --loss qlike --proxy",
        "backtest-many --dist normal,t --window 600 --refit-every 100 --jobs 1 --loss qlike --proxy",
    ],
)
def test_flags_for_regressors_measures_and_proxies(run, file, returns, tmp_path, command):
    measure = (0.1 + returns.pow(2).ewm(alpha=0.3).mean()).rename("variance").round(6)
    measure.to_csv(path := tmp_path / "other.csv")
    name, *flags = command.split()
    right = run(name, file, *flags, path, "--format", "csv").stdout
    measure.to_csv(path, sep=";", decimal=",", date_format="%d/%m/%Y", encoding="utf-16")
    spelt = ["--dayfirst", "--decimal", ",", "--encoding", "utf-16"]
    assert run(name, file, *flags, path, *spelt, "--format", "csv").stdout == right


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("fit", "--output"),
        ("risk", "--output"),
        ("compare --dist normal,t", "--output"),
        ("batch --jobs 1", "--output"),
        ("backtest --window 600 --refit-every 100", "--output"),
        ("backtest --window 600 --refit-every 100", "--forecasts"),
        ("backtest-many --dist normal,t --window 600 --refit-every 100 --jobs 1", "--ranking"),
    ],
)
def test_a_table_is_written_as_its_name_ends(run, file, tmp_path, command, option):
    name, *flags = command.split()
    for suffix in ("csv", "XLSX", "tsv", "json", "txt"):
        run(name, file, *flags, option, tmp_path / f"t.{suffix}")
    right = pd.read_csv(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "t.tsv", sep="\t"), right)
    sheet = pd.read_excel(tmp_path / "t.XLSX", engine="openpyxl")
    assert list(sheet) == list(right) and json.loads((tmp_path / "t.json").read_text("utf-8"))
    numbers = list(right.select_dtypes("number"))
    np.testing.assert_allclose(sheet[numbers].astype(float), right[numbers], rtol=1e-12)


def test_a_portfolio_in_a_workbook(run, portfolio, tmp_path):
    right = var(portfolio("name,shares\nAAA,3\nBBB,20"))
    flags = ["--weights", tmp_path / "w.csv", "--level", 0.01, "--output", tmp_path / "b.xlsx"]
    run("portfolio", tmp_path / "p.csv", *flags)
    sheet = pd.read_excel(tmp_path / "b.xlsx")
    assert sheet["value_at_risk"][0] == right and sheet["note"].str.contains("quantities").any()


def test_text_in_a_workbook_stays_text(tmp_path):
    dates = pd.date_range("2020-01-01", periods=4, tz="Asia/Tokyo", name="date")
    write_table(tmp_path / "t.xlsx", "t", pd.DataFrame({"=A1": ["=1+1", "#N/A", "007", "a\x07"]}, dates))
    days, names = openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    assert [cell.value for cell in names] == ["=A1", "=1+1", "#N/A", "007", "a\\x07"]
    assert {cell.data_type for cell in names} == {"s"} and days[1].value == "2020-01-01T00:00:00+09:00"
    write_table(tmp_path / "t.xlsx", "ranking", None)
    assert pd.read_excel(tmp_path / "t.xlsx").empty


@pytest.mark.parametrize(
    "command",
    [
        *(f"fit --output a.{suffix}" for suffix in ("xls", "parquet", "PDF", "zip", "csv.gz", "html")),
        "fit --format csv --output a.xlsx",
        "backtest --report a.pdf",
        "backtest --forecasts a.parquet",
        "backtest-many --ranking a.xls",
    ],
)
def test_a_name_that_promises_another_format_is_refused_at_once(run, file, tmp_path, command):
    name, *flags, target = command.split()
    said = run(name, file, *flags, tmp_path / target, status=2).stderr
    assert said.startswith("error:") and target in said and not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", ["--format json --output a.csv", "--save a.pkl"])
def test_a_misnamed_file_that_can_still_be_read_only_warns(run, file, tmp_path, flags):
    *flags, target = flags.split()
    outcome = run("fit", file, *flags, tmp_path / target)
    assert "warning: --" in outcome.stderr and json.loads((tmp_path / target).read_text("utf-8"))
