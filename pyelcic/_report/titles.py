"""The terms under the labels that SPSS, Stata or Hmisc gave their columns."""

from collections import Counter
from collections.abc import Sequence
from textwrap import shorten

from pyelcic._results.record import Record

WIDTH = 40  # a label may be a whole question


def titles_of(record: Record, terms: Sequence[str]) -> list[str]:
    """Label each term. A function of a column, such as its logarithm, keeps its code."""
    source = record.require_source()
    titles = {name: _shortened(title) for name, title in source.sample.titles.items()}
    counts, factors = Counter(titles.values()), {}
    for term in record.glossary.values():
        name = term.variables[0] if len(term.variables) == len(term.factors) == 1 else ""
        if name in titles and (term.is_column or name in source.formulas.full.declared):
            is_shared = counts[titles[name]] > 1
            factors[term.factors[0]] = f"{titles[name]} ({name})" if is_shared else titles[name]

    def title(term: str) -> str:
        parts = record.glossary[term].factors if term in record.glossary else ()
        if not factors.keys() & set(parts):
            return term.replace("`", "")
        return " × ".join(factors.get(part, part).replace("`", "") for part in parts)

    return list(map(title, terms))


def _shortened(title: str) -> str:
    """Cut between words, or anywhere in a script that has no spaces."""
    cut = shorten(title, WIDTH, placeholder="…")
    return cut if cut != "…" else f"{title[: WIDTH - 1]}…"
