import numpy as np
import pandas as pd
import pytest

DAYS = pd.bdate_range("2021-01-04", periods=400, name="date")


def walk(seed):
    return np.exp(np.random.default_rng(seed).normal(0, 0.01, DAYS.size).cumsum())


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("kind", [[], ["--kind", "rates"]])
def test_money_is_refused_for_rates(run, tmp_path, kind):
    pd.Series(3 * walk(0), DAYS, name="10 Yr").to_csv(file := tmp_path / "curve.csv")
    assert ("--kind rates" in run("risk", file, *kind).output) == (not kind)
    assert "no meaning for yields" in run("risk", file, *kind, "--value", 1e6, status=2).output
    run("risk", file, "--kind", "prices", "--value", 1e6)
    run("fit", file, *kind, "--save", saved := tmp_path / "fit.json")
    assert "no meaning for yields" in run("risk", saved, "--value", 1e6, "--units", "log", status=2).output


def test_the_oxford_man_layout(run, tmp_path):
    def index(name, seed):
        close = pd.Series(100 * walk(seed), DAYS.tz_localize("Europe/London").rename(None))
        move = np.log(close).diff().fillna(0.001)
        columns = {"rv5": 5e3 * move**2 + 0.5, "open_to_close": move, "close_price": close}
        return pd.DataFrame({"Symbol": name, "open_time": 93000, "close_time": 160000} | columns)

    pd.concat([index(".AAA", 0), index(".BBB", 1).iloc[::2]]).to_csv(file := tmp_path / "library.csv")
    output = run("risk", file, "--column", ".AAA", "--model", "realized", "--measure", "rv5").output
    assert "read 'close_price' of '.AAA' as prices" in output
    assert ".BBB" not in output
