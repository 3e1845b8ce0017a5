"""Summaries that read well in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from garchflex.support.markup import csv_of_rows, csv_of_table, latex_tabular, latex_text

_WIDTH = 88


def _format(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e6 or not value else f"{value:.3e}"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if value != value else _format(value)
    return str(value)


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A title, labelled facts, tables and notes. ``print`` it, or let a notebook display it."""

    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[pd.DataFrame]
    notes: Sequence[str] = ()
    # In HTML, a longer table shows only its two ends.
    max_rows: int | None = None
    # The conclusion, which comes straight after the title.
    lead: str = ""

    def as_text(self) -> str:
        """The summary as plain text.

        Returns
        -------
        str
        """
        width = max((len(label) for label, _ in self.facts), default=0) + 2
        parts = [
            "\n".join(
                [
                    self.title,
                    "=" * len(self.title),
                    *([textwrap.fill(self.lead, _WIDTH), ""] if self.lead else []),
                    *(f"{label:<{width}}{value}" for label, value in self.facts),
                ]
            )
        ]
        parts += [table.to_string(float_format=_format, na_rep="-") for table in self.tables]
        parts += ["\n".join(textwrap.fill(note, _WIDTH) for note in self.notes)] if self.notes else []
        return "\n\n".join(parts)

    def as_html(self) -> str:
        """The summary as an HTML fragment, with all text escaped.

        Returns
        -------
        str
        """
        facts = "".join(
            f"<tr><th>{html.escape(label)}</th><td>{html.escape(value)}</td></tr>"
            for label, value in self.facts
        )
        tables = "".join(
            table.to_html(float_format=_format, na_rep="-", border=0, max_rows=self.max_rows)
            for table in self.tables
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        lead = f"<p><strong>{html.escape(self.lead)}</strong></p>" if self.lead else ""
        body = f"<h3>{html.escape(self.title)}</h3>{lead}<table>{facts}</table>{tables}{notes}"
        # The classes keep a notebook from setting the text between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def as_csv(self) -> str:
        """The summary as comma-separated text, with every digit of its numbers.

        Returns
        -------
        str
            The title and facts, each table, and the notes, with a blank line between them.
        """
        heading = [[self.title], *([[self.lead]] if self.lead else []), *map(list, self.facts)]
        parts = [
            csv_of_rows(heading),
            *map(csv_of_table, self.tables),
            csv_of_rows([note] for note in self.notes),
        ]
        return "\n".join(filter(None, parts))

    def as_latex(self) -> str:
        """The summary as LaTeX, with all text escaped. It needs the booktabs package.

        Returns
        -------
        str
        """
        tables = [latex_tabular([], [list(fact) for fact in self.facts], "ll")] if self.facts else []
        for table in self.tables:
            labels = [
                " ".join(map(str, label)) if isinstance(label, tuple) else label for label in table.index
            ]
            rows = [
                [label, *map(_cell, row)] for label, row in zip(labels, table.to_numpy(object), strict=True)
            ]
            tables.append(latex_tabular([["", *table.columns]], rows, "l" + "r" * table.shape[1]))
        title = rf"\textbf{{{latex_text(self.title)}}}"
        body = "\n\n\\medskip\n".join([title, *([latex_text(self.lead)] if self.lead else []), *tables])
        return (
            "\n\n".join([f"\\begin{{center}}\n{body}\n\\end{{center}}", *map(latex_text, self.notes)]) + "\n"
        )

    __repr__ = as_text
    _repr_html_ = as_html
