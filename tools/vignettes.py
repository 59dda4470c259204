"""Run the code in the manual, and write its output and figures in place.

A `python` or `r` block may be followed by a `text` block, for its output, and then by an image.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from tools.manual import ROOT

CHUNK = re.compile(
    r"```(?P<language>python|r)\n(?P<code>(?:(?!```).)*)```\n"
    r"(?:\n```text\n(?:(?!```).)*```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<figure>[^)]+)\)\n)?",
    re.DOTALL,
)
END = "\x1e"
MANUAL = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("vignettes/*.md")),
]
# The listings of a new model are files, which the conformance suite runs.
PAGES = [
    page
    for page in MANUAL
    if CHUNK.search(page.read_text(encoding="utf-8")) and page.name != "new-model.md"
]

PYTHON = """
import json, sys, warnings
warnings.showwarning = lambda message, category, *_: print(f"{category.__name__}: {message}")
scope = {}
for code, figure in json.load(open(sys.argv[1])):
    exec(code, scope)
    if figure:
        from matplotlib import pyplot
        assert pyplot.get_fignums(), "the block drew nothing"
        pyplot.savefig(figure, dpi=100)
        pyplot.close("all")
    print(end="\\x1e")
"""
R = """
options(width = 100)
for (chunk in jsonlite::read_json(commandArgs(TRUE)[1])) {
  if (nzchar(chunk[[2]])) png(chunk[[2]], 800, 480, res = 100) else pdf(NULL)
  withCallingHandlers(
    source(exprs = parse(text = chunk[[1]]), local = TRUE, print.eval = TRUE),
    warning = function(warning) {
      writeLines(paste("Warning:", conditionMessage(warning)))
      invokeRestart("muffleWarning")
    }
  )
  dev.off()
  cat("\\x1e")
}
"""


def render(page: Path, figures: Path, environment: Mapping[str, str]) -> str:
    """The page with fresh output. Its figures are written under `figures`."""
    text = page.read_text(encoding="utf-8")
    outputs: dict[int, str] = {}
    for language in ("python", "r"):
        chunks = [chunk for chunk in CHUNK.finditer(text) if chunk["language"] == language]
        jobs = [(c["code"], str(figures / c["figure"]) if c["figure"] else "") for c in chunks]
        printed = _run(language, jobs, environment) if jobs else []
        outputs |= dict(zip((chunk.start() for chunk in chunks), printed, strict=True))

    def refreshed(chunk: re.Match[str]) -> str:
        output = "\n".join(line.rstrip() for line in outputs[chunk.start()].rstrip().splitlines())
        shown = f"\n```text\n{output}\n```\n" if output else ""
        return f"```{chunk['language']}\n{chunk['code']}```\n{shown}{chunk['image'] or ''}"

    return CHUNK.sub(refreshed, text)


def _run(language: str, jobs: list[tuple[str, str]], environment: Mapping[str, str]) -> list[str]:
    for _, figure in jobs:
        Path(figure).parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        script, listing = Path(folder, "script"), Path(folder, "jobs.json")
        script.write_text(PYTHON if language == "python" else R)
        listing.write_text(json.dumps(jobs))
        done = subprocess.run(
            [sys.executable if language == "python" else "Rscript", script, listing],
            cwd=ROOT,
            env={**environment, "MPLBACKEND": "Agg"},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout.split(END)[:-1]


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        page.write_text(render(page, page.parent, os.environ), encoding="utf-8")
        print(page.relative_to(ROOT))
