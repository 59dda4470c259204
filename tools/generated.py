"""The parts of the manual that are made from the code. A test fails if they are out of date."""

import pyelcic
from pyelcic._analysis.catalog import COMMON_ARGUMENTS, SELECTORS, arguments_of, functions
from pyelcic._bridge.declared import names_in_r
from pyelcic._declarations import WEIGHTS_TYPES, NativeFitter
from tools.manual import ROOT, markdown_table, replace_section

TICK = "✓"
# The manual explains these once, for all the models that take them.
SHARED_ARGUMENTS = (
    *COMMON_ARGUMENTS,
    *("groups", "time", "corstr", "joint", "max_lag", "family", "offset", "weights"),
    *("weights_type", "candidates", "screen", "exposure", "curves", "knots"),
)


def _exported() -> list[str]:
    return [name for name in functions() if f"select_{name}" in pyelcic.__all__]


def what_goes_with_what() -> str:
    """Features as rows, and models as columns."""
    models = {name: features(name) for name in _exported()}
    rows = [[label, *(own[label] for own in models.values())] for label in features("glm")]
    return markdown_table([["", *(f"`{name}`" for name in models)], *rows])


def features(function: str) -> dict[str, str]:
    declared, taken = SELECTORS[function].declaration, arguments_of(function)
    groups, kinds = declared.columns.get("groups"), declared.weights_types
    return {
        "clusters, `groups`": "needed" if groups and groups.required else _tick(groups),
        "working correlation, `corstr`": _tick("corstr" in taken),
        "choice of search, `candidates`": _tick("candidates" in taken),
        "screening, `screen`": _tick("screen" in taken),
        "`exposure`": _tick("exposure" in taken),
        "`curves`": _tick("curves" in taken) or "formula",
        **{
            f"{kind} weights": "default"
            if len(kinds) > 1 and kind == kinds[0]
            else _tick(kind in kinds)
            for kind in WEIGHTS_TYPES
        },
        "offset": _tick(not declared.without_offset),
        "multiple imputations": _tick(not declared.without_imputations),
        "small-sample errors": _tick(len(declared.covariances) > 1),
        "influence, goodness of fit": _tick(declared.has_derivative),
        "native fit, `refit()`": _tick(declared.native_fitters),
    }


def _tick(holds: object) -> str:
    return TICK if holds else ""


def own_arguments() -> str:
    rows = [["model", "own arguments", "predicts the", "residuals"]]
    for function in _exported():
        declared, in_r = SELECTORS[function].declaration, names_in_r(function)
        own = [
            f"`{name}`" + (f" (`{in_r[name]}`)" if in_r.get(name, name) != name else "")
            for name in arguments_of(function)
            if name not in SHARED_ARGUMENTS
        ]
        rows.append(
            [f"`{function}`", ", ".join(own), declared.prediction, ", ".join(declared.residuals)]
        )
    return markdown_table(rows)


def native_fitters() -> str:
    rows = [["model", "program", "native fit", "holds our errors", "limits"]]
    for name in _exported():
        declared = SELECTORS[name].declaration
        if name == "penalized":  # its native fits are a GLM's or a GEE's
            continue
        rows += [
            [f"`{name}`", own.program, f"`{own.name}`", _yes(own.holds_robust), _limits(own)]
            for own in declared.native_fitters
        ] or [[f"`{name}`", "none", "", "", declared.without_native_fit]]
    return markdown_table(rows)


def _limits(fitter: NativeFitter) -> str:
    lists = {"families": fitter.families, "links": fitter.links, "correlations": fitter.corstrs}
    conditions = {
        "no sampling weights": not fitter.takes_weights,
        "no offset": not fitter.takes_offset,
        f"no missed visit under {', '.join(fitter.needs_every_visit)}": fitter.needs_every_visit,
        "no empty cell or other redundant column": fitter.needs_full_rank,
        f"{fitter.least_levels} levels or more": fitter.least_levels > 2,
        "under a correlation, one weight for each subject": fitter.needs_unit_weights,
        "at least one covariate": fitter.needs_covariate,
        "no negative time": not fitter.takes_negative_times,
    }
    listed = [f"{what} {', '.join(names)}" for what, names in lists.items() if names]
    return "; ".join(listed + [text for text, applies in conditions.items() if applies])


def _yes(holds: bool) -> str:
    return "yes" if holds else "no"


def sections() -> dict[tuple[str, str], str]:
    """By page and name."""
    listings = {
        ("new-model.md", name): f"```{language}\n{(ROOT / 'docs/examples' / name).read_text()}```"
        for name, language in (("weibull.py", "python"), ("weibull.R", "r"))
    }
    tables = {
        ("api.md", "features"): what_goes_with_what(),
        ("api.md", "arguments"): own_arguments(),
        ("native.md", "fitters"): native_fitters(),
    }
    return tables | listings


if __name__ == "__main__":
    for (page, name), text in sections().items():
        replace_section(page, name, text)
