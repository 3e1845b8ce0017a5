"""`garchflex validate`, and the assessment behind it, against hand calculations."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.backtesting import assess
from garchflex.cli.report import plain
from garchflex.cli.validate import _level_in

BASEL = {5: 1.70, 6: 1.76, 7: 1.83, 8: 1.88, 9: 1.92}
NAMES = ("--pnl", "PnL", "--var", "VaR99")


@pytest.fixture(scope="module")
def desk():
    """Its count of exceptions rises from 0 to 12, and falls to 6."""
    dates = pd.bdate_range("2020-01-01", periods=560, name="date")
    pnl = pd.Series(np.random.default_rng(1).uniform(-800, 800, 560).round(), dates)
    pnl.iloc[range(255, 375, 10)] = -999
    pnl.iloc[3] = -900  # equal to the VaR
    return pd.DataFrame({"VaR97.5": 760.0, "ES97.5": 880.0, "VaR99": 900.0, "PnL": pnl})


@pytest.fixture
def validate(run, tmp_path):
    def invoke(table, *arguments, status=0):
        table.to_csv(tmp_path / "desk.csv")
        outcome = run("validate", tmp_path / "desk.csv", *arguments, "--format", "json", status=status)
        return outcome.stderr if status else json.loads(outcome.stdout)

    return invoke


def test_the_light_and_the_multiplier_on_every_date(desk):
    found, hits = assess(desk["PnL"], -900, 1 - 0.99), list(desk["PnL"] < -900)
    counts = [sum(hits[end - 250 : end]) for end in range(250, 561)]
    light = found.traffic_light()
    assert set(counts) == set(range(13)) and light.index[0] == desk.index[249]
    assert list(light["exceptions"]) == counts
    assert list(light["zone"]) == ["green" if n < 5 else "yellow" if n < 10 else "red" for n in counts]
    assert list(light["multiplier"]) == [1.5 if n < 5 else BASEL.get(n, 2) for n in counts]
    assert found.multiplier == 1.76
    assert assess(-desk["PnL"], 900, 0.01, "short").traffic_light().equals(light)
    assert np.isnan(assess(desk["PnL"][:249], -900, 0.01).multiplier)
    assert np.isnan(assess(desk["PnL"], -900, 0.025).multiplier)


def test_every_way_to_write_the_signs_gives_one_answer(validate, desk):
    more = (*NAMES, "--var", "VaR97.5", "--es", "ES97.5")
    usual = validate(desk, *more)
    assert usual["multiplier"] == 1.76 and "losses positive, as its values show" in str(usual["notes"])
    for level, var in ((0.01, 900), (0.025, 760)):
        dates = [row["date"][:10] for row in usual["exceptions"] if row["level"] == level]
        assert dates == list(desk.index[desk["PnL"] < -var].strftime("%Y-%m-%d"))
    assert {row["level"] for row in usual["tests"] if row["test"] == "mcneil_frey"} == {0.025}
    for other in (
        validate((-desk).assign(PnL=desk["PnL"]), *more),
        validate(desk.assign(PnL=-desk["PnL"]), *more, "--pnl-losses", "positive", "--losses", "positive"),
    ):
        assert (other["tests"], other["exceptions"]) == (usual["tests"], usual["exceptions"])


def test_a_var_dated_the_evening_before(validate, desk):
    table = desk.assign(VaR99=np.linspace(700, 1100, 560))
    expected = (table["PnL"].to_numpy()[1:] < -table["VaR99"].to_numpy()[:-1]).sum()
    found = validate(table, *NAMES, "--lag")
    assert (found["forecasts"], len(found["exceptions"])) == (559, expected)


def test_what_is_not_clear_is_refused(validate, desk):
    assert "--losses" in validate(desk.assign(VaR99=desk["PnL"] + 1), *NAMES, status=2)
    assert "only with the VaR" in validate(desk, *NAMES, "--es", "ES97.5", status=2)
    assert "one --level for each" in validate(desk, *NAMES, "--level", "0.01,0.05", status=2)
    losses = desk.rename(columns={"PnL": "Loss"})
    assert "--pnl-losses" in validate(losses, "--pnl", "Loss", "--var", "VaR99", status=2)


@pytest.mark.filterwarnings("always")
def test_strict_stops_at_doubtful_input(validate, desk):
    gap = desk.assign(VaR99=desk["VaR99"].mask(desk.index == desk.index[365]))
    assert "missing-values" in validate(gap, *NAMES, "--strict", status=3)
    assert "wrong-units" in validate(desk.assign(VaR99=0.9), *NAMES, "--strict", status=3)
    assert "var-is-gain" in validate(desk, *NAMES, "--losses", "negative", "--strict", status=3)
    swapped = desk.assign(VaR99=500)
    assert "wrong-sign" in validate(swapped, *NAMES, "--var", "VaR97.5", "--strict", status=3)


def test_levels_in_headings():
    levels = {"VaR_97_5": 0.025, "es975": 0.025, "var_1d_99": 0.01, "VaR 5%": 0.05, "var[0.01]": 0.01}
    for heading, level in (levels | {"VaR 10": None, "VaR": None, "VaR 90d": None}).items():
        assert _level_in(heading) == level


@pytest.mark.parametrize("size", [100, 560])
def test_the_files(run, desk, tmp_path, size):
    name, page, daily = "<script>x</script>", tmp_path / "page.html", tmp_path / "daily.csv"
    desk[:size].rename(columns={"PnL": name}).to_csv(file := tmp_path / "desk.csv")
    outcome = run("validate", file, "--pnl", name, "--var", "VaR99", "--report", page, "--forecasts", daily)
    text = page.read_text("utf-8")
    assert "<script" not in text and "&lt;script" in text and "could not be drawn" not in text
    assert not re.search(r"\s--[a-z]", text) and ("1.76" in outcome.stdout) == (size == 560)
    assert list(pd.read_csv(daily)["exception"]) == list(desk["PnL"][:size] < -900)


def test_a_page_gives_findings_without_settings():
    assert plain('The tails are heavy; try dist="t". Look at 2020.') == "The tails are heavy. Look at 2020."


def test_an_assessment_is_saved_compared_and_drawn(desk, tmp_path):
    from matplotlib.figure import Figure

    pnl = desk["PnL"]
    first = assess(pnl, {0.01: -900, 0.025: -760}, es={0.025: -880})
    gf.save(first, tmp_path / "saved.json")
    again = gf.load(tmp_path / "saved.json")
    assert again.tests().equals(first.tests()) and str(again.summary()) == str(first.summary())
    ours = gf.Predictive(pnl, 0.0, 500.0, gf.Normal())
    table = gf.compare({"first": again, "second": assess(pnl, -700, 0.01), "ours": ours})
    for name, var in {"first": -900, "second": -700, "ours": -500 * 2.3263478740}.items():
        assert table.loc[name, "tick_loss"] == pytest.approx(((0.01 - (pnl < var)) * (pnl - var)).mean())
    assert table["rank"].idxmin() == table["tick_loss"].idxmin() and set(table["loss"]) == {"tick"}
    with pytest.raises(ValueError, match="no ES"):
        gf.compare({"first": first, "ours": ours}, level=0.01, loss="fz0")
    assert len(first.plot(ax=Figure().subplots()).lines[-1].get_xdata()) == 12
    line = gf.plots.traffic_light(first, ax=Figure().subplots()).lines[0]
    assert list(line.get_ydata()) == list(first.traffic_light()["exceptions"])
