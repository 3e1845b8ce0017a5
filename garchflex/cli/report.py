"""A backtest as one web page, which holds its own charts and loads nothing."""

import base64
import html
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import garchflex as gf
from garchflex.cli.messages import in_flags
from garchflex.support.markup import printable

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 56rem;
       margin: 0 auto; padding: 1rem }
h1, h2, h3, p { overflow-wrap: anywhere }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2, h3 { font-size: 1.25rem; margin: 2rem 0 .5rem }
table { border-collapse: collapse; margin-bottom: 1rem }
th, td { padding: .25rem 1rem .25rem 0; text-align: left; vertical-align: top }
table.dataframe { width: 100%; font-variant-numeric: tabular-nums }
.dataframe th, .dataframe td { border-bottom: 1px solid #ddd; padding: .25rem .5rem }
.dataframe tbody th { font-weight: normal; padding-left: 0 }
.dataframe td, .dataframe thead th { text-align: right; white-space: nowrap }
.reject { background: #fbe3d1; font-weight: 600 }
.warning { border-left: 4px solid #d55e00; background: #fbe3d1; padding: .5rem 1rem }
.verdict { border-left: 4px solid #0072b2; padding: .5rem 1rem; font-size: 1.1rem; font-weight: 600 }
.verdict.rejected { border-color: #d55e00; background: #fbe3d1 }
details th { white-space: nowrap }
figure { margin: 0 0 2rem; overflow-x: auto; break-inside: avoid }
img { width: 100%; min-width: 34rem }
footer { color: #666; font-size: .85rem }
@media (max-width: 36rem) {
  table { font-size: .8rem }
  .dataframe th, .dataframe td { padding: .25rem .3rem }
  .dataframe td { white-space: normal }
}
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def check_can_draw() -> None:
    from garchflex.plots.on_request import matplotlib

    matplotlib("figure")


def _text(words: object) -> str:
    return html.escape(printable(str(words)))


def warning(words: str) -> str:
    return f'<p class="warning">{_text(words)}</p>'


def chart(title: str, guide: str, plot: Callable[..., Any], height: float = 3.6, panels: int = 1) -> str:
    from garchflex.plots.on_request import as_png

    source = "data:image/png;base64," + base64.b64encode(as_png(plot, height, panels)).decode()
    picture = f'<figure><img alt="Chart: {_text(title)}" src="{source}"></figure>'
    return f"<h2>{_text(title)}</h2><p>{_text(guide)}</p>{picture}"


def _charts(study: Any, levels: list[float], side: str) -> Iterator[str]:
    for level in levels:
        yield chart(
            f"VaR and ES at {100 * level:g}%" + f", over {study.horizon} dates" * (study.horizon > 1),
            "Violations should be as many as expected, and spread evenly over time.",
            partial(gf.plots.violations, study, level, side),
        )
    yield chart(
        "The tail",
        "Above the band, a VaR at that level is violated too often; below it, too seldom.",
        partial(gf.plots.pvalue_discrepancy, study, max(0.1, *levels), side),
    )
    yield chart(
        "The whole distribution",
        "Each forecast's cdf at the realised return. A right model keeps about 19 bars of 20 in the band.",
        partial(gf.plots.pit, study),
    )
    refits, count = study.params.shape
    if refits > 1 and count:
        guide = f"The estimates in force {'on each date' if study.horizon == 1 else 'in each period'}."
        yield chart("Parameters", guide, partial(gf.plots.parameters, study), 0.6 + 1.15 * count, count)


def _or_reason(charts: Iterable[str]) -> Iterator[str]:
    """Forecasts that overflowed cannot all be drawn, which must not cost a long run its verdicts."""
    try:
        yield from charts
    except ValueError as error:
        yield warning(f"The remaining charts could not be drawn. {error}")


def _alerts(alerts: Any) -> Iterator[str]:
    from garchflex.inputs.dates import where

    if len(alerts):
        yield f"<details><summary>The {len(alerts)} doubtful fit(s)</summary><table>"
        for position, reason in enumerate(alerts["reason"]):
            date = where(alerts.index, position)
            yield f"<tr><th>{_text(date)}</th><td>{_text(in_flags(reason))}</td></tr>"
        yield "</table></details>"


def _title(series: object, study: Any) -> str:

    model, *settings = study.description.split("; ")
    model += "".join(f" with {each}" for each in settings if each.endswith("historical simulation"))
    return f"Backtest of {series}: {model}, {study._span()}"


def page(
    series: object,
    study: Any,
    summary: Any,
    rejected: bool,
    levels: list[float],
    side: str,
    more: Iterable[str] = (),
) -> str:
    title = _text(_title(series, study))
    alarms = [note for note in summary.notes if note.startswith("Warning:")]
    others = [note for note in summary.notes if note not in alarms]
    verdicts = replace(summary, title="Verdicts", notes=others, lead="").as_html()
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
        f'<p class="verdict{" rejected" * rejected}">{_text(summary.lead)}</p>',
        *map(warning, alarms),
        verdicts.replace("<td>REJECT ", '<td class="reject">REJECT '),
        *_alerts(study.doubts),
        *_or_reason(_charts(study, levels, side)),
        *_or_reason(more),
        f"<footer>Made by garchflex {gf.__version__}.</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(parts)
