"""A name that stands for a class with arguments."""

import pytest
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.batch.store import fingerprint
from garchflex.distributions import distribution_of
from garchflex.storage.components import describe_arch_distribution


@pytest.mark.parametrize("build", [gf.arch_model, gf.ACD])
@pytest.mark.filterwarnings("ignore:.*do not identify")
def test_gtl_real_is_the_unbounded_gtl(build, returns, tmp_path):
    model = build(returns, dist="GTL-real")
    assert fingerprint(model, {}) == fingerprint(build(returns, dist=gf.GTL(support="real")), {})
    assert fingerprint(model, {}) != fingerprint(build(returns, dist="gtl"), {})
    gf.save(model.fit(show_warning=False), tmp_path / "fit.json")
    assert distribution_of(gf.load(tmp_path / "fit.json").model.distribution).unbounded


def test_it_is_stored_as_it_was_before_it_had_a_name():
    assert describe_arch_distribution(gf.GTL("real")) == {"name": "gtl", "arguments": {"support": "real"}}


def test_batches_and_the_command_line_take_it(returns, tmp_path):
    expected = gf.arch_model(returns, dist=gf.GTL("real")).fit().loglikelihood
    table = gf.fit_many(returns.to_frame(), [{"dist": "gtl-real"}], n_jobs=1).table
    assert table["loglikelihood"].item() == expected
    returns.rename("return").to_csv(tmp_path / "returns.csv")
    run = CliRunner().invoke(cli.app, ["fit", str(tmp_path / "returns.csv"), "--dist", "gtl-real"])
    assert run.exit_code == 0 and f"{expected:.2f}" in run.output
