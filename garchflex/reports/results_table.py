"""Fits side by side, as a paper prints them."""

from __future__ import annotations

import html
import io
import math
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import ResultWarning, warn_of
from garchflex.alerts.record import serious
from garchflex.core.report import BOUND_MARK
from garchflex.inputs.alignment import same_dates
from garchflex.inputs.options import check_count, check_flag, choose
from garchflex.reports.fit_column import FitColumn, column_of
from garchflex.support.files import write_atomically
from garchflex.support.markup import latex_text

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.core.contract import Result

_FIXED_MARK = "(f)"
_LEVELS = (0.1, 0.05, 0.01)
_BENEATH = {"std_err": "Standard errors", "tvalues": "t-values"}
_TESTS = {
    "ljung_box": "Q({})",
    "ljung_box_squares": "Q²({})",
    "arch_lm": "ARCH-LM({})",
    "joint_sign_bias": "Sign bias",
}


class _Cell(NamedTuple):
    """Text, or a number with its format and the marks around it."""

    value: float | str = ""
    form: str = ""
    before: str = ""
    after: str = ""

    def __str__(self) -> str:
        return f"{self.before}{self.value:{self.form}}{self.after}"

    def latex(self) -> str:
        if isinstance(self.value, str):
            return _latex(self.value)
        number = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", f"{self.value:{self.form}}")
        # Marks take no width, so that the digits line up.
        after = f"$^{{{self.after}}}$" if "*" in self.after else self.after.replace(" ", r"\,")
        return f"{self.before}${number}$" + (rf"\rlap{{{after}}}" if after else "")

    def excel_format(self) -> str:
        digits = f"{0:{self.form}}".replace("e", "E")
        before, after = (f'"{mark}"' if mark else "" for mark in (self.before, self.after))
        return f"{before}{digits}{after};{before}-{digits}{after}"


class _Row(NamedTuple):
    label: str
    cells: Sequence[_Cell]
    # One that belongs to the row above shows no label.
    beneath: bool = False

    @property
    def shown(self) -> str:
        return "" if self.beneath else self.label


def _latex(text: str) -> str:
    return latex_text(text).replace("²", "$^2$")


def _printable(name: object) -> str:
    """Neither LaTeX nor a workbook can hold a control character."""
    return "".join(each if each.isprintable() else " " for each in str(name))


def _number(value: float, form: str, before: str = "", after: str = "") -> _Cell:
    if not math.isfinite(value):
        return _Cell("" if math.isnan(value) else f"{before}{value}{after}")
    return _Cell(value + 0, form, before, after)


def _form(value: float, digits: int) -> str:
    """With `digits` decimals, or as many more as keep one fewer significant digits."""
    if not value or not math.isfinite(value):
        return f".{digits}f"
    power, kept = math.floor(math.log10(abs(value))), max(digits - 1, 1)
    return f".{max(digits, kept - 1 - power)}f" if -4 <= power < 6 else f".{kept - 1}e"


def _keys(names: pd.Index) -> list[tuple[str, int]]:
    """A regressor may have another parameter's name."""
    return [
        (name, list(names[:k]).count(name) if names.has_duplicates else 0) for k, name in enumerate(names)
    ]


def _estimates(fits: Sequence[FitColumn], beneath: str, stars: bool, digits: int) -> Iterator[_Row]:
    order: list[tuple[str, int]] = []
    columns = []
    for fit in fits:
        cells = {}
        for key, value, error in zip(_keys(fit.params.index), fit.params, fit.errors, strict=True):
            error = error if 0 < error < math.inf and key[0] not in fit.fixed else math.nan
            if key[0] in fit.fixed or key[0] in fit.on_bound:
                mark = f" {_FIXED_MARK if key[0] in fit.fixed else BOUND_MARK}"
            else:
                pvalue = 2 * special.ndtr(-abs(value / error))
                mark = "*" * sum(pvalue < level for level in _LEVELS) if stars and not fit.failed else ""
            below = (error, _form(error, digits)) if beneath == "std_err" else (value / error, ".2f")
            cells[key] = _number(value, _form(value, digits), after=mark), _number(*below, "(", ")")
        columns.append(cells)
        # A new parameter goes before the next one that its fit shares with the others.
        place = len(order)
        for key in reversed(cells):
            if key in order:
                place = order.index(key)
            else:
                order.insert(place, key)
    for key in order:
        above, under = zip(*(cells.get(key, (_Cell(), _Cell())) for cells in columns), strict=True)
        yield _Row(_printable(key[0]), above)
        if any(map(str, under)):
            yield _Row(f"{_printable(key[0])} {beneath}", under, beneath=True)


def _samples(fits: Sequence[FitColumn]) -> list[int]:
    """A number for each fit, which those of the same dates and values share."""

    def same(a: pd.Series, b: pd.Series) -> bool:
        undated = a.index.dtype.kind in "iu" or b.index.dtype.kind in "iu"
        return len(a) == len(b) and (undated or same_dates(a.index, b.index)) and np.allclose(a, b, 1e-6, 0)

    firsts = [
        next((k for k, other in enumerate(fits[:own]) if same(fit.sample, other.sample)), own)
        for own, fit in enumerate(fits)
    ]
    return [sorted(set(firsts)).index(first) + 1 for first in firsts]


def _facts(fits: Sequence[FitColumn], samples: Sequence[int]) -> Iterator[_Row]:
    forms = {"Log-likelihood": ".2f", "AIC": ".2f", "BIC": ".2f", "R-squared": ".3f"}
    for label, form in (forms | {"Parameters": ".0f", "Observations": ".0f"}).items():
        if any(label in fit.facts for fit in fits):
            yield _Row(label, [_number(fit.facts.get(label, math.nan), form) for fit in fits])
    if max(samples) > 1:
        yield _Row("Sample", [_number(sample, ".0f") for sample in samples])
    if any(fit.failed for fit in fits):
        yield _Row("Failed", [_Cell("yes" if fit.failed else "no") for fit in fits])


def _tests(fits: Sequence[FitColumn], lags: int | None) -> Iterator[_Row]:
    for name, label in _TESTS.items() if any(fit.tests for fit in fits) else ():
        found = [fit.tests.get(name, (math.nan,) * 3) for fit in fits]
        yield _Row(label.format(lags), [_number(each[0], ".2f") for each in found])
        yield _Row(
            f"{label.format(lags)} pvalue", [_number(each[2], ".3f", "[", "]") for each in found], True
        )


def _notes(fits: Mapping[str, FitColumn], beneath: str, stars: bool, differ: bool) -> Iterator[str]:
    yield f"{_BENEATH[beneath]} are in parentheses."
    if stars:
        yield "*, ** and *** mark estimates that differ from zero at 10%, 5% and 1%."
    if any(fit.on_bound - fit.fixed for fit in fits.values()):
        yield f"{BOUND_MARK} On a bound, where the usual standard errors and tests do not hold."
    if any(fit.fixed for fit in fits.values()):
        yield f"{_FIXED_MARK} Fixed, not estimated."
    if any(fit.tests for fit in fits.values()):
        yield (
            "Q and Q² are Ljung-Box tests of the standardised residuals and their squares, and sign bias is "
            "Engle and Ng's joint test; p-values are in brackets."
        )
    if differ:
        yield "The samples differ: likelihoods and criteria compare only within one sample number."
    for name, fit in fits.items():
        if fit.failed:
            yield f"{name}: the fit failed, so do not rely on its column."
        if codes := dict.fromkeys(a.code for a in serious(marked(fit.alerts)) if a.code != "not-converged"):
            yield f"{name}: see the fit's warnings ({', '.join(codes)})."
    for note in dict.fromkeys(note for fit in fits.values() for note in fit.notes):
        yield f"{', '.join(name for name, fit in fits.items() if note in fit.notes)}: {note}"


class ResultsTable:
    """The table that :func:`garchflex.results_table` makes. ``print`` it, or let a notebook display it.

    Parameters
    ----------
    names, blocks, notes
        Supplied by that function.
    """

    def __init__(self, names: Sequence[str], blocks: Sequence[Sequence[_Row]], notes: Sequence[str]) -> None:
        self._names, self._blocks, self._notes = names, [block for block in blocks if block], tuple(notes)
        self._rows = [row for block in blocks for row in block]

    @property
    def frame(self) -> pd.DataFrame:
        """The cells as text, a column for each fit. ``attrs["notes"]`` holds the notes under the table.

        The row under ``"omega"`` is ``"omega std_err"`` or ``"omega tvalues"``, and that under ``"Q(10)"``
        is ``"Q(10) pvalue"``.
        """
        cells = [list(map(str, row.cells)) for row in self._rows]
        frame = pd.DataFrame(cells, [row.label for row in self._rows], list(self._names))
        frame.attrs["notes"] = self._notes
        return frame

    def __repr__(self) -> str:
        cells = [[f"{cell}{' ' * (4 - len(cell.after))}" for cell in row.cells] for row in self._rows]
        table = pd.DataFrame(cells, [row.shown for row in self._rows], [f"{x}    " for x in self._names])
        lines = [line.rstrip() for line in table.to_string().splitlines()]
        return "\n".join([*lines, "", textwrap.fill(" ".join(self._notes), 88)])

    def as_latex(self) -> str:
        """The table and its notes as LaTeX, with all text escaped. It needs the booktabs package.

        Returns
        -------
        str
            To go inside a ``table`` environment of your own, with its caption.
        """
        blocks = [[["", *map(_latex, self._names)]]]
        blocks += [
            [[_latex(row.shown), *map(_Cell.latex, row.cells)] for row in each] for each in self._blocks
        ]
        body = "\n\\midrule\n".join("\n".join(" & ".join(row) + r" \\" for row in each) for each in blocks)
        notes = _latex(" ".join(self._notes))
        columns = rf"l*{{{len(self._names)}}}{{r@{{\hspace{{1.8em}}}}}}"
        return (
            f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{body}\n\\bottomrule\n\\end{{tabular}}\n\n"
            f"\\smallskip\\noindent\\parbox{{\\linewidth}}{{\\footnotesize {notes}}}\n"
        )

    def as_html(self) -> str:
        """The table and its notes as an HTML fragment, with all text escaped.

        Returns
        -------
        str
        """

        def line(label: str, cells: Sequence[object], tag: str) -> str:
            inner = "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells)
            return f'<tr><th style="text-align: left">{html.escape(label)}</th>{inner}</tr>'

        body = "".join(
            '<tbody style="border-top: 1px '
            f'solid">{"".join(line(x.shown, x.cells, "td") for x in block)}</tbody>'
            for block in self._blocks
        )
        # The classes keep a notebook from setting the text between two dollar signs as mathematics.
        page = (
            '<div class="tex2jax_ignore mathjax_ignore">'
            '<table style="border-collapse: collapse; text-align: right" cellpadding="4">'
            f"<thead>{line('', self._names, 'th')}</thead>{body}</table>"
            f"<p>{html.escape(' '.join(self._notes))}</p></div>"
        )
        return page.encode("ascii", "xmlcharrefreplace").decode()

    def _repr_html_(self) -> str:
        return self.as_html()

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook. Numbers keep every digit, and their format shows the stars and parentheses.

        Parameters
        ----------
        path : str or Path
            It ends in ``.xlsx``. A file that is there is replaced.
        """
        if not isinstance(path, str | os.PathLike) or not os.fspath(path).lower().endswith(".xlsx"):
            raise ValueError(f"path must be the name of a file that ends in .xlsx; got {path!r}")
        try:
            import openpyxl  # type: ignore[import-untyped, unused-ignore]
        except ImportError as error:
            raise ImportError(
                'Writing an Excel workbook needs openpyxl: pip install "garchflex[excel]"'
            ) from error
        book = openpyxl.Workbook()
        sheet = book.worksheets[0]
        sheet.title = "Results"
        rows = [_Row("", list(map(_Cell, self._names))), *self._rows]
        for number, row in enumerate([*rows, *(_Row(note, []) for note in ("", *self._notes))], 1):
            for column, cell in enumerate([_Cell(row.shown), *row.cells], 1):
                written = sheet.cell(number, column, None if cell.value == "" else cell.value)
                written.alignment = openpyxl.styles.Alignment("right" if column > 1 else "left")
                sheet.column_dimensions[written.column_letter].width = 20
                if not isinstance(cell.value, str):
                    written.number_format = cell.excel_format()
                elif cell.value:  # openpyxl takes =A1 for a formula, and #N/A for an error
                    written.data_type, written.quotePrefix = "s", True
        book.save(content := io.BytesIO())
        write_atomically(path, content.getvalue())


def results_table(
    results: Mapping[str, Result | ARCHModelFixedResult],
    *,
    parentheses: str = "std_err",
    stars: bool = True,
    digits: int = 4,
    lags: int | None = 10,
) -> ResultsTable:
    """Fits side by side: estimates, likelihoods, criteria, sample sizes and residual tests.

    Parameters of one name share a row. Stars are two-sided normal tests against zero, at 10%, 5% and 1%. An
    estimate has none if it is on a bound, marked (b); fixed, marked (f); or from a fit that failed. Failed
    fits and differing samples each add a row and a note, and the fits' warnings are repeated.

    The tests are those of :func:`garchflex.diagnostics.residual_tests`: Ljung and Box (1978), McLeod and Li
    (1983), Engle (1982), and Engle and Ng (1993). A model of many assets has none; tabulate its ``margins``.

    Parameters
    ----------
    results : dict
        From each column's heading to a result of ``fit`` or ``fix``, in any family, plain arch's too.
    parentheses : {"std_err", "tvalues"}
        What stands under each estimate.
    stars : bool
        Whether to mark significance.
    digits : int
        The decimals of estimates and standard errors. Small ones keep ``digits - 1`` significant digits.
    lags : int or None
        For the residual tests. None leaves them out.

    Returns
    -------
    ResultsTable
        With ``frame``, ``as_latex()``, ``as_html()`` and ``to_excel(path)``.

    Examples
    --------
    >>> import garchflex as gf
    >>> returns = gf.datasets.load("sp500")
    >>> fits = {dist: gf.arch_model(returns, dist=dist).fit() for dist in ("normal", "t")}
    >>> gf.results_table(fits, digits=2).frame.loc["beta[1]"].tolist()
    ['0.89***', '0.90***']
    """
    if not isinstance(results, Mapping) or not results:
        got = "an empty one" if isinstance(results, Mapping) else f"a {type(results).__name__}"
        raise ValueError(f'results must be a dict of fits by name, such as {{"GARCH": result}}; got {got}')
    beneath, stars = choose("parentheses", parentheses, _BENEATH), check_flag("stars", stars)
    digits, lags = check_count("digits", digits, 1, 15), None if lags is None else check_count("lags", lags)
    named: dict[str, FitColumn] = {}
    for label, result in results.items():
        name = _printable(" ".join(map(str, label)) if isinstance(label, tuple) else label)
        if name in named:
            raise ValueError(f"Two of the results would have the heading {name!r}")
        try:
            named[name] = column_of(result, lags)
        except ValueError as error:
            raise ValueError(f"{name!r}: {error}") from None
        warn_of(named[name].alerts, ResultWarning, f"{name!r}:")
    fits = list(named.values())
    samples = _samples(fits)
    blocks = _estimates(fits, beneath, stars, digits), _facts(fits, samples), _tests(fits, lags)
    notes = list(_notes(named, beneath, stars, max(samples) > 1))
    return ResultsTable(list(named), [list(block) for block in blocks], notes)
