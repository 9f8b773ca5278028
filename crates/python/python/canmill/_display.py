"""Short lists for messages, and tables for notebooks."""

from collections.abc import Collection, Iterable, Sequence
from html import escape
from itertools import islice

MOST_ROWS = 40


def some_of(names: Collection[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(map(repr, islice(names, most))) or "none") + more


def _row(tag: str, cells: Iterable[str | int]) -> str:
    def cell(value: str | int) -> str:
        side = "right" if isinstance(value, int) else "left"
        text = f"{value:,}" if isinstance(value, int) else escape(value)
        return f'<{tag} style="text-align: {side}">{text}</{tag}>'

    return f"<tr>{''.join(map(cell, cells))}</tr>"


def html(
    title: str, heads: Sequence[str], rows: Sequence[Sequence[str | int]], notes: Sequence[str] = ()
) -> str:
    """A table with notes below it. All text is escaped."""
    body = "".join(_row("td", row) for row in rows[:MOST_ROWS])
    lines = [f"and {len(rows) - MOST_ROWS:,} more"] if len(rows) > MOST_ROWS else []
    lines += notes[:MOST_ROWS]
    below = "".join(f"<p>{escape(line)}</p>" for line in lines)
    table = f"<table><thead>{_row('th', heads)}</thead><tbody>{body}</tbody></table>"
    heading = f"<p><strong>{escape(title)}</strong></p>"
    # The classes keep Jupyter from taking the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{table}{below}</div>'
