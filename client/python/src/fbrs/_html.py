"""The pieces of what a notebook shows. Users' text stays text."""

import math
from collections.abc import Sequence
from html import escape

_MOST_ROWS = 40
_MOST_LINES = 40
# Jupyter would typeset whatever stands between two dollar signs.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isinf(value)):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else escape(str(value))


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Leaves out the columns that have nothing in them."""
    cells = [[_cell(value) for value in row] + [""] * (len(header) - len(row)) for row in rows[:_MOST_ROWS]]
    shown = [i for i in range(len(header)) if any(row[i] for row in cells)]
    if not shown:
        return ""
    head = "".join(f"<th>{escape(header[i])}</th>" for i in shown)
    body = "".join("<tr>" + "".join(f"<td>{row[i]}</td>" for i in shown) + "</tr>" for row in cells)
    if len(rows) > _MOST_ROWS:
        body += f'<tr><td colspan="{len(shown)}">and {len(rows) - _MOST_ROWS} more</td></tr>'
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def code(text: str) -> str:
    lines = text.strip().splitlines()
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"… and {len(lines) - _MOST_LINES} more lines"]
    return "<pre>" + escape("\n".join(lines)) + "</pre>" if lines else ""


def section(title: str, *parts: str) -> str:
    return f'<div class="{_NO_MATHS}"><p><b>{escape(title)}</b></p>{"".join(parts)}</div>'
