"""Tables for notebooks. Every cell is escaped here."""

from collections.abc import Sequence
from html import escape

# More would make a notebook slow, and nobody reads them there.
_MAX_ROWS = 200

_LEFT = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'


def table(rows: Sequence[dict[str, object]], *notes: str) -> str:
    """A row for each dict, and a column for each key that has a value in some row."""
    shown = rows[:_MAX_ROWS]
    keys = dict.fromkeys(key for row in shown for key in row)
    columns = [key for key in keys if any(row.get(key) not in (None, "") for row in shown)]
    lines = [_row("th", columns), *(_row("td", [row.get(key) for key in columns]) for row in shown)]
    if len(rows) > len(shown):
        notes = (f"and {len(rows) - len(shown)} more", *notes)
    return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{escape(note)}</p>" for note in notes)


def _row(tag: str, cells: Sequence[object]) -> str:
    texts = ("" if cell is None else escape(str(cell)) for cell in cells)
    return "<tr>" + "".join(f"<{tag} {_LEFT}>{text}</{tag}>" for text in texts) + "</tr>"
