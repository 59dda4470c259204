"""The manual's code runs, and shows what the product prints today."""

import re

import pytest

import pyelcic
from tests.support import ROOT, r_environment
from tools.generated import SHARED_ARGUMENTS, sections
from tools.vignettes import CHUNK, MANUAL, PAGES, render


def words(page):
    """A report names the versions of Python and R, which are the machine's."""
    return re.sub(r"\b(Python|R)\s\d[\d.]*\w*", r"\1", page).split()


@pytest.mark.r
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_current(page, tmp_path):
    stored = page.read_text(encoding="utf-8")
    assert CHUNK.search(stored)
    assert words(render(page, tmp_path, r_environment())) == words(stored), "run: make vignettes"
    for figure in filter(None, (chunk["figure"] for chunk in CHUNK.finditer(stored))):
        assert (tmp_path / figure).stat().st_size > 2000


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]+)", CHUNK.sub(r"\g<image>", page.read_text(encoding="utf-8"))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("page", "name"), sections())
def test_what_is_made_from_the_code_is_current(page, name):
    expected = f"<!-- {name} -->\n{sections()[page, name]}\n<!-- end -->"
    assert expected in (ROOT / "docs" / page).read_text(encoding="utf-8"), "run: make vignettes"


def test_the_guide_leads_to_every_function():
    guide = (ROOT / "docs/choosing.md").read_text(encoding="utf-8")
    models = [name.removeprefix("select_") for name in pyelcic.__all__ if "select_" in name]
    calls = [f"`{prefix}_{model}" for model in models for prefix in ("select", "elcic")]
    assert [call for call in calls if call not in guide] == []


def test_the_overview_explains_what_its_generated_table_leaves_out():
    overview = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in SHARED_ARGUMENTS if f"`{name}`" not in overview] == []


def test_the_learning_path_is_short():
    learn = (
        (ROOT / "mkdocs.yml")
        .read_text(encoding="utf-8")
        .split("- Learn:")[1]
        .split("- Recipes:")[0]
    )
    pages = [(ROOT / name).read_text(encoding="utf-8") for name in re.findall(r"\S+\.md", learn)]
    assert 0 < len(" ".join(pages).split()) <= 4000
