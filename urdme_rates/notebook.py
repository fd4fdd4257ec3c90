"""HTML summaries for notebooks."""

from collections.abc import Iterable
from html import escape


def html_table(title: str, rows: Iterable[Iterable[object]]) -> str:
    """A captioned table whose first column heads each row. Every value is escaped."""
    lines = []
    for heading, *values in rows:
        cells = "".join(f'<td style="text-align:left">{_text(value)}</td>' for value in values)
        lines.append(f'<tr><th style="text-align:left">{_text(heading)}</th>{cells}</tr>')
    return f"<table><caption><b>{escape(title)}</b></caption>{''.join(lines)}</table>"


def _text(value: object) -> str:
    return escape(f"{value:.6g}" if isinstance(value, float) else str(value))
