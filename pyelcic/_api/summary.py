"""A table of coefficients between a few lines of text, for a terminal and for a notebook."""

from collections.abc import Sequence
from html import escape
from textwrap import fill

import pandas as pd

WIDTH = 100
FORMATS = {"z": "{:.2f}", "t": "{:.2f}", "p_value": "{:.2g}", "df": "{:.0f}", "fmi": "{:.2f}"}


class Summary(str):
    """Text that shows as itself at a prompt, and as a table in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarize(above: Sequence[str], table: pd.DataFrame, below: Sequence[str]) -> Summary:
    shown = pd.DataFrame({n: v.map(FORMATS.get(str(n), "{:.4g}").format) for n, v in table.items()})
    body = shown.to_string() if len(table) else "No coefficients."
    summary = Summary(
        "\n".join([*above, "", body, "", *(fill(line, WIDTH) for line in below)]).rstrip()
    )
    first, last = map(paragraph, (above, below))
    summary.html = f"{first}{shown.to_html()}{last}"
    return summary


def paragraph(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"
