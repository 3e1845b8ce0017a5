"""Summaries that read well in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

_WIDTH = 88


def _format(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e6 or not value else f"{value:.3e}"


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
        """The summary as plain text."""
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
        """The summary as an HTML fragment, with all text escaped."""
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

    __repr__ = as_text
    _repr_html_ = as_html
