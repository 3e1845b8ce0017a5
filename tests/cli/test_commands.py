import subprocess
import sys
from pathlib import Path

import garchflex as gf

WTI = Path(__file__).parents[2] / "data" / "wti.csv"


def run(*arguments):
    command = [sys.executable, "-c", "from garchflex.cli import main; main()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_fit_and_risk_print_the_librarys_numbers():
    result = gf.arch_model(gf.datasets.load("wti"), vol="tgarch", dist="gtl").fit()
    assert f"{result.params['beta[1]']:.4f}" in run("fit", WTI, "--vol", "tgarch", "--dist", "gtl").stdout
    assert (
        f"{gf.risk.forecast(result).iloc[0, 0]:.6f}"
        in run("risk", WTI, "--vol", "tgarch", "--dist", "gtl").stdout
    )


def test_a_mistake_gives_a_message_and_status_2():
    outcome = run("fit", WTI, "--dist", "cauchy")
    assert outcome.returncode == 2 and "'gtl'" in outcome.stderr and "Traceback" not in outcome.stderr
