"""A backtest, or another system's forecasts, as one web page."""

import base64
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import garchflex as gf
from garchflex.cli.messages import in_flags

_SETTING = re.compile(r"""(?<![\w'"-])--(?=[a-z])|\b\w+=["\w]""")
_REWORDED = {
    "--side short sells it": "the position is sold short",
    "; --simple is exact": "; simple returns would be exact",
}
_ZONES = {
    "yellow": "That can be bad luck, but it calls for a look at the model.",
    "red": "Right forecasts almost never give so many.",
}


class Chart(NamedTuple):
    title: str
    guide: str
    plot: Callable[..., Any]
    height: float = 3.6
    panels: int = 1


def check_can_draw() -> None:
    from garchflex.plots.on_request import matplotlib

    matplotlib("figure")


def plain(message: str) -> str:
    """For a reader who did not run the command: without the advice on settings, which the terminal has."""
    for phrase, words in _REWORDED.items():
        message = message.replace(phrase, words)
    first, *rest = re.split(r"(?<=[.;?]) ", in_flags(message))
    kept = [re.sub(r"""(?<![\w'"-])--(?=[a-z])""", "", first)]
    for clause in rest:
        if not _SETTING.search(clause):
            kept.append(clause)
        elif clause.endswith(".") and kept[-1].endswith(";"):
            kept[-1] = kept[-1][:-1] + "."
    return re.sub(r";$", ".", " ".join(kept))


def digits_for(values: Any) -> int:
    """The decimals that show a typical one of these to three or four digits."""
    size = float(values.abs().median())
    return max(0, 2 - math.floor(math.log10(size))) if 0 < size < math.inf else 2


def _drawn(charts: Iterable[Chart]) -> Iterator[dict[str, str]]:
    """Forecasts that overflowed cannot all be drawn, which must not cost a long run its verdicts."""
    from garchflex.plots.on_request import as_png

    for title, guide, plot, height, panels in charts:
        try:
            image = base64.b64encode(as_png(plot, height, panels)).decode()
        except ValueError as error:
            image, guide = "", f"This chart could not be drawn. {plain(str(error))}"
        yield {"title": title, "guide": guide, "image": image}


def _var_charts(assessment: Any, draw: Callable[..., Any]) -> Iterator[Chart]:
    evidence, main = assessment._evidence, assessment._level(None)
    for level, (_, es) in evidence.figures.items():
        over = f", over {evidence.horizon} dates" if evidence.horizon > 1 else ""
        yield Chart(
            f"{'VaR' if es is None else 'VaR and ES'} at {100 * level:g}%{over}",
            "Violations should be as many as expected, and spread evenly over time.",
            partial(draw, level),
        )
    if len(assessment.traffic_light()) > 1:
        yield Chart(
            f"The traffic light through time, at {100 * main:g}%",
            f"The exceptions, or violations, in the 250 {evidence.unit}s up to each one.",
            partial(gf.plots.traffic_light, assessment),
            2.8,
        )


def _about_light(assessment: Any) -> Iterator[str]:
    from garchflex.inputs.dates import where

    evidence = assessment._evidence
    for level in evidence.figures:
        now = assessment._outcomes[level, "traffic_light"]
        if (zone := getattr(now, "zone", None)) in _ZONES:
            yield (
                f"The traffic light of the {100 * level:g}% VaR is {zone}: {now.statistic:.0f} violation(s) "
                f"in the {evidence.basel_window}, against {level * evidence.basel_dates.sum():.1f} expected. "
                f"{_ZONES[zone]}"
            )
    light = assessment.traffic_light()
    if len(red := light.index[light["zone"] == "red"]) and red[-1] != light.index[-1]:
        yield (
            f"The traffic light of the {100 * assessment._level(None):g}% VaR was red on {len(red):,} "
            f"earlier {evidence.unit}(s), last on {where(red, -1)}."
        )


def _page(assessment: Any, summary: Any, charts: Iterable[Chart], warnings: list[str], **more: Any) -> str:
    from garchflex.reports.pages import render

    alarms = [note for note in summary.notes if note.startswith("Warning: ")]
    warnings = [*(note.removeprefix("Warning: ") for note in alarms), *warnings]
    level = assessment._level(None)
    context = {
        "verdict": assessment.verdict(),
        "evidence": assessment._evidence,
        "level": level,
        "count": assessment._outcomes[level, "kupiec_exact"].statistic,
        "zone": getattr(assessment._outcomes[level, "traffic_light"], "zone", "n/a"),
        "multiplier": None if math.isnan(assessment.multiplier) else assessment.multiplier,
        "attention": list(dict.fromkeys([*map(plain, warnings), *_about_light(assessment)])),
        "facts": summary.facts,
        "tests": summary.tables[0],
        "notes": [plain(note) for note in summary.notes if note not in alarms],
        "charts": list(_drawn(charts)),
    }
    absent: dict[str, Any] = {"outlook": None, "doubts": [], "reading": [], "exceptions": {}}
    return render("backtest.html", **context | absent | more)


def backtest_page(
    series: object, study: Any, assessment: Any, summary: Any, side: str, outlook: dict[str, Any] | None
) -> str:
    from garchflex.inputs.dates import where

    charts = [
        *_var_charts(assessment, partial(study.plot, side=side)),
        Chart(
            "The tail",
            "Above the band, a VaR at that level is violated too often; below it, too seldom.",
            partial(gf.plots.pvalue_discrepancy, study, max(0.1, *assessment._evidence.figures), side),
        ),
        Chart(
            "The whole distribution",
            "Each forecast's cdf at the realised return. A right model keeps about 19 bars of 20 in the "
            "band.",
            partial(gf.plots.pit, study),
        ),
    ]
    refits, count = study.params.shape
    if refits > 1 and count:
        guide = f"The estimates in force {'on each date' if study.horizon == 1 else 'in each period'}."
        charts.append(
            Chart("Parameters", guide, partial(gf.plots.parameters, study), 0.6 + 1.15 * count, count)
        )
    model, *settings = study.description.split("; ")
    model += "".join(f" with {each}" for each in settings if each.endswith("historical simulation"))
    doubts = study.doubts
    return _page(
        assessment,
        summary,
        charts + (outlook["charts"] if outlook else []),
        outlook["warnings"] if outlook else [],
        title=f"Backtest of {series}",
        subtitle=f"{model}, {study._span()}",
        outlook=outlook,
        doubts=[(where(doubts.index, k), plain(reason)) for k, reason in enumerate(doubts["reason"])],
    )


def validation_page(name: str, assessment: Any, reading: list[str]) -> str:
    from garchflex.inputs.dates import where

    def draw(level: float, ax: Any) -> None:
        assessment.plot(level, ax=ax).set_ylabel("Profit or loss")

    evidence = assessment._evidence
    return _page(
        assessment,
        assessment.summary(),
        _var_charts(assessment, draw),
        [],
        title=f"Validation of the VaR in {name}",
        subtitle=f"{where(evidence.returns.index, 0)} to {where(evidence.returns.index, -1)}",
        reading=reading,
        exceptions={level: assessment.exceptions(level) for level in evidence.figures},
        digits=digits_for(evidence.figures[assessment._level(None)].var),
    )
