"""Results as text, and as HTML for notebooks and reports, in which all text is escaped."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape

import pandas as pd


def spell(value: float) -> str:
    """Three places, or three significant digits for what is too small or too large for them."""
    return f"{value:.3f}" if value == 0 or 0.01 <= abs(value) < 1e6 else f"{value:.3g}"


def format_table(table: pd.DataFrame, *, html: bool = False) -> str:
    whole = {"ess": "{:.0f}".format} if "ess" in table else None
    options = {"float_format": spell, "formatters": whole, "na_rep": "-"}
    return str(
        table.to_html(border=0, escape=True, **options) if html else table.to_string(**options)
    )


def paragraphs(lines: Iterable[object]) -> str:
    return "".join(f"<p>{escape(str(line))}</p>" for line in lines)


def warning_boxes(findings: Iterable[object]) -> str:
    style = "border-left:4px solid #D55E00;padding:0.3em 0.8em"
    return "".join(f'<p style="{style}"><b>Warning:</b> {escape(str(f))}</p>' for f in findings)


def titled(heading: list[str], html: str) -> str:
    """Something in a notebook. MathJax is kept from reading a label's dollar signs."""
    title = "<br>".join([f"<b>{escape(heading[0])}</b>", *map(escape, heading[1:])])
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{title}</p>{html}</div>'


class Shown(ABC):
    """A result that prints, and shows in a notebook, as a heading, tables and warnings."""

    @abstractmethod
    def _parts(self) -> tuple[list[str], list[pd.DataFrame], Iterable[object]]: ...

    def _repr_html_(self) -> str:
        heading, tables, findings = self._parts()
        body = "".join(format_table(table, html=True) for table in tables)
        return titled(heading, body + warning_boxes(findings))

    def __repr__(self) -> str:
        heading, tables, findings = self._parts()
        body = "\n\n".join(map(format_table, tables))
        return "\n".join([*heading, body, *(f"Warning: {finding}" for finding in findings)])
