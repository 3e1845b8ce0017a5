"""`garchflex backtest --report`."""

import base64
import sys
from html.parser import HTMLParser

import pytest

import garchflex as gf

QUICK = ("--window", 500, "--refit-every", 100, "--level", 0.05)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.slow
def test_page_holds_the_verdicts_and_its_own_charts(run, wide, returns, tmp_path):
    name, path = "</title><script>alert(1)</script> $^$", tmp_path / "report.html"
    outcome = run("backtest", wide(name), *QUICK, "--mean", "ar", "--lags", 1, "--report", path)
    page = Page(path)
    assert "Kupiec" in outcome.stdout
    assert "script" not in dict(page.tags)
    links = [value for _, attrs in page.tags for key, value in attrs.items() if key in ("src", "href")]
    assert all(link.startswith("data:") for link in links) and "url(" not in "".join(page.texts)
    images = [base64.b64decode(attrs["src"].partition(",")[2]) for tag, attrs in page.tags if tag == "img"]
    assert len(images) == 4 and all(image.startswith(b"\x89PNG") for image in images)
    study = gf.backtest(gf.arch_model(returns, mean="ar", lags=1), 500, 100)
    period = f"{returns.index[500].date()} to {returns.index[-1].date()}"
    title = f"Backtest of {name}: AR - GARCH - Normal, {period}"
    texts, overall = [text for text in page.texts if text.strip()], study.verdict(0.05)
    assert texts[0] == title and texts[5].strip() == overall.sentence
    assert outcome.stdout.splitlines()[2].startswith("Verdict: ")
    verdicts = study.summary(0.05).tables[0]["5%"]
    assert set(verdicts.str.replace("REJECT", "fail" if overall.rejected else "low")) <= set(page.texts)
    flagged = sum(attrs.get("class") == "flagged" for _, attrs in page.tags)
    assert flagged == overall.rejected * verdicts.str.count("REJECT").sum()


@pytest.mark.slow
def test_nothing_is_red_under_a_pass(run, tmp_path):
    returns = gf.datasets.load("sp500").iloc[-1500:].rename("return")
    returns.to_csv(file := tmp_path / "returns.csv")
    model = ("--vol", "tgarch", "--dist", "skewt", "--refit-every", 250)
    outcome = run("backtest", file, *model, "--report", tmp_path / "page.html")
    assert "no fault" in outcome.stdout and "REJECT" in outcome.stdout
    page = Page(tmp_path / "page.html")
    assert not any(attrs.get("class") in ("flagged", "note severe") for _, attrs in page.tags)
    assert not any("REJECT" in text or " --" in text for text in page.texts)


def test_what_would_lose_the_report_is_refused_before_the_run(run, file, tmp_path, monkeypatch):
    monkeypatch.setattr(gf, "backtest", lambda *_, **__: pytest.fail("the run started"))
    path = tmp_path / "report.html"
    for arguments, cause in (
        ([tmp_path / "absent" / "report.html"], "folder that does not exist"),
        ([tmp_path], "not an ordinary file"),
        ([file], "would overwrite an input file"),
        ([path, "--output", path], "would overwrite --output"),
    ):
        assert cause in run("backtest", file, "--report", *arguments, status=2).stderr
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "pip install matplotlib" in run("backtest", file, "--report", path, status=2).stderr
    assert not list(tmp_path.iterdir())
