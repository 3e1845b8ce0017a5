"""Bad input gives status 2, and a message in the command line's own words."""

import os
import sys

import pytest

import garchflex as gf
from garchflex.cli.messages import in_flags


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit --dist cauchy", "--dist must be one of 'normal'"),
        ("fit --model var", "--model must be one of"),
        ("fit --dist t,gtl", "This command takes one"),
        ("fit --vol arcld --dist t", "--dist has no use with --model arcld"),
        ("fit --model mixture --vol gjr", "--vol has no use with --model mixture"),
        ("fit --variant II", "it belongs to --model arcld"),
        ("fit --model acd --ma 1", "--ma has no use"),
        ("fit --model arcld --method mle --draws 10", "--draws has no use with --method mle"),
        ("fit --model arcld --draws 1000000000", "--draws is limited"),
        ("fit --vol egarch --power 1", "--power 1.0 has no meaning for --vol egarch"),
        ("fit --lags 2", "--lags would be ignored by --mean constant; use --mean ar"),
        ("fit --p 1,2", "--p takes a list only"),
        ("fit --p 99999999", "--p takes a whole number"),
        ("fit --fixed nu", "--fixed takes a name and a number"),
        ("fit --seed 1", "--seed has no use"),
        ("fit --format xml", "--format must be"),
        ("fit --column volume", "'price'"),
        ("fit --column a --column b", "takes one --column"),
        ("risk --level 0.99", "Pass 0.01, and --side short"),
        ("risk --level 1%", "--level takes"),
        ("risk --simulations 1000", "--simulations has no use"),
        ("risk --horizon 100 --simulations 1000000000", "Change --simulations or --horizon"),
        ("compare", "at least two models"),
        ("compare --dist t,ged --refit-every 5", "--refit-every has no use"),
        ("compare --dist t,ged --baseline t", "--baseline must be one of 'garch-t'"),
        ("backtest", "--window 1000 leaves no date"),
        ("backtest --scheme fixed --refit-every 5", "--refit-every has no use with --scheme fixed"),
        ("backtest --window 500 --cov-type hac", "--cov-type has no use"),
        ("batch --dist t,cauchy", "--dist must be one of"),
        ("batch --init zero", "--init must be one of"),
        ("batch --jobs 0", "--jobs must be"),
    ],
)
def test_a_mistake_names_its_flag(run, file, command, message):
    outcome = run(*command.split(), file, status=2)
    assert message in outcome.stderr and not outcome.stdout


def test_several_series_need_a_column(run, wide):
    assert "--column" in run("fit", wide("a", "b"), status=2).stderr
    assert "Series       b" in run("risk", wide("a", "b"), "--column", "b").stdout


@pytest.mark.parametrize("content", [None, b"", b"\x00\x01\x02", b'{"half": '])
def test_unusable_files(run, tmp_path, content):
    if content is not None:
        (tmp_path / "bad.csv").write_bytes(content)
    assert run("risk", tmp_path / "bad.csv", status=2).stderr.startswith("error: ")


def test_destinations_are_checked_before_any_work(run, file, tmp_path, monkeypatch):
    monkeypatch.setattr(gf, "read_returns", pytest.fail)
    (tmp_path / "link").symlink_to(file)
    for flags, message in [
        (("--output", file), "would overwrite an input file"),
        (("--save", tmp_path / "link"), "would overwrite an input file"),
        (("--output", tmp_path / "a", "--save", tmp_path / "a"), "would overwrite --output"),
        (("--output", tmp_path / "no" / "a"), "folder that does not exist"),
        (("--output", tmp_path), "not an ordinary file"),
    ]:
        assert message in run("fit", file, *flags, status=2).stderr


def test_a_failed_run_leaves_the_old_output(run, file, tmp_path):
    (tmp_path / "old").write_text("kept")
    run("backtest", file, "--output", tmp_path / "old", status=2)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["kept"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_bars_are_not_dropped_beside_a_pipe(run, file, tmp_path, monkeypatch):
    monkeypatch.setattr(gf, "read_returns", lambda *_, **__: pytest.fail("--bars was dropped"))
    os.mkfifo(pipe := tmp_path / "pipe")
    outcome = run("risk", pipe, "--model", "pretrained", "--bars", file, status=2)
    assert "--bars needs FILE to be read twice" in outcome.stderr


def test_a_scheduler_needs_dask(run, file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "garchflex[dask]" in run("batch", file, "--scheduler", "unused", status=2).stderr


@pytest.mark.parametrize(
    ("library", "ours"),
    [
        ("Pass dayfirst=True or dayfirst=False.", "Pass --dayfirst or --monthfirst."),
        ('Pass decimal="," or kind="prices"', 'Pass --decimal "," or --kind prices'),
        ("Name one with date_column=.", "Name one with --date-column."),
        ("The model's columns are 'hold_back', 'p=1'", "The model's columns are 'hold_back', 'p=1'"),
        ("data/p=1/n_jobs.csv is empty", "data/p=1/n_jobs.csv is empty"),
    ],
)
def test_keywords_become_flags_but_the_users_names_stay(library, ours):
    assert in_flags(library) == ours
