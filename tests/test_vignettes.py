"""The README and the vignettes run, and show what the product prints today."""

import re

import pytest

from tests.support import ROOT, r_environment
from tools.generated import sections
from tools.vignettes import CHUNK, PAGES, render


@pytest.mark.r
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_current(page, tmp_path):
    stored = page.read_text(encoding="utf-8")
    assert CHUNK.search(stored)
    assert render(page, tmp_path, r_environment()).split() == stored.split(), "run: make vignettes"
    for figure in filter(None, (chunk["figure"] for chunk in CHUNK.finditer(stored))):
        assert (tmp_path / figure).stat().st_size > 2000


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]+)", CHUNK.sub(r"\g<image>", page.read_text(encoding="utf-8"))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("page", "name"), sections())
def test_what_is_made_from_the_code_is_current(page, name):
    expected = f"<!-- {name} -->\n{sections()[page, name]}\n<!-- end -->"
    assert expected in (ROOT / "docs" / page).read_text(encoding="utf-8"), "run: make vignettes"
