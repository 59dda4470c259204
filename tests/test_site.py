"""The reference, as MkDocs builds it, shows all that is public."""

import html
import inspect
import json
import re
import subprocess
import sys
from typing import get_type_hints

import pytest

from tests.public import CLASSES, EXPORTED, FUNCTIONS, members
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Only this page is built, under the site's own settings. `make docs` builds the rest."""
    pytest.importorskip("mkdocs")
    folder = tmp_path_factory.mktemp("site")
    settings = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    # A key that is given twice takes its later value.
    settings += "\n" + "\n".join(f"{k}: {json.dumps(v)}" for k, v in overrides(folder).items())
    # From standard input, the settings' paths are relative to the working directory.
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--config-file", "-"]
    done = subprocess.run(command, cwd=ROOT, input=settings, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return (folder / "reference.html").read_text(encoding="utf-8")


def overrides(folder):
    return {
        "docs_dir": "docs",
        "site_dir": str(folder),
        "exclude_docs": "*.md\nexamples/\n!reference.md",
        "nav": ["reference.md"],
    }


@pytest.fixture(scope="module")
def entries(page):
    """The HTML under each heading, by the heading's anchor."""
    _, *parts = re.split(r'<h\d id="([^"]+)"', page)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def test_every_public_name_and_member_has_an_entry(entries):
    returned = {get_type_hints(function)["return"] for function in FUNCTIONS.values()}
    classes = CLASSES | {
        f"{own.__module__}.{own.__name__}": own
        for own in returned - set(CLASSES.values())
        if own.__module__.startswith("pyelcic")
    }
    names = [f"{name}.{member}" for name, own in classes.items() for member in members(own)]
    assert [name for name in [*EXPORTED, *classes, *names] if name not in entries] == []


def test_every_parameter_is_described(entries):
    for name, function in FUNCTIONS.items():
        described = set(re.findall(r"<b><code>\**(\w+)</code></b>", entries[name]))
        assert set(inspect.signature(function).parameters) - {"self"} <= described, name


def test_an_entry_has_its_formula_its_options_and_its_links(entries):
    entry = entries["pyelcic.select_glm"]
    assert any("k log n" in text(block) for block in re.findall(r"(?s)<pre.*?</pre>", entry))
    assert '"elcic" | "elcicc" | "elcicr" | "extended" | None' in text(entry)
    assert 'href="#pyelcic.Selection.bootstrap"' in entry


def test_nothing_is_loaded_from_another_host(page):
    assert not re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*', page)
