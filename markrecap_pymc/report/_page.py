"""The HTML page. It has no scripts, and fetches nothing."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from html import escape
from os import PathLike
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from markrecap_pymc._display import format_table, paragraphs, warning_boxes
from markrecap_pymc._errors import FitWarning, SpecError
from markrecap_pymc.data._export import replacing
from markrecap_pymc.models._family import FAMILIES
from markrecap_pymc.report._methods import methods, prior_table

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: white; overflow-wrap: break-word }
h2 { border-bottom: 1px solid #ccc; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 0.9em }
td, th { padding: 0.1em 0.7em; text-align: right } tbody th { text-align: left }
tbody tr:nth-child(odd) { background: #f4f4f4 }
img { max-width: 100%; height: auto } pre, .wide { overflow-x: auto } pre { font-size: 0.85em }
summary { cursor: pointer; margin: 0.5em 0 }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# A longer table is folded away.
_LONG = 60


def write_report(fit: Any, path: str | PathLike[str]) -> None:
    with replacing(path) as scratch:
        title = escape(fit._name)
        head = (
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
            f"<title>{title}</title><style>{_STYLE}</style>"
        )
        with plt.ioff(), warnings.catch_warnings(action="ignore", category=FitWarning):
            body = "\n".join(_sections(fit))
        page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>'
        scratch.write_text(page, "utf-8", errors="xmlcharrefreplace")


def _sections(fit: Any) -> Iterator[str]:
    posterior, source = fit._posterior, FAMILIES[fit._problem.spec.family].source
    heading, _, *notes = fit._introduction
    yield f"<h1>{escape(fit._name)}</h1>" + paragraphs([heading.partition(": ")[2]])
    check = fit.check()
    troubles = [*fit.diagnose(), *[check] * (not check._is_usual)]
    yield "<h2>Warnings</h2>" + (warning_boxes(troubles) or "<p>No problems were found.</p>")
    yield f"<h2>Data</h2><pre>{escape(repr(fit.data))}</pre>"
    yield "<h2>Methods</h2>" + paragraphs(methods(posterior, fit._versions))
    yield "<h2>Estimates</h2>" + paragraphs(notes) + _image(fit.plot, "The estimates")
    yield _table(fit.summary())
    if any(str(name).endswith("_coef") for name in posterior.draws):
        yield "<h3>Coefficients, on the link scale</h3>" + _table(fit.coefficients())
        yield _image(lambda: fit.plot("effect"), "The effects of covariates")
    yield "<h2>Checks</h2>" + paragraphs([check]) + _image(check.plot, "The predictive check")
    yield "<h3>What the priors allow</h3>"
    yield "<p>Each prior's median and 95% interval, and its overlap with the posterior.</p>"
    yield _table(prior_table(posterior, fit._diagnosis))
    if traces := _image(lambda: fit.plot("trace"), "The chains"):
        yield f"<details><summary>The chains</summary>{traces}</details>"
    software = ", ".join(f"{name} {version}" for name, version in fit._versions.items())
    cited = [*([f"The model: {source}"] if source else []), f"The software: {software}."]
    yield "<h2>What to cite</h2>" + paragraphs(cited)


def _table(table: Any) -> str:
    html = f'<div class="wide">{format_table(table, html=True)}</div>'
    if len(table) <= _LONG:
        return html
    return f"<details><summary>All {len(table):,} rows</summary>{html}</details>"


def _image(draw: Callable[[], Figure], words: str) -> str:
    try:
        figure = draw()
    except SpecError:  # the model has no such plot, or too many rows for one
        return ""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    plt.close(figure)
    content, width = base64.b64encode(buffer.getvalue()).decode(), round(90 * figure.get_figwidth())
    return f'<p><img alt="{words}" width="{width}" src="data:image/png;base64,{content}"></p>'
