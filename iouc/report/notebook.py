"""Results as HTML for a notebook's `_repr_html_`, with users' names kept as text."""

from html import escape

import pandas as pd

from iouc.report import text

MOST_ROWS = 60

# Without these classes, a notebook would typeset a name such as $x$ as a formula.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


class Markup(str):
    """HTML that is already escaped."""


def fragment(*blocks: str | pd.DataFrame) -> str:
    """The blocks in turn: a DataFrame as a table, one line of text as a paragraph, several lines as they are."""
    return f'<div class="iouc {_NO_FORMULAS}">\n{"".join(map(_block, blocks))}</div>'


def table(frame: pd.DataFrame, scale: float | None = None) -> Markup:
    """The first rows of `frame`, with numbers as `text.table` shows them."""
    shown = frame.head(MOST_ROWS)
    sides = ["left", *("right" if dtype.kind in "iuf" else "left" for dtype in shown.dtypes)]
    columns = [map(text.label, shown.index), *(text.column_cells(values, scale) for _, values in shown.items())]

    def row(tag: str, cells: list[str]) -> str:
        joined = "".join(
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>' for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{joined}</tr>\n"

    head = row("th", [text.label(name) for name in (frame.index.name or "", *frame.columns)])
    body = "".join(row("td", list(cells)) for cells in zip(*columns, strict=True))
    more = f"<p>... and {len(frame) - MOST_ROWS:,} more rows</p>\n" if len(frame) > MOST_ROWS else ""
    return Markup(f"<table>\n<thead>\n{head}</thead>\n<tbody>\n{body}</tbody>\n</table>\n{more}")


def warnings(messages: tuple[str, ...]) -> Markup:
    """The warnings in a box that stands out in light and dark themes, or nothing if there are none."""
    if not messages:
        return Markup()
    items = "".join(f"<li>{escape(message)}</li>" for message in messages)
    style = "border-left: 4px solid #d98a00; padding: 0.2em 0.8em; margin: 0.8em 0; max-width: 52em"
    return Markup(f'<div style="{style}"><strong>Warnings</strong><ul>{items}</ul></div>\n')


def _block(block: str | pd.DataFrame) -> str:
    if isinstance(block, pd.DataFrame):
        return table(block)
    if isinstance(block, Markup) or not block:
        return block
    if "\n" in block:
        return f"<pre>{escape(block)}</pre>\n"
    return f'<p style="max-width: 54em">{escape(block)}</p>\n'
