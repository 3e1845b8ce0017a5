"""Brokers' and funds' exports. The files in `positions` are made up, in the layouts of real ones."""

import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app

FILES = Path(__file__).parent / "positions"
WEIGHTS = {
    "holdings_ishares.csv": {"AAA": 0.5, "BBB": 0.3, "CCC": 0.19, "cash USD": 0.01},
    "holdings_spdr.xlsx": {"AAA": 0.5, "BBB": 0.3, "CCC": 0.2},
    "positions_schwab.csv": {"AAA": 0.5, "BBB": 0.3, "cash": 0.2},
    "weights_cash_row.csv": {"AAA": 0.6, "BBB": 0.39, "cash": 0.01},
    "weights_name_and_ticker.csv": {"AAA": 0.3, "BBB": 0.4, "CCC": 0.3},
}


@pytest.fixture
def read(tmp_path):
    def written(text, **options):
        (tmp_path / "p.csv").write_text(text, "utf-8")
        return gf.read_positions(tmp_path / "p.csv", **options)

    return written


@pytest.mark.parametrize("name", WEIGHTS)
def test_the_exports(name):
    assert gf.read_positions(FILES / name)["weight"].to_dict() == pytest.approx(WEIGHTS[name])


def test_it_keeps_the_groups_and_says_what_it_took():
    found = gf.read_positions(FILES / "holdings_ishares.csv")
    assert found.loc["BBB", ["value", "quantity", "Sector", "Name"]].tolist() == [
        3000,
        150,
        "Energy",
        "BIRCH INC",
    ]
    assert found.attrs["columns"] == {
        "asset": "Ticker",
        "weight": "Weight (%)",
        "value": "Market Value",
        "quantity": "Shares",
    }
    assert found.attrs["left_out"] == ["Price"]


@pytest.mark.parametrize(
    "text",
    [
        "QTY;SYMBOL;GAIN/LOSS %;NAME\n1.030,5;A;3,1;Alder\n-10;B;2,0;Birch\n",
        "Account Number,Account Name,Symbol,Description,Quantity,Last Price,Cost Basis Total\n"
        "X1,Mine,A,Alder,1030.5,$3.00,$9.00\nX1,Mine,B,Birch,(10),$4.00,$9.00\n\n"
        '"Prices may be late, and this is no advice."\n',
        "My book\n\nside,ticker,shares\nLong,A,1030.5\nShort,B,10\n,Total,1020.5\n",
        "Stock,Industry,Units\nEquities,,\nA,Oil,1030.5\nB,Banks,-10\nTotal equities,,1020.5\n",
        "date,fund,company,ticker,shares\n2024-01-15,F,Alder,A,1030.5\n2024-01-15,F,Birch,B,-10\n",
        "ticker,quantity\nA,1030.5\nB,-10\nTotal,1020.5\n",
    ],
)
def test_other_headings_and_orders(read, text):
    assert read(text)["quantity"].to_dict() == {"A": 1030.5, "B": -10}


def test_companies_that_are_named_like_cash_totals_or_gaps(read):
    found = read(
        "Ticker,Name,Weight\nCASH,Pathward Financial,0.25\nTTE,Total SA,0.5\nNA,National Bank,0.25\n"
    )
    assert list(found.index) == ["CASH", "TTE", "NA"]
    assert list(read("ticker,weight\nTOTAL,0.5\nB,0.5\n").index) == ["TOTAL", "B"]


def test_currencies_and_lots(read):
    text = (
        "Account,Symbol,CCY,Market "
        "Value\n1a,A,eur,100\n2b,A,EUR,50\n1a,B,GBp,70\n1a,Cash,EUR,5\n1a,Cash,USD,6\n"
    )
    with pytest.warns(gf.DataWarning, match="added up the several rows of 'A'"):
        found = read(text)
    assert found["value"].to_dict() == {"A": 150, "B": 70, "cash EUR": 5, "cash USD": 6}
    assert (
        found["currency"].tolist() == ["EUR", "GBp", "EUR", "USD"] and found.loc["A", "Account"] == "1a, 2b"
    )


def test_by_date(read):
    expected = pd.DataFrame(
        {"AAA": [0.5, 0.2], "BBB": [0.5, 0.8]}, pd.to_datetime(["2021-01-05", "2022-01-03"])
    )
    last = read("AAA,BBB,date\n0.5,0.5,2021-01-05\n0.2,0.8,2022-01-03\n")
    for found in (gf.read_positions(FILES / "weights_long.csv"), last):
        assert found["weight"].unstack().to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ticker,Name,Weight\nAAA,Alder,\nBBB,Birch,0.5\nCCC,Cedar,0.5\n", "'AAA' has no weight on line 2"),
        ("Ticker,Name,Weight\nAAA,Alder,0.5\nAAA,Alder,0.5\n", "more than once"),
        ("Ticker,Weight 2023,Weight 2024\nA,0.5,0.4\nB,0.5,0.6\n", "could be the weight"),
        ("Ticker,Name,Weight\nA,Alder,0.5x\nB,Birch,0.5\nC,Cedar,0.1\n", "line 2"),
        ("Ticker,Name,Weight\nA,Alder,0.5\n,,0.3\nB,Birch,0.1\n", "line 3 has no name"),
    ],
)
def test_what_is_unclear_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_top_holdings_warn():
    with pytest.warns(gf.DataWarning, match="weights-size"):
        gf.read_positions(FILES / "weights_percent_top_holdings.csv")


def portfolio_var(weights):
    command = [
        "portfolio",
        str(FILES / "prices.csv"),
        "--weights",
        str(weights),
        "--level",
        "0.01",
        "--format",
        "json",
    ]
    return json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)["risk"][0][
        "value_at_risk"
    ]


def test_the_command_line_counts_cash_in_the_total(tmp_path):
    (tmp_path / "weights.csv").write_text("AAA,0.5\nBBB,0.3\n")
    (tmp_path / "values.csv").write_text("ticker,value\nAAA,500\nBBB,300\nCash,200\nTotal,1000\n")
    expected = portfolio_var(tmp_path / "weights.csv")
    assert portfolio_var(FILES / "positions_schwab.csv") == portfolio_var(tmp_path / "values.csv") == expected
    (tmp_path / "weights.csv").write_text("AAA,0.2\nBBB,0.8\n")
    assert portfolio_var(FILES / "weights_long.csv") == pytest.approx(portfolio_var(tmp_path / "weights.csv"))
    assert portfolio_var(FILES / "weights_name_and_ticker.csv") == pytest.approx(-1.4339, abs=1e-4)
