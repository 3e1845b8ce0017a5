import html
import re
import shutil
import subprocess

import arch
import numpy as np
import openpyxl
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

import garchflex as gf
from garchflex.reports.results_table import results_table

NAMES = ["=1+1", "#N/A", "<b>&amp;</b>", r"\input{x} 5% $a_b$ ~^", "[x]", "a\x07\nb"]


def number(cell):
    return float(re.search(r"-?[\d.]+(e[-+]\d+)?", cell)[0])


@pytest.fixture(scope="module")
def garch(returns):
    return gf.arch_model(returns).fit()


@pytest.fixture(scope="module")
def gjr(returns):
    return gf.arch_model(returns, vol="gjr", dist="t").fit()


@pytest.fixture(scope="module")
def oddly_named(returns):
    x = pd.DataFrame({"=A1_<i>": np.cos(np.arange(returns.size))}, returns.index)
    return results_table(dict.fromkeys(NAMES, gf.arch_model(returns / 100, x=x, mean="ls").fit()))


def test_the_figures_are_those_of_plain_arch_and_statsmodels(returns, garch):
    theirs = arch.arch_model(returns).fit(disp="off")
    frame = results_table({"ours": garch, "arch": theirs}).frame
    assert frame.index.is_unique
    assert not {"Sample", "Failed"} & set(frame.index)
    q = acorr_ljungbox(theirs.std_resid**2, [10]).iloc[0]
    for _, column in frame.items():
        for name, value in theirs.params.items():
            assert number(column[name]) == pytest.approx(value, abs=2e-4)
            assert number(column[f"{name} std_err"]) == pytest.approx(theirs.std_err[name], rel=0.01)
            assert column[name].count("*") == sum(theirs.pvalues[name] < p for p in (0.1, 0.05, 0.01))
        found = column[["Log-likelihood", "AIC", "BIC", "Observations", "Q²(10)", "Q²(10) pvalue"]]
        expected = [theirs.loglikelihood, theirs.aic, theirs.bic, 1500, *q]
        assert list(map(number, found)) == pytest.approx(expected, abs=0.01)


def test_options_and_the_order_of_rows(garch, gjr):
    frame = results_table(
        {"a": garch, "b": gjr}, parentheses="tvalues", stars=False, digits=2, lags=None
    ).frame
    assert list(frame.index[:12:2]) == list(gjr.params.index)
    assert frame.loc["beta[1]", "a"] == "0.91"
    assert frame.loc["nu tvalues"].tolist() == ["", f"({gjr.tvalues['nu']:.2f})"]
    assert frame.index[-1] == "Observations"


def test_no_stars_on_a_bound_fixed_or_failed(returns, garch, gjr):
    plain = arch.arch_model(returns)
    fits = {
        "bound": gjr,
        "arch bound": arch.arch_model(returns, o=1, dist="t").fit(disp="off"),
        "held": gf.arch_model(returns).fit(fixed={"alpha[1]": 0.08}),
        "given": gf.arch_model(returns).fix(garch.params),
        "arch given": plain.fix(garch.params),
        "failed": plain.fit(disp="off", options={"maxiter": 2}, show_warning=False),
    }
    with pytest.warns(gf.FitWarning, match="'failed'"):
        frame = results_table(fits).frame
    assert [cell[-3:] for cell in frame.loc["alpha[1]"][:5]] == ["(b)"] * 2 + ["(f)"] * 3
    assert [cell.count("*") for cell in frame.loc["beta[1]"]] == [3, 3, 3, 0, 0, 0]
    assert frame.loc["Failed"].tolist() == ["no"] * 5 + ["yes"]
    assert any(note.startswith("failed: the fit failed") for note in frame.attrs["notes"])


def test_decimal_returns_keep_their_digits_and_are_another_sample(returns, garch):
    fits = {
        "percent": garch,
        "decimal": gf.arch_model(returns / 100).fit(),
        "rescaled": arch.arch_model(returns / 100, rescale=True).fit(disp="off"),
        "shorter": gf.arch_model(returns).fit(last_obs=1400),
        "array": gf.arch_model(returns.to_numpy()).fit(),
    }
    table = results_table(fits)
    frame = table.frame
    assert number(frame.loc["omega", "decimal"]) == pytest.approx(garch.params["omega"] / 1e4, rel=5e-3)
    assert number(frame.loc["mu", "decimal"]) == pytest.approx(garch.params["mu"] / 100, rel=5e-3)
    assert frame.loc["Sample"].tolist() == list("12231")
    assert frame.loc["AIC", "decimal"] == frame.loc["AIC", "rescaled"]
    assert r"{\times}10^{-6}" in table.as_latex()
    assert "samples differ" in table.as_html()


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_other_families(reference):
    assets = 100 * reference("toyota_nissan_honda_returns").iloc[:700, :2]
    spy = 100 * reference("spy_realized_kernel")
    measure, y, joint = spy["realized_kernel"], spy["open_close"], gf.DCC(assets).fit()
    fits = {
        "har": gf.HAR(measure).fit(),
        "log har": gf.HAR(measure, log=True).fit(),
        "har with returns": gf.HAR(measure, y).fit(),
        "pool": gf.Combination({"a": gf.arch_model(y), "b": gf.arch_model(y, dist="t")}).fit(),
        "dcc": joint,
        "copula": gf.CopulaGARCH(assets).fit(),
        "portfolio": joint.portfolio([0.5, 0.5]),
        "given": gf.DCC(assets).fix(joint.params).portfolio([0.5, 0.5]),
    }
    frame = results_table(fits).frame
    for name, fit in fits.items():
        assert list(map(number, frame.loc[fit.params.index, name])) == pytest.approx(
            list(fit.params), rel=5e-3
        )
        assert number(frame.loc["Log-likelihood", name]) == pytest.approx(fit.loglikelihood, abs=0.01)
    assert frame.loc["Sample"].tolist() == list("12334455")
    assert frame.loc["Q(10)"].eq("").tolist() == [name in ("dcc", "copula") for name in fits]
    assert frame.loc["target", "portfolio"] == "1.0000 (f)"
    assert ["(f)" in frame.loc[name, "given"] for name in ("dcc_b", "toyota: beta[1]")] == [True, False]


def test_a_workbook_has_names_as_text_and_whole_numbers(oddly_named, garch, tmp_path):
    oddly_named.to_excel(path := tmp_path / "table.xlsx")
    sheet = openpyxl.load_workbook(path).active
    assert [cell.value for cell in sheet[1][1:]] == [*NAMES[:-1], "a  b"]
    assert sheet["A4"].value == "=A1_<i>"
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}
    results_table({"a": garch}).to_excel(path)
    sheet = openpyxl.load_workbook(path).active
    assert sheet["B2"].value == pytest.approx(garch.params["mu"], rel=1e-14)
    assert sheet["B2"].number_format == '0.0000"**";-0.0000"**"'


def test_html_has_names_as_text(oddly_named):
    page = oddly_named._repr_html_()
    assert set(re.findall(r"<(\w+)", page)) == {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    assert list(map(html.unescape, re.findall("<th>(.*?)</th>", page)))[:5] == NAMES[:5]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(oddly_named, tmp_path):
    opening = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(opening + oddly_named.as_latex() + r"\end{document}", "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)


def test_bad_input(returns, garch, tmp_path):
    for results, options, cause in [
        ([garch], {}, "dict of fits.*a list"),
        ({}, {}, "empty"),
        ({"a": gf.arch_model(returns)}, {}, r"'a'.*fit\(\) first"),
        ({"a": returns}, {}, "'a'.*Series"),
        ({1: garch, "1": garch}, {}, "heading '1'"),
        ({"a": garch}, {"parentheses": "p"}, "parentheses must"),
        ({"a": garch}, {"digits": 0}, "digits must"),
        ({"a": garch}, {"lags": 600}, "'a'.*lags=None"),
    ]:
        with pytest.raises(ValueError, match=cause):
            results_table(results, **options)
    with pytest.raises(ValueError, match="xlsx"):
        results_table({"a": garch}).to_excel(tmp_path / "table.csv")
