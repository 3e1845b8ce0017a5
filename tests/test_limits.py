"""Absurd sizes are refused by name, before anything is allocated."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import garchflex as gf
from garchflex.inputs import limits as _limits

ROOT = Path(__file__).parents[1]
SCRIPT = """
import json, sys
import numpy as np
import garchflex as gf
from garchflex import backtesting as bt

if sys.platform == "linux":
    import resource

    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30 if hard < 0 else min(4 << 30, hard), hard))

N, theta, rng = 10**10, [0, 0.1, 0.1, 0.8], np.random.default_rng(0)
y, long = rng.standard_normal(1000), rng.standard_normal(400_000)
var, draw = np.full(y.size, -1.6), rng.standard_normal
result = gf.arch_model(y).fix(theta)
changed = gf.arch_model(y)
changed.volatility.q = N
for call in json.load(sys.stdin):
    try:
        eval(call)
        print("accepted", flush=True)
    except Exception as error:
        print(repr(error), flush=True)
"""
CALLS = {
    "gf.arch_model(y, q=10**8).fit()": "q",
    "gf.arch_model(y, vol='egarch', o=np.int64(N))": "o",
    "gf.arch_model(y, vol='harch', p=[1, N])": "each of p",
    "gf.arch_model(y, vol=gf.FIGARCH(truncation=10**6))": "truncation",
    "gf.arch_model(y, ma=N)": "ma",
    "gf.arch_model(None, mean='ar', lags=N)": "lags",
    "gf.HARX(None, lags=range(1, N))": "lags",
    "gf.ARCHInMean(y, lags=N)": "lags",
    "gf.HARX(None, lags=np.array([[1], [N]]))": "each of lags",
    "gf.ARX(long, lags=[50_000])": "lags times observations",
    "gf.arch_model(long, p=2000).fit()": "parameters times observations",
    "gf.MAMean(y, N)": "lags",
    "gf.ZeroMean(y, volatility=gf.MIDASHyperbolic(10**6))": "m",
    "setattr(gf.ConstantMean(y), 'volatility', gf.GARCH(p=10**8))": "p",
    "changed.fit()": "q",
    "gf.ACD(y, vol=gf.GARCH(q=10**8))": "q",
    "gf.TGARCH(N)": "p",
    "gf.IGARCH(o=N)": "o",
    "gf.RawEGARCH(q=N)": "q",
    "gf.SNP(range(1, N))": "degrees",
    "result.model.simulate(theta, N)": "nobs",
    "gf.ZeroMean().simulate([1], 10, burn=N)": "burn",
    "gf.ARX().simulate([0, 1], N)": "nobs",
    "gf.MAMean().simulate([0, 0, 1], N)": "nobs",
    "gf.TGARCH().simulate([0.1, 0.1, 0.1, 0.8], N, draw)": "nobs",
    "gf.IGARCH().simulate([0.1, 0.1, 0.9], N, draw)": "nobs",
    "gf.TGARCH().forecast([0.1, 0.1, 0.1, 0.8], y, 1.0, None, horizon=N)": "horizon",
    "gf.MixtureGARCH().simulate([], N)": "nobs",
    "gf.Normal().simulate([])((10**5, 10**5))": "size times size",
    "gf.StudentsT().moment(N, [5])": "n",
    "gf.stats.gld(0, 0.3).rvs(N)": "size",
    "gf.stats.apd.moment(N, 0.5, 2)": "order",
    "result.forecast(horizon=N)": "horizon",
    "gf.MAMean(y).fix([0, 0.1, 1]).forecast(horizon=50_000)": "horizon",
    "result.forecast(horizon=1000, start=0, method='simulation')": "horizon times simulations times origins",
    "result.forecast(horizon=10**5, method='bootstrap')": "horizon times horizon times .*",
    "gf.arch_model(long).fix(theta).arch_lm_test(50_000)": "lags times observations",
    "gf.risk.forecast(result, N)": "horizon",
    "gf.risk.forecast(result, 10, simulations=N)": "simulations times horizon",
    "gf.risk.forecast(result, levels=np.linspace(0.01, 0.5, 10**5))": "levels",
    "gf.risk.confidence_interval(result, next_date=True, simulations=10**8)": "simulations",
    "gf.risk.predictive(result).lower_partial_moment(order=N)": "order",
    "gf.ARCLD(y).fit(burn=N)": "burn",
    "gf.ARCLD(y).fit(draws=10**6, burn=10**6)": "draws times .*",
    "gf.ARCLD(y).fit(paths=1000, burn=10**6)": "paths times .*",
    "gf.ARCLD(y).fit('grid', draws=10**6, paths=1000, percentile=100)": "accepted draws times paths",
    "bt.mcneil_frey(y, var, var - 1, simulations=N)": "simulations times violations",
    "bt.acerbi_szekely(y, var, var - 1, 0.05, simulations=N)": "simulations times violations",
    "bt.dynamic_quantile(long, 0 * long - 2, 0.01, lags=1000)": "lags times lags times observations",
    "bt.box_pierce(long, 0 * long - 2, 0.01, lags=300_000)": "lags times observations",
    "bt.diebold_mariano(long, -long, N)": "lags times observations",
    "gf.stats.fit_gld(y, bootstrap=N)": "bootstrap",
    "gf.stats.scaling(y, range(1, N))": "horizons",
    "gf.plots.pit(result, N)": "bins",
}


@pytest.mark.slow
def test_absurd_sizes_are_refused_within_caps_on_memory_and_time():
    # Each thread reserves address space, which the cap would count.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=json.dumps(list(CALLS)),
        env=os.environ | threads,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    outcomes = zip(CALLS.items(), run.stdout.splitlines(), strict=True)
    wrong = {
        call: line
        for (call, name), line in outcomes
        if not re.match(rf"ValueError\(.{name} is limited to \d", line)
    }
    assert not wrong


def test_the_limits_themselves_and_long_single_lags_are_accepted():
    gf.arch_model(None, q=_limits.MOST_ORDER)
    gf.HARX(None, lags=[1, _limits.MOST_LAG], volatility=gf.FIGARCH(truncation=_limits.MOST_LAG))
    with pytest.raises(ValueError, match="q is limited to 2,000; got 2,001"):
        gf.arch_model(None, q=_limits.MOST_ORDER + 1)


def test_the_manual_states_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text("utf-8")
    limits = {name: value for name, value in vars(_limits).items() if name.startswith("MOST_")}
    assert not [name for name, value in limits.items() if f"| {value:,} |" not in page]


def test_a_copulas_limit_on_simulations_names_the_true_number_of_assets():
    returns = np.random.default_rng(0).standard_normal((300, 3))
    model, most = gf.CopulaGARCH(returns), 10_526_315
    model.portfolio([1, 1, 1], simulations=most)
    with pytest.raises(
        ValueError, match=r"^simulations for 3 assets is limited to 10,526,315; got 10,526,316$"
    ):
        model.portfolio([1, 1, 1], simulations=most + 1)
