"""Writes measured tables into the manual, so that each figure stands once and is current."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def markdown_table(rows: list[list[str]]) -> str:
    header, *body = rows
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *body])


def replace_section(page: str, name: str, text: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->`."""
    path = ROOT / "docs" / page
    section = re.compile(rf"(<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    updated, count = section.subn(
        lambda found: f"{found[1]}{text}\n", path.read_text(encoding="utf-8")
    )
    if count != 1:
        raise ValueError(f"{page} has no section '{name}'.")
    path.write_text(updated, encoding="utf-8")
