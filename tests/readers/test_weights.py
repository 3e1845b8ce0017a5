"""Files of weights, as people write them."""

import pandas as pd
import pytest

from garchflex.cli.sizing import WeightsFile
from garchflex.readers.positions import positions_in


@pytest.fixture
def read(tmp_path):
    def written(text, encoding="utf-8", **options):
        (tmp_path / "w.csv").write_bytes(text.encode(encoding))
        return WeightsFile(positions_in(tmp_path / "w.csv", **options))

    return written


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nA,0.75\nB,-0.25\n",
        "A,0.75\nB,-0.25",
        "Weight,Ticker\n0.75,A\n-0.25,B\n",
        ",0\nA,0.75\nB,-0.25\n",
        "A,B\n0.75,-0.25\n",
        "\ufeffName;Gewicht\r\nA;0,75\r\nB;-0,25\r\n",
        " A ; B \n 75 % ; -25,0% \n",
        "A\t75%\nB\t(25%)\n",
        "A 0.75\nB \u22120.25\n",
        "name,Weight (%)\nA,75\nB,-25\n",
        "name,Weight (%)\nA,75%\nB,-25%\n",
        "My fund,,\n\nname,weight,\nA,0.75,\nB,-0.25,\n,,\n",
    ],
)
def test_the_usual_shapes(read, text):
    found = read(text)
    assert not found.is_dated and found.table.to_dict("records") == [{"A": 0.75, "B": -0.25}]


@pytest.mark.parametrize(
    "text", ["code,weight\n7203,0.5\nNA,0.25\n", "7203,0.5\nNA,0.25\n", "7203,NA\n0.5,0.25\n"]
)
def test_names_may_look_like_numbers_or_gaps(read, text):
    assert read(text).table.to_dict("records") == [{"7203": 0.5, "NA": 0.25}]


@pytest.mark.parametrize(
    "text",
    ["date,A,B\n2018-01-15,0.5,0.5\n2018-07-02,1,0\n", ";A;B\n02.07.2018;100%;0\n15.01.2018;50%;50%\n"],
)
def test_a_row_for_each_date(read, text):
    found = read(text, "utf-16")
    assert found.is_dated and list(found.table.index) == list(pd.to_datetime(["2018-01-15", "2018-07-02"]))
    assert found.table.to_dict("list") == {"A": [0.5, 1], "B": [0.5, 0]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("name,weight\n", "line 1 holds"),
        ("A,\nB,0.5\nC,0.5\n", "'A' has no weight on line 1"),
        ("A,0.5x\nB,0.5\nC,0.5\n", "'0.5x' for 'A' on line 1 is not a number"),
        ("A,#REF!\nB,0.5\nC,0.5\n", "'#REF!' for 'A'"),
        ("A,B,C\nn/a,0.5,0.5\n", "'A' has no weight on line 2"),
        ("A,0.5\n,0.5\nC,1\n", "line 2 has no name"),
        ("A,0.5\nA,0.5\n", "'A' is named more than once"),
        ("A,50%\nB,0.5\n", "'0.5' for 'B' on line 2"),
        ("A,0,5\nB,0,5\n", "line 1 holds 'A', '0', '5'"),
        ("A;1,250\nB;1,500\n", "thousands mark"),
        ("7203,6758\n0.5,0.5\n", "cannot be told"),
        ("name,weight %\nA,0.5\nB,0.5\n", "look like fractions"),
        ("A,B,C\n1,0,0\n0,1,0\n", "a row for each date"),
        ("2018-01-15,0.5,0.5\n", "names above"),
        ("date,who,what\n2018-01-15,A,0.5\n2018-01-15,B,0.5\n", "a column for each asset"),
        ("date,A,B\n2018-01-15,1,\n", "'B' has no weight on line 2"),
        ("date,A,B\n2018-01-15,1,0\n2018-01-15,0,1\n", "line 3 repeats"),
        ("date,A,B\n01/02/2018,1,0\n", "day and month"),
    ],
)
def test_what_is_unclear_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("unit", "headings"),
    [
        ("quantity", "Quantity|QTY|shares|Shares Held|# of shares|NumShares|Units|Position|holding|Stück"),
        ("quantity", "net_position|Amount of shares|share_count"),
        ("value", "Market Value|MarketValue|mkt_val|MV|Amount|Position ($)|Value of shares|Notional|USD"),
        ("basis points", "bps|BP|Basis Points|weight_bps|Weight (bps)|WeightBps"),
        ("percent", "% of market value|Position (%)|weight_pct|Percentage"),
        ("weight", "Weight|position weight|Allocation|Share of value"),
        (None, "share|w|Fund A"),
    ],
)
def test_the_heading_gives_the_unit(read, unit, headings):
    for heading in headings.split("|"):
        found = read(f"name,{heading}\nA,7500\nB,-2500\n")
        assert found.unit == (unit if unit in ("quantity", "value") else "weight"), heading
        assert found.table["A"].item() == {"basis points": 0.75, "percent": 75}.get(unit, 7500)


@pytest.mark.parametrize("heading", ["Contracts", "lots", "Price", "Cost basis", "Par value"])
def test_numbers_that_give_no_worth_are_refused(read, heading):
    with pytest.raises(ValueError, match="what the holdings are worth"):
        read(f"name,{heading}\nA,3\nB,12\n")
