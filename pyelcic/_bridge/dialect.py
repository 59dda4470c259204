"""Messages respelt with R's function and argument names."""

import re

from pyelcic._analysis.catalog import SELECTORS

ARGUMENTS_IN_R = {"groups": "id", "time": "waves"}
SPELLINGS = {
    **ARGUMENTS_IN_R,
    "C()": "factor()",
    "True": "TRUE",
    "False": "FALSE",
    "joint=False": "joint = FALSE",
    "refit=True": "refit = TRUE",
    "screened_out": "$screened_out",
    "path": "$path",
    "cov_type": "type",
    "bootstrap()": "elcic_bootstrap()",
    "average()": "elcic_average()",
    ".full": 'elcic_fit(selection, "full")',
}


def in_r(message: str) -> str:
    spellings = SPELLINGS | {
        name: own for kind in SELECTORS.values() for name, own in kind.declaration.in_r.items()
    }

    def respell(match: re.Match[str]) -> str:
        code = match[1]
        if code.startswith("select_"):
            return f"`elcic_{code.removeprefix('select_')}()`"
        if quoted := re.fullmatch(r"(\w+)='(\w+)'", code):
            return f'`{spellings.get(quoted[1], quoted[1])} = "{quoted[2]}"`'
        return f"`{spellings.get(code, code)}`"

    message = message.replace("as a second `groups` column", "as in `id = list(site, subject)`")
    message = message.replace("a statsmodels family", "a family object")
    message = re.sub(r"not (True|False)\.", lambda match: f"not {match[1].upper()}.", message)
    message = message.replace("not nan.", "not NA.").replace("not None.", "not NULL.")
    message = message.replace("the value nan", "the value NA")
    return re.sub(r"`([\w=()'.]+)`", respell, message)
