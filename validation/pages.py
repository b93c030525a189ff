"""Put measured tables into the docs."""

import re
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
RESULTS = ROOT / "validation" / "results"


def markdown(table: pd.DataFrame) -> str:
    """A Markdown table of the columns, with the index in front if it has a name."""
    if any(table.index.names):
        table = table.reset_index()
    rows = [list(map(str, table.columns)), ["---"] * table.shape[1]]
    rows += [
        [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in table.astype(object).to_numpy()
    ]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows)


def publish(page: str | Path, name: str, content: str | pd.DataFrame) -> None:
    """Replace what stands between ``<!-- table:NAME -->`` and ``<!-- /table -->`` in `page`."""
    path, opening = ROOT / page, f"<!-- table:{name} -->"
    body = content.strip() if isinstance(content, str) else markdown(content)
    pattern = re.compile(re.escape(opening) + ".*?<!-- /table -->", re.DOTALL)
    text, count = pattern.subn(lambda _: f"{opening}\n\n{body}\n\n<!-- /table -->", path.read_text(encoding="utf-8"))
    if count != 1:
        raise LookupError(f"{page} has {count} places for the table {name!r}, and needs exactly one.")
    path.write_text(text, encoding="utf-8")
