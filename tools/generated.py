"""The parts of the manual that are made from the code. A test fails if they are out of date."""

import pyelcic
from pyelcic._analysis.catalog import COMMON_ARGUMENTS, SELECTORS, arguments_of, functions
from pyelcic._bridge.declared import names_in_r
from pyelcic._declarations import Twin
from tools.manual import ROOT, markdown_table, replace_section

HEADER = [
    "`select_`, `elcic_`",
    "columns",
    "options",
    "kinds of weight",
    "imputations",
    "small-sample covariances",
    "residuals",
    "predicts the",
    "influence, goodness of fit",
]


def _exported() -> list[str]:
    return [name for name in functions() if f"select_{name}" in pyelcic.__all__]


def what_goes_with_what() -> str:
    return markdown_table([HEADER, *map(_row, _exported())])


def twins() -> str:
    rows = [["model", "program", "native fit", "holds our errors", "limits"]]
    for name in _exported():
        declared = SELECTORS[name].declaration
        if name == "penalized":  # its twins are a GLM's or a GEE's
            continue
        rows += [
            [f"`{name}`", own.program, f"`{own.fitter}`", _yes(own.holds_robust), _limits(own)]
            for own in declared.twins
        ] or [[f"`{name}`", "none", "", "", declared.without_twin]]
    return markdown_table(rows)


def _limits(twin: Twin) -> str:
    lists = {"families": twin.families, "links": twin.links, "correlations": twin.corstrs}
    conditions = {
        "no sampling weights": not twin.takes_weights,
        "no offset": not twin.takes_offset,
        f"no missed visit under {', '.join(twin.needs_every_visit)}": twin.needs_every_visit,
        "no empty cell or other redundant column": twin.needs_full_rank,
        f"{twin.least_levels} levels or more": twin.least_levels > 2,
        "under a correlation, one weight for each subject": twin.needs_unit_weights,
        "at least one covariate": twin.needs_covariate,
        "no negative time": not twin.takes_negative_times,
    }
    listed = [f"{what} {', '.join(names)}" for what, names in lists.items() if names]
    return "; ".join(listed + [text for text, applies in conditions.items() if applies])


def _yes(holds: bool) -> str:
    return "yes" if holds else "no"


def _row(function: str) -> list[str]:
    declared, in_r = SELECTORS[function].declaration, names_in_r(function)

    def shown(name: str) -> str:
        is_required = name in declared.columns and declared.columns[name].required
        other = f" (`{in_r[name]}`)" if in_r.get(name, name) != name else ""
        return f"**`{name}`**{other}" if is_required else f"`{name}`{other}"

    options = [n for n in arguments_of(function) if n not in (*COMMON_ARGUMENTS, *declared.columns)]
    return [
        f"`{function}`",
        ", ".join(map(shown, declared.columns)),
        ", ".join(map(shown, options)),
        ", ".join(declared.weights_types) or "none",
        _yes(not declared.without_imputations),
        _yes(len(declared.covariances) > 1),
        ", ".join(declared.residuals),
        declared.prediction,
        _yes(declared.has_derivative),
    ]


def sections() -> dict[tuple[str, str], str]:
    """By page and name."""
    listings = {
        ("new-model.md", name): f"```{language}\n{(ROOT / 'docs/examples' / name).read_text()}```"
        for name, language in (("weibull.py", "python"), ("weibull.R", "r"))
    }
    tables = {("api.md", "declarations"): what_goes_with_what(), ("native.md", "twins"): twins()}
    return tables | listings


if __name__ == "__main__":
    for (page, name), text in sections().items():
        replace_section(page, name, text)
