"""The result of `Selection.report`."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._api.ensembles import Bootstrap
from pyelcic._errors import InputError
from pyelcic._frontend.parsing import Parser
from pyelcic._pickling import pickled_by_name
from pyelcic._report.bootstrap import BootstrapSummary
from pyelcic._report.context import Context, Levels
from pyelcic._report.display import N_LABELS
from pyelcic._report.paper import Paper, write_up
from pyelcic._results import storage
from pyelcic._results.plain import flatten, rebuild
from pyelcic._results.record import Record


@pickled_by_name
class SelectionReport:
    """A paper's table and paragraph of methods: get it from `Selection.report`.

    Examples
    --------
    >>> selection.report().methods.split(". ")[0]
    'We analysed 600 observations from 200 subjects (id), in order of time (visit)'
    """

    def __init__(self, paper: Paper) -> None:
        self._paper = paper

    def __getstate__(self) -> dict[str, Any]:
        return {"format": storage.FORMAT, **flatten(self._paper)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        storage.check_format(state)
        self._paper = rebuild(Paper, state)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each term and level: the winner's estimate beside the full model's.

        The estimate's column is named for what it is, such as `odds_ratio`.
        """
        return pd.DataFrame(self._paper.columns)

    @property
    def methods(self) -> str:
        """What was done, in plain sentences, with the citation."""
        return self._paper.methods

    @property
    def effect(self) -> pd.DataFrame | None:
        """An `exposure`'s effect on the table's scale: selected, crude, full and bootstrap.

        Beside an interaction, quote this and not the table's row for the main effect.
        """
        return None if self._paper.effect is None else pd.DataFrame(self._paper.effect)

    @property
    def notes(self) -> tuple[str, ...]:
        """The table's footnotes, with any warnings of the analysis."""
        return tuple(self._paper.display.notes)

    def __repr__(self) -> str:
        return "\n".join(self._paper.display.lines(self.methods))

    def _repr_html_(self) -> str:
        shown = self._paper.display
        lead, (header, *body) = escape("\n".join(shown.lead)), shown.cells
        lead = f'<pre style="font-family: monospace">{lead}</pre>' if lead else ""
        rows = "".join(_html_row(row, "td") for row in body)
        return (
            # A notebook would typeset what lies between two dollar signs.
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"{lead}<p><b>{escape(shown.title)}</b></p>"
            f"<table><thead>{_html_row(header, 'th')}</thead><tbody>{rows}</tbody></table>"
            f"<p><small>{'<br>'.join(map(escape, shown.notes))}</small></p>"
            f"<p>{escape(self.methods)}</p></div>"
        )


def _html_row(cells: list[str], tag: str) -> str:
    sides = ("left" if place < N_LABELS else "right" for place in range(len(cells)))
    each = (
        f'<{tag} style="text-align: {side}; white-space: nowrap">{escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(each)}</tr>"


def report_of(record: Record, exponentiate: Any, bootstrap: Any, cov_type: str) -> SelectionReport:
    resamples = None if bootstrap is None else _resamples(bootstrap)
    return SelectionReport(
        write_up(record, Context(_levels(record)), exponentiate, resamples, cov_type)
    )


def _resamples(bootstrap: Any) -> BootstrapSummary:
    if not isinstance(bootstrap, Bootstrap):
        raise InputError("`bootstrap` must be the result of this selection's `bootstrap()`.")
    result, effect = bootstrap._result, bootstrap.effect
    return BootstrapSummary(
        names=result.ensemble.names,
        params=result.params,
        limits=result.interval(0.05),
        effect_limits=None if effect is None else effect[["conf_low", "conf_high"]].to_numpy(),
        terms=result.terms,
        n_winners=int(np.count_nonzero(result.ensemble.weights)),
        n_failures=sum(result.failures.values()),
        notes=result.ensemble.notes,
        seed=result.seed,
        fingerprint=bootstrap._record.fingerprint,
    )


def _shown(level: Any) -> str:
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def _levels(record: Record) -> Levels:
    """Each factor's levels, as formulaic writes them: g[T.b] beside a reference, or else g[b]."""
    if not record.recipe or "matrices" not in record.recipe:
        return {}
    parser = Parser(record.recipe["names"])
    return {
        parser.restore(code, quote=False): {
            # A matrix of contrasts, given after a comma, numbers its columns in the second form.
            _shown(level): [f"[T.{level}]"] if "," in code else [f"[T.{level}]", f"[{level}]"]
            for level in levels
        }
        for matrix in record.recipe["matrices"]
        for code, levels in matrix["levels"].items()
    }
