"""The parts of the manual that are made from the code. A test fails if they are out of date."""

import pyelcic
from pyelcic._analysis.catalog import COMMON_ARGUMENTS, SELECTORS, arguments_of, functions
from pyelcic._bridge.declared import names_in_r
from tools.manual import ROOT, markdown_table, replace_section

HEADER = [
    "`select_`, `elcic_`",
    "columns",
    "options",
    "small-sample covariances",
    "residuals",
    "predicts the",
    "influence, goodness of fit",
]


def what_goes_with_what() -> str:
    exported = [name for name in functions() if f"select_{name}" in pyelcic.__all__]
    return markdown_table([HEADER, *map(_row, exported)])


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
        "yes" if len(declared.covariances) > 1 else "no",
        ", ".join(declared.residuals),
        declared.prediction,
        "yes" if declared.has_derivative else "no",
    ]


def sections() -> dict[tuple[str, str], str]:
    """By page and name."""
    listings = {
        ("new-model.md", name): f"```{language}\n{(ROOT / 'docs/examples' / name).read_text()}```"
        for name, language in (("weibull.py", "python"), ("weibull.R", "r"))
    }
    return {("api.md", "declarations"): what_goes_with_what(), **listings}


if __name__ == "__main__":
    for (page, name), text in sections().items():
        replace_section(page, name, text)
